"""Transistors of one well, packed in rows between tap rails inside a guard ring."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from neuro130.layout.analog.tile import Drawing, Half, Shape, best_shapes
from neuro130.layout.devices import fet
from neuro130.layout.devices.fet import FIELD, Finger, Seat, Strip
from neuro130.layout.devices.guard_ring import SPARSE_PITCH, Doping, draw_taps
from neuro130.layout.devices.mim import draw_landing_near
from neuro130.layout.devices.sketch import Sketch
from neuro130.layout.devices.tracks import PITCH, Span, Terminal, tap_terminal
from neuro130.pdk_sky130.circuit import Fet, FetModel
from neuro130.pdk_sky130.process import layers

_MOST_FOLDS = 40
_WIDEST = 200  # columns: longer straps would add noise and lose voltage


class Item:
    """A device or a matched array, which can be folded into any number of aligned rows."""

    def __init__(self, fold: Callable[[int], list[Strip]], *, matched: bool) -> None:
        self.fold = functools.cache(fold)
        self.matched = matched

    def under_lid(self, net: str) -> "Item":
        def fold(folds: int) -> list[Strip]:
            return [replace(strip, lid=net) for strip in self.fold(folds)]

        return Item(fold, matched=self.matched)

    def columns(self, folds: int) -> int:
        return max(strip.columns for strip in self.fold(folds))

    @property
    def area(self) -> int:
        """In grid nodes."""
        return self.columns(1) * self.fold(1)[0].rows

    @property
    def straps(self) -> int:
        return len(self.fold(1)[0].straps)

    def folds_within(self, most_rows: int) -> range:
        """The folds that are worth trying, and that fit the height."""
        folds = 1
        while folds < _MOST_FOLDS:
            strips = self.fold(folds + 1)
            if sum(strip.rows for strip in strips) > most_rows or 2 * len(strips) <= folds:
                break
            folds += 1
        return range(1, folds + 1)


@dataclass
class _Shelf:
    rows: int
    used: int = 0


@dataclass(frozen=True)
class _Packing:
    columns: int
    rails: tuple[int, ...]
    seats: tuple[tuple[Strip, Seat, bool], ...]


def _pack(items: Sequence[tuple[Item, range]], width: int, spare: int) -> _Packing:
    """First fit, tallest first. Columns and rails count from the ring's lower left corner."""
    folded = []
    for item, choices in items:
        fitting = (folds for folds in choices if item.columns(folds) <= width)
        folds = next(fitting, min(choices, key=item.columns))
        folded.append((item.fold(folds), item.columns(folds), item.matched))
    folded.sort(key=lambda entry: -max(strip.rows for strip in entry[0]))

    shelves: list[_Shelf] = []
    places = []
    for strips, columns, matched in folded:
        for first in range(len(shelves) + 1):
            taken = shelves[first : first + len(strips)]
            start = max((shelf.used for shelf in taken), default=0)
            if not taken or start + columns <= width:
                break
        shelves += [_Shelf(0) for _ in range(first + len(strips) - len(shelves))]
        for index, strip in enumerate(strips, start=first):
            shelves[index] = _Shelf(max(shelves[index].rows, strip.rows), start + columns + spare)
            places.append((strip, index, start, columns, matched))
    rails = [0]
    for shelf in shelves:
        rails.append(rails[-1] + shelf.rows + spare // 2)
    seats = tuple(
        (strip, Seat(start + 1, columns, rails[index], rails[index + 1]), matched)
        for strip, index, start, columns, matched in places
    )
    return _Packing(max(shelf.used for shelf in shelves) - spare + 1, tuple(rails), seats)


def _margin(model: FetModel) -> int:
    return 2 if fet.is_thick_oxide(model) and fet.doping(model) == "p" else 1


def _shape(name: str, packing: _Packing, margin: int, roof: str | None = None) -> Shape:
    size = packing.columns + 1 + 2 * margin, packing.rails[-1] + 1 + 2 * margin
    return Shape(*size, functools.partial(_draw, name, packing, margin, roof))


def well_shape(name: str, item: Item, folds: int) -> Shape:
    """A well that holds one item, in at most `folds` rows."""
    packing = _pack([(item, range(folds, folds + 1))], item.columns(folds), spare=0)
    return _shape(name, packing, _margin(item.fold(folds)[0].model))


def well_shapes(
    name: str, items: Sequence[Item], most_rows: int, spare: int, roof: str | None = None
) -> tuple[Shape, ...]:
    """The shapes that a well can take. `spare` adds room for wires between its devices.

    `roof` is the net of met3 over the whole of a well that must itself be dark.
    """
    margin = _margin(items[0].fold(1)[0].model) + spare // 2
    choices = [(item, item.folds_within(most_rows - 2 * margin - 1)) for item in items]
    narrowest = max(min(map(item.columns, folds)) for item, folds in choices)
    widest = sum(item.columns(1) + spare for item in items)
    widths = {item.columns(count) for item, folds in choices for count in folds}
    widths |= {round(narrowest * (widest / narrowest) ** (step / 30)) for step in range(31)}
    fitting = sorted(width for width in widths if width >= narrowest)
    shapes = (_shape(name, _pack(choices, width, spare), margin, roof) for width in fitting)
    best = best_shapes(shapes, most_rows)
    return tuple(shape for shape in best if shape.columns <= max(_WIDEST, best[-1].columns))


def _draw(name: str, packing: _Packing, margin: int, roof: str | None) -> Drawing:
    first = packing.seats[0][0]
    whole = Span(1, 0, 0, packing.columns, packing.rails[-1]).moved(margin, margin)
    taps = [whole._replace(bottom=margin + row, top=margin + row) for row in packing.rails]
    taps += [whole._replace(right=whole.left), whole._replace(left=whole.right)]
    seats = [
        (strip, Seat(column + margin, columns, below + margin, above + margin), matched)
        for strip, (column, columns, below, above), matched in packing.seats
    ]
    lids = [(strip.lid, fet.lid(strip, seat)) for strip, seat, _ in seats if strip.lid]
    roofed = Span(3, 0, 0, whole.right + margin, whole.top + margin)

    def half(rows: Sequence[Sequence[Finger | None]]) -> Half | None:
        if not any(map(any, rows)):
            return None
        sketch = Sketch()
        fet.draw_well(sketch, first.model, whole.rect)
        doping: Doping = "p" if fet.doping(first.model) == "n" else "n"
        draw_taps(sketch, (tap.rect for tap in taps), doping, SPARSE_PITCH)
        terminals = [tap_terminal(first.bulk, taps)]
        dummies = []
        for net, lid in lids:
            sketch.add(layers.MET2, lid.rect)
            # Magic takes two wires that leave one corner of wide metal for a spacing fault.
            across = lid._replace(bottom=lid.bottom + 1, top=lid.top - 1)
            up = lid._replace(left=lid.left + 1, right=lid.right - 1)
            terminals.append(Terminal(net, (up, across)))
        if roof:
            sketch.add(layers.MET3, roofed.rect)
            landing = draw_landing_near(sketch, whole.left * PITCH, whole.top)
            terminals.append(Terminal(roof, (landing,)))
        for (strip, seat, _), fingers in zip(seats, rows, strict=True):
            fet.draw_strip(sketch, strip, seat, fingers)
            terminals += fet.terminals(strip, seat, fingers)
            dummies += [_dummy(strip, f) for f in fingers if f and f.is_dummy and f.left != FIELD]
        return Half(sketch.cell(name), tuple(terminals), tuple(dummies))

    avoided = [
        Span(metal, seat.column, seat.rail_below + 1, seat.column + seat.columns - 1, top)
        for strip, seat, matched in seats
        if matched
        for metal in (2, 3)
        for top in (seat.rail_below + strip.rows - 1,)
    ]
    upper = half([strip.fingers for strip, _, _ in seats])
    assert upper
    blocked = whole, *(lid for _, lid in lids), *[roofed] * bool(roof)
    return Drawing(upper, half([strip.image for strip, _, _ in seats]), blocked, tuple(avoided))


def _dummy(strip: Strip, finger: Finger) -> Fet:
    nets = finger.left, finger.gate, finger.right, strip.bulk
    return Fet("", strip.model, *nets, strip.width / 1000, finger.length / 1000)
