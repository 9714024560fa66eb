"""Collect a testbench's figures, and hold them to their limits."""

from dataclasses import dataclass, field, replace
from typing import SupportsFloat

from neuro130.verification.results import WARNING, Check, Figure, Results, Source, within

_SCALES = {"µVrms": 1e6, "µW": 1e6, "µA": 1e6, "nA": 1e9, "mV": 1e3, "ms": 1e3, "pF": 1e12}
_SCALES |= {"MΩ": 1e-6, "%": 100, "ps": 1e12}


def _within(figure: Figure, low: float | None, high: float | None) -> Check:
    scale = _SCALES.get(figure.unit, 1)
    return within(figure, *(None if end is None else end * scale for end in (low, high)))


@dataclass
class ResultsTable:
    """Values and limits come in SI units, and are written in `unit`. NaN is "not measured"."""

    prefix: str
    source: Source
    results: Results = field(default_factory=Results)

    def note(self, name: str, value: SupportsFloat, unit: str, of: str = "") -> Figure:
        figure = Figure(float(value) * _SCALES.get(unit, 1), unit, self.source, of)
        self.results.figures[f"{self.prefix}.{name}"] = figure
        return figure

    def hold(
        self,
        name: str,
        value: float,
        unit: str,
        low: float | None = None,
        high: float | None = None,
        at: str | None = None,
        of: str = "",
    ) -> None:
        """Note a figure, and judge it if it has a limit. `at` says where it was found."""
        figure = self.note(name, value, unit, of)
        if low is not None or high is not None:
            check = _within(figure, low, high)
            detail = f"{check.detail}; at {at}" if at else check.detail
            # A mode may be named as a group of checks is, and its pass must hide no failure.
            earlier = self.results.checks.get(key := f"{self.prefix}.{name}")
            if earlier is None or earlier.status == "pass":
                self.results.checks[key] = replace(check, detail=detail)

    def warn(self, name: str, limit: str, low: float | None, high: float | None) -> None:
        """Say so if a noted figure is beyond `limit`, a key of the spec that `signoff` judges."""
        if low is None and high is None:
            return
        key = f"{self.prefix}.{name}"
        if (check := _within(self.results.figures[key], low, high)).status != "pass":
            self.results.notes[WARNING + key] = (
                f"Warning: {key} is beyond {limit}, which `signoff` judges: {check.detail}."
            )

    def hold_near(
        self, name: str, value: float, unit: str, aim: float, fraction: float, of: str = ""
    ) -> None:
        self.hold(name, value, unit, aim * (1 - fraction), aim * (1 + fraction), of=of)
