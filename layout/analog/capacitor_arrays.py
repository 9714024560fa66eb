"""Capacitors as columns of units, each with its terminals at the end nearer the block's axis."""

from collections import Counter
from collections.abc import Collection, Sequence
from itertools import product
from typing import NamedTuple

from neuro130.layout.analog.arrays import palindrome
from neuro130.layout.analog.halves import Share, nm
from neuro130.layout.analog.tile import Drawing, Half, Shape, best_shapes
from neuro130.layout.devices import mim
from neuro130.layout.devices.sketch import Rect, Sketch
from neuro130.layout.devices.tracks import PITCH, WIRE, Span, Terminal, tracks
from neuro130.pdk_sky130.circuit import Capacitor
from neuro130.pdk_sky130.process import rules

DUMMY = mim.SMALLEST_UNIT
_FOOT_ROW = 2
FOOT_ROWS = _FOOT_ROW + 1  # an array's lowest rows, in which its terminals take met2
# From a unit to the centre of the last grid node that the array claims.
_CLEARANCE = rules.MIM_TO_OTHER_METAL + WIRE // 2 - PITCH

Families = Sequence[Sequence[Share[Capacitor]]]


class _Column(NamedTuple):
    capacitor: Capacitor
    upper: int
    lower: int


def _columns(families: Families, height: int) -> list[_Column]:
    """Columns about a common centroid, with the capacitors that need the fewest in the middle."""
    bundles = []
    for family in families:
        for start in range(0, family[0].upper, height):
            columns = (
                _Column(share.device, *(min(height, max(0, n - start)) for n in counts))
                for share in family
                for counts in ((share.upper, share.lower),)
            )
            bundles.append(tuple(column for column in columns if column.upper))
    left, middle, right = palindrome(bundles)
    inside_out: list[_Column] = []
    for index, column in enumerate(sorted(middle, key=lambda column: column.upper)):
        inside_out.insert(len(inside_out) * (index % 2), column)
    return left + inside_out + right


def dummy_side(sides: Collection[int]) -> int:
    """Of the grounded dummies round units of these sides, in nm.

    They have one size, for netgen cannot pair up parallel capacitors of several. In the place of
    a unit they must reach all its edges, which takes either that very size or two in a row.
    """
    fitting = (
        dummy
        for dummy in (DUMMY, *sorted(sides))
        if all(side == dummy or side >= 2 * dummy + mim.TIGHT_GAP for side in sides)
    )
    return next(fitting, DUMMY)


class _Array:
    """With a `ground`, every unit has a unit or dummies at the same distance on each side."""

    def __init__(
        self, name: str, families: Families, height: int, ground: str | None, dummy: int
    ) -> None:
        self.name, self.height, self.ground, self.dummy = name, height, ground, dummy
        self.columns = _columns(families, height)
        self.side = nm(self.columns[0].capacitor.side_um)
        self.slot = max(self.side, mim.FOOT_WIDTH)
        self.x_pitch = self.slot + mim.UNIT_GAP
        self.y_pitch = self.side + (mim.UNIT_GAP if ground else mim.TIGHT_GAP)
        self.border = dummy + mim.UNIT_GAP if ground else 0
        self.spare = self.slot - self.side  # left of a matched unit, and round any other
        width = len(self.columns) * self.x_pitch - mim.UNIT_GAP
        width += 2 * self.border + self.spare if ground else 0
        bottom = _FOOT_ROW * PITCH + (mim.GUARDED_FOOT_DEPTH if ground else mim.FOOT_DEPTH)
        top = bottom + (height - 1) * self.y_pitch + self.side + self.border
        self.outline = Rect(_CLEARANCE, bottom, _CLEARANCE + width, top)
        self.whole = Span(
            3, 0, 0, tracks(self.outline.right + _CLEARANCE), tracks(top + _CLEARANCE)
        )

    def shape(self) -> Shape:
        # A track for each net that joins columns, and one beside it for a shield.
        uses = Counter(net for column in self.columns for net in column.capacitor.nets)
        channel = min(2 * sum(count > 1 for count in uses.values()), self.whole.top)
        return Shape(self.whole.right + 1, self.whole.top + 1, self.draw, channel)

    def draw(self) -> Drawing:
        upper = self._half([column.upper for column in self.columns])
        counts = [column.lower for column in self.columns]
        blocked = self.whole, self.whole._replace(metal=4)
        return Drawing(upper, self._half(counts) if any(counts) else None, blocked)

    def _half(self, counts: list[int]) -> Half:
        sketch = Sketch()
        terminals: list[Terminal] = []
        dummies: list[Capacitor] = []
        bottom = self.outline.bottom
        for index, (column, count) in enumerate(zip(self.columns, counts, strict=True)):
            left = self.outline.left + self.border + index * self.x_pitch
            left += self.spare if self.ground else rules.snap(self.spare / 2)
            first = Rect(left, bottom, left + self.side, bottom + self.side)
            if count:
                terminals += self._draw_column(sketch, column.capacitor, first, count, dummies)
            if self.ground:
                if count < self.height:
                    filler = first.moved(0, count * self.y_pitch)._replace(top=self.outline.top)
                    mim.draw_plates(sketch, filler)
                dummies += self._fill_from(sketch, self.ground, first, count)
        if self.ground:
            left, _, right, top = self.outline
            mim.draw_plates(sketch, Rect(left, top - self.dummy, right, top))
            for x in (left, right - self.dummy):
                first = Rect(x, bottom, x + self.dummy, bottom + self.side)
                foot = mim.draw_shorted_column(sketch, first._replace(top=top), _FOOT_ROW)
                terminals.append(Terminal(self.ground, (foot,)))
                dummies += self._fill_from(sketch, self.ground, first, 0)
        return Half(sketch.cell(self.name), tuple(terminals), tuple(dummies))

    def _fill_from(self, sketch: Sketch, net: str, first: Rect, row: int) -> list[Capacitor]:
        """Dummies in the places of a column's units from `row` up, and in the lintel."""
        areas = [first.moved(0, index * self.y_pitch) for index in range(row, self.height)]
        areas.append(first._replace(bottom=self.outline.top - self.dummy, top=self.outline.top))
        return [dummy for area in areas for dummy in _fill(sketch, area, net, self.dummy)]

    def _draw_column(
        self,
        sketch: Sketch,
        capacitor: Capacitor,
        first: Rect,
        count: int,
        dummies: list[Capacitor],
    ) -> list[Terminal]:
        unit = mim.mim_unit(self.side)
        sketch.place(unit, first.left, first.bottom, rows=count, row_pitch=self.y_pitch)
        plates = first._replace(top=first.top + (count - 1) * self.y_pitch)
        if self.ground:
            slot_left = first.left - self.spare
            inner, outer, guard = mim.draw_guarded_column(sketch, plates, slot_left, _FOOT_ROW)
            dummies += _fill(sketch, guard, capacitor.outer, DUMMY)
        else:
            inner, outer = mim.draw_column(sketch, plates, _FOOT_ROW)
        edge = 2 * (plates.width + plates.top - _FOOT_ROW * PITCH + mim.FOOT_DEPTH)
        return [
            Terminal(capacitor.inner, (inner,)),
            Terminal(capacitor.outer, (outer,), plate_edge=edge),
        ]


def _fill(sketch: Sketch, area: Rect, net: str, side: int) -> list[Capacitor]:
    """Dummies out to the edges of `area`."""

    def starts(low: int, high: int) -> list[int]:
        gaps = (high - low - side) // (side + mim.TIGHT_GAP)
        pitch = (high - low - side) / max(gaps, 1)
        return [low + rules.snap(index * pitch) for index in range(gaps + 1)]

    corners = list(product(starts(area.left, area.right), starts(area.bottom, area.top)))
    unit = mim.mim_unit(side)
    for x, y in corners:
        sketch.place(unit, x, y)
    return [Capacitor("", net, net, side / 1000)] * len(corners)


def array_shape(
    name: str, families: Families, height: int, ground: str | None, dummy: int = DUMMY
) -> Shape:
    """With at most `height` units in a column."""
    return _Array(name, families, height, ground, dummy).shape()


def array_shapes(
    name: str, families: Families, most_rows: int, ground: str | None, dummy: int = DUMMY
) -> tuple[Shape, ...]:
    """The shapes of one capacitor, or of a matched array if there is a `ground` for dummies."""
    most = min(max(family[0].upper for family in families), most_rows)
    shapes = (array_shape(name, families, rows, ground, dummy) for rows in range(1, most + 1))
    return best_shapes(shapes, most_rows)
