"""Each kind of device as strokes, pins and lines of text. x runs right, and y down."""

import re
import textwrap
from dataclasses import dataclass

from quantiphy import Quantity

from neuro130.analog.parts import mim_farads
from neuro130.analog.schematics.nets import ends, is_rail
from neuro130.pdk_sky130.circuit import Capacitor, Device, Fet, Resistor

Point = tuple[int, int]
Stroke = tuple[Point, ...]
GRID = 20
REACH = 40  # from a symbol's middle to each pin
LETTER, LINE = 7, 14  # the room that text takes
_NAME_LETTERS = 12

_CHANNEL: tuple[Stroke, ...] = (
    ((0, -40), (0, -14), (-16, -14)),
    ((0, 40), (0, 14), (-16, 14)),
    ((-16, -20), (-16, 20)),
    ((-22, -14), (-22, 14)),
    ((-40, 0), (-22, 0)),
)
_ZIGZAG = tuple((7 - 14 * (turn % 2), 8 * turn - 20) for turn in range(6))
_STROKES: dict[str, tuple[Stroke, ...]] = {
    "nfet": (*_CHANNEL, ((-8, 10), (0, 14), (-8, 18), (-8, 10))),
    "pfet": (*_CHANNEL, ((-7, -18), (-15, -14), (-7, -10), (-7, -18))),
    "resistor": (((0, -40), (0, -24), *_ZIGZAG, (0, 24), (0, 40)),),
    "capacitor": (
        *(((0, 40 * side), (0, 4 * side)) for side in (-1, 1)),
        *(((-14, 4 * side), (14, 4 * side)) for side in (-1, 1)),
    ),
    "diode": (
        *(((0, 40 * side), (0, 8 * side)) for side in (-1, 1)),
        ((-10, -8), (10, -8)),
        ((0, -8), (-10, 8), (10, 8), (0, -8)),
    ),
}


def kind_of(device: Device) -> str:
    return device.model[:4] if isinstance(device, Fet) else type(device).__name__.lower()


def _lying(point: Point, lying: bool) -> Point:
    return (point[1], point[0]) if lying else point


def strokes_of(kind: str, lying: bool) -> tuple[Stroke, ...]:
    """Upright, its gate is on the left and its higher end on top. Lying, the two are swapped."""
    return tuple(tuple(_lying(point, lying) for point in stroke) for stroke in _STROKES[kind])


def pins_of(kind: str, lying: bool) -> tuple[Point, ...]:
    """Its two ends, and then any gate."""
    upright = (0, -REACH), (0, REACH), (-REACH, 0)
    return tuple(_lying(point, lying) for point in upright[: 3 if "fet" in kind else 2])


def _times(count: int) -> str:
    return f" ×{count}" * (count > 1)


def _sizes(device: Device) -> list[str]:
    match device:
        case Fet():
            variant = device.model.removeprefix(kind_of(device) + "_").replace("g5v0d10v5", "5V")
            notes = [variant.removeprefix("01v8").lstrip("_")]
            if not is_rail(device.b):
                notes.append("well: source" if device.b == device.s else f"well: {device.b}")
            return [
                f"{device.w_um:g}/{device.l_um:g}{_times(device.fingers)}",
                *filter(None, notes),
            ]
        case Resistor():
            size = f"{device.w_um:g}/{device.l_um:g}{_times(device.segments)}"
            return [size, device.model.removeprefix("res_")]
        case Capacitor():
            farads = Quantity(mim_farads(device.side_um) * device.units, "F")
            return [farads.render(prec=2), f"{device.side_um:g}²{_times(device.units)}"]
    return [f"{device.area_um2:g} µm²"]


@dataclass(frozen=True)
class Symbol:
    """A device on the sheet. `mirror` is 1 or -1 for each axis."""

    device: Device
    at: Point
    lying: bool = False
    mirror: Point = (1, 1)

    def _placed(self, point: Point) -> Point:
        return self.at[0] + self.mirror[0] * point[0], self.at[1] + self.mirror[1] * point[1]

    @property
    def strokes(self) -> list[Stroke]:
        strokes = strokes_of(kind_of(self.device), self.lying)
        return [tuple(map(self._placed, stroke)) for stroke in strokes]

    @property
    def pins(self) -> list[tuple[str, Point]]:
        nets = (*ends(self.device), self.device.nets[1])
        points = map(self._placed, pins_of(kind_of(self.device), self.lying))
        return list(zip(nets, points, strict=False))

    @property
    def body(self) -> list[Point]:
        """The grid points that no wire may touch."""
        beside = (-GRID, 0) if isinstance(self.device, Fet) else (0,)
        points = ((x, y) for x in beside for y in (-GRID, 0, GRID))
        return [self._placed(_lying(point, self.lying)) for point in points]

    @property
    def name_lines(self) -> list[str]:
        words = re.sub(r"_(?=..)", "_ ", self.device.name)
        lines = textwrap.wrap(words, _NAME_LETTERS + 6 * self.lying, break_long_words=False)
        return [line.replace(" ", "") for line in lines]

    @property
    def size_lines(self) -> list[str]:
        sizes = _sizes(self.device)
        return [" ".join(sizes[:2]), *sizes[2:]] if self.lying else sizes

    @property
    def text_box(self) -> tuple[int, int, int, int]:
        """Left, top, right and bottom: on the side away from the gate."""
        lines = [*self.name_lines, *self.size_lines]
        width, height = LETTER * max(map(len, lines)), LINE * len(lines)
        gap = 6 if isinstance(self.device, Fet) else 17
        left, top = (-width // 2, gap) if self.lying else (gap, -height // 2)
        (x0, y0), (x1, y1) = self._placed((left, top)), self._placed((left + width, top + height))
        return min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1)
