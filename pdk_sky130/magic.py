"""Run Magic's DRC and its extraction for LVS."""

import re
import shutil
import time
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path

import klayout.db as db

from neuro130.pdk_sky130 import decks
from neuro130.pdk_sky130.errors import ToolError, ToolKilled
from neuro130.pdk_sky130.layout_file import draws_on_subcells, link, read_layout, write_for_magic
from neuro130.pdk_sky130.schematic import Schematic, plain_model
from neuro130.pdk_sky130.spice import DEVICE_PREFIX
from neuro130.pdk_sky130.tools import run_tool
from neuro130.pdk_sky130.violations import Violation
from neuro130.pdk_sky130.windows import distinct_windows

LOG = "magic.log"
_FINISHED = "neuro130: finished"
_IN_SUBCELL = "See error definition in the subcell"
_CRASHES_ALLOWED = 3
_RESISTOR_ENDS_UM = 0.16
_OVERLAP_UM = 0.01  # of windows, whose corners Magic moves to its grid

_START = """\
drc off
crashbackups stop
tech load sky130A.tech
scalegrid 1 2
set SUB VSUBS
"""
_READ = """\
# Even with no display, Magic would draw the whole flat layout after each command.
updatedisplay suspend
drc off
cif istyle sky130()
gds read layout.gds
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
_EXTRACT = """\
extract do local
extract no capacitance
extract no coupling
extract no resistance
extract no adjust
extract unique
extract all
ext2spice lvs
ext2spice subcircuit top on
ext2spice -o raw.spice
"""


def _run(body: str, top: str, folder: Path, timeout_s: float) -> str:
    layout, _ = read_layout(folder / "layout.gds", top)
    deck = (
        decks.magic_technology if draws_on_subcells(layout) else decks.magic_technology_for_blocks
    )
    link(deck().path, folder, "sky130A.tech")
    (folder / "start.tcl").write_text(_START)
    # Magic goes on after an error, and exits with 0 whatever happened.
    script = f'if {{[catch {{\n{_READ}{body}puts "{_FINISHED}"\n}} why]}} {{puts "error: $why"}}\n'
    (folder / "run.tcl").write_text(script + "quit -noprompt\n")
    command = ["magic", "-dnull", "-noconsole", "-rcfile", "start.tcl", "run.tcl"]
    log = folder / LOG
    output = run_tool(command, cwd=folder, log=log, timeout_s=timeout_s, env={"NEURO130_TOP": top})
    if _FINISHED not in output:
        raise ToolError("Magic did not run to its end", log)
    if f'Reading "{top}"' not in output or "Creating new cell" in output:
        raise ToolError("Magic did not read the layout", log)
    return output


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


def _run_drc_to_its_end(where: str, top: str, folder: Path, timeout_s: float) -> str:
    """Magic's DRC now and then reads a stray pointer as a box, and dies (its issue 398)."""
    for crash in range(_CRASHES_ALLOWED):
        try:
            return _run(_DRC + where, top, folder, timeout_s)
        except ToolKilled as error:
            print(f"progress: {error.cause}; starting it again", flush=True)
            error.log.replace(folder / f"crash{crash + 1}.log")
    return _run(_DRC + where, top, folder, timeout_s)


def _check(where: str, top: str, folder: Path, timeout_s: float) -> tuple[int, set[Violation]]:
    report = folder / "violations.txt"
    report.unlink(missing_ok=True)
    if "style: drc(full)" not in _run_drc_to_its_end(where, top, folder, timeout_s):
        raise ToolError("Magic did not take the style drc(full)", folder / LOG)
    count, *lines = report.read_text(encoding="utf-8", errors="replace").splitlines()
    found = set()
    for line in lines:
        cell, rule, corners = line.split("\t")
        left, bottom, right, upper = (round(float(at), 3) for at in corners.split())
        found.add(Violation(" ".join(rule.split()), cell, (left, bottom, right, upper)))
    return int(count), found


def _check_windows(gds: Path, top: str, timeout_s: float) -> set[Violation] | None:
    """Magic would check every seam of an array, though they are alike. None leaves it to Magic."""
    layout, cell = read_layout(gds, top)
    if (windows := distinct_windows(cell)) is None:
        return None
    lines = (
        f"{name} {box.left:.3f} {box.bottom:.3f} {box.right:.3f} {box.top:.3f}\n"
        for name, boxes in windows.items()
        for box in (window.to_dtype(layout.dbu).enlarged(_OVERLAP_UM) for window in boxes)
    )
    gds.with_name("windows.txt").write_text("".join(lines))
    _, found = _check(_IN_WINDOWS, top, gds.parent, timeout_s)
    # A parent can supply the tap or the metal that a cell lacks, but it cannot make room.
    if found and not any(v.cell == top or "spacing" in v.rule.lower() for v in found):
        return None
    faulty = {violation.cell for violation in found}
    return {violation for name in faulty for violation in _in_their_own_cells(found, gds, name)}


def run_drc(gds: Path, top: str, folder: Path, timeout_s: float) -> list[Violation]:
    """The violations of the style drc(full)."""
    deadline, copy = time.monotonic() + timeout_s, folder / "layout.gds"
    name = write_for_magic(gds, top, copy)
    if (violations := _check_windows(copy, name, timeout_s)) is None:
        remaining_s = min(timeout_s, max(round(deadline - time.monotonic()), 1))
        count, found = _check(_EVERYWHERE, name, folder, remaining_s)
        violations = _in_their_own_cells(found, copy, name)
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


def extract(gds: Path, top: str, schematic: Schematic, folder: Path, timeout_s: float) -> Path:
    """Write the layout's netlist, with its top subcircuit named as the schematic's."""
    work = folder / "magic"
    shutil.rmtree(work, ignore_errors=True)  # Magic would reuse the files of an earlier run
    names = [subcircuit.name for subcircuit in schematic.subcircuits]
    name = write_for_magic(gds, top, work / "layout.gds", names, schematic.top.ports)
    _run(_EXTRACT, name, work, timeout_s)
    if not (work / "raw.spice").exists():
        raise ToolError("Magic wrote no netlist", work / LOG)
    lines = (work / "raw.spice").read_text(errors="replace").replace("\n+", " ").splitlines()
    if decks.is_older("magic", decks.MAGIC_OF_TECH_FILE):
        lines = [_as_newer_magic_writes(line) for line in lines]
    netlist = folder / "extracted.spice"
    netlist.write_text("\n".join(map(_with_plain_model, lines)) + "\n")
    return netlist
