"""Contact and via arrays."""

from __future__ import annotations

from typing import TYPE_CHECKING

from neuro130.layout.devices.sketch import Rect, Sketch
from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.process import layers, rules
from neuro130.pdk_sky130.process.layers import Layer

if TYPE_CHECKING:
    import gdsfactory as gf


def _starts(low: int, high: int, size: int, pitch: int) -> range:
    count = (high - low - size) // pitch + 1
    first = low + (high - low - size - (count - 1) * pitch) // (2 * rules.GRID) * rules.GRID
    return range(first, first + count * pitch, pitch)


def cuts(cut: Layer, area: Rect, pitch: int | None = None) -> list[Rect]:
    """As many cuts as fit in `area`, centred. The caller allows for enclosure."""
    size = rules.VIAS[cut].size
    pitch = pitch or rules.VIAS[cut].pitch
    if min(area.width, area.height) < size:
        raise InputError(f"no {layers.NAMES[cut]} fits in {area.width} x {area.height} nm")
    return [
        Rect(x, y, x + size, y + size)
        for x in _starts(area.left, area.right, size, pitch)
        for y in _starts(area.bottom, area.top, size, pitch)
    ]


def enclosed_cuts(cut: Layer, overlap: Rect) -> list[Rect]:
    """The cuts that both metals enclose where they share `overlap`."""
    via = rules.VIAS[cut]
    sides, ends = map(max, via.enclosure_below, via.enclosure_above)
    wide = overlap.width >= overlap.height
    return cuts(cut, overlap.grown(-ends, -sides) if wide else overlap.grown(-sides, -ends))


def join(sketch: Sketch, overlap: Rect, one: int, other: int) -> None:
    """Fill `overlap` with the metals from `one` to `other`, and with all the cuts that fit."""
    low, high = sorted((one, other))
    for metal in layers.METALS[low : high + 1]:
        sketch.add(metal, overlap)
    for cut in layers.CUTS[low:high]:
        sketch.add(cut, *enclosed_cuts(cut, overlap))


def least_pad(low: int, high: int) -> int:
    """The side of the least square that holds a cut of each via between two metals."""
    vias = (rules.VIAS[cut] for cut in layers.CUTS[low:high])
    return max((v.size + 2 * max(*v.enclosure_below, *v.enclosure_above) for v in vias), default=0)


def legal_pad(metal: Layer, width_nm: int, height_nm: int) -> Rect:
    """A pad about the origin, enlarged if need be to the metal's least width and area."""
    wire = rules.WIRES[metal]
    width, height = max(width_nm, wire.width), max(height_nm, wire.width)
    while width * height < wire.area:
        width, height = (max(side, min(width, height) + 2 * rules.GRID) for side in (width, height))
    return Rect.around(0, 0, width, height)


def via_stack(bottom: int, top: int, width_nm: int, height_nm: int) -> gf.Component:
    """Metals `bottom` to `top` (0 is li), joined by all the cuts that fit, about the origin."""
    if not 0 <= bottom < top < len(layers.METALS):
        raise InputError(f"no via stack joins metal {bottom} to metal {top}")
    if width_nm % (2 * rules.GRID) or height_nm % (2 * rules.GRID):
        raise InputError(f"a via stack of {width_nm} x {height_nm} nm would be off the grid")
    sketch = Sketch()
    join(sketch, Rect.around(0, 0, width_nm, height_nm), bottom, top)
    for metal in layers.METALS[bottom : top + 1]:
        sketch.add(metal, legal_pad(metal, width_nm, height_nm))
    return sketch.cell(f"via_{bottom}_{top}_{width_nm}x{height_nm}")
