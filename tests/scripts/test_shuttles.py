"""A second shuttle plugs in, and a broken one is refused by name."""

import ast
import json
import sys
from pathlib import Path
from unittest.mock import Mock

import pytest

from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.files import PACKAGE_ROOT
from neuro130.scripts.commands.run import run_command
from neuro130.scripts.engine.runner import Runner
from neuro130.scripts.engine.step import Step, call
from neuro130.scripts.engine.store import Store
from neuro130.scripts.flows.flow import Flow
from neuro130.scripts.flows.settings import Settings
from neuro130.scripts.flows.tapeout import Tapeout
from neuro130.scripts.report import page
from neuro130.scripts.spec import Spec, load_spec
from neuro130.scripts.spec.text import commented_spec

TINY = """
from neuro130.layout.frames.parameters import ShuttleParameters
from neuro130.pdk_sky130.pad_delays import PadDelays
from neuro130.scripts.catalog import Shuttle, Submission
from neuro130.scripts.engine.step import FOLDER, Step, call
from neuro130.verification.results import Check, Results

class Pins(ShuttleParameters):
    first_pad: int = 1
    "The pad of channel 0."

def draw(core, first_pad, folder):
    folder.mkdir()
    (folder / "pads.txt").write_text(f"{core.name} {first_pad}")
    return folder

def judge(project):
    odd = Check.of(int((project / "pads.txt").read_text().split()[1]) % 2 == 1, "odd pads only")
    return Results({"tiny.pads": odd, "tiny.theirs": Check("not run", "on submission")})

class Tiny(Shuttle):
    name, parameters, pad_delays = "tiny", Pins, PadDelays(20, 30, 5)
    optional_checks = ("tiny.theirs",)

    def pinout_faults(self, pinout, digital):
        return [(("first_pad",), "pad 0 is ground")] * (pinout.first_pad == 0)

    def obstacles(self, pinout, digital, columns):
        return ["chip.channels: a tile has 4 pads"] * (sum(columns) > 4)

    def pinout_svg(self, pinout, digital):
        return "<svg/>"

    def project_files(self, chip, macros):
        return ["pads.txt"]

    def submission(self, pinout, chip):
        tile = Step("tile", call(draw, chip.core, pinout.first_pad, FOLDER / "project")).value
        return Submission(tile, [Step("tile_pads", call(judge, tile))])
"""


@pytest.fixture
def spec_with(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))

    def write(keys="", code=TINY, channels=2, parts="parts: tiny_shuttle.py"):
        (tmp_path / "tiny_shuttle.py").write_text(code)
        path = tmp_path / "flow.yaml"
        path.write_text(
            f"{parts}\nchip: {{channels: {channels}}}\ntapeout:\n  shuttle: tiny\n  {keys}\n"
        )
        return path

    yield write
    sys.modules.pop("tiny_shuttle", None)


def test_caravan_is_the_default_and_a_spec_need_not_name_it():
    spec = Spec(tapeout={"reference": 16})
    assert spec.shuttle_part.name == "caravan" and spec.tapeout.reference == 16
    with pytest.raises(ValueError, match="'tiny' is not allowed; allowed: caravan"):
        Spec(tapeout={"shuttle": "tiny"})


def test_another_shuttle_gives_the_steps_files_delays_and_drawing(spec_with, tmp_path):
    spec = load_spec(spec_with())
    flow = Flow(spec, Settings())
    assert [step.name for step in flow.stages["tapeout"]] == ["tile", "tile_pads"]
    bundled = [name for name in flow.files_of("tapeout") if name.startswith("tapeout/")]
    assert bundled == ["tapeout/pads.txt", "tapeout/manifest.json", "tapeout/SHA256SUMS"]
    (timing,) = (step for step in flow.stages["build"] if step.name == "timing")
    assert timing.call.kwargs["pads"] == (20, 30, 5)
    assert "5 pF" in (notice := spec.shuttle_part.notices(spec.digital)[0]) and "8.3 MHz" in notice
    page.write(spec, {}, tmp_path)
    text = (tmp_path / "report" / "index.html").read_text()
    assert "base64,PHN2Zy8+" in text and "in the Tiny frame" in text


@pytest.mark.parametrize(("first_pad", "passes"), [(3, True), (2, False)])
def test_its_project_is_bundled_only_if_its_checks_pass(spec_with, tmp_path, first_pad, passes):
    build = Flow(load_spec(spec_with(f"first_pad: {first_pad}")), Settings()).build
    build.core = Step("core", call(Path, "a_core"))
    earlier = {"signoff": "pass", "verify": "fail"}
    bundle = Tapeout(build, [], build.core).bundle("bundle", earlier, full=())
    runner = Runner(Store(tmp_path / "store"))
    runner.run([bundle], 1, Mock())
    outcome = runner.outcomes["bundle"]
    judged = runner.outcomes["tile_pads"].results.checks["tiny.pads"]
    assert judged.status == ("pass" if passes else "fail")
    assert outcome.passed == (outcome.folder / "tapeout").exists() == passes
    if passes:
        assert (outcome.folder / "tapeout" / "pads.txt").read_text() == "a_core 3"
        manifest = json.loads((outcome.folder / "tapeout" / "manifest.json").read_text())
        assert manifest["spec"]["tapeout"] == {"shuttle": "tiny", "first_pad": 3}
        assert manifest["not_run"] == {"tiny.theirs": "on submission"}


@pytest.mark.parametrize(
    ("keys", "channels", "cause"),
    [
        ("first_pad: 0", 2, "flow.yaml:5: tapeout.first_pad: pad 0 is ground"),
        ("clk: 9", 2, "flow.yaml:5: tapeout.clk: clk does not apply to the shuttle tiny"),
        ("", 5, "chip.channels: a tile has 4 pads"),
    ],
)
def test_it_judges_its_own_pinout_before_any_work(spec_with, tmp_path, keys, channels, cause):
    with pytest.raises(InputError, match=cause):
        run_command("tapeout", spec_with(keys, channels=channels), tmp_path / "out", Settings())
    assert not (tmp_path / "out").exists()


def test_a_package_registers_one_by_entry_point(spec_with, tmp_path):
    path = spec_with(parts="")
    (info := tmp_path / "tiny_shuttle-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: tiny_shuttle\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[neuro130.shuttles]\ntiny = tiny_shuttle:Tiny\n")
    sys.path.append(str(tmp_path))
    assert load_spec(path).tapeout.first_pad == 1
    assert "`tiny` only. The pad of channel 0." in commented_spec(True)


@pytest.mark.parametrize(
    ("sound", "broken", "cause"),
    [
        ("PadDelays(20, 30, 5)", "50", "its `pad_delays` must be an instance of PadDelays"),
        ("def obstacles", "def obstacle", "abstract.*obstacles"),
        ("sum(columns)", "columns", "its obstacles raised TypeError"),
        ("pinout.first_pad == 0", "pinout.pad", "its pinout_faults raised AttributeError"),
        ('"<svg/>"', "svg", "its pinout_svg raised NameError"),
        ('["pads.txt"]', "None", "its list of files raised TypeError"),
        ("chip.core,", "chip.die,", "its submission raised AttributeError"),
        ("call(judge,", "call(lambda project: 0,", "cannot go to another process"),
        ('[Step("tile_pads", call(judge, tile))]', "[]", "none of its checks takes its project"),
        ("Submission(tile,", "Submission(FOLDER,", "its project is not from the value of a step"),
        ('"tile_pads"', '"drc_magic"', "another step is named drc_magic too"),
        ('"tile_pads"', '"tile"', "another step is named tile too"),
        ('"tile_pads"', '"bundle"', "another step is named bundle too"),
    ],
)
def test_a_broken_one_is_refused_by_name(spec_with, tmp_path, monkeypatch, sound, broken, cause):
    monkeypatch.setattr(Runner, "run", lambda *_: pytest.fail("work began"))
    path = spec_with(code=TINY.replace(sound, broken))
    with pytest.raises(InputError, match=rf"tiny \(tiny_shuttle:Tiny\).*{cause}"):
        run_command("tapeout", path, tmp_path / "out", Settings())
    assert not (tmp_path / "out").exists()


def test_nothing_in_scripts_but_the_part_imports_caravan():
    importers = {
        path.parent.name
        for path in (PACKAGE_ROOT / "scripts").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Import | ast.ImportFrom) and "caravan" in ast.unparse(node).lower()
    }
    assert importers == {"shuttles"}
