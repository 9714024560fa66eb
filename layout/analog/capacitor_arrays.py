"""Capacitors as columns of units, each with its terminals at the end nearer the block's axis."""

from collections import Counter
from collections.abc import Sequence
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

# All dummies have one size: netgen cannot pair up parallel capacitors of several sizes.
DUMMY = mim.SMALLEST_UNIT
_FOOT_ROW = 2
_BOTTOM = _FOOT_ROW * PITCH + mim.FOOT_DEPTH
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


class _Array:
    """With a `ground`, dummies on that net fill short columns and border the array."""

    def __init__(self, name: str, families: Families, height: int, ground: str | None) -> None:
        self.name, self.height, self.ground = name, height, ground
        self.columns = _columns(families, height)
        self.side = nm(self.columns[0].capacitor.side_um)
        self.slot = max(self.side, mim.FOOT_WIDTH)
        self.y_pitch = self.side + mim.TIGHT_GAP
        self.border = DUMMY + mim.UNIT_GAP if ground else 0
        width = len(self.columns) * (self.slot + mim.UNIT_GAP) - mim.UNIT_GAP + 2 * self.border
        top = _BOTTOM + (height - 1) * self.y_pitch + self.side + self.border
        self.outline = Rect(_CLEARANCE, _BOTTOM, _CLEARANCE + width, top)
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
        dummies = 0
        for index, (column, count) in enumerate(zip(self.columns, counts, strict=True)):
            left = self.outline.left + self.border + index * (self.slot + mim.UNIT_GAP)
            left += rules.snap((self.slot - self.side) / 2)
            first = Rect(left, _BOTTOM, left + self.side, _BOTTOM + self.side)
            if count:
                terminals += self._draw_column(sketch, column.capacitor, first, count)
            if self.ground and count < self.height:
                filler = first.moved(0, count * self.y_pitch + mim.UNIT_GAP - mim.TIGHT_GAP)
                filler = filler._replace(top=self.outline.top - self.border)
                mim.draw_plates(sketch, filler._replace(top=self.outline.top))
                dummies += _fill(sketch, filler)
        if not self.ground:
            return Half(sketch.cell(self.name), tuple(terminals))
        left, bottom, right, top = self.outline
        lintel = Rect(left, top - DUMMY, right, top)
        mim.draw_plates(sketch, lintel)
        dummies += _fill(sketch, lintel)
        for x in (left, right - DUMMY):
            post = Rect(x, bottom, x + DUMMY, top)
            foot = mim.draw_shorted_column(sketch, post, _FOOT_ROW)
            terminals.append(Terminal(self.ground, (foot,)))
            dummies += _fill(sketch, post._replace(top=top - self.border))
        dummy = Capacitor("", self.ground, self.ground, DUMMY / 1000)
        return Half(sketch.cell(self.name), tuple(terminals), (dummy,) * dummies)

    def _draw_column(
        self, sketch: Sketch, capacitor: Capacitor, first: Rect, count: int
    ) -> list[Terminal]:
        _stack(sketch, first, count)
        plates = first._replace(top=first.top + (count - 1) * self.y_pitch)
        inner, outer = mim.draw_column(sketch, plates, _FOOT_ROW)
        edge = 2 * (plates.width + plates.height + 2 * mim.FOOT_DEPTH)
        return [
            Terminal(capacitor.inner, (inner,)),
            Terminal(capacitor.outer, (outer,), plate_edge=edge),
        ]


def _fill(sketch: Sketch, area: Rect) -> int:
    """Dummies out to the edges of `area`. Returns their number."""

    def starts(low: int, high: int) -> list[int]:
        gaps = (high - low - DUMMY) // (DUMMY + mim.TIGHT_GAP)
        pitch = (high - low - DUMMY) / max(gaps, 1)
        return [low + rules.snap(index * pitch) for index in range(gaps + 1)]

    corners = list(product(starts(area.left, area.right), starts(area.bottom, area.top)))
    unit = mim.mim_unit(DUMMY)
    for x, y in corners:
        sketch.place(unit, x, y)
    return len(corners)


def _stack(sketch: Sketch, first: Rect, count: int) -> None:
    unit, pitch = mim.mim_unit(first.width), first.height + mim.TIGHT_GAP
    sketch.place(unit, first.left, first.bottom, rows=count, row_pitch=pitch)


def array_shape(name: str, families: Families, height: int, ground: str | None) -> Shape:
    """With at most `height` units in a column."""
    return _Array(name, families, height, ground).shape()


def array_shapes(
    name: str, families: Families, most_rows: int, ground: str | None
) -> tuple[Shape, ...]:
    """The shapes of one capacitor, or of a matched array if there is a `ground` for dummies."""
    most = min(max(family[0].upper for family in families), most_rows)
    shapes = (array_shape(name, families, height, ground) for height in range(1, most + 1))
    return best_shapes(shapes, most_rows)
