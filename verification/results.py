"""Checks and figures: what every judge returns, and what results.json holds."""

import json
import math
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal

Status = Literal["pass", "fail", "not run"]
Source = Literal["layout", "extracted", "schematic", "model"]
RESULTS_FORMAT = 1
WARNING = "warning."  # begins the name of a note that a command must print


@dataclass(frozen=True)
class Check:
    status: Status
    detail: str
    log: Path | None = None

    @classmethod
    def of(cls, passed: bool, detail: str, log: Path | None = None) -> "Check":
        return cls("pass" if passed else "fail", detail, log)


@dataclass(frozen=True)
class Figure:
    value: float
    unit: str
    source: Source
    of: str = ""  # what was measured, where the name leaves it open: a noise's place and band


def band_text(band_hz: tuple[float, float]) -> str:
    low, high = (f"{hz / 1e3:.4g} kHz" if hz >= 1e3 else f"{hz:.4g} Hz" for hz in band_hz)
    return f"{low} to {high}"


def within(figure: Figure | None, low: float | None = None, high: float | None = None) -> Check:
    """Hold a figure against its limits. One that is missing or not finite fails."""
    if figure is None or not math.isfinite(figure.value):
        return Check("fail", "the figure was not measured")
    passed = (low is None or figure.value >= low) and (high is None or figure.value <= high)
    bounds = [f"{sign} {at:.4g}" for sign, at in (("≥", low), ("≤", high)) if at is not None]
    measured = f"{figure.value:.4g} {figure.unit}".strip()
    detail = f"{measured} ({figure.source}); limit {' and '.join(bounds)}"
    return Check.of(passed, f"{detail}; {figure.of}" if figure.of else detail)


@dataclass(frozen=True)
class Results:
    """Names are dotted and lower case, such as "drc.magic" or "amplifier.wideband.noise"."""

    checks: dict[str, Check] = field(default_factory=dict)
    figures: dict[str, Figure] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)  # versions and deck adaptations

    def __or__(self, other: "Results") -> "Results":
        # A pass must never replace a failure of the same name.
        if twice := sorted(self.checks.keys() & other.checks.keys()):
            raise ValueError(f"checks reported twice: {', '.join(twice)}")
        return Results(
            self.checks | other.checks, self.figures | other.figures, self.notes | other.notes
        )

    @property
    def passed(self) -> bool:
        return bool(self.checks) and all(c.status == "pass" for c in self.checks.values())

    @property
    def warnings(self) -> list[str]:
        """Figures beyond a limit that a later command judges, or that holds only on conditions."""
        return [text for name, text in self.notes.items() if name.startswith(WARNING)]

    def to_json(self, **extra: Any) -> str:
        figures = {
            name: {key: value for key, value in asdict(figure).items() if key != "of" or value}
            for name, figure in self.figures.items()
            if math.isfinite(figure.value)
        }
        document = {"format": RESULTS_FORMAT, **extra, **asdict(self), "figures": figures}
        return json.dumps(document, indent=1, ensure_ascii=False, default=str) + "\n"
