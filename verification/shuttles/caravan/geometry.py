"""What the wrapper's shapes must be: the frame's outside, and free of fill where it matters."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import klayout.db as db

from neuro130.layout.frames.caravan.framed import Sensitive
from neuro130.pdk_sky130.caravan import WRAPPER
from neuro130.pdk_sky130.caravan_frame import example_gds, read_frame
from neuro130.pdk_sky130.geometry.layout_file import read_layout, region
from neuro130.pdk_sky130.process import layers
from neuro130.pdk_sky130.process.layers import Layer
from neuro130.verification.results import Figure, Results
from neuro130.verification.verdicts import verdict

_CLEAR_NM = 1000


def _first(faults: db.Region) -> str:
    box = min(polygon.bbox() for polygon in faults.each())
    return f"({box.left / 1000:.3f}, {box.bottom / 1000:.3f})"


def _outside(gds: Path) -> dict[Layer, db.Region]:
    layout, cell = read_layout(gds, WRAPPER)
    frame = read_frame()
    inside = db.Box(0, 0, frame.width_nm, frame.height_nm)
    rim = db.Region((cell.bbox() + inside).enlarged(1)) - db.Region(inside)
    return {
        Layer(info.layer, info.datatype): db.Region(
            db.RecursiveShapeIterator(layout, cell, index, rim, True)
        )
        & rim
        for index, info in zip(layout.layer_indexes(), layout.layer_infos(), strict=True)
    }


def perimeter_xor(gds: Path, golden: Path | None = None) -> Results:
    """Outside its boundary the wrapper must equal the harness's, on every layer."""
    ours, theirs = _outside(gds), _outside(golden or example_gds())
    faults = []
    for layer in sorted(ours.keys() | theirs.keys()):
        if not (odd := ours.get(layer, db.Region()) ^ theirs.get(layer, db.Region())).is_empty():
            name = layers.NAMES.get(layer, f"{layer.number}/{layer.datatype}")
            faults.append(f"{name} differs in {odd.count()} places, first at {_first(odd)}")
    return Results({"tapeout.xor": verdict(faults, "outside its boundary it equals the frame")})


def _harmed(cell: db.Cell, sensitive: Sensitive) -> Iterator[tuple[str, db.Region, Sequence[int]]]:
    """Each kind of shape, and the metals whose fill must keep off it."""
    blocks, wires = (region(db.Box(*rect) for rect in rects).merged() for rects in sensitive)

    def drawn(layer: Layer, within: db.Region | None = None) -> db.Region:
        index = cell.layout().layer(*layer)
        if within is None:
            return db.Region(cell.begin_shapes_rec(index))
        return (
            db.Region(db.RecursiveShapeIterator(cell.layout(), cell, index, within, True)) & within
        )

    plates = drawn(layers.CAPM) + drawn(layers.CAP2M)
    yield "a capacitor", plates, (3, 4, 5)
    yield "an electrode's wire", wires, (3, 4)
    yield "an analog device", drawn(layers.DIFF, blocks) + drawn(layers.POLY, blocks), (1, 2, 3)
    for own, metals in {1: (1, 2, 3), 2: (1, 2, 3), 3: (3, 4), 4: (3, 4, 5), 5: (4, 5)}.items():
        yield f"an analog block's met{own}", drawn(layers.METALS[own], blocks), metals
    # Fill may lie under a capacitor's outer plate, but under no wire.
    yield "an analog block's met3", drawn(layers.MET3, blocks) - plates.sized(_CLEAR_NM), (1, 2)


def fill_keepout(gds: Path, sensitive: Sensitive) -> Results:
    """Marks must keep fill from all that it could couple to or mismatch, as the GDS has them."""
    layout, cell = read_layout(gds, WRAPPER)
    marks = [db.Region(cell.shapes(layout.layer(*mark))) for mark in layers.FILL_BLOCKS.values()]
    clear = [each.sized(-_CLEAR_NM) for each in marks]
    faults = [
        f"met{metal} may be filled by {name} at {_first(bare)}"
        for name, shapes, metals in _harmed(cell, sensitive)
        for metal in metals
        if not (bare := shapes - clear[metal - 1]).is_empty()
    ]
    figures = {
        f"tapeout.fill.blocked.met{metal}": Figure(each.area() / 1e12, "mm²", "layout")
        for metal, each in enumerate(marks, 1)
    }
    success = (
        "fill keeps off the capacitors, the analog devices and wires, and the electrodes' wires"
    )
    return Results({"tapeout.fill": verdict(faults, success)}, figures)
