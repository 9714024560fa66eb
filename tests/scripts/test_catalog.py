"""Parts of one's own, in a spec's files and in other packages: how they plug in, and break."""

import ast
import json
import pickle
import re
import shutil
import subprocess
import sys
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import typer
from ruamel.yaml import YAML

from neuro130.digital.conversion import Timing
from neuro130.digital.frames import encode
from neuro130.layout import cells
from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.files import PACKAGE_ROOT
from neuro130.scripts.catalog import Amplifier, Converter, Registry
from neuro130.scripts.commands.compare import compare, comparison_table
from neuro130.scripts.commands.decode import decode
from neuro130.scripts.engine.runner import Runner
from neuro130.scripts.engine.step import in_order
from neuro130.scripts.flows.compare import column_step
from neuro130.scripts.flows.flow import Flow
from neuro130.scripts.flows.settings import Settings
from neuro130.scripts.report import page
from neuro130.scripts.spec import Spec, load_spec
from neuro130.scripts.spec.text import commented_spec, json_schema, write_starter
from neuro130.verification.results import Results

EXAMPLE = PACKAGE_ROOT / "examples" / "own_amplifier"
HEADING = """\
from dataclasses import replace
from pydantic import Field
from neuro130.digital.modes import Mode
from neuro130.scripts.catalog import Amplifier
from neuro130.scripts.catalog.amplifiers.telescopic import Telescopic
from neuro130.scripts.catalog.converters.first_order import FirstOrder
"""
MINE = 'class Mine(Telescopic):\n    name = "mine"\n'
PACKAGE = """
class Sizes(Telescopic.parameters):
    fingers: int = Field(4, ge=1, le=8)
    "How many fingers."
class Goals(Telescopic.limits):
    ringing: float | None = 0.25
class Mine(Telescopic):
    name, parameters, limits, paper = "mine", Sizes, Goals, {}
    hints = replace(Telescopic.hints, gives_changes=True)

class Loop(FirstOrder.parameters):
    dither: bool = False
class Bounds(FirstOrder.limits):
    idle_tone: float | None = 0.5
class Supply(type(FirstOrder.reference)):
    def devices(self):
        *others, last = super().devices()
        return (*others, replace(last, units=3))
class Half(FirstOrder):
    name, parameters, limits, full_scale_v, reference = "half", Loop, Bounds, 0.25, Supply()
    modes = {"slow": Mode(highpass=1, lowpass=200, bits=11, gain=4, rate=1000)}
"""


@pytest.fixture(autouse=True)
def forgetful(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.chdir(tmp_path)
    yield
    for name in ("my_parts", "lab_parts", "lfp_amplifier"):
        sys.modules.pop(name, None)


def install(entries, source=PACKAGE, name="lab"):
    """An outside package, as pip would leave it."""
    (info := Path("site").resolve() / f"{name}-1.0.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(entries)
    (info.parent / "lab_parts.py").write_text(HEADING + source)
    sys.path.append(str(info.parent))


@pytest.fixture
def lab():
    install(
        "[neuro130.amplifiers]\nmine = lab_parts:Mine\n[neuro130.converters]\nhalf = lab_parts:Half"
    )


def read(text, source=None):
    (folder := Path("my chip")).mkdir(exist_ok=True)
    if source is not None:
        (folder / "my_parts.py").write_text(HEADING + source)
    (folder / "flow.yaml").write_text(text)
    return load_spec(folder / "flow.yaml")


def test_a_package_brings_its_own_keys_limits_modes_and_reference(lab):
    spec = read(
        "amplifier: {topology: mine, fingers: 6}\nadc: {architecture: half, dither: true}\n"
        "limits:\n  amplifier: {ringing: , thd: 0.02}\n  converter: {idle_tone: 0.1}"
    )
    judged = spec.as_judged()
    assert (judged["amplifier"]["fingers"], judged["adc"]["dither"]) == (6, True)
    assert (spec.amplifier_limits.ringing, spec.converter_limits.idle_tone) == (0.25, 0.1)
    assert (list(spec.modes), spec.nominal_full_scale_uv) == (["slow"], pytest.approx(25e3))
    assert spec.designs["bias"].circuit.part("converter_filter").units == 3
    assert Spec.model_validate(judged).as_judged() == judged
    with pytest.raises(
        InputError, match=r":2: amplifier.fingers: 9 is not allowed; allowed: 1 to 8"
    ):
        read("amplifier:\n  fingers: 9\n  topology: mine")


def test_another_parts_limit_is_named_as_off_and_its_parameter_is_refused(lab):
    spec = read("limits:\n  amplifier: {ringing: 0.1}\n  converter: {idle_tone: 0.1}")
    amplifier, converter = spec.notices
    assert re.search(
        ":2: limits.amplifier.ringing is off.*only mine.*topology is bandpass", amplifier
    )
    assert re.search(":3: .*idle_tone is off.*only half.*architecture is first_order", converter)
    assert spec.as_judged()["limits"]["converter"]["idle_tone"] is None
    with pytest.raises(InputError, match="adc.dither: dither does not apply to the architecture"):
        read("adc: {dither: true}")
    with pytest.raises(InputError, match="limits.amplifier.ringing: expected a valid number"):
        read("limits: {amplifier: {ringing: much}}")


def test_only_the_chosen_part_is_imported(lab):
    script = (
        f"import sys; sys.path.append({sys.path[-1]!r})\n"
        "from neuro130.scripts.spec import Spec\n"
        "Spec(amplifier={'topology': 'chopper'}); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    parts = [name.rpartition(".")[2] for name in loaded if ".catalog.amplifiers." in name]
    assert parts == ["chopper"] and not {"lab_parts", "gdsfactory", "scipy"} & set(loaded)


def test_init_documents_installed_parts_and_our_own_files_do_not(lab):
    spec = write_starter(Path("new"))
    assert "## `mine` only. How many fingers. By default 4." in spec.read_text()
    assert "fingers:" not in commented_spec() and "dither" not in json_schema()
    chosen = spec.read_text().replace("topology: bandpass", "topology: mine")
    assert read(chosen).amplifier.fingers == 4
    schema = jsonschema.Draft202012Validator(json.loads(Path("new/flow.schema.json").read_text()))
    load = YAML(typ="safe").load
    for good in (chosen, "adc: {architecture: half, dither: true}", EXAMPLE / "flow.yaml"):
        schema.validate(load(good))
    for bad in ("amplifier: {topology: lfp_ota}", "limits: {converter: {idle: 1}}"):
        assert not schema.is_valid(load(bad))


def test_the_report_compare_decode_and_the_cells_take_a_packages_parts(lab, capsys, monkeypatch):
    spec = read("amplifier: {topology: mine}\nadc: {architecture: half}")
    page.write(pickle.loads(pickle.dumps(spec)), {}, Path())
    assert "limits.converter.idle_tone" in Path("report/index.html").read_text()
    assert column_step("mine").name == "mine_column"
    assert comparison_table(Results(), [spec.amplifier_part]).columns[1].header == "mine\nwideband"

    Path("bits").write_bytes(encode(np.full((20, 16), 64, np.uint16), Timing(7, 1, 4)))
    decode(Path("bits"), Path("out.npy"), Path("my chip/flow.yaml"), leak=0.02)
    assert "±25000 µV" in capsys.readouterr().out

    drawn = []
    monkeypatch.setattr(
        "neuro130.layout.cells.blocks.place_and_route", lambda c, _: drawn.append(c) or 1 / 0
    )
    for cell in (lambda: cells.amplifier("mine", fingers=2), lambda: cells.bias("half")):
        with pytest.raises(ZeroDivisionError):
            cell()
    assert drawn == [spec.designs[name].circuit for name in ("amplifier", "bias")]


def circuit(change):
    return (
        MINE + f"    def circuit(self, p):\n        c = super().circuit(p)\n        return {change}"
    )


BROKEN = [
    ("import absent_library", "raised ModuleNotFoundError.*absent_library.*parts.py:7"),
    ("def (", "raised SyntaxError"),
    ("raise SystemExit(0)", "raised SystemExit"),
    ("Mine = 3", "no subclass|defines no part"),
    ('class Mine(Amplifier):\n    name = "mine"', "mine.*abstract.*circuit"),
    (MINE + "    hints = None", "amplifier mine.*`hints` must be an instance of SimulationHints"),
    (MINE + "    testbench = dict", "amplifier mine.*`testbench` must be a subclass of Testbench"),
    (MINE + "    modes = {'a': {}}", "amplifier mine.*`modes` must be a mapping of Mode"),
    (MINE + "    modes = {}", "amplifier mine.*no default mode"),
    (MINE + "    parameters = Telescopic.parameters.__base__", "mine.*no default for gain_db"),
    (MINE + "    plan = lambda *_: {}['x']", r"amplifier mine.*its plan raised KeyError.*\.py:9"),
    (MINE + "    plan = lambda *_: None", "amplifier mine.*plan is NoneType"),
    (MINE + "    hints = replace(Telescopic.hints, summing_nodes=('a', 'b'))", "hints name a, b"),
    (circuit("1 / 0"), "amplifier mine.*its circuit raised ZeroDivisionError"),
    (circuit("p.absent"), r"its circuit raised AttributeError.*_parts.py:11"),
    (circuit("None"), "amplifier mine.*circuit is NoneType"),
    (circuit("replace(c, name='ota')"), "amplifier mine.*named ota"),
    (circuit("replace(c, ports=c.ports[1:])"), "amplifier mine.*lacks the port in_p"),
    (circuit("replace(c, ports=(*c.ports, 'top'))"), "amplifier mine.*drives its port top"),
]


@pytest.mark.parametrize(("source", "cause"), BROKEN)
def test_a_broken_file_is_refused_by_name(source, cause):
    with pytest.raises(
        InputError, match=f"^my chip/flow.yaml:[12]: [^\n]*({cause})[^\n]*$"
    ) as raised:
        read("parts: [my_parts.py]\namplifier: {topology: mine}", source)
    assert "my_parts" in str(raised.value) and raised.value.exit_status == 2


@pytest.mark.parametrize(("source", "cause"), BROKEN)
def test_a_broken_package_is_refused_by_name_and_leaves_other_specs_alone(source, cause):
    install("[neuro130.amplifiers]\nmine = lab_parts:Mine", source)
    with pytest.raises(InputError, match=f":1: amplifier.topology: .*({cause})") as raised:
        read("amplifier: {topology: mine}")
    assert re.search(r"mine \(lab_parts:Mine", str(raised.value))
    assert "only chopper" in read("limits: {amplifier: {lfp_noise: 1 uV}}").notices[0]
    with pytest.raises(InputError, match="unknown key; did you mean thd"):
        read("limits: {amplifier: {thdd: 1}}")


def test_a_broken_converter_is_refused_by_name():
    source = circuit("replace(c, ports=c.ports[:-1])").replace("Telescopic", "FirstOrder")
    with pytest.raises(InputError, match="adc.architecture: the converter mine.*port decision"):
        read("parts: my_parts.py\nadc: {architecture: mine}", source)


def test_init_names_a_broken_package_and_goes_on(capsys):
    install("[neuro130.converters]\nhalf = lab_parts:Absent")
    assert load_spec(write_starter(Path("new"))) == Spec()
    assert re.match("Warning: .*part half.*Absent", capsys.readouterr().err)


def test_a_name_that_is_taken_twice_is_refused_and_no_other(lab):
    install("[neuro130.amplifiers]\nchopper = lab_parts:Mine\nother = lab_parts:Mine", name="rival")
    with pytest.raises(InputError, match="chopper is taken twice.*package neuro130.*package rival"):
        read("amplifier: {topology: chopper}")
    with pytest.raises(InputError, match="mine is taken twice.*package lab and by my_parts:Mine"):
        read("parts: [my_parts.py]\namplifier: {topology: mine}", MINE)
    with pytest.raises(InputError, match="part other .* has the name 'mine'"):
        read("amplifier: {topology: other}")
    assert read("parts: [my_parts.py]").amplifier.topology == "bandpass"


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("json.py", "its name is taken by .*json"),
        ("wave.py", "its name is taken by .*wave.py"),
        ("sys.py", "its name is taken by the module sys"),
        ("my-parts.py", "expected a Python file's name"),
        ("notes.txt", "expected a Python file's name"),
        ("absent.py", "no such file"),
    ],
)
def test_a_file_that_cannot_be_imported_by_its_name_is_not_run(name, cause):
    if name != "absent.py":
        Path(name).write_text("open('ran', 'w')")
    path = [place for place in sys.path if place]
    sys.path[:] = path
    with pytest.raises(InputError, match=f":1: parts.0: .*{cause}"):
        read(f"parts: [../{name}]")
    assert sys.path == path and not Path("ran").exists()


def test_an_edit_to_a_local_testbench_discards_what_it_measured_and_not_the_layout():
    shutil.copytree(EXAMPLE, "chip")
    flow = Flow(load_spec(Path("chip/flow.yaml")), Settings())
    steps = in_order([*flow.commands["signoff"], flow.report({}, {})])

    def keys():
        runner = Runner()
        return {step.name: runner.key(step) for step in steps}

    before = keys()
    with Path("chip/lfp_amplifier.py").open("a") as file:
        file.write("\n")
    changed = {name for name, key in keys().items() if key != before[name]}
    assert {"front_end", "amplifier_signoff", "report"} <= changed
    assert not {"amplifier", "core", "converter", "drc_magic"} & changed


def test_no_lower_floor_and_no_common_code_imports_a_part():
    names = "|".join((*Registry(Amplifier).names, *Registry(Converter).names))
    of_a_part = re.compile(rf"(amplifiers|converters|plans)\.({names})")
    for floor in ("analog", "layout", "verification", "scripts"):
        for path in (PACKAGE_ROOT / floor).rglob("*.py"):
            module = ".".join(path.relative_to(PACKAGE_ROOT).parts)
            if not of_a_part.search(module) and "benchmarks" not in module:
                imports = (
                    n
                    for n in ast.walk(ast.parse(path.read_bytes()))
                    if isinstance(n, ast.ImportFrom)
                )
                named = [f"{each.module}.{alias.name}" for each in imports for alias in each.names]
                assert not [*filter(of_a_part.search, named)], module


def test_the_first_releases_paths_still_lead_somewhere():
    from neuro130.analog import parts, stages
    from neuro130.analog.parameters import AmplifierParameters
    from neuro130.analog.traits import Traits
    from neuro130.verification.amplifier.bench import FrontEnd
    from neuro130.verification.amplifier.goals import default_modes
    from neuro130.verification.amplifier.quick import quick_check

    parameters = AmplifierParameters(topology="autozero", input_capacitance="20 pF")
    assert isinstance(parameters, AmplifierParameters) and parameters.gain_db == 39
    assert isinstance(FrontEnd.schematic(parameters).hints, Traits)
    assert list(default_modes(parameters)) == ["spike"]
    assert all(map(callable, (quick_check, stages.powered_amplifier, parts.tail_source)))


@pytest.mark.slow
def test_the_example_is_built_and_replayed_outside_the_checkout(neuro130, tmp_path):
    shutil.copytree(EXAMPLE, tmp_path / "my chip")
    run = neuro130("build", "my chip/flow.yaml", "--jobs", "1", "--time-scale", "10")
    assert run.returncode == 0, run.stdout + run.stderr
    results = json.loads(Path("out/results.json").read_text(encoding="utf-8"))
    assert results["figures"]["front_end.lfp.noise"]["source"] == "extracted"
    assert json.loads(Path("out/tuning.json").read_text())["topology"] == "lfp_ota"
    assert "common_mode_error" in Path("out/report/index.html").read_text(encoding="utf-8")
    flags = "--mode", "lfp", "--out", "lfp.npy", "--spec", "my chip/flow.yaml", "--no-plot"
    run = neuro130("replay", "example", *flags)
    assert run.returncode == 0 and "No sample clipped" in run.stdout, run.stdout + run.stderr


@pytest.mark.slow
def test_compare_takes_the_example(tmp_path):
    shutil.copytree(EXAMPLE, "chip")
    with pytest.raises(typer.Exit) as ended:
        compare(["lfp_ota"], tmp_path / "out", 1, 10, Path("chip/flow.yaml"))
    figures = json.loads(Path("out/compare/results.json").read_text(encoding="utf-8"))["figures"]
    assert ended.value.exit_code == 0 and figures["lfp_ota.lfp.noise"]["source"] == "extracted"
