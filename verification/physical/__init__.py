"""Every physical check in one call."""

from collections.abc import Callable
from pathlib import Path

from neuro130.layout.block import Block
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.pdk_sky130.netlist.schematic import schematic_of
from neuro130.pdk_sky130.tools import magic
from neuro130.verification.physical import drc, lvs
from neuro130.verification.results import Results
from neuro130.verification.verdicts import DEFAULT_TIMEOUT_S

# Each check works in the subfolder of its name, where `view` looks for its databases.
CHECKS: dict[str, Callable[..., Results]] = {
    "drc_klayout": drc.klayout,
    "drc_magic": drc.magic,
    "lvs_klayout": lvs.klayout,
    "lvs_netgen": lvs.netgen,
}


def magic_cells(gds: Path, circuit: Circuit, folder: Path, timeout_s: float) -> magic.Cells:
    """Magic's one reading of the layout, which both of its checks take as `cells`."""
    return magic.convert(gds, circuit.name, folder, timeout_s, schematic_of(circuit))


def check_layout(
    gds: Path, circuit: Circuit, folder: Path, timeout_s: float = DEFAULT_TIMEOUT_S
) -> Results:
    """Both DRC and both LVS checks on the cell `circuit.name`, each with the time limit."""
    results = Results()
    for name, check in CHECKS.items():
        results |= check(gds, circuit, folder / name, timeout_s)
    return results


def check_block(block: Block, folder: Path, timeout_s: float = DEFAULT_TIMEOUT_S) -> Results:
    return check_layout(block.gds, block.circuit, folder, timeout_s)


def describe(results: Results) -> str:
    """A line for each check, with the details of those that did not pass."""
    return "\n".join(
        f"{name}: {check.status}: {check.detail}".replace("\n", "\n    ")
        for name, check in results.checks.items()
    )
