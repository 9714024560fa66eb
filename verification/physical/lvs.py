"""Layout against schematic at transistor level, by two extractors and two comparers."""

import time
from pathlib import Path

from neuro130.pdk_sky130.circuit import Circuit
from neuro130.pdk_sky130.errors import InputError, ToolError
from neuro130.pdk_sky130.files import write_text
from neuro130.pdk_sky130.netlist.schematic import (
    Schematic,
    netgen_netlist,
    schematic_of,
    with_plain_models,
)
from neuro130.pdk_sky130.netlist.user_netlist import UserSchematic, read_extracted
from neuro130.pdk_sky130.tools import decks, klayout_runs, magic
from neuro130.verification.physical import netgen_comparison, user_lvs
from neuro130.verification.physical.connectivity import connectivity_faults
from neuro130.verification.physical.mismatches import lvs_faults
from neuro130.verification.results import Results
from neuro130.verification.verdicts import DEFAULT_TIMEOUT_S, matched, no_answer, verdict

_PLAIN_MODELS = (
    "on both sides, poly resistors and the standard cells' narrow transistors lose the part of"
    " their model's name that tells the width; the shuttle compares those names"
)


def write_spice(circuit: Circuit, path: Path) -> None:
    """Write the user's schematic: the very text that `netgen` checks."""
    write_text(path, netgen_netlist(circuit))


def klayout(
    gds: Path,
    circuit: Circuit | Schematic,
    folder: Path,
    timeout_s: float = DEFAULT_TIMEOUT_S,
    top: str | None = None,
) -> Results:
    """KLayout's deck, and "lvs.connectivity", without which its match would prove too little."""
    schematic = schematic_of(circuit)
    top = top or schematic.top.name
    if isinstance(schematic, UserSchematic):
        second = user_lvs.klayout(gds, schematic, folder, timeout_s, top)
        return second | connectivity(gds, schematic, top)
    notes = decks.klayout_lvs().notes("lvs.klayout")
    try:
        is_match, database = klayout_runs.run_lvs(gds, top, schematic, folder, timeout_s)
        faults = lvs_faults(is_match, database, top, schematic.top.ports)
        check = verdict(faults, matched(schematic), folder / klayout_runs.LOG)
    except ToolError as error:
        check = no_answer(error)
    return Results({"lvs.klayout": check}, notes=notes) | connectivity(gds, schematic, top)


def connectivity(gds: Path, schematic: Schematic, top: str) -> Results:
    if isinstance(schematic, UserSchematic):
        return user_lvs.connectivity(gds, schematic, top)
    faults = connectivity_faults(gds, top, schematic.top.ports)
    success = "each port is one net, and no net runs through a well or the substrate"
    return Results({"lvs.connectivity": verdict(faults, success)})


def netgen(
    gds: Path,
    circuit: Circuit | Schematic,
    folder: Path,
    timeout_s: float = DEFAULT_TIMEOUT_S,
    top: str | None = None,
    cells: magic.Cells | None = None,
) -> Results:
    """Magic's extraction against the text of chip.spice.

    `cells` is this very layout, if Magic has read it already for this circuit.
    """
    schematic = schematic_of(circuit)
    top = top or schematic.top.name
    if isinstance(schematic, UserSchematic):
        return user_lvs.netgen(gds, schematic, folder, timeout_s, top)
    start = time.monotonic()
    notes = decks.magic_technology_for_blocks().notes("lvs.netgen.magic")
    notes |= decks.netgen_setup().notes("lvs.netgen")
    plain_models = decks.magic_is_old()
    notes["lvs.netgen.renamed"] = _PLAIN_MODELS if plain_models else "nothing"
    compared = with_plain_models(schematic) if plain_models else schematic
    write_text(folder / "schematic.spice", netgen_netlist(compared))
    try:
        read = cells or magic.convert(gds, top, folder, timeout_s, schematic)
        layout = read_extracted(magic.extract(read, folder, timeout_s, plain_models), read.top)
        spent_s = time.monotonic() - start
        faults, log = netgen_comparison.compare(layout, schematic, folder, timeout_s, spent_s, True)
        check = verdict(faults, matched(schematic), log)
    except ToolError as error:
        check = no_answer(error)
    except InputError as error:
        check = verdict([f"Magic extracted what cannot be compared: {error}"], "")
    return Results({"lvs.netgen": check}, notes=notes)
