"""Read the precheck's own reports: for the cause of a failure, and for a pass that is none."""

import gzip
import re
from collections.abc import Iterator
from pathlib import Path

from neuro130.layout.frames.caravan.paths import NETLIST
from neuro130.pdk_sky130.caravan import WRAPPER
from neuro130.verification.results import Check
from neuro130.verification.verdicts import verdict

_LVS_REPORT, _OEB_REPORT = "outputs/reports/lvs.report", "outputs/reports/cvc.oeb.report"
_EXTRACTED = f"outputs/reports/{WRAPPER}.gds.spice.gz"


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace") if path.is_file() else ""


def _pins_in_use(netlist: str) -> set[str]:
    """The wrapper's pins that lead to a device or a cell."""
    cell = re.search(
        rf"^\.subckt {WRAPPER} (.*?)\n(.*?)^\.ends", netlist.replace("\n+", " "), re.M | re.S
    )
    return set(cell[1].split()) & set(cell[2].split()) if cell else set()


def _misplaced_pins(report: str, extracted: str, netlist: str) -> Iterator[str]:
    """An old netgen calls it a match when two pads are swapped, or one is cut off."""
    drawn_pins, meant_pins = _pins_in_use(extracted), _pins_in_use(netlist)
    for pin in sorted(drawn_pins ^ meant_pins):
        yield f"{pin} is wired only in the {'layout' if pin in drawn_pins else 'netlist'}"
    table = report.rpartition("Subcircuit pins:")[2]
    rows = re.findall(r"^(\S+)[^|\n]*\|(\S+)", table, re.M)[2:]
    if not (rows and meant_pins) or not table.lstrip().startswith(f"Circuit 1: {WRAPPER}"):
        yield "the wrapper's pins were not compared"
    for drawn, meant in rows:
        if drawn != meant and {drawn, meant} & meant_pins:
            sides = ("no pin" if side == "(no" else side for side in (drawn, meant))
            yield "the layout has {} where the netlist has {}".format(*sides)


def _lvs(theirs: Check, project: Path, reports: Path) -> Check:
    report = reports / _LVS_REPORT
    if theirs.status == "pass":
        extracted = gzip.decompress((reports / _EXTRACTED).read_bytes()).decode()
        faults = list(_misplaced_pins(_text(report), extracted, _text(project / NETLIST)))
        return verdict(faults, f"{theirs.detail}, and each pin is in its place", report)
    said = _text(reports / "logs/LVS_check.log")
    causes = re.findall(r"^(?:Error: |Final result: |Warning: device level).*", said, re.M)
    causes += re.findall(r"^The following cells had property errors:.*", _text(report), re.M)
    detail = "\n".join((theirs.detail, *dict.fromkeys(causes)))
    return Check("fail", detail, report if report.is_file() else theirs.log)


def reviewed(name: str, theirs: Check, project: Path, reports: Path) -> Check:
    """The precheck's verdict on one check. A failure is never made a pass."""
    if name == "lvs":
        return _lvs(theirs, project, reports)
    if name == "xor" and theirs.status == "fail" and (n := _text(reports / "logs/xor_check.total")):
        return Check("fail", f"{n} shapes differ from the frame outside the boundary", theirs.log)
    if name == "oeb" and theirs.status == "pass":
        # It looks only for errors in its table, so an empty one passes.
        has_pads = re.search(r"^ *\d+ / *\d+ /", _text(reports / _OEB_REPORT), re.M)
        return theirs if has_pads else Check("fail", "its report lists no pad", theirs.log)
    return theirs
