"""The project's files, the bench and the precheck that read them, and the bundle."""

import csv
import json
import re
import subprocess

import klayout.db as db
import pytest

from neuro130.digital.design import DigitalParameters
from neuro130.layout.frames.caravan.paths import DEFINES, GATES, GDS
from neuro130.layout.frames.caravan.pinout import Pinout
from neuro130.layout.frames.caravan.project import draw_project
from neuro130.pdk_sky130.caravan import WRAPPER
from neuro130.scripts.engine.runner import Runner
from neuro130.scripts.engine.step import in_order
from neuro130.scripts.flows.flow import Flow
from neuro130.scripts.flows.settings import Settings
from neuro130.scripts.output.bundle import write_bundle
from neuro130.scripts.spec import Spec
from neuro130.verification.physical import describe
from neuro130.verification.results import Check, Results
from neuro130.verification.shuttles.caravan.bench import bench_wrapper
from neuro130.verification.shuttles.caravan.optional import OPTIONAL_CHECKS
from neuro130.verification.shuttles.caravan.precheck import precheck

DIGITAL = DigitalParameters(channels=2)
PASSED = Results({"drc.magic": Check("pass", "")}, notes={"drc.magic": "a deck"})


def swap(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


def bench(project, assignments, tmp_path):
    return bench_wrapper(project, assignments, DIGITAL, Spec().modes, tmp_path / "bench")


def test_the_chip_works_through_its_pads(small, project, tmp_path):
    results = bench(project, small.assignments, tmp_path)
    assert results.passed, results.checks["tapeout.bench"].log.read_text()


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        (f"{GATES}/{WRAPPER}.v", "io_oeb[5] = vssd1", "io_oeb[5] = vccd1"),
        (f"{GATES}/{WRAPPER}.v", "io_oeb[7] = io_in[11]", "io_oeb[7] = vssd1"),
        (f"{GATES}/{WRAPPER}.v", "assign io_oeb[9] = vccd1;", ""),
        (f"{GATES}/{WRAPPER}.v", "{electrode_1, electrode_0}", "{electrode_0, electrode_1}"),
        (DEFINES, "35_INIT `GPIO_MODE_USER_STD_ANALOG", "35_INIT `GPIO_MODE_USER_STD_INPUT_NOPULL"),
    ],
    ids=["output disabled", "miso always on", "enable open", "channels swapped", "wrong mode"],
)
def test_the_bench_finds(small, project, tmp_path, name, old, new):
    swap(project / name, old, new)
    assert not bench(project, small.assignments, tmp_path).passed


def test_the_bench_finds_a_signal_on_another_pad(small, project, tmp_path):
    moved = [a._replace(pad=36) if a.signal == "serial_in" else a for a in small.assignments]
    assert not bench(project, moved, tmp_path).passed


def test_the_lef_has_the_cores_outline_and_ports(small, project):
    options = db.LoadLayoutOptions()
    options.lefdef_config.macro_resolution_mode = 1
    layout = db.Layout()
    layout.read(str(project / "lef" / "toy_core.lef"), options)
    cell = layout.cell("toy_core")
    assert cell.bbox() == db.Box(0, 0, small.core.width_nm, small.core.height_nm)
    shapes = (s for layer in layout.layer_indexes() for s in cell.shapes(layer).each())
    assert {s.text_string for s in shapes if s.is_text()} == set(small.core.circuit.ports)


def test_the_lvs_configuration_names_files_that_exist(project):
    text = (project / "lvs" / WRAPPER / "lvs_config.json").read_text()
    named = re.findall(r'\$UPRJ_ROOT/([^"]+)', text)
    assert len(named) == 2 and all((project / name).is_file() for name in named)
    assert json.loads(text)["EXTRACT_FLATGLOB"] == ["pin_tie"]


def test_the_precheck_finds_a_pad_without_a_mode_and_spares_the_project(project, tmp_path):
    swap(project / DEFINES, "_5_INIT `GPIO_MODE_USER_STD_OUTPUT", "_5_INIT `GPIO_MODE_INVALID")
    before = sorted(project.rglob("*"))
    names = ("topcell_check", "gpio_defines", "no_such_check")
    checks = precheck(project, tmp_path / "run", names).checks
    assert [check.status for check in checks.values()] == ["pass", "fail", "fail"]
    assert "GPIO_5" in checks["precheck.gpio_defines"].detail
    assert sorted(project.rglob("*")) == before


@pytest.mark.slow
def test_the_whole_precheck_passes_and_finds_a_thin_wire(project, tmp_path):
    results = precheck(project, tmp_path / "run")
    assert results.passed and len(results.checks) == 14, describe(results)
    layout = db.Layout()
    layout.read(str(project / GDS))
    thin = db.Box(0, 0, 100, 5000).moved(2_500_000, 2_000_000)
    layout.top_cell().shapes(layout.layer(68, 20)).insert(thin)
    layout.write(str(project / GDS))
    assert not precheck(project, tmp_path / "run", ["klayout_beol"]).passed


def test_the_bundle_is_whole_and_summed(project, tmp_path):
    skipped = Results({"precheck.oeb": Check("not run", "it needs cvc_rv")})
    target = tmp_path / "tapeout"
    assert write_bundle(
        project, {"format": 1}, PASSED | skipped, target, optional=OPTIONAL_CHECKS
    ).passed
    subprocess.run(["sha256sum", "--quiet", "-c", "SHA256SUMS"], cwd=target, check=True)
    manifest = json.loads((target / "manifest.json").read_text())
    assert manifest["not_run"] == {"precheck.oeb": "it needs cvc_rv"}
    assert manifest["passed"] == ["drc.magic"] and manifest["spec"] == {"format": 1}
    assert {GDS, DEFINES, ".cf/project.json", "docs/pinout.svg"} <= manifest["sha256"].keys()
    assert manifest["tools"]["magic"] and "cf-precheck==1.4.0" in manifest["decks"]
    assert (manifest["signoff"], manifest["verify"]) == ("not run", "not run")


def test_the_manifest_says_how_signoff_and_verify_stand(project, tmp_path):
    earlier = {"signoff": "fail", "verify": "pass"}
    results = write_bundle(project, {}, PASSED, tmp_path / "tapeout", earlier)
    manifest = json.loads((tmp_path / "tapeout/manifest.json").read_text())
    assert earlier.items() <= manifest.items()
    assert "signoff: fail; verify: pass" in results.checks["tapeout.bundle"].detail


def test_the_pin_table_gives_levels_supplies_and_their_order(project):
    lines = (project / "docs/pinout.csv").read_text().splitlines()
    assert lines[0].startswith("signal,mprj_io,kind,frame_pin,")
    assert lines[1].startswith("electrode_0,35,analog,gpio_noesd[17],gpio,")
    rows = {row["signal"]: row for row in csv.DictReader(lines)}
    assert "Firmware can drive" in rows["electrode_0"]["note"]
    assert (rows["electrode_1"]["pad_kind"], rows["electrode_1"]["note"]) == ("bare", "")
    assert rows["clk"]["level"].startswith("3.3 V") and rows["vccd2"]["level"] == "1.8 V"
    names = ["vssd2", "vddio", "vccd2", "clk", "reference"]
    assert [rows[name]["power_up_order"] for name in names] == list("12345")
    assert [rows[name]["power_down_order"] for name in names] == list("54321")


@pytest.mark.parametrize(
    "results",
    [
        PASSED | Results({"lvs.netgen": Check("fail", "")}),
        PASSED | Results({"lvs.netgen": Check("not run", "")}),
        PASSED | Results({"precheck.lvs": Check("fail", "")}),
        PASSED | Results({"precheck.lvs": Check("not run", "")}),
        PASSED | Results({"precheck.xor": Check("not run", "")}),
        PASSED | Results({"precheck.oeb": Check("fail", "")}),
        Results(),
    ],
)
def test_nothing_is_bundled_after(project, tmp_path, results):
    assert not write_bundle(
        project, {}, results, tmp_path / "tapeout", optional=OPTIONAL_CHECKS
    ).passed
    assert not (tmp_path / "tapeout").exists()


def test_the_bundle_hears_of_every_other_step():
    flow = Flow(Spec(), Settings())
    bundle = flow.bundle(dict.fromkeys(flow.commands, "not run"))
    assert set(bundle.needs) == set(in_order(flow.commands["tapeout"]))


def test_the_bundle_hears_how_thorough_the_sign_off_was():
    def notes(full, **limits):
        flow = Flow(Spec(limits={"amplifier": limits}), Settings())
        bundle = flow.bundle(dict.fromkeys(flow.commands, "pass"), full)
        return bundle.call.args[2]._call.args[0][-1].notes

    assert notes(["verify"]) == {"signoff.full": "no", "verify.full": "yes"}
    assert "mismatch_runs" in notes([], mismatch_runs=4)["signoff.reduced"]


def test_another_golden_frame_runs_the_xor_again(tmp_path, monkeypatch):
    def key():
        steps = Flow(Spec(), Settings()).commands["tapeout"]
        return Runner().key(next(step for step in steps if step.name == "precheck_xor"))

    keys = {key()}
    monkeypatch.setenv("GOLDEN_CARAVEL", str(tmp_path))
    (tmp_path / "gds").mkdir()
    for text in ("one", "another"):
        (tmp_path / "gds/user_analog_project_wrapper_empty.gds").write_text(text)
        keys.add(key())
    assert len(keys) == 3


def test_the_bundles_files_are_known_before_any_work(small, tmp_path):
    draw_project(small.core, Pinout(), DIGITAL, {}, tmp_path)
    written = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*.*")} - {".cf"}
    foreseen = Flow(Spec(chip={"name": small.core.circuit.name}), Settings()).files_of("tapeout")
    assert {f"tapeout/{name}" for name in written} <= set(foreseen)
