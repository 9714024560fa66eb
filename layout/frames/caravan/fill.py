"""Where the foundry's fill would do harm. It floats, so it couples whatever it lies beside."""

from collections.abc import Iterator, Sequence

import klayout.db as db

from neuro130.layout.chip.floorplan import Core
from neuro130.layout.rect import Rect
from neuro130.pdk_sky130.geometry.layout_file import read_layout, region
from neuro130.pdk_sky130.process import layers
from neuro130.pdk_sky130.process.layers import CAPM, DIFF, MET1, MET2, MET3, MET4, MET5, POLY, Layer

ANALOG_CELLS = ("amplifier", "modulator", "bias", "support")
_MARGIN_NM, _WIRE_MARGIN_NM = 1200, 3000
_UNDER_PLATE_NM = 500  # how far in from a capacitor's edge the fill under it starts
_LEAST_OPENING_NM = 1500
_GRID_NM = 100
# In an analog block, each metal's fill keeps off these. Metal over a device shifts its matching.
_KEEPS_OFF = {
    MET1: (DIFF, POLY, MET1, MET2, MET3),
    MET2: (DIFF, POLY, MET1, MET2, MET3),
    MET3: (DIFF, POLY, MET1, MET2, MET3, MET4),
    MET4: (MET3, MET4, MET5),
    MET5: (MET4, MET5),
}


def _in_block(cell: db.Cell, box: db.Box) -> dict[Layer, db.Region]:
    """For the block in `box`, from its own corner."""
    inside = db.Region(box)
    drawn = {
        layer: db.Region(cell.begin_shapes_rec_overlapping(cell.layout().layer(*layer), box))
        & inside
        for layer in (DIFF, POLY, CAPM, *layers.METALS[1:])
    }
    # Under a capacitor, fill faces only the outer plate, which screens the sensitive inner one.
    arrays = drawn[CAPM].sized(_MARGIN_NM).sized(-_MARGIN_NM)
    screened = (drawn[MET3] & arrays).sized(-_UNDER_PLATE_NM)
    near = {layer: shapes.sized(_MARGIN_NM) for layer, shapes in drawn.items()}
    blocked = {}
    for metal, kept_off in _KEEPS_OFF.items():
        whole = db.Region()
        for layer in kept_off:
            whole += (
                near[layer] - screened if layer == MET3 and metal in (MET1, MET2) else near[layer]
            )
        whole = whole.sized(_LEAST_OPENING_NM // 2).sized(-_LEAST_OPENING_NM // 2)
        blocked[metal] = whole.moved(-box.left, -box.bottom).snapped(_GRID_NM, _GRID_NM)
    return blocked


def fill_blocks(
    core: Core,
    at: tuple[int, int],
    wires: Sequence[Rect],
    others: Sequence[tuple[db.Cell, Rect]] = (),
) -> Iterator[tuple[Layer, Rect]]:
    """The marks: for the core at `at`, the analog wires and their shield, and other blocks."""
    _layout, cell = read_layout(core.gds, core.circuit.name)  # the cell lives as long as it
    blocked = {metal: db.Region() for metal in _KEEPS_OFF}
    by_cell: dict[str, dict[Layer, db.Region]] = {}
    for _, name, rect in (each for each in core.regions if each.cell in ANALOG_CELLS):
        if name not in by_cell:
            by_cell[name] = _in_block(cell, db.Box(*rect))
        for metal, shapes in by_cell[name].items():
            blocked[metal] += shapes.moved(at[0] + rect.left, at[1] + rect.bottom)
    for other, rect in others:
        for metal, shapes in _in_block(other, db.Box(0, 0, rect.width, rect.height)).items():
            blocked[metal] += shapes.moved(rect.left, rect.bottom)
    # The wires' floor and lid screen them from fill on the other metals.
    for metal in (MET3, MET4):
        blocked[metal] += region(db.Box(*rect) for rect in wires).sized(_WIRE_MARGIN_NM)
    for metal, shapes in blocked.items():
        for box in sorted(piece.bbox() for piece in shapes.merged().decompose_trapezoids().each()):
            yield layers.FILL_BLOCKS[metal], Rect(box.left, box.bottom, box.right, box.top)
