"""Decoupling in the wrapper's free space, and the marks that keep fill off all of it."""

from collections.abc import Iterable

import klayout.db as db

from neuro130.layout.chip.canvas import Library
from neuro130.layout.chip.floorplan import Core, PortShape
from neuro130.layout.decoupling.fill import FRAME_TILE, Decoupling, decouple, supply_rails
from neuro130.layout.decoupling.space import Space
from neuro130.layout.frames.caravan.edges import RINGS
from neuro130.layout.frames.caravan.top_feed import feed_from_top
from neuro130.layout.rect import Rect
from neuro130.pdk_sky130.caravan import SUPPLY_PINS, WRAPPER
from neuro130.pdk_sky130.caravan_frame import read_frame
from neuro130.pdk_sky130.geometry.layout_file import region
from neuro130.pdk_sky130.process import layers

_FROM_WIRES_NM = 10_000
_INSIDE_RINGS_NM = 4000


def _rings(whole: Rect) -> Iterable[PortShape]:
    for supply, (near, far) in RINGS.items():
        outer, inner = whole.grown(-near), whole.grown(-far)
        for side in (
            outer._replace(right=inner.left),
            outer._replace(left=inner.right),
            outer._replace(top=inner.bottom),
            outer._replace(bottom=inner.top),
        ):
            yield PortShape(supply, layers.MET5, side)


def decouple_wrapper(
    library: Library, core: Core, at: tuple[int, int], wires: Iterable[Rect]
) -> Decoupling:
    """`wires` are those of the analog pads. The banks include the core's, where they now lie."""
    frame, cell = read_frame(), library.layout.cell(WRAPPER)
    whole = Rect(0, 0, frame.width_nm, frame.height_nm)
    blocks = (each.rect.moved(*at) for each in core.regions)
    space = Space(cell, [*blocks, *(rect.grown(_FROM_WIRES_NM) for rect in wires)])
    terminals = [each._replace(rect=each.rect.moved(*at)) for each in core.terminals]
    heads = [each for each in terminals if each.rect.top == at[1] + core.height_nm]
    feeds = feed_from_top(space, heads, whole.top)
    own = decouple(
        library,
        space,
        whole.grown(-max(far for _, far in RINGS.values()) - _INSIDE_RINGS_NM),
        FRAME_TILE,
        supply_rails(space, terminals),
        rings=[*_rings(whole), *feeds],
        closed=[Rect(0, 0, core.width_nm, core.height_nm).moved(*at)],
        nets=SUPPLY_PINS,
        relieved=["digital"],
    )
    banks = (*(bank.moved(*at) for bank in core.decoupling), *own.banks)
    tiles = region(db.Box(*bank.outline(site)) for bank in banks for site in bank.sites)
    for box in sorted(piece.bbox() for piece in tiles.merged().decompose_trapezoids().each()):
        for metal in (layers.MET3, layers.MET4, layers.MET5):
            cell.shapes(library.layout.layer(*layers.FILL_BLOCKS[metal])).insert(box)
    return own._replace(banks=banks)
