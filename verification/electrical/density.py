"""Metal density, as the shuttle measures it: over the whole layout, fill included."""

from pathlib import Path

import klayout.db as db

from neuro130.pdk_sky130 import layers
from neuro130.pdk_sky130.layers import Layer
from neuro130.pdk_sky130.layout_file import read_layout
from neuro130.verification.results import Figure, Results
from neuro130.verification.verdicts import verdict

LIMITS = dict.fromkeys(layers.METALS, 0.60) | {layers.MET5: 0.76}
_FILLS = dict(zip(layers.METALS, (Layer(n, 28) for n in (56, 36, 41, 34, 51, 59)), strict=True))
_NOT_METAL = (5, 10, 44)  # the datatypes of labels, blockages and cuts


def density(gds: Path, top: str | None = None) -> Results:
    """The area is that of the top cell's own boundary, or of its outline if it has none."""
    layout, cell = read_layout(gds, top)
    whole = db.Region(cell.shapes(layout.layer(*layers.BOUNDARY))).area() or cell.bbox().area()
    store, shares = db.DeepShapeStore(), {}
    for metal, fill in _FILLS.items():
        counted = [
            index
            for index, info in zip(layout.layer_indexes(), layout.layer_infos(), strict=True)
            if (info.layer == metal.number and info.datatype not in _NOT_METAL)
            or (info.layer, info.datatype) == fill
        ]
        shapes = db.RecursiveShapeIterator(layout, cell, counted)
        shares[metal] = db.Region(shapes, store).area() / whole if counted else 0.0
    lines = {
        metal: f"{layers.NAMES[metal]} {share:.1%} (limit {LIMITS[metal]:.0%})"
        for metal, share in shares.items()
    }
    faults = [lines[metal] for metal, share in shares.items() if share > LIMITS[metal]]
    figures = {
        f"electrical.density.{layers.NAMES[metal]}": Figure(100 * share, "%", "layout")
        for metal, share in shares.items()
    }
    return Results({"electrical.density": verdict(faults, ", ".join(lines.values()))}, figures)
