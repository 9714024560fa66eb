"""What a finished cell leaves free, and where its supplies run."""

from collections.abc import Iterable, Sequence

import klayout.db as db
import numpy as np
from numpy.typing import NDArray

from neuro130.layout.chip.floorplan import PortShape
from neuro130.layout.rect import Rect
from neuro130.pdk_sky130.process import layers
from neuro130.pdk_sky130.process.layers import Layer

DEVICES = (layers.DIFF, layers.POLY, layers.CAPM)
_CLEAR_NM = 2000  # between a tile's outline and anything else
_PHYSICAL = (*DEVICES, layers.TAP, layers.NWELL, layers.DNWELL, *layers.METALS)

Mask = NDArray[np.bool_]  # by column and row


class Space:
    """Neither a tile nor a strap may enter `keep_out`, whatever is drawn there."""

    def __init__(self, cell: db.Cell, keep_out: Iterable[Rect]) -> None:
        self.cell = cell
        self.keep_out = np.array([*keep_out], dtype=np.int64).reshape(-1, 4)

    def is_empty(self, on: Sequence[Layer], rect: Rect) -> bool:
        layout = self.cell.layout()
        indexes = [layout.layer(*layer) for layer in on]
        return db.RecursiveShapeIterator(layout, self.cell, indexes, db.Box(*rect), True).at_end()

    def is_allowed(self, rect: Rect) -> bool:
        return not overlaps(rect, self.keep_out)

    def free_sites(self, area: Rect, pitch_nm: int, closed: Iterable[Rect] = ()) -> Mask:
        """Of a grid from the corner of `area`. Only straps may enter `closed`."""
        free = np.ones((area.width // pitch_nm, area.height // pitch_nm), dtype=bool)
        for rect in (*map(Rect._make, self.keep_out.tolist()), *closed):
            free[covered(rect.grown(_CLEAR_NM), area, pitch_nm)] = False
        first = Rect(0, 0, pitch_nm, pitch_nm).moved(area.left, area.bottom).grown(_CLEAR_NM)
        for column, row in np.argwhere(free).tolist():
            site = first.moved(column * pitch_nm, row * pitch_nm)
            free[column, row] = self.is_empty(_PHYSICAL, site)
        return free

    def upright_rail(self, terminal: PortShape) -> PortShape:
        """The track that a terminal lies on, as far up and down as it keeps its width."""
        whole, at = self.cell.bbox(), terminal.rect
        strip = db.Box(at.left, whole.bottom - 1, at.right, whole.top + 1)
        index = self.cell.layout().layer(*terminal.layer)
        drawn = db.Region(self.cell.begin_shapes_rec_overlapping(index, strip))
        gaps = [gap.bbox() for gap in (db.Region(strip) - drawn).each()]
        bottom = max(gap.top for gap in gaps if gap.top <= at.bottom)
        top = min(gap.bottom for gap in gaps if gap.bottom >= at.top)
        return terminal._replace(rect=at._replace(bottom=bottom, top=top))


def overlaps(rect: Rect, others: NDArray[np.int64]) -> bool:
    left, bottom, right, top = others.T
    across = (left < rect.right) & (right > rect.left)
    return bool((across & (bottom < rect.top) & (top > rect.bottom)).any())


def covered(rect: Rect, area: Rect, pitch_nm: int) -> tuple[slice, slice]:
    """The columns and the rows of the sites that `rect` overlaps."""
    left, bottom, right, top = rect.moved(-area.left, -area.bottom)
    columns, rows = (
        slice(max(low // pitch_nm, 0), max(-(-high // pitch_nm), 0))
        for low, high in ((left, right), (bottom, top))
    )
    return columns, rows
