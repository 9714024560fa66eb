"""Compare two netlists in netgen, whose exit status and last line both say too little."""

import re
from collections.abc import Iterator
from pathlib import Path

from neuro130.pdk_sky130.errors import ToolError
from neuro130.pdk_sky130.geometry.layout_file import link
from neuro130.pdk_sky130.netlist.spice import DEVICE_PREFIX
from neuro130.pdk_sky130.process.device_models import family_of
from neuro130.pdk_sky130.tools import decks, run_tool

REPORT = "comparison.txt"
NO_PORTS_COMPARED = "the ports were not compared"

_DIODE_UNITS = {"area": 1e12, "perim": 1e6}
_SETUP = "source sky130A_setup.tcl\n"
# The setup allows 1%, which is a whole finger of a wide transistor.
_EXACT = """\
foreach {side cells} [list -circuit1 $cells1 -circuit2 $cells2] {
    foreach cell $cells {
        if {[regexp {^sky130_fd_pr__([np]fet_|res_x?high_po|cap_mim)} $cell]} {
            property "$side $cell" tolerance {w 0.00001} {l 0.00001}
        }
    }
}
"""
_SCRIPT = """\
lvs [list extracted.spice $env(NEURO130_LAYOUT)] [list schematic.spice $env(NEURO130_SCHEMATIC)] \\
    setup.tcl comparison.txt
quit
"""
_MATCH = re.compile(r"^(Final result: *|Result: *)Circuits match uniquely\.", re.M)
_FAULT = re.compile(
    r"property errors|errors? reading|failed pin matching|do not match\.\s*\Z|delta=", re.I
)


def _size_faults(report: str) -> Iterator[str]:
    cell = device = ""
    for line in report.splitlines():
        if heading := re.match(r"Circuit 1: (\S+)", line):
            cell = heading[1]
        elif pair := re.fullmatch(r"\S+ vs\. (\S+):", line.strip()):
            device = _device(pair[1])
        elif size := re.match(r" *(\w+) circuit1: (\S+) +circuit2: (\S+)", line):
            name = size[1].lower()
            unit = _DIODE_UNITS.get(name) if "diode" in device else None
            drawn, meant = (f"{float(v) / unit:g}" if unit else v for v in (size[2], size[3]))
            yield f"{cell}: {device}: {name} is {drawn} in the layout, {meant} in the schematic"


def _device(instance: str) -> str:
    """netgen 1.5.133 runs the model's name and the card's together."""
    name = instance.replace(DEVICE_PREFIX, "")
    end = max((end for end in range(len(name)) if family_of(name[:end])), default=0)
    return f"{name[:end]} {name[end:].removeprefix(':')}".strip()


def _faults(report: str) -> list[str]:
    """The lines of the report that name what differs."""
    faults: list[str] = []
    cell = ""
    for line in report.splitlines():
        if heading := re.match(r"Circuit 1: (\S+)", line):
            cell = heading[1]
        elif re.search(r"(Net|Instance): |Mismatch|no matching|Property (?!errors)", line):
            sides = (" ".join(side.split()) for side in line.split("|"))
            faults.append(f"{cell}: {' | '.join(sides)}")
    return list(dict.fromkeys(faults))


def _port_faults(report: str, top: str) -> list[str]:
    """netgen calls it a match even where the top cells' ports are swapped, missing or extra."""
    _, found, pins = report.rpartition("Subcircuit pins:")
    rows = [[side.strip() for side in line.split("|")] for line in pins.splitlines() if "|" in line]
    if not found or not rows or not top.startswith(rows[0][0].removeprefix("Circuit 1: ")):
        return [f"{top}: {NO_PORTS_COMPARED}"]
    names = [(drawn.split()[0].lower(), meant.split()[0].lower()) for drawn, meant in rows[2:]]
    # A port that reaches no device on either side is listed twice, with no partner.
    idle = {name.lower() for name in re.findall(rf"Cell {top} disc.* node: (\S+)", report)}
    unpaired = {a for a, b in names if b == "(no"} & {b for a, b in names if a == "(no"}
    excused = (unpaired & idle) | {"(no"}
    return [
        f"{top}: ports differ: layout {row[0]}, schematic {row[1].removesuffix(' **Mismatch**')}"
        for row, (drawn, meant) in zip(rows[2:], names, strict=True)
        if drawn != meant and not {drawn, meant} <= excused
    ]


def compare(
    layout_top: str, schematic_top: str, folder: Path, timeout_s: float, exact: bool = True
) -> list[str]:
    """Compare `extracted.spice` with `schematic.spice` in `folder`. No faults means a match.

    Unless `exact`, the setup is the shuttle's as it stands.
    """
    link(decks.netgen_setup().path, folder, "sky130A_setup.tcl")
    (folder / "setup.tcl").write_text(_SETUP + _EXACT * exact)
    (folder / "run.tcl").write_text(_SCRIPT)
    (folder / REPORT).unlink(missing_ok=True)
    log = folder / "netgen.log"
    output = run_tool(
        ["netgen-lvs", "-batch", "source", "run.tcl"],
        cwd=folder,
        log=log,
        timeout_s=timeout_s,
        env={
            "NEURO130_LAYOUT": layout_top,
            "NEURO130_SCHEMATIC": schematic_top,
            "NETGEN_COLUMNS": "80",
        },
    )
    if "LVS Done" not in output or not (folder / REPORT).exists():
        raise ToolError("netgen did not run to its end", log)
    report = (folder / REPORT).read_text(errors="replace")
    if _MATCH.search(output + report) and not (_FAULT.search(output) or _FAULT.search(report)):
        return _port_faults(report, layout_top)
    faults = _faults(report)
    if not faults and not any(_size_faults(report)):
        faults = [line for line in report.splitlines() if line.strip()][-3:]
    return [
        *_size_faults(report),
        *(["netlists differ (layout | schematic)"] if faults else []),
        *faults,
    ]
