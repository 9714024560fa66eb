"""An estimate, and a sweep of estimates, as tables."""

import math
from collections.abc import Iterable, Iterator, Mapping

from rich.table import Table

from neuro130.scripts.spec import Spec
from neuro130.verification.results import Results

_BY_MODE = {
    "Recorded noise, shorted, µVrms": "recorded.{}.noise",
    "Behind {electrode} electrodes, µVrms": "recorded.{}.noise_with_electrode",
    "The amplifier alone, µVrms": "front_end.{}.noise",
    "Step, µV": "recorded.{}.step",
    "Range, ±µV": "recorded.{}.range",
    "High-pass, Hz": "front_end.{}.highpass",
    "Low-pass, Hz": "front_end.{}.lowpass",
    "Rate, S/s": "recorded.{}.rate",
    "Worst alias in the band, dB": "recorded.{}.alias",
    "Least serial clock, Hz": "recorded.{}.link_rate",
}
OF_THE_CHIP = {
    "Mains rejection, dB": "mains.rejection",
    "Power, µW": "core.power",
    "Area, mm²": "core.area",
}


def number(results: Results, name: str) -> str:
    figure = results.figures.get(name)
    if figure is None or not math.isfinite(figure.value):
        return "none"
    return f"{figure.value:.0f}" if abs(figure.value) >= 100 else f"{figure.value:#.3g}"


def _table(first: str, headings: Iterable[str]) -> Table:
    table = Table(first, box=None, pad_edge=False)
    for heading in headings:
        table.add_column(heading, justify="right", overflow="fold")
    return table


def mode_table(spec: Spec, results: Results) -> Table:
    table = _table("At the electrodes", spec.modes)
    for label, name in _BY_MODE.items():
        cells = (number(results, name.format(mode)) for mode in spec.modes)
        table.add_row(label.format(electrode=spec.electrode.label), *cells)
    return table


def chip_lines(results: Results) -> Iterator[str]:
    for label, name in OF_THE_CHIP.items():
        words, _, unit = label.partition(", ")
        of = results.figures[name].of if name in results.figures else ""
        if name == "core.power":
            of = f"in {results.notes['core.power.mode']}"
        yield f"{words}: {number(results, name)} {unit}{f', {of}' if of else ''}."
    yield from (results.notes[f"estimate.{key}"] for key in ("frame", "link"))


def modes_in(points: Iterable[Results]) -> list[str]:
    names = (name.split(".") for results in points for name in results.figures)
    return list(dict.fromkeys(name[1] for name in names if name[0] == "recorded"))


def sweep_table(key: str, points: Mapping[str, Results]) -> Table:
    """A column for each value."""
    table, rows = _table(key, points), {}
    for mode in modes_in(points.values()):
        rows[f"{mode}: noise, shorted, µVrms"] = f"recorded.{mode}.noise"
        rows[f"{mode}: behind the electrodes, µVrms"] = f"recorded.{mode}.noise_with_electrode"
        rows[f"{mode}: range, ±µV"] = f"recorded.{mode}.range"
    for label, name in (rows | OF_THE_CHIP).items():
        table.add_row(label, *(number(results, name) for results in points.values()))
    missed = (sum(c.status != "pass" for c in each.checks.values()) for each in points.values())
    table.add_row("Limits missed", *map(str, missed))
    return table
