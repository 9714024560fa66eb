"""Stacked MIM capacitors: met3 and met5 outside, met4 between them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from neuro130.layout.devices.sketch import Rect, Sketch
from neuro130.layout.devices.tracks import PITCH, WIRE, Span, tracks
from neuro130.layout.devices.via import cuts, enclosed_cuts
from neuro130.pdk_sky130.process import layers, rules

if TYPE_CHECKING:
    import gdsfactory as gf

# Between the units of different capacitors, and between those of one.
UNIT_GAP = rules.MIM_TO_OTHER_METAL + rules.PLATE_PAST_MIM
TIGHT_GAP = rules.MIM_SPACE
SMALLEST_UNIT = 2000  # its met5 must hold a via
_MET5 = rules.WIRES[layers.MET5].width
_MET5_INSET = (rules.WIRES[layers.MET5].space - UNIT_GAP) // 2
_VIA4 = rules.VIAS[layers.VIA4]
_RISER = _VIA4.size + 2 * _VIA4.enclosure_below.sides
# A column's terminals lie this far below its first unit, and need this much width.
FOOT_DEPTH = _RISER // 2 + rules.MIM_TO_OTHER_METAL + 20
FOOT_WIDTH = 4020
# In a matched array, a row of dummies lies between the terminals and the first unit.
GUARDED_FOOT_DEPTH = _RISER // 2 + 250 + SMALLEST_UNIT + UNIT_GAP
_ISLAND = 780, 400  # the met3 that holds two via2 and two via3
_TONGUE = 400


def draw_plates(sketch: Sketch, units: Rect, *, met5_bottom: int | None = None) -> None:
    """The three metals of all the units within `units`."""
    sketch.add(layers.MET3, units.grown(rules.PLATE_PAST_MIM))
    sketch.add(layers.MET4, units.grown(rules.PLATE_PAST_MIM))
    lid = units.grown(-_MET5_INSET)
    sketch.add(layers.MET5, lid if met5_bottom is None else lid._replace(bottom=met5_bottom))


def mim_unit(side_nm: int) -> gf.Component:
    """One square unit, from the origin to (side, side)."""
    sketch = Sketch()
    unit = Rect(0, 0, side_nm, side_nm)
    sketch.add(layers.CAPM, unit)
    sketch.add(layers.CAP2M, unit)
    draw_plates(sketch, unit)
    # Few vias, spread out: their area counts against the antenna ratio of any gate on the net.
    inside = unit.grown(-_MET5_INSET - _VIA4.enclosure_above.sides)
    pitch = max(rules.snap(side_nm / 2), _VIA4.pitch)
    sketch.add(layers.VIA3, *cuts(layers.VIA3, inside, pitch))
    sketch.add(layers.VIA4, *cuts(layers.VIA4, inside, pitch))
    return sketch.cell(f"mim_{side_nm}")


def _draw_landing(sketch: Sketch, xs: Sequence[int], row: int) -> Span:
    """A via2 at each of `xs`, on met2 that runs between grid nodes."""
    via = rules.VIAS[layers.VIA2]
    sketch.add(layers.VIA2, *(Rect.around(x, row * PITCH, via.size, via.size) for x in xs))
    past = via.size // 2 + via.enclosure_below.ends - WIRE // 2
    span = Span(2, (min(xs) - past) // PITCH, row, tracks(max(xs) + past), row)
    sketch.add(layers.MET2, span.rect)
    return span


def draw_landing_near(sketch: Sketch, x: int, row: int) -> Span:
    """Two via2 down from a met3 plate, to the met2 nodes on either side of `x`."""
    middle, half = x // PITCH * PITCH + PITCH // 2, rules.VIAS[layers.VIA2].pitch // 2
    return _draw_landing(sketch, (middle - half, middle + half), row)


def _draw_riser(sketch: Sketch, x: int, y: int, room: int) -> Rect:
    """From met3 to met5, with a second via4 if met5 goes on for enough `room` right of `x`."""
    pad = Rect.around(x, y, _RISER, _RISER)
    sketch.add(layers.VIA3, *enclosed_cuts(layers.VIA3, pad))
    if room >= _VIA4.pitch + _MET5 // 2:
        pad = pad._replace(right=pad.right + _VIA4.pitch)
    sketch.add(layers.MET4, pad)
    sketch.add(layers.VIA4, *cuts(layers.VIA4, pad.grown(-_VIA4.enclosure_below.sides)))
    return pad


def _draw_inner_foot(sketch: Sketch, x: int, row: int, plate: Rect) -> Span:
    """A met4 tongue from `plate`, down through an island of met3 about `x`."""
    island = Rect.around(x, row * PITCH, *_ISLAND)
    via3 = enclosed_cuts(layers.VIA3, island)
    sketch.add(layers.MET3, island)
    sketch.add(layers.VIA3, *via3)
    tongue = island._replace(right=island.left + _TONGUE, top=plate.bottom + _TONGUE)
    sketch.add(layers.MET4, island, tongue)
    if tongue.left < plate.left:
        sketch.add(layers.MET4, tongue._replace(bottom=plate.bottom, right=plate.left + _TONGUE))
    return _draw_landing(sketch, [(cut.left + cut.right) // 2 for cut in via3], row)


def draw_column(sketch: Sketch, units: Rect, row: int) -> tuple[Span, Span]:
    """The plates of a column of units, led down to met2 on `row`. Returns inner and outer."""
    y = row * PITCH
    draw_plates(sketch, units, met5_bottom=y - _MET5 // 2)
    middle = round((units.left + units.right) / 2 / PITCH) * PITCH
    plate = units.grown(rules.PLATE_PAST_MIM)
    inner = _draw_inner_foot(sketch, middle - PITCH - PITCH // 2, row, plate)
    x = middle + PITCH // 2
    riser = _draw_riser(sketch, x, y, units.right - _MET5_INSET - x)
    sketch.add(layers.MET3, riser._replace(top=plate.bottom + WIRE))
    sketch.add(layers.MET5, Rect.around(x, y, _MET5, _MET5))
    return inner, draw_landing_near(sketch, x, row)


def draw_guarded_column(
    sketch: Sketch, units: Rect, slot_left: int, row: int
) -> tuple[Span, Span, Rect]:
    """As `draw_column`, with plates for dummies before the first unit. Their area comes last.

    The outer plates run on under and over those dummies, which are shorted to them. The inner
    plate's tongue passes them on the left.
    """
    draw_plates(sketch, units)
    left = slot_left - rules.PLATE_PAST_MIM
    inner = _draw_inner_foot(sketch, left + _ISLAND[0] // 2, row, units.grown(rules.PLATE_PAST_MIM))
    left, top = (
        max(left + _ISLAND[0] + rules.MIM_TO_OTHER_METAL, units.left),
        units.bottom - UNIT_GAP,
    )
    dummies = Rect(left, top - SMALLEST_UNIT, units.right, top)
    outer = draw_shorted_column(sketch, dummies, row)
    bridge = dummies._replace(top=units.bottom + SMALLEST_UNIT)
    sketch.add(layers.MET3, bridge.grown(rules.PLATE_PAST_MIM))
    sketch.add(layers.MET5, bridge.grown(-_MET5_INSET))
    return inner, outer, dummies


def draw_shorted_column(sketch: Sketch, units: Rect, row: int) -> Span:
    """The plates of a column of dummies, all joined and led down to met2 on `row`."""
    x, y = units.left + SMALLEST_UNIT // 2, row * PITCH
    draw_plates(sketch, units._replace(bottom=y - _MET5 // 2))
    _draw_riser(sketch, x, y, units.right - _MET5_INSET - x)
    return draw_landing_near(sketch, x, row)
