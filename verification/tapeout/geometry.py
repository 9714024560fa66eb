"""What the wrapper's shapes must be: the frame's outside, and free of fill where it matters."""

from collections.abc import Sequence
from pathlib import Path

import klayout.db as db

from neuro130.layout.rect import Rect
from neuro130.pdk_sky130 import layers
from neuro130.pdk_sky130.caravan import WRAPPER
from neuro130.pdk_sky130.caravan_frame import example_gds, read_frame
from neuro130.pdk_sky130.layers import Layer
from neuro130.pdk_sky130.layout_file import read_layout, region
from neuro130.verification.results import Results
from neuro130.verification.verdicts import verdict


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


def fill_keepout(gds: Path, sensitive: Sequence[Rect]) -> Results:
    """Fill must be blocked on every metal over each MIM capacitor, and over `sensitive`."""
    layout, cell = read_layout(gds, WRAPPER)
    wanted = region(db.Box(*rect) for rect in sensitive)
    for plate in (layers.CAPM, layers.CAP2M):
        wanted.insert(cell.begin_shapes_rec(layout.layer(*plate)))
    faults = []
    for metal, block in layers.FILL_BLOCKS.items():
        if not (bare := wanted - db.Region(cell.shapes(layout.layer(*block)))).is_empty():
            faults.append(f"{layers.NAMES[metal]} may be filled at {_first(bare)}")
    success = "fill is blocked over the capacitors, the analog blocks and the electrodes' wires"
    return Results({"tapeout.fill": verdict(faults, success)})
