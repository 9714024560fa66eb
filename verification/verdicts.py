"""How the physical checks put their findings."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from neuro130.pdk_sky130.errors import ToolError
from neuro130.pdk_sky130.netlist.schematic import Schematic
from neuro130.verification.results import Check

DEFAULT_TIMEOUT_S = 600.0
NO_ANSWER = "no answer: "
_FAULTS_SHOWN = 16


class Findings(NamedTuple):
    faults: list[str]
    warnings: list[str]


def _first(lines: Sequence[str]) -> list[str]:
    more = [f"and {len(lines) - _FAULTS_SHOWN} more"] * (len(lines) > _FAULTS_SHOWN)
    return [*lines[:_FAULTS_SHOWN], *more]


def verdict(faults: Sequence[str], success: str, log: Path | None = None) -> Check:
    return Check.of(not faults, "\n".join(_first(faults)) or success, log)


def warned(check: Check, warnings: Sequence[str]) -> Check:
    """The same verdict, with a line for each warning."""
    lines = (f"warning: {warning}" for warning in _first(warnings))
    return replace(check, detail="\n".join((check.detail, *lines)))


def no_answer(error: ToolError) -> Check:
    """A tool that crashed or ran out of time has not passed the layout."""
    return Check("fail", f"{NO_ANSWER}{error}", error.log)


def _devices(schematic: Schematic) -> int:
    counts: dict[str, int] = {}
    for subcircuit in schematic.subcircuits:
        uses = (card.copies * counts.get(card.model, 1) for card in subcircuit.cards)
        counts[subcircuit.name] = sum(uses)
    return counts[schematic.top.name]


def matched(schematic: Schematic) -> str:
    return f"{_devices(schematic)} devices and {len(schematic.top.ports)} ports match"
