"""Layout against schematic at transistor level, by two extractors and two comparers."""

from pathlib import Path

from neuro130.pdk_sky130 import decks, klayout_runs, magic
from neuro130.pdk_sky130 import netgen as netgen_runs
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.pdk_sky130.errors import ToolError
from neuro130.pdk_sky130.files import write_text
from neuro130.pdk_sky130.layout_file import plain_cell_name
from neuro130.pdk_sky130.schematic import Schematic, netgen_netlist, schematic_of, with_plain_models
from neuro130.verification.connectivity import connectivity_faults
from neuro130.verification.mismatches import mismatches, misnamed_ports
from neuro130.verification.results import Results
from neuro130.verification.verdicts import DEFAULT_TIMEOUT_S, no_answer, verdict

_PLAIN_MODELS = (
    "on both sides, poly resistors and the standard cells' narrow transistors lose the part of"
    " their model's name that tells the width; the shuttle compares those names"
)


def write_spice(circuit: Circuit, path: Path) -> None:
    """Write the user's schematic: the very text that `netgen` checks."""
    write_text(path, netgen_netlist(circuit))


def _devices(schematic: Schematic) -> int:
    counts: dict[str, int] = {}
    for subcircuit in schematic.subcircuits:
        uses = (card.copies * counts.get(card.model, 1) for card in subcircuit.cards)
        counts[subcircuit.name] = sum(uses)
    return counts[schematic.top.name]


def _matched(schematic: Schematic) -> str:
    return f"{_devices(schematic)} devices and {len(schematic.top.ports)} ports match"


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
    notes = decks.klayout_lvs().notes("lvs.klayout")
    try:
        matched, database = klayout_runs.run_lvs(gds, top, schematic, folder, timeout_s)
        faults = [*mismatches(database), *misnamed_ports(database, top, schematic.top.ports)]
        if not matched and not faults:
            faults = ["the netlists differ"]
        check = verdict(faults, _matched(schematic), folder / klayout_runs.LOG)
    except ToolError as error:
        check = no_answer(error)
    return Results({"lvs.klayout": check}, notes=notes) | connectivity(gds, schematic, top)


def connectivity(gds: Path, schematic: Schematic, top: str) -> Results:
    faults = connectivity_faults(gds, top, schematic.top.ports, exact=schematic.as_drawn)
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
    notes = decks.magic_technology_for_blocks().notes("lvs.netgen.magic")
    notes |= decks.netgen_setup().notes("lvs.netgen")
    plain_models = decks.magic_is_old() or not schematic.as_drawn
    notes["lvs.netgen.renamed"] = _PLAIN_MODELS if plain_models else "nothing"
    compared = with_plain_models(schematic) if plain_models else schematic
    write_text(folder / "schematic.spice", netgen_netlist(compared))
    try:
        read = cells or magic.convert(gds, top, folder, timeout_s, schematic)
        magic.extract(read, folder, timeout_s, plain_models)
        faults = netgen_runs.compare(plain_cell_name(top), schematic.top.name, folder, timeout_s)
        check = verdict(faults, _matched(schematic), folder / netgen_runs.REPORT)
    except ToolError as error:
        check = no_answer(error)
    return Results({"lvs.netgen": check}, notes=notes)
