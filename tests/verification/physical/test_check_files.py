"""What `check` refuses, and what it leaves alone. The decks are stood in for."""

import json
import os
import signal
import time

import klayout.db as db
import pytest

from neuro130.pdk_sky130 import limits
from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.geometry.layout_file import write_gds
from neuro130.pdk_sky130.process import layers as L
from neuro130.pdk_sky130.process.layers import Layer
from neuro130.scripts.commands.check import check
from neuro130.verification.physical import drc
from neuro130.verification.results import Check, Results


@pytest.fixture(autouse=True)
def quick_decks(monkeypatch):
    for tool in ("klayout", "magic"):

        def run(gds, top, folder, tool=tool, **_):
            folder.mkdir(parents=True)
            (log := folder / f"{tool}.log").write_text(top)
            return Results({f"drc.{tool}": Check("pass", "0 violations", log)})

        monkeypatch.setattr(drc, tool, run)


@pytest.fixture
def write(sheet, tmp_path):
    sheet.square(L.MET1, 0, 0, 1000)

    def write(name="mine.gds"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        sheet.layout.write(str(tmp_path / name))
        return tmp_path / name

    return write


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_refused(folder, words, *arguments, **named):
    before = contents(folder)
    with pytest.raises(InputError, match=words):
        check(*arguments, **named)
    assert contents(folder) == before


def test_an_input_is_never_replaced(write, tmp_path):
    out = tmp_path / "o"
    assert_refused(tmp_path, "checked.gds is an input", write("o/checked.gds"), out=out)
    (out / "checked.gds").unlink()
    check(gds := write(), out=out)
    assert_refused(tmp_path, "checked.gds is an input", out / "checked.gds", out=out)
    log = out / "checks/drc_magic/magic.log"
    assert_refused(tmp_path, "magic.log is an input", gds, netlist=log, out=out)


@pytest.mark.parametrize(
    "name", ["results.json", "checked.gds", "checks", "checks/lvs_netgen/schematic.spice"]
)
def test_a_users_file_in_the_way(write, tmp_path, name):
    (mine := tmp_path / "o" / name).parent.mkdir(parents=True)
    mine.write_text('{"mine": 1}')
    assert_refused(tmp_path, name, write(), out=tmp_path / "o")


def test_a_users_file_among_ours_survives_and_an_edited_one_is_the_users(write, tmp_path):
    out, gds = tmp_path / "o", write()
    log = check(gds, out=out).checks["drc.magic"].log
    (notes := log.with_name("notes.txt")).write_text("mine")
    assert check(gds, out=out).passed and notes.read_text() == "mine"
    assert sorted(p.name for p in out.glob("[!.]*")) == ["checked.gds", "checks", "results.json"]
    assert not list(out.rglob(".partial*"))
    log.write_text("annotated")
    assert_refused(tmp_path, "magic.log", gds, out=out)


def test_a_folder_from_before_the_record_is_ours(sheet, write, tmp_path):
    out, gds = tmp_path / "o", write()
    (work := out / "checks/drc_magic/converted").mkdir(parents=True)
    for name in ("top.mag", "magic.log", "notes.txt"):
        (work / name).write_text("earlier")
    (work / "sky130A.tech").symlink_to(gds)
    earlier = {
        "format": 1,
        "layout": "a.gds",
        "top": "top",
        "checks": {},
        "figures": {},
        "notes": {},
    }
    (out / "results.json").write_text(json.dumps(earlier))
    write("o/checked.gds")  # saved by a layout editor, which dates it
    assert_refused(tmp_path, "checked.gds", gds, out=out)
    write_gds(sheet.cell, out / "checked.gds")
    assert_refused(tmp_path, "is an input", out / "checked.gds", out=out)
    assert check(gds, out=out).passed
    assert [path.name for path in work.iterdir()] == ["notes.txt"] and gds.exists()


@pytest.mark.parametrize("text", [None, ".subckt top a\nX1 a mystery\n.ends", "\0"])
def test_a_faulty_netlist_leaves_the_drc_verdicts(write, tmp_path, capsys, text):
    if text:
        (tmp_path / "top.sp").write_text(text)
    with pytest.raises(InputError, match="top.sp"):
        check(write(), netlist=tmp_path / "top.sp", out=tmp_path / "o")
    checks = json.loads((tmp_path / "o/results.json").read_text())["checks"]
    assert [found["status"] for found in checks.values()] == ["pass"] * 2 + ["not run"] * 3
    assert "drc.magic" in capsys.readouterr().out


def test_a_missing_library_is_named(write, tmp_path, monkeypatch):
    monkeypatch.delenv("PDK_ROOT", raising=False)
    (tmp_path / "top.sp").write_text(".subckt top a\nX1 a a a a a y sky130_fd_sc_hvl__inv_1\n.ends")
    results = check(write(), netlist=tmp_path / "top.sp", out=tmp_path / "o")
    assert not results.passed and results.checks["drc.klayout"].status == "pass"
    assert "needs the library sky130_fd_sc_hvl" in results.checks["lvs.netgen"].detail


@pytest.mark.parametrize(
    ("work", "words"),
    [
        (lambda: time.sleep(60), "did not finish"),
        (lambda: os.kill(os.getpid(), signal.SIGKILL), "signal 9"),
    ],
)
def test_our_own_work_may_hang_or_crash(write, tmp_path, monkeypatch, work, words):
    monkeypatch.setattr(drc, "magic", lambda *_, **__: work())
    timeout_s = 0.1 if "finish" in words else 60
    found = check(write(), out=tmp_path / "o", timeout_s=timeout_s).checks["drc.magic"]
    assert found.status == "not run" and words in found.detail


def test_another_process(sheet, write, tmp_path):
    sheet.square(Layer(200, 7), 0, 0, 1000)
    assert "lacks: 200/7" in check(write(), out=tmp_path / "o").checks["drc.klayout"].detail
    sheet.shapes(L.MET1).clear()
    sheet.label(L.MET1, "a", 0, 0, pin=True)
    assert_refused(
        tmp_path, "nothing on a sky130 drawing layer.*200/7", write(), out=tmp_path / "o"
    )


@pytest.mark.parametrize(
    ("levels", "side", "pitch", "limit"),
    [
        (1, 4000, 10, "copies in one array"),
        (5, 10, 10, "placed cells"),
        (100, 1, 10, "levels of hierarchy"),
        (1, 2, 200_000_000, "mm on a side"),
    ],
)
def test_a_layout_past_a_limit(sheet, write, tmp_path, levels, side, pitch, limit):
    cell, steps = sheet.cell, (db.Vector(pitch, 0), db.Vector(0, pitch))
    for level in range(levels):
        cell, child = sheet.layout.create_cell(f"level{level}"), cell
        cell.insert(db.CellInstArray(child, db.Trans(), *steps, side, side))
    assert_refused(tmp_path, f"past the limit of .* {limit}", write(), out=tmp_path / "o")


def test_an_oasis_file_that_repeats_a_shape_without_end(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_MB", limits.UNPACKED_MB._replace(most=50))
    start = b"%SEMI-OASIS\r\n\1\x031.0\0\xe8\7" + bytes(13)
    a_million = b"\xc0\x84\x3d"
    cell = b"\x0e\3top\x14\x67\x44\x14\x64\x64\1" + a_million * 2 + b"\x7f\x7f"
    (path := tmp_path / "small.oas").write_bytes(start + cell + b"\2\xfc\1" + bytes(253))
    assert_refused(tmp_path, "50 MB in memory", path, out=tmp_path / "o")
