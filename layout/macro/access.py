"""How the routing grid reaches each pin of a cell: a contact and a met1 pad, or its own met1."""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import klayout.db as db

from neuro130.layout.macro.floor import TRACK_NM
from neuro130.pdk_sky130.geometry.layout_file import region
from neuro130.pdk_sky130.process import layers, rules
from neuro130.pdk_sky130.process.cells import RAIL_NM, ROW_NM, SITE_NM, Cell, Rectangle

VIA1_PAD = (160, 130)  # half width and half height, on met1 and met2
_CONTACT = rules.VIAS[layers.MCON]
_SPACE = rules.WIRES[layers.MET1].space
_MOST_OFFSET = (230, 90)
_CHOICES = 8


class Access(NamedTuple):
    points: tuple[tuple[int, int], ...]  # grid points on the pin's metal
    metal: tuple[Rectangle, ...]
    contact: Rectangle | None = None  # absent where the cell has the metal already


def around(x: int, y: int, half_width: int, half_height: int) -> Rectangle:
    return x - half_width, y - half_height, x + half_width, y + half_height


def apart(a: Rectangle, b: Rectangle, space: int) -> bool:
    dx, dy = max(a[0] - b[2], b[0] - a[2], 0), max(a[1] - b[3], b[1] - a[3], 0)
    return dx * dx + dy * dy >= space * space


def _grid(cell: Cell) -> Iterator[tuple[int, int]]:
    for x in range(SITE_NM // 2, cell.outline.sites * SITE_NM, SITE_NM):
        for y in range(TRACK_NM * 3 // 2, ROW_NM - TRACK_NM, TRACK_NM):
            yield x, y


def _choices(cell: Cell, pin: str) -> list[tuple[float, Access]]:
    """The legal pads of an li pin, each with how much it stands in the router's way."""
    outline, half = cell.outline, _CONTACT.size // 2
    width = outline.sites * SITE_NM
    metal = [*outline.met1_obstacles, *(r for rs in outline.met1_pins.values() for r in rs)]
    metal += [(0, y - RAIL_NM // 2, width, y + RAIL_NM // 2) for y in (0, ROW_NM)]
    li = region(db.Box(*rectangle) for rectangle in outline.li_pins[pin])
    # Shrunk by 1 nm too little, so that a strip as wide as the contact survives.
    centres = [piece.bbox() for piece in li.sized(1 - half).decompose_trapezoids_to_region()]
    sides, ends = _CONTACT.enclosure_above
    found = []
    for x, y in _grid(cell):
        options = []
        for box in centres:
            cx = rules.snap(min(max(x, box.left), box.right))
            cy = rules.snap(min(max(y, box.bottom), box.top))
            if abs(cx - x) > _MOST_OFFSET[0] or abs(cy - y) > _MOST_OFFSET[1]:
                continue
            contact = around(cx, cy, half, half)
            cover, via = around(cx, cy, half + ends, half + sides), around(x, y, *VIA1_PAD)
            left, bottom = map(min, cover[:2], via[:2])
            right, top = map(max, cover[2:], via[2:])
            pad = left, bottom, right, top
            if (
                _SPACE // 2 <= left <= right <= width - _SPACE // 2
                and all(apart(pad, other, _SPACE) for other in metal)
                and all(apart(contact, other, _CONTACT.space) for other in outline.contacts)
                and (db.Region(db.Box(*contact)) - li).is_empty()
            ):
                wider, taller = right - left - 2 * VIA1_PAD[0], top - bottom - 2 * VIA1_PAD[1]
                cost = wider + 3 * taller + 100 * bool(taller) + abs(y - ROW_NM / 2) / 50
                options.append((cost, Access(((x, y),), (pad,), contact)))
        found += sorted(options)[:1]
    return sorted(found)[:_CHOICES]


def _fits(a: Access, b: Access) -> bool:
    assert a.contact and b.contact
    return apart(a.metal[0], b.metal[0], _SPACE) and apart(a.contact, b.contact, _CONTACT.space)


def _combinations(
    choices: Sequence[list[tuple[float, Access]]], chosen: tuple[Access, ...] = ()
) -> Iterator[tuple[float, tuple[Access, ...]]]:
    if not choices:
        yield 0, chosen
        return
    for cost, access in choices[0]:
        if all(_fits(access, other) for other in chosen):
            for rest, all_chosen in _combinations(choices[1:], (*chosen, access)):
                yield cost + rest, all_chosen


@functools.cache
def pin_access(cell: Cell) -> dict[str, Access]:
    found = {}
    for pin, metal in cell.outline.met1_pins.items():
        if metal:
            points = (p for p in _grid(cell) if any(not apart(r, (*p, *p), 1) for r in metal))
            found[pin] = Access(tuple(points), tuple(metal))
    pins = [pin for pin in cell.outline.li_pins if pin not in found]
    best = min(_combinations([_choices(cell, pin) for pin in pins]), default=None)
    if best is None or not all(access.points for access in found.values()):
        raise ValueError(f"the router cannot reach every pin of {cell.name}")
    return found | dict(zip(pins, best[1], strict=True))
