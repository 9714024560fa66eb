"""The frame's rim: places measured from an edge, and the supply rings that run along it."""

from typing import Literal, NamedTuple

import klayout.db as db

from neuro130.layout.chip.floorplan import PortShape
from neuro130.layout.devices.sketch import Sketch
from neuro130.layout.devices.via import join
from neuro130.layout.rect import Rect
from neuro130.pdk_sky130.caravan import SUPPLY_PINS
from neuro130.pdk_sky130.caravan_frame import WrapperOutline
from neuro130.pdk_sky130.process import layers

# From and to which depth each supply's met5 ring lies. The analog pair also carries ESD current.
RINGS = {
    "vccd": (14_000, 18_000),
    "vssd": (20_000, 24_000),
    "vdda": (26_000, 44_000),
    "vssa": (46_000, 64_000),
}
_RAILS = ("vccd", "vssd")  # repeated on met4 down both sides, so that ties reach them in a corner
_RAIL_END_NM = 4000
_FEED_NM = 6000
# The analog pair lies side by side and carries the most current, so they widen apart.
_FEED_WIDENING_NM = {"vdda": (23_000, 0), "vssa": (0, 23_000)}


class Spot(NamedTuple):
    """A place on an edge. Its own x runs inwards, and its own y along the edge."""

    side: Literal["left", "right", "top"]
    along: int
    frame: WrapperOutline

    @classmethod
    def of(cls, frame: WrapperOutline, pin: str, index: int = 0) -> "Spot":
        left, bottom, right, top = frame.pins[pin][index].box
        if top > frame.height_nm:
            return cls("top", (left + right) // 2, frame)
        return cls("left" if left <= 0 else "right", (bottom + top) // 2, frame)

    @property
    def placement(self) -> db.Trans:
        if self.side == "top":
            return db.Trans(3, False, self.along, self.frame.height_nm)
        if self.side == "right":
            return db.Trans(2, True, self.frame.width_nm, self.along)
        return db.Trans(0, self.along)

    def point(self, depth: int) -> tuple[int, int]:
        at = self.placement * db.Point(depth, 0)
        return at.x, at.y

    def bar(self, start: int, end: int, width: int) -> Rect:
        """Between two depths, centred on the spot."""
        box = self.placement * db.Box(start, -width // 2, end, width // 2)
        return Rect(box.left, box.bottom, box.right, box.top)


def draw_rings(sketch: Sketch, frame: WrapperOutline) -> None:
    """Each ring, fed from every pin of its domain."""
    width, height = frame.width_nm, frame.height_nm
    for supply, (near, far) in RINGS.items():
        outer = Rect(0, 0, width, height).grown(-near)
        uprights = outer._replace(right=far), outer._replace(left=width - far)
        across = outer._replace(top=far), outer._replace(bottom=height - far)
        sketch.add(layers.MET5, *uprights, *across)
        for upright in uprights if supply in _RAILS else ():
            sketch.add(layers.MET4, upright._replace(bottom=_RAIL_END_NM))
            join(sketch, upright._replace(top=far + _FEED_NM), 4, 5)
            join(sketch, upright._replace(bottom=height - far - _FEED_NM), 4, 5)
        for index, (_, box) in enumerate(frame.pins[SUPPLY_PINS[supply]]):
            spot, pin_nm = Spot.of(frame, SUPPLY_PINS[supply], index), Rect(*box).height
            end = min(far, near + _FEED_NM)
            sketch.add(layers.MET3, spot.bar(0, end, pin_nm))
            join(sketch, spot.bar(near, end, pin_nm), 3, 5)


def feed_core(sketch: Sketch, foot: PortShape) -> None:
    """Run a supply from its met4 pin on the core's bottom edge down to its ring."""
    near, far = RINGS[foot.port]
    left, right = _FEED_WIDENING_NM.get(foot.port, (0, 0))
    wide = Rect(foot.rect.left - left, near, foot.rect.right + right, foot.rect.bottom - _FEED_NM)
    sketch.add(layers.MET4, foot.rect._replace(bottom=near), wide)
    join(sketch, wide._replace(top=far), 4, 5)
