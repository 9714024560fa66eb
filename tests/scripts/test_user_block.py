"""A user's Verilog block, from flow.yaml on."""

import json
import re
import shutil
from functools import partial
from pathlib import Path

import pytest

from neuro130.digital.design import CORE_PORTS, macros
from neuro130.digital.driver import Chip
from neuro130.digital.tuning import Tuning
from neuro130.layout.frames.caravan.pinout import Pinout, obstacles
from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.commands.console import StepProgress
from neuro130.scripts.flows.flow import Flow
from neuro130.scripts.flows.run import Run
from neuro130.scripts.flows.settings import Settings as FlowSettings
from neuro130.scripts.report.page import write
from neuro130.scripts.spec import Spec, load_spec
from neuro130.verification.benches.mutants import draw_mutants
from neuro130.verification.benches.mutation import judge, mutated_chip, summarise
from neuro130.verification.benches.settings import Settings
from neuro130.verification.benches.simulator import core_sources, run_bench
from neuro130.verification.benches.suites import Suite, modules_of, verify_user_bench
from neuro130.verification.host_settings import StoredRegisters

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples" / "spike_detector"
BLOCK = re.search(r"```verilog\n(.*?)```", (ROOT / "docs/own-verilog.md").read_text(), re.S)[1]
CLOCKED = "always @(posedge clk or negedge reset_n)"


@pytest.fixture
def spec_with(tmp_path):
    """The spec lies in another folder than the one that we work in."""

    def load(files, keys="", more=""):
        (folder := tmp_path / "my chip; $x").mkdir(exist_ok=True)
        for name, text in files.items():
            (folder / name).write_text(text)
        listed = [name for name in files if not name.endswith(".py")]
        text = f"user_block: {{files: {json.dumps(listed)}, {keys}}}\n{more}"
        (folder / "flow.yaml").write_text(text)
        return load_spec(folder / "flow.yaml")

    return load


@pytest.fixture(scope="module")
def example():
    return load_spec(EXAMPLE / "flow.yaml")


@pytest.mark.parametrize(
    ("text", "fault", "cause"),
    [
        ("endmodule", "wire a\nendmodule", r"mine\.v:\d+: syntax error"),
        ("> level", "> levle", r"mine\.v:\d+:.*levle"),
        ("endmodule", "absent a (clk);\nendmodule", r"mine\.v:\d+:.*absent"),
        ("endmodule", "module", "mine.v"),
        (BLOCK, "", "holds no module"),
        ("module watcher", "module sequencer", "module named sequencer of its own"),
        ("clk", "clock", "an input named clk"),
        ("sample_valid", "sample_ready", "there is no sample_ready"),
        ("[15:0] sample_value", "[7:0] sample_value", "width of 8, and this chip needs 12 to 16"),
        ("[15:0] level", "[31:0] level", "level has 32 bits"),
        ("[15:0] level", "[16:1] level", r"level must be one bit, or one vector \[N:0\]"),
        ("input  wire [15:0] level", "inout wire [15:0] level", "level must be an input or"),
        ("level", "gain", "field gain is taken by the register TIMING"),
        ("reg         over", "reg [1:0] over", "an output of one bit"),
        ("[15:0] last", "last", "`pin` must name one of .*: last, over"),
        (CLOCKED, "always @(posedge clk)", "must be reset to a constant by `negedge reset_n`"),
        ("posedge clk", "negedge clk", "must be clocked by `posedge clk`"),
        ("posedge clk", "posedge sample_valid", "must be clocked by `posedge clk`"),
        (CLOCKED, "always @*", "is a latch"),
        ("> level", "> level && clk", "clk may only clock flip-flops"),
        ("endmodule", "initial over = 1;\nendmodule", "over has an initial value"),
        ("> level", "> level ? 1'bz : 1'b0", "three-state"),
        ("endmodule", f"{CLOCKED} if (!reset_n) over <= 0; else over <= 1;\nendmodule", "drivers"),
        ("module watcher", '`include "../other.vh"\nmodule watcher', "includes .*other.vh"),
        ("endmodule", 'reg m[1:0]; initial $readmemh("a", m);\nendmodule', "reads a file"),
    ],
)
def test_a_broken_block_is_refused_with_its_file_and_the_cause(spec_with, text, fault, cause):
    assert text in BLOCK
    files = {"mine.v": BLOCK.replace(text, fault)}
    with pytest.raises(InputError, match=r"flow\.yaml:1: user_block\.files: .*mine\.v") as refusal:
        spec_with(files)
    assert re.search(cause, str(refusal.value)), refusal.value


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("pin: last", "`pin` must name"),
        ("module: other", "`module` must name the top one of watcher"),
        ("registers: {levle: {}}", "no register levle; it has level, last"),
        ("registers: {level: {reset: 65536}}", "level must be from 0 to 65535"),
        ("registers: {last: {reset: 1}}", "last is an output"),
        ("bench: absent.py", r"user_block\.bench: .*absent\.py: there is no such file"),
        ("bench: broken.py", r"user_block\.bench: .*broken\.py.*line 1"),
    ],
)
def test_keys_that_do_not_fit_the_block_are_refused(spec_with, keys, cause):
    with pytest.raises(InputError, match=cause):
        spec_with({"mine.v": BLOCK, "broken.py": "def"}, keys)


def test_a_missing_file_and_keys_without_files_are_refused(tmp_path):
    for keys, cause in (
        ("files: [a.v]", r"a\.v: there is no such"),
        ("pin: a", "there is no block"),
    ):
        (tmp_path / "flow.yaml").write_text(f"user_block: {{{keys}}}")
        with pytest.raises(InputError, match=cause):
            load_spec(tmp_path / "flow.yaml")


def test_several_files_become_one_text_that_is_all_of_the_controller_s_key(spec_with):
    files = {
        "top part.sv": '`timescale 1us/1ns\n`include "sizes.vh"\n'
        + BLOCK.replace("[15:0] level", "[`TOP:0] level").replace(
            "endmodule", "idle i ();\nendmodule"
        ),
        "idle.v": "module idle; wire a = 0; endmodule",
        "sizes.vh": "`define TOP 4",
    }
    spec = spec_with(files, "module: watcher")
    block = spec.digital.block
    assert "`" not in block.source.text and block.settings[0].width == 5
    edited = spec_with(files | {"idle.v": "module idle; wire a = 1; endmodule"}, "module: watcher")
    assert edited.as_judged() != spec.as_judged()
    before, after, plain = (macros(each.digital) for each in (spec, edited, Spec()))
    assert before.controller != after.controller and before[:2] == after[:2] == plain[:2]
    assert edited.digital.without_block() == Spec().digital


def test_the_pin_takes_a_free_digital_pad_or_is_refused(spec_with):
    ports = spec_with({"mine.v": BLOCK}).digital.core_ports
    assert ports == (*CORE_PORTS, "user_out", "sync_in")
    assert Spec().digital.core_ports == (*CORE_PORTS, "sync_in")
    assert Pinout().assignments(16, ports)[-1] == ("user_out", 36, "output")
    assert Pinout(reset_n=36).assignments(16, ports)[-1].pad == 37
    full = Pinout(electrodes=(*range(35, 27, -1), 26, 25, 9), clk=36)
    assert obstacles(full, [11]) == []
    assert "no digital pad is free" in obstacles(full, [11], ports)[0]
    with pytest.raises(InputError, match="tapeout.user_out: pad 9 is used twice"):
        spec_with({"mine.v": BLOCK}, more="tapeout: {user_out: 9}")


def test_the_datasheet_has_its_registers_and_its_pin_as_text(spec_with, tmp_path):
    write(spec_with({"mine.v": BLOCK}, "registers: {level: {meaning: <b>bold}}"), {}, tmp_path)
    (page,) = tmp_path.rglob("index.html")
    for text in ("0x40 LEVEL", "0x41 LAST, read-only", "&lt;b&gt;bold", "<code>user_out</code>"):
        assert text in page.read_text(encoding="utf-8")


def test_the_example_passes_its_bench_and_a_faulty_detector_fails_it(spec_with, example, tmp_path):
    outcome = run_bench(EXAMPLE / "spike_bench.py", tmp_path / "sound", example.digital)
    assert len(outcome.passed) == 2 and not outcome.failed, outcome.log.read_text()
    files = {path.name: path.read_text() for path in EXAMPLE.glob("spike_*.*")}
    files["spike_detector.v"] = files["spike_detector.v"].replace(" && !was_low", "")
    keys = "bench: spike_bench.py, registers: {threshold: {reset: 16}}"
    spec = spec_with(files, keys, "chip: {channels: 2}")
    results = verify_user_bench(spec.user_block.bench_source, spec.digital, {}, {}, tmp_path)
    assert results.checks["benches.rtl.user_block"].detail.startswith("1 of 2 cases")


@pytest.mark.parametrize("name", ["sample_tap", "user_port", "whole_chip"])
def test_the_logic_round_the_block_passes_its_bench(example, tmp_path, name):
    suite = Suite(name, core_sources(example.digital), Settings(parameters=example.digital))
    check = suite.check(tmp_path)
    assert check.status == "pass", check.log.read_text()


@pytest.mark.slow
def test_the_benches_catch_faults_in_the_logic_round_a_block(example, tmp_path):
    chip = mutated_chip(example.digital)
    drawn = draw_mutants(core_sources(chip), chip, 320, 1, tmp_path / "drawn")
    assert drawn.keys() == set(modules_of(chip))
    mutants = [*drawn["sample_tap"], *drawn["user_port"]]
    results = summarise(judge(mutants, Settings(parameters=chip), tmp_path), "", tmp_path / "log")
    assert results.passed, results.checks


@pytest.mark.slow
def test_the_example_builds_and_runs_from_outside_the_checkout(neuro130, tmp_path):
    folder = Path(shutil.copytree(EXAMPLE, tmp_path / "my detector"))
    run = neuro130("build", cwd=folder)
    assert run.returncode == 0, run.stdout + run.stderr
    assert "user_out" in (folder / "out/chip.spice").read_text()
    chip = Chip(StoredRegisters(2, 12), Tuning.load(folder / "out/tuning.json"))
    chip.write(threshold=9)
    assert chip.read("threshold") == 9
    flow = partial(Flow, load_spec(folder / "flow.yaml"))
    for level in ("rtl", "gates"):
        only = FlowSettings(only=f"user_bench_{level}")
        with StepProgress() as progress:
            results = Run(flow, only, "verify", folder / "out").execute(progress)
        assert (
            results.checks[f"benches.{level}.user_block"].detail == "2 of 2 cases of spike_bench.py"
        )
