"""The shuttle's `xor`, `lvs` and `oeb`, each on a planted fault."""

import os
import shutil

import klayout.db as db
import pytest

from neuro130.layout.frames.caravan.paths import GDS, NETLIST
from neuro130.pdk_sky130.caravan import WRAPPER
from neuro130.pdk_sky130.caravan_frame import read_frame
from neuro130.pdk_sky130.process import layers
from neuro130.verification.physical import describe
from neuro130.verification.shuttles.caravan import optional
from neuro130.verification.shuttles.caravan.precheck import precheck


def failure(project, name):
    (check,) = precheck(project, project.with_name("a run"), [name]).checks.values()
    assert check.status == "fail", check.detail
    assert check.log.is_file()
    return check.detail


def edit_layout(project, change):
    layout = db.Layout()
    layout.read(str(project / GDS))
    change(lambda layer: layout.cell(WRAPPER).shapes(layout.layer(*layer)))
    layout.write(str(project / GDS))


def edit_netlist(project, old, new, count=-1):
    text = (project / NETLIST).read_text()
    assert old in text
    (project / NETLIST).write_text(text.replace(old, new, count))


def test_the_project_passes_whatever_the_environment_says(project, tmp_path, monkeypatch):
    for name in ("PDK_ROOT", "LAYOUT_FILE", "LVS_IGNORE", "WORK_ROOT"):
        monkeypatch.setenv(name, "toy_core")
    results = precheck(project, tmp_path / "a run", ["xor", "lvs"])
    assert results.passed and len(results.checks) == 2, describe(results)
    assert "sky130_fd_pr__res_high_po_1p41 (21)" in results.checks["precheck.lvs"].log.read_text()


def test_xor_finds_metal_outside_the_boundary(project):
    edit_layout(project, lambda on: on(layers.MET3).insert(db.Box(-3000, 5000, -1000, 7000)))
    assert "1 shapes differ" in failure(project, "xor")


def test_lvs_finds_two_swapped_pads(project):
    other = {"io_in[11]": "io_out[5]", "io_out[5]": "io_in[11]"}

    def swap(on):
        for mark in (layers.MET3.label, layers.MET3.pin):
            for text in list(on(mark).each(db.Shapes.STexts)):
                text.text_string = other.get(text.text_string, text.text_string)

    edit_layout(project, swap)
    detail = failure(project, "lvs")
    assert "layout has io_out[5] where the netlist has io_in[11]" in detail or "pin mat" in detail


def test_lvs_finds_a_resistor_that_is_not_named_by_its_width(project):
    edit_netlist(project, "res_high_po_1p41", "res_high_po w=1.41")
    assert "LVS mismatch" in failure(project, "lvs")


@pytest.mark.slow
def test_lvs_finds_a_device_of_another_size_in_the_core(project):
    edit_netlist(project, "area=3.6e+11", "area=4.6e+11", 1)
    assert "property errors" in failure(project, "lvs")


def test_lvs_finds_a_pad_that_is_cut_off(project):
    left, bottom, _, top = read_frame().pins["io_in[9]"][0].box

    def cut(on):
        kept = db.Region(on(layers.MET3)) - db.Box(left - 1000, bottom - 500, left, top + 500)
        on(layers.MET3).clear()
        on(layers.MET3).insert(kept)

    edit_layout(project, cut)
    detail = failure(project, "lvs")
    assert "io_in[9] is wired only in the netlist" in detail or "pin matching" in detail


def test_oeb_is_not_run_without_cvc(project, tmp_path, monkeypatch):
    which = shutil.which
    monkeypatch.setattr(shutil, "which", lambda name: None if name == "cvc_rv" else which(name))
    checks = precheck(project, tmp_path / "run", optional.OPTIONAL).checks
    assert tuple(checks) == optional.OPTIONAL_CHECKS == ("precheck.oeb",)
    assert checks["precheck.oeb"].status == "not run" and "cvc_rv" in checks["precheck.oeb"].detail


def test_with_an_old_magic_neither_xor_nor_lvs_has_run(project, tmp_path, monkeypatch):
    monkeypatch.setattr(optional.decks, "magic_is_old", lambda: True)
    checks = precheck(project, tmp_path / "run", ["xor", "lvs"]).checks.values()
    assert [(c.status, "Magic 8.3.411" in c.detail) for c in checks] == [("not run", True)] * 2


_PAD_5 = "".join(
    f"> gn {bus}[5]\n-\nConnections: gate 0 source 1 drain 0\n\n\n" for bus in ("io_out", "io_oeb")
)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("gawk"), reason="gawk is not installed")
@pytest.mark.parametrize(
    ("nets", "status"),
    [(_PAD_5, "pass"), (_PAD_5.replace("source 1", "source 0"), "fail"), ("", "fail")],
    ids=["driven output", "open output", "no pad"],
)
def test_oeb_runs_where_there_is_a_cvc(project, tmp_path, monkeypatch, nets, status):
    """The stand-in says only what is attached to pad 5, so this tests all but CVC itself."""
    stand_in = tmp_path / "bin/cvc_rv"
    stand_in.parent.mkdir()
    stand_in.write_text(f"#!/bin/sh\nprintf '{nets}CVC: End:\\n' >$WORK_ROOT/cvc.oeb.log\n")
    stand_in.chmod(0o755)
    monkeypatch.setenv("PATH", f"{stand_in.parent}{os.pathsep}{os.environ['PATH']}")
    check = precheck(project, tmp_path / "run", ["oeb"], 200).checks["precheck.oeb"]
    assert check.status == status, check.detail
    report = (tmp_path / "run/reports/outputs/reports/cvc.oeb.report").read_text()
    assert ("| USER_STD_OUTPUT" in report) == bool(nets)
