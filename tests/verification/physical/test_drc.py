import os

import klayout.db as db
import pytest

from neuro130.pdk_sky130.process import layers as L
from neuro130.pdk_sky130.tools import MAGIC_VARIABLE, find_tool, tool_version
from neuro130.verification.physical import CHECKS, drc, magic_cells


def detail(check, sample, name):
    (result,) = check(sample.write(), "chip", sample.folder / name).checks.values()
    assert result.status == "fail"
    return result.detail


def test_the_shuttle_deck_runs_every_rule_group(sample):
    front = sample.front
    front.box(L.MET1, 150_000, 0, 151_000, 1000)
    front.box(L.MET1, 151_135, 0, 152_000, 1000)
    front.box(L.POLY, 155_000, 0, 155_100, 1000)
    front.box(L.MET2, 160_001, 0, 161_000, 1000)
    found = detail(drc.klayout, sample, "klayout")
    assert "met1.SP.1" in found and "front (151.06" in found
    assert all(rule in found for rule in ("poly.WID", "OFFGRID", "m1.x"))


@pytest.mark.parametrize("cell", ["front", "logic", "chip"])
def test_magic_finds_a_spacing_error_at_any_depth(sample, cell):
    sheet = getattr(sample, cell)
    sheet.box(L.MET1, 10_000, -31_000, 11_000, -30_000)
    sheet.box(L.MET1, 11_135, -31_000, 12_000, -30_000)
    found = detail(drc.magic, sample, "magic")
    assert "met1.2" in found and f"in {cell} (10.99" in found


def test_magic_finds_an_error_between_a_block_and_its_parent(sample):
    y = sample.front.track_y("in_p")
    sample.chip.box(L.MET3, 100_000, y - 1000, 101_000, y - 495)
    assert "met3.2" in detail(drc.magic, sample, "magic")


@pytest.mark.parametrize(("part", "rule"), [("load", "nwell.4"), ("pair_p", "LU.2")])
def test_magic_finds_a_missing_tap(sample, part, rule):
    x = sample.front.left[part]
    sample.front.erase(L.TAP, x - 2000, 0, x + (0 if part == "load" else 20_000), 4000)
    assert rule in detail(drc.magic, sample, "magic")


def test_a_fill_block_is_no_fault_and_hides_none(sample):
    for mark in L.FILL_BLOCKS.values():
        sample.chip.box(mark, 0, -40_000, 100_000, 40_000)
    assert drc.magic(sample.write(), "chip", sample.folder / "clean").passed
    sample.front.box(L.MET1, 10_000, -31_000, 11_000, -30_000)
    sample.front.box(L.MET1, 11_135, -31_000, 12_000, -30_000)
    assert "met1.2" in detail(drc.magic, sample, "magic")


def test_magic_finds_a_short_end_cap(sample):
    sample.front.erase(L.POLY, 0, 1800, 10_000, 1900)
    assert "poly.8" in detail(drc.magic, sample, "magic")


def test_cell_names_and_labels_are_neither_code_nor_paths(sample):
    sample.front.cell.name = "../[file]$x"
    sample.chip.cell.name = "{top}[exit];"
    sample.chip.shapes(L.MET3.label).insert(db.Text('"; exec touch broken\n.end', 180_000, 0))
    gds, top = sample.write(), sample.chip.cell.name
    assert drc.magic(gds, top, sample.folder / "work/drc").passed
    assert CHECKS["lvs_netgen"](gds, sample.circuit, sample.folder / "work/lvs", top=top).passed
    assert not list(sample.folder.rglob("broken"))
    extracted = [path.parent.name for path in sample.folder.rglob("*.ext")]
    assert extracted == ["magic"] * 2


BEHAVIOURS = {"crashes": "kill -SEGV $$", "hangs": "exec sleep 30", "does nothing": "exit 0"}


@pytest.mark.parametrize("behaviour", BEHAVIOURS)
@pytest.mark.parametrize(
    ("check", "tool"),
    [
        ("drc_klayout", "klayout"),
        ("drc_magic", "magic"),
        ("lvs_klayout", "klayout"),
        ("lvs_netgen", "magic"),
        ("lvs_netgen", "netgen-lvs"),
    ],
)
def test_a_tool_without_an_answer_fails(sample, monkeypatch, check, tool, behaviour):
    tool_version(tool)  # remembered, so the stand-in is never asked
    stand_in = sample.folder / "bin" / tool.removesuffix("-lvs")
    stand_in.parent.mkdir()
    stand_in.write_text(f"#!/bin/sh\n{BEHAVIOURS[behaviour]}\n")
    stand_in.chmod(0o755)
    monkeypatch.setenv("PATH", f"{stand_in.parent}{os.pathsep}{os.environ['PATH']}")
    if tool == "magic":
        monkeypatch.setenv(MAGIC_VARIABLE, str(stand_in))
    timeout_s = 0.2 if behaviour == "hangs" else 60
    results = CHECKS[check](sample.write(), sample.circuit, sample.folder / check, timeout_s)
    result = results.checks[check.replace("_", ".")]
    assert result.status == "fail"
    assert result.log.is_file() and str(result.log) in result.detail


def test_after_one_crash_magic_gives_the_verdict_of_a_whole_run(sample, monkeypatch):
    tool_version("magic")
    stand_in = sample.folder / "bin" / "magic"
    stand_in.parent.mkdir()
    crash_once = "[ -e crashed ] || { touch crashed; kill -SEGV $$; }"
    stand_in.write_text(f'#!/bin/sh\n{crash_once}\nexec {find_tool("magic")} "$@"\n')
    stand_in.chmod(0o755)
    monkeypatch.setenv(MAGIC_VARIABLE, str(stand_in))
    sample.front.erase(L.POLY, 0, 1800, 10_000, 1900)
    assert "poly.8" in detail(drc.magic, sample, "magic")
    assert (sample.folder / "magic" / "crash1.log").is_file()


def test_both_of_magics_checks_find_their_faults_in_one_reading(sample):
    def verdicts(name):
        gds, folder = sample.write(), sample.folder / name
        cells = magic_cells(gds, sample.circuit, folder, 60)
        checks = ("drc_magic", "lvs_netgen")
        return [CHECKS[c](gds, sample.circuit, folder / c, cells=cells).passed for c in checks]

    assert verdicts("clean") == [True, True]
    front = sample.front
    front.erase(L.POLY, 0, 1800, 10_000, 1900)
    assert verdicts("short end cap") == [False, True]
    front.box(L.MET3, 20_000, front.track_y("mirror"), 20_400, front.track_y("tail"))
    assert verdicts("shorted too") == [False, False]


@pytest.mark.parametrize("damage", ["missing", "cut short"])
@pytest.mark.parametrize("cell", ["chip", "front"])
def test_a_cell_that_magic_cannot_load_is_not_taken_for_an_empty_one(sample, cell, damage):
    gds = sample.write()
    cells = magic_cells(gds, sample.circuit, sample.folder, 60)
    saved = cells.folder / f"{cell}.mag"
    if damage == "missing":
        saved.unlink()
    else:
        saved.write_bytes(saved.read_bytes()[:40])
    result = drc.magic(gds, "chip", sample.folder / "drc", cells=cells).checks["drc.magic"]
    assert result.status == "fail" and "no answer" in result.detail


@pytest.mark.parametrize("depth", [1, 4])
def test_a_fault_deep_in_the_hierarchy_reaches_the_top(sample, depth):
    sample.front.box(L.NWELL, 300_000, 10_000, 304_000, 14_000)
    inner = sample.front.cell
    for level in range(depth):
        outer = sample.layout.create_cell(f"level{level}")
        outer.insert(db.CellInstArray(inner, db.Trans()))
        inner = outer
    result = drc.magic(sample.write(), inner.name, sample.folder / "drc").checks["drc.magic"]
    assert result.status == "fail" and "nwell.4" in result.detail
