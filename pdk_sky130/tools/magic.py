"""Run Magic: its reading of a layout, its DRC and its extraction for LVS."""

import re
import shutil
import time
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import klayout.db as db

from neuro130.pdk_sky130.errors import ToolError, ToolKilled
from neuro130.pdk_sky130.files import write_text
from neuro130.pdk_sky130.geometry.layout_file import (
    draws_on_subcells,
    link,
    read_layout,
    write_for_magic,
)
from neuro130.pdk_sky130.geometry.violations import Violation
from neuro130.pdk_sky130.geometry.windows import distinct_windows
from neuro130.pdk_sky130.netlist.schematic import Schematic, plain_model
from neuro130.pdk_sky130.netlist.spice import DEVICE_PREFIX
from neuro130.pdk_sky130.tools import decks, run_tool

LOG = "magic.log"
_FINISHED = "neuro130: finished"
_IN_SUBCELL = "See error definition in the subcell"
_NOT_LOADED = re.compile(r"Creating new cell|couldn't be read|contained format error")
_TECHNOLOGY = "sky130A.tech"
_CRASHES_ALLOWED = 3
_FEW_INSTANCES = 100
_RESISTOR_ENDS_UM = 0.16
_OVERLAP_UM = 0.01  # of windows, whose corners Magic moves to its grid

_START = """\
drc off
crashbackups stop
tech load sky130A.tech
scalegrid 1 2
set SUB VSUBS
"""
_QUIET = """\
# Even with no display, Magic would draw the whole flat layout after each command.
updatedisplay suspend
drc off
"""
_CONVERT = """\
cif istyle sky130()
gds read layout.gds
writeall force
"""
_LOAD = """\
addpath cells
# Magic checks cells in the order in which it met them.
foreach cell [read [open cells/bottom_up.txt]] {load $cell}
load $env(NEURO130_TOP)
select top cell
expand
"""
_DRC = """\
drc euclidean on
drc style drc(full)
puts "style: [drc list style]"
set report [open violations.txt w]
proc report_box {cell} {
    set scale [cif scale out]
    foreach {rule boxes} [drc listall why] {
        foreach box $boxes {
            puts $::report "$cell\t$rule\t[lmap at $box {expr {$at * $scale}}]"
        }
    }
}
proc enter {cell} {
    load $cell
    select top cell
    expand
}
"""
_EVERYWHERE = """\
drc on
drc check
drc catchup
# A parent sees only those faults of a subcell that were found before its own turn.
set known {}
while {$known ne [set known [lsort [drc listall count]]]} {
    drc check
    drc catchup
}
puts $report [drc list count total]
# Asking why checks a cell all over again, so a clean layout is not asked.
set faulty {}
foreach entry [drc listall count] {lappend faulty [lindex $entry 0] $env(NEURO130_TOP)}
foreach cell [lsort -unique $faulty] {
    enter $cell
    report_box $cell
}
close $report
"""
_IN_WINDOWS = """\
puts $report 0
foreach {cell left bottom right top} [read [open windows.txt]] {
    enter $cell
    box values ${left}um ${bottom}um ${right}um ${top}um
    report_box $cell
}
close $report
"""
# Squares of the default 7 um take three times as long. An old Magic has no such command.
_LARGE_STEPS = "catch {extract stepsize 100um}\n"
_EXTRACT = """\
# Magic would drop these devices, which are only metal, as cells that hold none.
foreach cell [cellname list allcells] {
    if {[regexp -nocase {^sky130_fd_pr__(cap_vpp|ind)_} $cell] && $cell ne $env(NEURO130_TOP)} {
        cellname property $cell LEFview true
    }
}
extract do local
extract no capacitance
extract no coupling
extract no resistance
extract no adjust
extract unique
extract all
"""
# With the layout loaded, this would walk every copy of every cell.
_WRITE_NETLIST = """\
ext2spice lvs
ext2spice subcircuit top on
ext2spice -o raw.spice $env(NEURO130_TOP)
"""


class Cells(NamedTuple):
    """A layout in Magic's own files, from which it works twice as fast as after reading GDS."""

    folder: Path
    top: str

    @property
    def gds(self) -> Path:
        return self.folder / "layout.gds"


def _run_once(body: str, top: str, log: Path, timeout_s: float) -> str:
    folder, script = log.parent, log.with_suffix(".tcl")
    (folder / "start.tcl").write_text(_START)
    # Magic goes on after an error, and exits with 0 whatever happened.
    whole = f'{_QUIET}{body}puts "{_FINISHED}"\n'
    script.write_text(f'if {{[catch {{\n{whole}}} why]}} {{puts "error: $why"}}\nquit -noprompt\n')
    command = ["magic", "-dnull", "-noconsole", "-rcfile", "start.tcl", script.name]
    output = run_tool(command, cwd=folder, log=log, timeout_s=timeout_s, env={"NEURO130_TOP": top})
    if _FINISHED not in output:
        raise ToolError("Magic did not run to its end", log)
    if _NOT_LOADED.search(output):
        raise ToolError("Magic did not read the layout", log)
    return output


def _run(body: str, top: str, log: Path, timeout_s: float) -> str:
    """Magic now and then reads a stray pointer as a box, and dies (its issue 398)."""
    for crash in range(_CRASHES_ALLOWED):
        try:
            return _run_once(body, top, log, timeout_s)
        except ToolKilled as error:
            print(f"progress: {error.cause}; starting it again", flush=True)
            log.replace(log.with_name(f"crash{crash + 1}.log"))
    return _run_once(body, top, log, timeout_s)


def convert(
    gds: Path, top: str, folder: Path, timeout_s: float, schematic: Schematic | None = None
) -> Cells:
    """With a schematic, the cells serve its LVS as well as DRC."""
    work = folder.resolve() / "converted"
    shutil.rmtree(work, ignore_errors=True)
    names = None
    if schematic:
        names = {card.model for cell in schematic.subcircuits for card in cell.cards} | {top}
    ports = schematic.top.ports if schematic else ()
    cells = Cells(work, write_for_magic(gds, top, work / "layout.gds", names, ports))
    layout, _ = read_layout(cells.gds, cells.top)
    deck = (
        decks.magic_technology if draws_on_subcells(layout) else decks.magic_technology_for_blocks
    )
    link(deck().path, work, _TECHNOLOGY)
    _run(_CONVERT, cells.top, work / LOG, timeout_s)
    bottom_up = [layout.cell(index).name for index in layout.each_cell_bottom_up()]
    write_text(work / "bottom_up.txt", "\n".join(bottom_up))
    for name in bottom_up:
        saved = work / f"{name}.mag"
        if not (saved.is_file() and saved.read_bytes().endswith(b"<< end >>\n")):
            raise ToolError(f"Magic did not save the cell {name}", work / LOG)
    return cells


def _run_on(cells: Cells, body: str, folder: Path, timeout_s: float) -> str:
    link(cells.folder, folder, "cells")
    link(cells.folder / _TECHNOLOGY, folder, _TECHNOLOGY)
    return _run(_LOAD + body, cells.top, folder / LOG, timeout_s)


def _in_their_own_cells(found: Collection[Violation], gds: Path, top: str) -> set[Violation]:
    """The top cell's violations, each under the lowest cell that has it too.

    What a subcell alone shows does not count: a tap next door may cure it.
    """
    own = [violation for violation in found if violation.cell == top]
    if not own:
        return set()
    layout, cell = read_layout(gds, top)
    placements = defaultdict(list)
    for at in cell.begin_instances_rec().each():
        placements[at.inst_cell().name].append(at.trans() * at.inst_trans())

    def box(violation: Violation) -> db.Box:
        return db.DBox(*violation.box_um).to_itype(layout.dbu)

    owners = {(v.rule, box(v)): v for v in own if _IN_SUBCELL not in v.rule}
    pointers = {violation for violation in own if _IN_SUBCELL in violation.rule}
    marked = db.Shapes()
    for pointer in pointers:
        marked.insert(box(pointer))
    inner = [v for v in found if v.cell != top and _IN_SUBCELL not in v.rule]
    for violation in sorted(inner, key=lambda v: -layout.cell(v.cell).hierarchy_levels()):
        for placement in placements[violation.cell]:
            placed = placement * box(violation)
            is_marked = any(True for _ in marked.each_touching(placed))
            if is_marked or (violation.rule, placed) in owners:
                owners[violation.rule, placed] = violation
    return set(owners.values()) or pointers


def _check(where: str, cells: Cells, folder: Path, timeout_s: float) -> tuple[int, set[Violation]]:
    report = folder / "violations.txt"
    report.unlink(missing_ok=True)
    if "style: drc(full)" not in _run_on(cells, _DRC + where, folder, timeout_s):
        raise ToolError("Magic did not take the style drc(full)", folder / LOG)
    count, *lines = report.read_text(encoding="utf-8", errors="replace").splitlines()
    found = set()
    for line in lines:
        cell, rule, corners = line.split("\t")
        left, bottom, right, upper = (round(float(at), 3) for at in corners.split())
        found.add(Violation(" ".join(rule.split()), cell, (left, bottom, right, upper)))
    return int(count), found


def _check_windows(cells: Cells, folder: Path, timeout_s: float) -> set[Violation] | None:
    """Magic would check every seam of an array, though they are alike. None leaves it to Magic."""
    gds, top = cells.gds, cells.top
    layout, cell = read_layout(gds, top)
    if (windows := distinct_windows(cell)) is None:
        return None
    lines = (
        f"{name} {box.left:.3f} {box.bottom:.3f} {box.right:.3f} {box.top:.3f}\n"
        for name, boxes in windows.items()
        for box in (window.to_dtype(layout.dbu).enlarged(_OVERLAP_UM) for window in boxes)
    )
    write_text(folder / "windows.txt", "".join(lines))
    _, found = _check(_IN_WINDOWS, cells, folder, timeout_s)
    # A parent can supply the tap or the metal that a cell lacks, but it cannot make room.
    if found and not any(v.cell == top or "spacing" in v.rule.lower() for v in found):
        return None
    faulty = {violation.cell for violation in found}
    return {violation for name in faulty for violation in _in_their_own_cells(found, gds, name)}


def run_drc(cells: Cells, top: str, folder: Path, timeout_s: float) -> list[Violation]:
    """The violations of the style drc(full), with the top cell's under the name `top`."""
    deadline, name = time.monotonic() + timeout_s, cells.top
    if (violations := _check_windows(cells, folder, timeout_s)) is None:
        remaining_s = min(timeout_s, max(round(deadline - time.monotonic()), 1))
        count, found = _check(_EVERYWHERE, cells, folder, remaining_s)
        violations = _in_their_own_cells(found, cells.gds, name)
        if count and not violations:
            raise ToolError("Magic counted violations that it did not list", folder / LOG)
    return sorted(v._replace(cell=top) if v.cell == name else v for v in violations)


def _as_newer_magic_writes(line: str) -> str:
    if re.search(r"res_x?high_po", line):
        line = re.sub(r"(?<= l=)\S+", lambda n: f"{_microns(n[0]) + _RESISTOR_ENDS_UM:.8g}", line)
    return line


def _with_plain_model(line: str) -> str:
    def plain(found: re.Match[str]) -> str:
        model, width_um = plain_model(found[1])
        return DEVICE_PREFIX + model + (f" w={width_um}" if width_um and " w=" not in line else "")

    return re.sub(rf"{DEVICE_PREFIX}(\w+)", plain, line)


def _microns(text: str) -> float:
    return float(text.removesuffix("u")) * (1e-6 if text.endswith("u") else 1)


def extract(cells: Cells, folder: Path, timeout_s: float, plain_models: bool = False) -> Path:
    """Write the layout's netlist: as Magic gives it, unless `plain_models` is asked for."""
    work = folder / "magic"
    shutil.rmtree(work, ignore_errors=True)  # Magic would reuse the files of an earlier run
    layout, _ = read_layout(cells.gds, cells.top)
    # Magic compares each pair of instances in a square, so rows of cells need small ones.
    is_sparse = all(cell.child_instances() <= _FEW_INSTANCES for cell in layout.each_cell())
    _run_on(cells, _LARGE_STEPS * is_sparse + _EXTRACT, work, timeout_s)
    _run(_WRITE_NETLIST, cells.top, work / "netlist.log", timeout_s)
    if not (work / "raw.spice").exists():
        raise ToolError("Magic wrote no netlist", work / "netlist.log")
    lines = (work / "raw.spice").read_text(errors="replace").replace("\n+", " ").splitlines()
    if decks.magic_is_old():
        lines = [_as_newer_magic_writes(line) for line in lines]
    if plain_models:
        lines = [_with_plain_model(line) for line in lines]
    netlist = folder / "extracted.spice"
    netlist.write_text("\n".join(lines) + "\n")
    return netlist
