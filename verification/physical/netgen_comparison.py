"""netgen's verdict, from the leaves up: it stops at the first cells that differ."""

from pathlib import Path

from neuro130.pdk_sky130.errors import ToolError
from neuro130.pdk_sky130.files import write_text
from neuro130.pdk_sky130.netlist.schematic import Schematic
from neuro130.pdk_sky130.tools import netgen
from neuro130.verification.physical.differences import first_differences

DIFFERENCES = "differences.txt"
_CELLS_SHOWN = 3
_LEAST_S = 3


def compare(
    layout: Schematic,
    schematic: Schematic,
    folder: Path,
    timeout_s: float,
    spent_s: float,
    exact: bool,
) -> tuple[list[str], Path]:
    """The faults, and the file that tells more. `folder` holds both netlists as netgen reads them.

    Once they are known to differ, netgen only explains how, and gets no more time for it than the
    `spent_s` that the extraction took.
    """
    (folder / DIFFERENCES).unlink(missing_ok=True)
    tops = layout.top.name, schematic.top.name
    if not (found := first_differences(layout, schematic)):
        return netgen.compare(*tops, folder, timeout_s, exact), folder / netgen.REPORT
    lines = [[f"{cell.cell}: {line}" for line in cell.lines] for cell in found]
    write_text(folder / DIFFERENCES, "".join(f"{line}\n" for cell in lines for line in cell))
    *lowest, whole = lines
    faults = [line for cell in lowest[:_CELLS_SHOWN] for line in cell] or whole
    if hidden := len(lowest[_CELLS_SHOWN:]):
        faults.append(f"{hidden} more cells differ; those above them were not compared")
    first = (found[0].cell,) * 2 if lowest else tops
    try:
        limit_s = min(timeout_s, max(round(spent_s), _LEAST_S))
        told = netgen.compare(*first, folder, limit_s, exact)
    except ToolError:
        told = []
    return [*faults, *told], folder / (netgen.REPORT if told else DIFFERENCES)
