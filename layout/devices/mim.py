"""Stacked MIM capacitors: met3 and met5 outside, met4 between them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from neuro130.layout.devices.sketch import Rect, Sketch
from neuro130.layout.devices.tracks import PITCH, WIRE, Span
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


def draw_via2(sketch: Sketch, x: int, y: int) -> None:
    """A via2 on a grid node, with the met2 that it needs beyond a wire's own."""
    via = rules.VIAS[layers.VIA2]
    sketch.add(layers.VIA2, Rect.around(x, y, via.size, via.size))
    sketch.add(layers.MET2, Rect.around(x, y, WIRE, via.size + 2 * via.enclosure_below.ends))


def _draw_riser(sketch: Sketch, x: int, y: int) -> Rect:
    pad = Rect.around(x, y, _RISER, _RISER)
    sketch.add(layers.MET4, pad)
    sketch.add(layers.VIA3, *enclosed_cuts(layers.VIA3, pad))
    sketch.add(layers.VIA4, Rect.around(x, y, _VIA4.size, _VIA4.size))
    return pad


def draw_column(sketch: Sketch, units: Rect, row: int) -> tuple[Span, Span]:
    """The plates of a column of units, led down to met2 on `row`. Returns inner and outer."""
    y = row * PITCH
    draw_plates(sketch, units, met5_bottom=y - _MET5 // 2)
    inner = round((units.left + units.right) / 2 / PITCH) - 1
    outer = inner + 2
    plate = units.grown(rules.PLATE_PAST_MIM)

    island = Rect.around(inner * PITCH, y, 400, 600)
    sketch.add(layers.MET3, island)
    sketch.add(layers.VIA3, *enclosed_cuts(layers.VIA3, island.grown(0, -100)))
    sketch.add(layers.MET4, island._replace(top=plate.bottom + WIRE))

    riser = _draw_riser(sketch, outer * PITCH, y)
    sketch.add(layers.MET3, riser._replace(top=plate.bottom + WIRE))
    sketch.add(layers.MET5, Rect.around(outer * PITCH, y, _MET5, _MET5))
    for column in (inner, outer):
        draw_via2(sketch, column * PITCH, y)
    return Span(2, inner, row, inner, row), Span(2, outer, row, outer, row)


def draw_shorted_column(sketch: Sketch, units: Rect, row: int) -> Span:
    """The plates of a column of dummies, all joined and led down to met2 on `row`."""
    x, y = rules.snap((units.left + units.right) / 2), row * PITCH
    draw_plates(sketch, units._replace(bottom=y - _MET5 // 2))
    _draw_riser(sketch, x, y)
    column = round(x / PITCH)
    draw_via2(sketch, column * PITCH, y)
    return Span(2, column, row, column, row)
