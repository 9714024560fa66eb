"""The table on the report's first screen."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from quantiphy import Quantity

from neuro130.digital.conversion import timing_for
from neuro130.scripts.spec import Spec
from neuro130.verification.amplifiers.quick import Tuned
from neuro130.verification.results import Figure, band_text

_PREFIXED_UNITS = ("V", "A", "W", "Hz", "s", "F", "Ohm", "Ω", "Vrms")
_IMPEDANCE_HZ = 10, 1000


class Row(NamedTuple):
    name: str
    cells: list[str | None]  # one for each mode, or one for all. None until it is measured
    source: str


def spelt_quantity(value: float, unit: str, digits: int = 3) -> str:
    return str(Quantity(value, unit).render(prec=digits - 1)).replace(" u", " µ")


def spelt(figure: Figure | None) -> str:
    if figure is None:
        return "not run"
    if not math.isfinite(figure.value):
        return "not measured"
    if figure.unit in _PREFIXED_UNITS:
        return spelt_quantity(figure.value, figure.unit)
    digits = 4 if abs(figure.value) < 1e4 else 12
    return f"{float(f'{figure.value:.{digits}g}'):g} {figure.unit}".strip()


def _short(figure: Figure) -> float:
    return float(f"{figure.value:.2g}")


def _row(name: str, text: Callable[..., str], *columns: list[Figure | None]) -> Row:
    """Each column has the figures that `text` takes."""
    cells = [text(*figures) if all(figures) else None for figures in columns]
    sources = {figure.source: None for figures in columns for figure in figures if figure}
    return Row(name, cells, ", ".join(sources))


def _input_impedance(spec: Spec, tuned: Tuned | None) -> Row:
    name = f"Input impedance at {_IMPEDANCE_HZ[0]} Hz; 1 kHz"
    if tuned is None:
        return Row(name, [None], "")
    admittance = tuned.performances[next(iter(spec.modes))].admittance
    ohms = (Figure(1 / admittance.at(hertz), "Ω", "extracted") for hertz in _IMPEDANCE_HZ)
    return Row(name, ["; ".join(map(spelt, ohms)) + ", of the core with no pad"], "extracted")


def summary(spec: Spec, figures: Mapping[str, Figure], tuned: Tuned | None) -> list[Row]:
    timings = [timing_for(mode, spec.digital) for mode in spec.modes.values()]
    scale = figures.get("tuning.full_scale")

    def by_mode(name: str, text: Callable[..., str], *keys: str) -> Row:
        return _row(name, text, *([figures.get(k.format(m)) for k in keys] for m in spec.modes))

    def scaled(name: str, sign: str, shares: list[float]) -> Row:
        volts = [scale and scale.value * share * 1e-6 for share in shares]
        cells = [sign + spelt_quantity(each, "V") if each else None for each in volts]
        return Row(name, cells, scale.source if scale else "")

    def whole(name: str, text: Callable[..., str], *keys: str) -> Row:
        return _row(name, text, [figures.get(key) for key in keys])

    corners = "front_end.{}.highpass", "front_end.{}.lowpass"
    behind = f"Behind {spec.electrode.label} electrodes"
    return [
        by_mode("Recorded noise, inputs shorted", spelt, "recorded.{}.noise"),
        by_mode(behind, spelt, "recorded.{}.noise_with_electrode"),
        scaled("Range", "±", [1 / timing.gain for timing in timings]),
        scaled("Step of one conversion", "", [timing.step_uv(1) for timing in timings]),
        by_mode("Band", lambda low, high: band_text((_short(low), _short(high))), *corners),
        Row("Rate", [spelt_quantity(m.rate, "S/s", 5) for m in spec.modes.values()], "spec"),
        _input_impedance(spec, tuned),
        whole("Mains rejection", lambda db: f"{spelt(db)}: {db.of}", "tapeout.mains.rejection"),
        whole("Power", lambda watts: f"{spelt(watts)} in {next(iter(spec.modes))}", "core.power"),
        whole(
            "Area",
            lambda area, width, height: f"{spelt(area)}, {width.value:.0f} × {height.value:.0f} µm",
            *("core.area", "core.width", "core.height"),
        ),
    ]
