"""A second feed for the analog supplies, from the top of their rings to the top of the column.

It cuts the resistance that the channels share. It is on met1, to pass under the pads' wires.
"""

from collections.abc import Iterable

from neuro130.layout.chip.floorplan import PortShape
from neuro130.layout.decoupling.space import DEVICES, Space
from neuro130.layout.devices.sketch import Sketch
from neuro130.layout.devices.via import join
from neuro130.layout.frames.caravan.edges import RINGS
from neuro130.layout.rect import Rect
from neuro130.pdk_sky130.process import layers

_SIDES = {"vdda": -1, "vssa": 1}  # the two pins lie side by side, so their feeds step apart
_WIDTH_NM, _BAR_NM, _VIAS_NM = 30_000, 8000, 2000
_ABOVE_CORE_NM, _CLEAR_NM = 3000, 1000
_STEPS_NM = range(0, 300_000, 10_000)


def _feed(space: Space, head: PortShape, frame_top: int) -> PortShape | None:
    """Draw it at the first place to the side of the pin where all its metal is free."""
    pin, side = head.rect, _SIDES[head.port]
    low, high = pin.top + _ABOVE_CORE_NM, frame_top - RINGS[head.port][0]
    for step in _STEPS_NM:
        left = pin.left + step if side > 0 else pin.right - step - _WIDTH_NM
        mast = Rect(left, low, left + _WIDTH_NM, high)
        bar = mast.union(pin._replace(bottom=low))._replace(top=low + _BAR_NM)
        foot, landing = mast._replace(top=low + _VIAS_NM), mast._replace(bottom=high - _VIAS_NM)
        beside = bar.grown(0, _CLEAR_NM).moved(side * _CLEAR_NM, 0)
        if (
            space.is_empty([layers.MET1, layers.TAP, *DEVICES], mast.grown(_CLEAR_NM // 2))
            and space.is_empty(layers.METALS[2:], beside)
            and space.is_empty(layers.METALS[2:5], landing.grown(_CLEAR_NM))
        ):
            sketch = Sketch()
            sketch.add(layers.MET1, mast)
            sketch.add(layers.MET4, bar, pin._replace(top=bar.top))
            join(sketch, foot, 1, 4)
            join(sketch, landing, 1, 5)
            sketch.draw_into(space.cell)
            return PortShape(head.port, layers.MET1, mast)
    return None


def feed_from_top(space: Space, terminals: Iterable[PortShape], frame_top: int) -> list[PortShape]:
    """`terminals` are those on the core's top edge. A feed that finds no room is left out."""
    feeds = (_feed(space, each, frame_top) for each in terminals if each.port in _SIDES)
    return [feed for feed in feeds if feed]
