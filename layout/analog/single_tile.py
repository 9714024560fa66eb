"""One tile as a cell of its own: its terminals joined, and led out to met2 pins on the edges."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from neuro130.layout.analog.draft import Draft
from neuro130.layout.analog.drawable import refuse
from neuro130.layout.analog.grid import BLOCKED, ROUTING_METALS, Grid
from neuro130.layout.analog.halves import Drawable, Mirror
from neuro130.layout.analog.plan import Plan
from neuro130.layout.analog.rim import EDGE, PIN_STEP, PIN_WIDTH
from neuro130.layout.analog.router import Congestion, Router
from neuro130.layout.analog.tile import Drawing, Shape
from neuro130.layout.devices.sketch import Sketch
from neuro130.layout.devices.tracks import PITCH, Span, Terminal
from neuro130.layout.rect import Rect
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.process import layers

Edge = Literal["left", "right", "bottom", "top"]
Pinout = Mapping[Edge, Sequence[str]]  # from left to right, or upwards

_PIN_METAL = 2  # nothing is routed above it, so that the user's wires may pass over the cell
PIN_LAYER = layers.METALS[_PIN_METAL]
_SPARE_TRACKS = (0, 1, 2, 4, 8, 16)  # round the tile, in each attempt
_MOST_NODES = 500_000  # about a quarter of a square millimetre


class EdgePin(NamedTuple):
    port: str
    edge: Edge
    rect: Rect


class TileLayout(NamedTuple):
    sketch: Sketch
    circuit: Circuit  # with its dummies
    pins: tuple[EdgePin, ...]


def route_tile(circuit: Circuit, shape: Shape, pinout: Pinout, *, mirrored: bool) -> TileLayout:
    """A `mirrored` tile has its lower half too, and its pins on the left and right only.

    Of a pair of ports, `pinout` names the `_p`, and the `_n` is its image.
    """
    halves = 1 + mirrored
    if halves * shape.columns * shape.rows > _MOST_NODES:
        width, height = (n * PITCH // 1000 for n in (shape.columns, halves * shape.rows))
        refuse(circuit.name, [f"at {width} x {height} µm, it is too large for one cell"])
    drawing = shape.draw() if mirrored else shape.draw()._replace(lower=None)
    for spare in _SPARE_TRACKS:
        draft = _TileDraft(circuit, shape, drawing, pinout, spare)
        try:
            draft.route()
        except Congestion as congestion:
            stuck = congestion
        else:
            return TileLayout(draft.sketch, draft.finish(), tuple(draft.pins))
    raise InputError(f"{circuit.name} cannot be drawn: no room to route {stuck}")


class _TileDraft(Draft):
    def __init__(
        self, circuit: Circuit, shape: Shape, drawing: Drawing, pinout: Pinout, spare: int
    ) -> None:
        def room(*edges: Edge) -> int:
            return PIN_STEP * (max(len(pinout.get(edge, ())) for edge in edges) + 1) + 1

        self.is_mirrored = drawing.lower is not None
        foot = spare + self.is_mirrored  # the axis stays free
        columns = max(shape.columns + 2 * spare, room("bottom", "top"))
        rows = max(foot + shape.rows + spare, room("left", "right"))
        devices = [part for part in circuit.parts if isinstance(part, Drawable)]
        # Without a lower half, no net is another's image.
        mirror = Mirror(devices, circuit.nets) if self.is_mirrored else Mirror((), ())
        super().__init__(circuit, Plan(), mirror, Grid(columns, rows))
        self.pins: list[EdgePin] = []
        for span in self._closed():
            self.grid.claim(span, BLOCKED)
        self.add_tile(drawing, (columns - shape.columns) // 2, foot)
        for edge, ports in pinout.items():
            for port, along in zip(ports, self._pin_places(ports, edge), strict=True):
                self._add_pin(port, edge, along)

    def _closed(self) -> Iterator[Span]:
        """The upper metals, and the outermost nodes, which only pins may take."""
        for metal in ROUTING_METALS:
            whole = Span(metal, 0, 0, self.grid.columns - 1, self.grid.rows - 1)
            if metal > _PIN_METAL:
                yield whole
            yield whole._replace(right=0)
            yield whole._replace(left=whole.right)
            yield whole._replace(bottom=whole.top)
            if not self.is_mirrored:
                yield whole._replace(top=0)

    def _pin_places(self, ports: Sequence[str], edge: Edge) -> list[int]:
        """Each pin faces its net's nearest terminal, as nearly as their order allows."""
        upright = edge in ("left", "right")
        last = (self.grid.rows if upright else self.grid.columns) - 1
        outward = 1 if edge in ("right", "top") else -1
        places = [0]
        for index, port in enumerate(ports):
            spans = (span for terminal in self.nets[port].terminals for span in terminal.spans)
            centres = (((s.left + s.right) // 2, (s.bottom + s.top) // 2) for s in spans)
            turned = (centre if upright else centre[::-1] for centre in centres)
            _, wanted = max(turned, key=lambda centre: outward * centre[0])
            highest = last - PIN_STEP * (len(ports) - index)
            places.append(min(max(wanted, places[-1] + PIN_STEP), highest))
        return places[1:]

    def _add_pin(self, port: str, edge: Edge, along: int) -> None:
        column = {"left": 0, "right": self.grid.columns - 1}.get(edge, along)
        row = {"bottom": 0, "top": self.grid.rows - 1}.get(edge, along)
        twin = self.mirror(port)
        node = Span(_PIN_METAL, column, row, column, row)
        self.add_terminal(Terminal(port, (node,)), has_image=twin != port)
        self.nets[port].pin = (node,)
        x, y = column * PITCH, row * PITCH
        pad = Rect.around(x, y, PIN_WIDTH, PIN_WIDTH)
        outward = {"left": x - EDGE, "right": x + EDGE, "bottom": y - EDGE, "top": y + EDGE}
        pad = pad._replace(**{edge: outward[edge]})
        for name, sign in {twin: -1, port: 1}.items():
            rect = pad if sign > 0 else pad.mirrored()
            self.sketch.add(PIN_LAYER, rect)
            self.sketch.add(PIN_LAYER.pin, rect)
            self.sketch.label(PIN_LAYER.label, name, x, sign * y)
            self.pins.append(EdgePin(name, edge, rect))

    def route(self) -> None:
        self.join_halves()
        nets = list(self.nets.values())
        Router(self.grid).route(nets, nets)
