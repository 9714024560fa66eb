"""LVS of another designer's layout. The verdict is the shuttle's: Magic's extraction in netgen."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import klayout.db as db

from neuro130.pdk_sky130.errors import InputError, ToolError
from neuro130.pdk_sky130.files import pdk_sources, write_text
from neuro130.pdk_sky130.geometry.layout_file import plain_cell_name, read_layout
from neuro130.pdk_sky130.geometry.port_labels import OTHER_PIN, write_relabelled
from neuro130.pdk_sky130.netlist.schematic import Card, Schematic, netgen_netlist
from neuro130.pdk_sky130.netlist.user_netlist import UserSchematic, read_extracted
from neuro130.pdk_sky130.process.device_models import FIXED_LAYOUT, family_of
from neuro130.pdk_sky130.tools import decks, klayout_runs, magic, user_deck
from neuro130.pdk_sky130.tools.netgen import NO_PORTS_COMPARED
from neuro130.verification.physical import netgen_comparison
from neuro130.verification.physical.mismatches import lvs_faults
from neuro130.verification.physical.user_connectivity import connectivity_findings, idle_ports
from neuro130.verification.results import Results
from neuro130.verification.verdicts import Findings, matched, no_answer, verdict, warned

REMARKS = "netlist_remarks.txt"
_OUR_BLOCKS = {"bias", "controller"}
_OUR_MACROS = {"channel_logic", "column_driver"}


def is_our_core(schematic: Schematic) -> bool:
    """We draw every size exactly, so in our own core any difference is a fault."""
    placed = {card.model for card in schematic.top.cards}
    return placed >= _OUR_BLOCKS and {each.name for each in schematic.subcircuits} >= _OUR_MACROS


def _with_ports(side: UserSchematic, ports: Mapping[str, str]) -> UserSchematic:
    """Only these ports, by lower-case name, each with all its pins, and none that is idle."""

    def whole(net: str) -> str:
        return ports.get(net.lower()) or ports.get(net.lower().rpartition(OTHER_PIN)[0], net)

    cards = tuple(replace(card, nets=tuple(map(whole, card.nets))) for card in side.top.cards)
    own = set(map(whole, side.top.ports))
    top = replace(side.top, ports=tuple(p for p in ports.values() if p in own), cards=cards)
    idle = idle_ports(replace(side, subcircuits=(*side.subcircuits[:-1], top)))
    top = replace(top, ports=tuple(port for port in top.ports if port not in idle))
    return replace(side, subcircuits=(*side.subcircuits[:-1], top))


def _sizes_not_given(schematic: Schematic) -> set[tuple[str, str]]:
    return {
        (card.model, size)
        for cell in schematic.subcircuits
        for card in cell.cards
        if card.device and (family := family_of(card.model))
        for size in family.optional
        if size not in card.sizes and "_W" not in card.device  # a bipolar's name holds its area
    }


def _without(side: UserSchematic, unknown: set[tuple[str, str]]) -> UserSchematic:
    def bare(card: Card) -> Card:
        sizes = {k: size for k, size in card.sizes.items() if (card.model, k) not in unknown}
        return replace(card, sizes=sizes)

    cells = (replace(cell, cards=tuple(map(bare, cell.cards))) for cell in side.subcircuits)
    return replace(side, subcircuits=tuple(cells))


def _other_spellings(layout: UserSchematic, schematic: UserSchematic) -> Iterator[str]:
    for written, model in schematic.spellings.items():
        for extracted in (name for name, same in layout.spellings.items() if same == model):
            is_shared = written in layout.spellings and extracted in schematic.spellings
            if not is_shared and not decks.magic_is_old():
                yield (
                    f"{written} was taken for {extracted}. The shuttle compares these names "
                    f"as they stand: write {extracted} in the netlist that you submit"
                )


def _fixed_layouts(gds: Path, top: str, schematic: Schematic) -> Findings:
    """Magic knows these devices by their cells' names, so the cells are held against the PDK's."""
    found = Findings([], [])
    named = {card.model for cell in schematic.subcircuits for card in cell.cards}
    if not (models := set(filter(FIXED_LAYOUT.fullmatch, named))):
        return found
    layout, _ = read_layout(gds, top)
    for cell in (cell for cell in layout.each_cell() if cell.name.lower() in models):
        if (path := next(pdk_sources().glob(f"*/cells/*/{cell.name}.gds"), None)) is None:
            found.warnings.append(f"{cell.name} is known by its name alone")
            continue
        stock, meant = read_layout(path, cell.name)
        for info in (*stock.layer_infos(), *layout.layer_infos()):
            one, other = (
                db.Region(each.begin_shapes_rec(each.layout().layer(info)))
                for each in (cell, meant)
            )
            if info.datatype in (20, 44) and not (one ^ other).is_empty():
                found.faults.append(f"{cell.name} is not the PDK's cell: layer {info} differs")
                break
    return found


def _joined_ports(gds: Path, top: str, schematic: UserSchematic) -> list[str]:
    """Magic keeps one name of a net, so it cannot show that two ports are one."""
    faults = connectivity_findings(gds, top, schematic).faults if schematic.joined else []
    names = (*schematic.joined, *schematic.joined.values())
    return [fault for fault in faults if fault.startswith(tuple(f"port {n} " for n in names))]


def netgen(
    gds: Path, schematic: UserSchematic, folder: Path, timeout_s: float, top: str
) -> Results:
    """Magic's extraction and the netlist, each in one spelling, with the shuttle's setup."""
    exact, start = is_our_core(schematic), time.monotonic()
    notes = decks.magic_technology_for_blocks().notes("lvs.netgen.magic")
    notes |= decks.netgen_setup().notes("lvs.netgen")
    notes["lvs.netgen.tolerances"] = "none, in our own core" if exact else "the shuttle's"
    notes["lvs.netgen.renamed"] = "both sides are rewritten with one spelling of each model"
    write_text(folder / REMARKS, "".join(f"{line}\n" for line in schematic.remarks.lines(None)))
    faults, warnings = _fixed_layouts(gds, top, schematic)
    warnings += schematic.remarks.lines()
    ports = {port.lower(): port for port in schematic.top.ports}
    try:
        copy = write_relabelled(
            gds, top, folder / "relabelled.gds", schematic.port_names, for_magic=True
        )
        cells = magic.convert(copy, top, folder, timeout_s, schematic)
        extracted = magic.extract(cells, folder, timeout_s)
        layout = read_extracted(extracted, plain_cell_name(top))
        unknown = _sizes_not_given(schematic)
        warnings += [
            f"{size} of {model} is not given, or compared" for model, size in sorted(unknown)
        ]
        warnings += _other_spellings(layout, schematic)
        drawn, meant = (_without(_with_ports(side, ports), unknown) for side in (layout, schematic))
        for port in (p for p in ports.values() if (p in drawn.top.ports) != (p in meant.top.ports)):
            side = "layout" if port in drawn.top.ports else "schematic"
            faults.append(f"port {port} reaches a device only in the {side}")
        write_text(extracted, netgen_netlist(drawn))
        write_text(folder / "schematic.spice", netgen_netlist(meant))
        spent_s = time.monotonic() - start
        told, log = netgen_comparison.compare(drawn, meant, folder, timeout_s, spent_s, exact)
        if not drawn.top.ports and not meant.top.ports:
            told = [fault for fault in told if not fault.endswith(NO_PORTS_COMPARED)]
        faults += [*_joined_ports(gds, top, schematic), *told]
        check = verdict(faults, matched(schematic), log)
    except ToolError as error:
        check = no_answer(error)
    except InputError as error:
        check = verdict([f"Magic extracted what cannot be compared: {error}"], "")
    return Results({"lvs.netgen": warned(check, warnings)}, notes=notes)


def klayout(
    gds: Path, schematic: UserSchematic, folder: Path, timeout_s: float, top: str
) -> Results:
    """A second opinion, and the database that `view` opens."""
    ports = schematic.top.ports
    try:
        copy = write_relabelled(
            gds, top, folder / "relabelled.gds", schematic.port_names, for_magic=False
        )
        is_match, database = klayout_runs.run_lvs(copy, top, schematic, folder, timeout_s)
        faults = lvs_faults(is_match, database, top, ports)
        check = verdict(faults, matched(schematic), folder / klayout_runs.LOG)
    except ToolError as error:
        check = no_answer(error)
    return Results({"lvs.klayout": check}, notes=user_deck.klayout_lvs().notes("lvs.klayout"))


def connectivity(gds: Path, schematic: UserSchematic, top: str) -> Results:
    faults, warnings = connectivity_findings(gds, top, schematic)
    success = "each port is whole, and no device is fed through a well or the substrate"
    return Results({"lvs.connectivity": warned(verdict(faults, success), warnings)})


def with_the_shuttles_verdict(results: Results) -> Results:
    """KLayout's deck is not the shuttle's. It cannot fail what netgen passes: it can only warn."""
    first, second = results.checks["lvs.netgen"], results.checks["lvs.klayout"]
    if first.status != "pass" or second.status == "pass":
        return results
    said = "differs" if second.status == "fail" else "gave no answer"
    opinion = f"KLayout's LVS, which the shuttle does not run, {said}: {second.detail}"
    checks = {name: check for name, check in results.checks.items() if name != "lvs.klayout"}
    checks["lvs.netgen"] = warned(first, ["\n".join(opinion.splitlines()[:3])])
    return Results(checks, results.figures, results.notes | {"lvs.klayout.opinion": opinion})
