"""Metal density: over the whole layout, as the shuttle judges it, and by window, as a report."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import klayout.db as db
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from neuro130.pdk_sky130.geometry.layout_file import read_layout
from neuro130.pdk_sky130.process import layers
from neuro130.pdk_sky130.process.layers import Layer
from neuro130.verification.results import Figure, Results
from neuro130.verification.verdicts import verdict

LIMITS = dict.fromkeys(layers.METALS, 0.60) | {layers.MET5: 0.76}
_FILLS = dict(zip(layers.METALS, (Layer(n, 28) for n in (56, 36, 41, 34, 51, 59)), strict=True))
_NOT_METAL = (5, 10, 44)  # the datatypes of labels, blockages and cuts

# Caravel's own density script: windows of ten steps, and the least metal in each after fill.
_STEP_NM, _STEPS = 70_000, 10
LEAST = dict.fromkeys(layers.METALS, 0.35) | {layers.MET5: 0.45}
# The share of free area that the PDK's fill patterns cover, and the room that they leave.
_FILL_SHARE = dict.fromkeys(layers.METALS, 0.51) | {layers.LI: 0.59, layers.MET5: 0.57}
_FILL_GAP_NM = dict.fromkeys(layers.METALS, 600) | {layers.MET5: 4000}


class Windows(NamedTuple):
    """The share of one metal in each window, by row and column."""

    drawn: NDArray[np.float64]
    filled: NDArray[np.float64]  # an estimate


def _by_window(shapes: db.Region, box: db.Box) -> NDArray[np.float64]:
    """The last step of a row or a column ends at the edge of `box`."""
    columns, rows = (-(-side // _STEP_NM) for side in (box.width(), box.height()))

    def areas(of: db.Region) -> NDArray[np.float64]:
        steps = np.array(of.rasterize(box.p1, db.Vector(_STEP_NM, _STEP_NM), columns, rows))
        return np.asarray(sliding_window_view(steps, (_STEPS, _STEPS)).sum(axis=(2, 3)))

    beyond = db.Region(shapes.bbox() + box) - db.Region(box)
    merged = shapes.merged()
    return (areas(merged) - areas(beyond & merged)) / areas(db.Region(box))


def _windows(metal: Layer, drawn: db.Region, closed: db.Region, box: db.Box) -> Windows:
    """`closed` is where this metal may not be filled."""
    share = _by_window(drawn, box)
    free = 1 - _by_window(drawn.sized(_FILL_GAP_NM[metal]) + closed, box)
    return Windows(share, share + _FILL_SHARE[metal] * free)


def _window_report(windows: Mapping[Layer, Windows], box: db.Box) -> Results:
    figures: dict[str, Figure] = {}
    lines = []
    for metal, (drawn, filled) in windows.items():
        name, most, least = layers.NAMES[metal], LIMITS[metal], LEAST[metal]
        own = {
            "most_drawn": Figure(100 * float(drawn.max()), "%", "layout"),
            "most_filled": Figure(100 * float(filled.max()), "%", "model"),
            "least_filled": Figure(100 * float(filled.min()), "%", "model"),
        }
        for key, words, shares, past in (
            ("over_drawn", f"over {most:.0%} as drawn", drawn, drawn - most),
            ("over_filled", f"over {most:.0%} with fill", filled, filled - most),
            ("under_filled", f"under {least:.0%} with fill", filled, least - filled),
        ):
            count = int((past > 0).sum())
            own[key] = Figure(count, "", "layout" if shares is drawn else "model")
            if count:
                row, column = np.unravel_index(past.argmax(), past.shape)
                x, y = (box.left + column * _STEP_NM) / 1000, (box.bottom + row * _STEP_NM) / 1000
                worst = f"{shares[row, column]:.0%} from ({x:g}, {y:g}) µm"
                lines.append(f"{name} is {words} in {count} (the worst, {worst})")
        figures |= {f"electrical.density.window.{name}.{key}": f for key, f in own.items()}
    total = next(iter(windows.values())).drawn.size
    note = (
        f"Of {total} windows of {_STEPS * _STEP_NM // 1000} µm,"
        f" {'; '.join(lines) or 'all are within the densities'}."
        " The fill is estimated. No precheck judges windows: ask the foundry whether it does."
    )
    return Results(figures=figures, notes={"electrical.density.windows": note})


def density(gds: Path, top: str | None = None) -> Results:
    """The area is that of the top cell's own boundary, or of its outline if it has none."""
    layout, cell = read_layout(gds, top)
    boundary = db.Region(cell.shapes(layout.layer(*layers.BOUNDARY)))
    box = cell.bbox() if boundary.is_empty() else boundary.bbox()
    whole = boundary.area() or box.area()
    store, shares, windows = db.DeepShapeStore(), {}, {}

    def deep(indexes: list[int]) -> db.Region:
        return db.Region(db.RecursiveShapeIterator(layout, cell, indexes), store)

    for metal, fill in _FILLS.items():
        counted = [
            index
            for index, info in zip(layout.layer_indexes(), layout.layer_infos(), strict=True)
            if (info.layer == metal.number and info.datatype not in _NOT_METAL)
            or (info.layer, info.datatype) == fill
        ]
        drawn = deep(counted or [layout.layer(*metal)])
        shares[metal] = drawn.area() / whole
        if min(box.width(), box.height()) >= _STEPS * _STEP_NM:
            closed = (layers.DIFF, layers.TAP, layers.POLY) if metal == layers.LI else ()
            marks = [layout.layer(*each) for each in closed or (layers.FILL_BLOCKS[metal],)]
            windows[metal] = _windows(metal, drawn, deep(marks), box)
    lines = {
        metal: f"{layers.NAMES[metal]} {share:.1%} (limit {LIMITS[metal]:.0%})"
        for metal, share in shares.items()
    }
    faults = [lines[metal] for metal, share in shares.items() if share > LIMITS[metal]]
    figures = {
        f"electrical.density.{layers.NAMES[metal]}": Figure(100 * share, "%", "layout")
        for metal, share in shares.items()
    }
    results = Results({"electrical.density": verdict(faults, ", ".join(lines.values()))}, figures)
    return results | _window_report(windows, box) if windows else results
