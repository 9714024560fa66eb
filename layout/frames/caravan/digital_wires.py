"""The digital signals: down the rim on met1, under the electrodes' floor, and along the bottom."""

from collections import Counter
from collections.abc import Iterator, Sequence

from neuro130.layout.devices.sketch import Sketch
from neuro130.layout.devices.via import join
from neuro130.layout.frames.caravan.edges import RINGS, Spot
from neuro130.layout.frames.caravan.framed import Shapes
from neuro130.layout.frames.caravan.protection import TIE_END_NM
from neuro130.layout.rect import Rect
from neuro130.pdk_sky130.caravan_frame import WrapperOutline
from neuro130.pdk_sky130.process import layers

_WIRE, _LANDING = 500, 1000
_FIRST_COLUMN, _FIRST_ROW, _PITCH = 130_000, 28_000, 2500
_PAST_PIN_NM = 4000
_JUMPER_AT_NM, _JUMPER_NM = 4000, 3000


def _rows(frame: WrapperOutline) -> Iterator[int]:
    """They keep clear of the lowest pads' wires, which would run into their via stacks."""
    pads = [Spot.of(frame, name).along for name in frame.pins if name.startswith("io_")]
    y = _FIRST_ROW
    while True:
        if all(abs(y - pad) >= _LANDING + _WIRE for pad in pads):
            yield y
            y += _PITCH - _WIRE
        y += _WIRE


class DigitalWires:
    """Each signal has a met3 row of its own, and each of its pads a met1 column."""

    def __init__(self, sketch: Sketch, frame: WrapperOutline) -> None:
        self._sketch = sketch
        self._rows = _rows(frame)
        self._columns: Counter[str] = Counter()
        self.shapes: dict[str, Shapes] = {}

    def route(self, signal: str, foot: Rect, pin: Spot, ties: Sequence[Spot] = ()) -> None:
        """Join a met2 pin on the core's bottom edge to a pin of the frame, and to `ties`."""
        y = next(self._rows)
        self.shapes[signal] = []
        self._add(signal, 3, pin.bar(0, _PAST_PIN_NM, _WIRE))
        join(self._sketch, pin.bar(_PAST_PIN_NM, _PAST_PIN_NM + _LANDING, _LANDING), 2, 3)
        ends = [self._column(signal, pin, _PAST_PIN_NM, y)]
        for spot in ties:
            join(self._sketch, spot.bar(TIE_END_NM, TIE_END_NM + _LANDING, _LANDING), 1, 2)
            ends.append(self._column(signal, spot, TIE_END_NM, y))
        ends += [foot.left, foot.right]
        self._add(signal, 3, Rect(min(ends), y - _WIRE // 2, max(ends), y + _WIRE // 2))
        join(self._sketch, foot._replace(bottom=y - _LANDING // 2, top=y + _LANDING // 2), 2, 3)
        self._rise(signal, foot, y)

    def ground(self, signal: str, foot: Rect) -> None:
        """Join an input that has no pad to the digital ground's ring."""
        near, far = RINGS["vssd"]
        self.shapes[signal] = []
        self._rise(signal, foot, near)
        join(self._sketch, Rect(foot.left, near, foot.left + 3 * _LANDING, far), 2, 5)
        del self.shapes[signal]

    def _add(self, signal: str, metal: int, rect: Rect) -> None:
        self.shapes[signal].append((layers.METALS[metal], rect))
        self._sketch.add(layers.METALS[metal], rect)

    def _column(self, signal: str, spot: Spot, start: int, row: int) -> int:
        depth = _FIRST_COLUMN + self._columns[spot.side] * _PITCH
        self._columns[spot.side] += 1
        x, y = spot.point(depth)
        self._add(signal, 2, spot.bar(start, depth, _WIRE))
        self._add(signal, 1, Rect(x - _WIRE // 2, min(y, row), x + _WIRE // 2, max(y, row)))
        join(self._sketch, Rect.around(x, y, _LANDING, _LANDING), 1, 2)
        join(self._sketch, Rect.around(x, row, _LANDING, _LANDING), 1, 3)
        return x

    def _rise(self, signal: str, foot: Rect, row: int) -> None:
        """The antenna repair: a met4 jumper keeps the long wire off the gates while it is cut."""
        top = foot.bottom - _JUMPER_AT_NM
        jumper = foot._replace(bottom=top - _JUMPER_NM, top=top)
        self._add(signal, 2, foot._replace(bottom=top))
        self._add(signal, 4, jumper)
        self._add(signal, 2, foot._replace(bottom=row, top=jumper.bottom))
        join(self._sketch, jumper._replace(bottom=top - _LANDING), 2, 4)
        join(self._sketch, jumper._replace(top=jumper.bottom + _LANDING), 2, 4)
