"""A block's rim: the substrate ring, the supply rail above it, and the pins."""

from collections.abc import Iterator, Sequence

from neuro130.layout.analog.halves import Mirror
from neuro130.layout.analog.plan import Plan, matches
from neuro130.layout.analog.wiring import metal
from neuro130.layout.block import Pin, Side
from neuro130.layout.devices.guard_ring import SPARSE_PITCH, draw_taps, sides
from neuro130.layout.devices.sketch import Rect, Sketch
from neuro130.layout.devices.tracks import PITCH, WIRE, Span, Terminal, tap_terminal
from neuro130.layout.devices.via import enclosed_cuts
from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.process import layers

EDGE = PITCH // 2  # from the outermost nodes to the block's edge
RING = 2  # tracks
SIDE_COLUMNS = RING + 1
_RAIL = 3
_SUPPLY_PIN = 4
PIN_WIDTH = 400
PIN_STEP = 2


def half_rows(plan: Plan) -> int:
    """Grid rows from the axis to the top, both included."""
    return int((plan.height_um * 1000 / 2 - EDGE) // PITCH) + 1


class Rim:
    """Draws itself into `sketch`, and gathers the terminals that it offers to the router."""

    def __init__(self, sketch: Sketch, plan: Plan, columns: int) -> None:
        self.sketch, self.plan = sketch, plan
        self.last_column, self.top_row = columns - 1, half_rows(plan) - 1
        self.width_nm = columns * PITCH
        self.height_nm = 2 * (self.top_row * PITCH + EDGE)
        self.terminals: list[tuple[Terminal, bool]] = []  # and whether each has an image
        self.pins: list[Pin] = []

    def draw(self, ports: Sequence[str], mirror: Mirror) -> None:
        """Signal pins go upwards in the order of `ports`, with the pairs first."""
        self._draw_ring()
        if self.plan.supply in ports:
            self._draw_rail()
        signals = [port for port in ports if port not in (self.plan.supply, self.plan.substrate)]
        for side in ("left", "right"):
            on_side = [port for port in signals if self._side(port) == side]
            self._draw_signals(on_side, mirror)

    def _side(self, port: str) -> Side:
        return "left" if matches(port, self.plan.left) else "right"

    def _pad(self, port: str, bottom: int, rows: int) -> Span:
        left = 0 if self._side(port) == "left" else self.last_column - RING + 1
        return Span(3, left, bottom, left + RING - 1, bottom + rows - 1)

    def _add_pin(self, port: str, pad: Rect) -> None:
        """Draw `pad` out to the edge, and name it."""
        side = self._side(port)
        if side == "left":
            pad = pad._replace(left=-EDGE)
        else:
            pad = pad._replace(right=self.width_nm - EDGE)
        self.sketch.add(layers.MET3, pad)
        self.sketch.add(layers.MET3.pin, pad)
        y = (pad.bottom + pad.top) // 2
        self.sketch.label(layers.MET3.label, port, pad.left + PITCH, y)
        self.pins.append(Pin(port, side, y + self.height_nm // 2, pad.height))

    def _draw_supply_pins(self, port: str, top: int, landing: Span) -> list[Span]:
        """A pin in each half, with an array of vias down to `landing`."""
        pad = self._pad(port, top - _SUPPLY_PIN + 1, _SUPPLY_PIN)
        for rect in (pad.rect, pad.rect.mirrored()):
            self._add_pin(port, rect)
            for level in range(landing.metal, pad.metal):
                self.sketch.add(layers.METALS[level], rect)
                self.sketch.add(layers.CUTS[level], *enclosed_cuts(layers.CUTS[level], rect))
        return [pad._replace(metal=level) for level in range(landing.metal, pad.metal + 1)]

    def _draw_ring(self) -> None:
        top = Span(1, 0, self.top_row - RING + 1, self.last_column, self.top_row)
        left = Span(1, 0, 0, RING - 1, self.top_row)
        right = left.moved(self.last_column - RING + 1, 0)
        width = left.rect.width
        outline = top.rect._replace(bottom=-top.rect.top).grown(-width // 2)
        draw_taps(self.sketch, sides(outline, width), "p", SPARSE_PITCH)
        net = self.plan.substrate
        pads = self._draw_supply_pins(net, self.top_row - _SUPPLY_PIN - 1, top)
        self.terminals.append((tap_terminal(net, (top, left, right, *pads)), True))

    def _draw_rail(self) -> None:
        rail = Span(2, 0, self.top_row - _RAIL + 1, self.last_column, self.top_row)
        layer, rect = metal(rail)
        self.sketch.add(layer, rect, rect.mirrored())
        pads = self._draw_supply_pins(self.plan.supply, self.top_row, rail)
        self.terminals.append((Terminal(self.plan.supply, (rail, *pads)), True))

    def _draw_signals(self, ports: Sequence[str], mirror: Mirror) -> None:
        pairs = [port for port in ports if mirror(port) in ports and mirror.is_upper(port)]
        singles = [port for port in ports if port not in pairs and mirror(port) not in pairs]
        rows = self._pin_rows(len(pairs), len(singles))
        for port, row in zip((*pairs, *singles), rows, strict=True):
            pad = self._pad(port, row, 1)
            rect = pad.rect.grown(0, (PIN_WIDTH - WIRE) // 2)
            self._add_pin(port, rect)
            if port in pairs:
                self._add_pin(mirror(port), rect.mirrored())
            self.terminals.append((Terminal(port, (pad,)), port in pairs))

    def _pin_rows(self, pairs: int, singles: int) -> Iterator[int]:
        """Pairs lie beside the axis. The others are spread over the rest of the edge."""
        first = PIN_STEP * (pairs + 2)
        room = self.top_row - 2 * (_SUPPLY_PIN + 1) - first
        if room < PIN_STEP * (singles - 1):
            raise InputError(
                f"{2 * pairs + singles} pins do not fit on an edge {self.plan.height_um} µm tall"
            )
        yield from range(PIN_STEP, PIN_STEP * pairs + 1, PIN_STEP)
        step = max(room // max(singles, 1), PIN_STEP)
        yield from range(first, first + singles * step, step)
