"""Design rules, by two checkers: each passes faults that the other finds."""

from collections.abc import Callable
from pathlib import Path

from neuro130.pdk_sky130.circuit import Circuit
from neuro130.pdk_sky130.errors import ToolError
from neuro130.pdk_sky130.geometry.violations import Violation, summary, write_markers
from neuro130.pdk_sky130.tools import decks, klayout_runs
from neuro130.pdk_sky130.tools import magic as magic_runs
from neuro130.verification.results import Check, Figure, Results
from neuro130.verification.verdicts import DEFAULT_TIMEOUT_S, no_answer


def _judge(name: str, run: Callable[[], list[Violation]], log: Path, deck: decks.Deck) -> Results:
    try:
        violations = run()
    except ToolError as error:
        return Results({name: no_answer(error)}, notes=deck.notes(name))
    return Results(
        {name: Check.of(not violations, summary(violations), log)},
        {f"{name}.violations": Figure(len(violations), "", "layout")},
        deck.notes(name),
    )


def _name(top: str | Circuit) -> str:
    return top if isinstance(top, str) else top.name


def klayout(
    gds: Path,
    top: str | Circuit,
    folder: Path,
    timeout_s: float = DEFAULT_TIMEOUT_S,
    floating_metal: bool = True,
) -> Results:
    """The shuttle's deck. `floating_metal` is the one rule group that the shuttle leaves off."""

    def run() -> list[Violation]:
        return klayout_runs.run_drc(gds, _name(top), folder, timeout_s, floating_metal)

    return _judge("drc.klayout", run, folder / klayout_runs.LOG, decks.shuttle_drc())


def magic(
    gds: Path,
    top: str | Circuit,
    folder: Path,
    timeout_s: float = DEFAULT_TIMEOUT_S,
    cells: magic_runs.Cells | None = None,
) -> Results:
    """Magic's full rules, which add end caps, implants, taps and latch-up.

    `cells` is this very layout, if Magic has read it already.
    """

    def run() -> list[Violation]:
        markers = folder / klayout_runs.MARKERS
        markers.unlink(missing_ok=True)
        read = cells or magic_runs.convert(gds, _name(top), folder, timeout_s)
        violations = magic_runs.run_drc(read, _name(top), folder, timeout_s)
        write_markers(violations, "Magic DRC", _name(top), markers)
        return violations

    return _judge("drc.magic", run, folder / magic_runs.LOG, decks.magic_technology_for_blocks())
