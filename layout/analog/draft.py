"""Tiles on a routing grid, and the nets that join them, on their way to being a cell."""

from collections import Counter
from dataclasses import replace

from neuro130.layout.analog.double_vias import choose_vias
from neuro130.layout.analog.grid import BLOCKED, FREE, Grid, Net
from neuro130.layout.analog.halves import Mirror
from neuro130.layout.analog.plan import Plan, matches
from neuro130.layout.analog.router import Congestion
from neuro130.layout.analog.tile import Drawing
from neuro130.layout.analog.wiring import draw_crossing, draw_net
from neuro130.layout.devices.sketch import Sketch
from neuro130.layout.devices.tracks import PITCH, Span, Terminal
from neuro130.pdk_sky130.circuit import Capacitor, Circuit, Device, Fet
from neuro130.pdk_sky130.process import layers

_OVER_MATCHED_TOLL = 0.4
_COVERED_DETOUR = 40  # under a capacitor, wires have few metals on which to reach a crossing


class Draft:
    """The grid is that of the upper half. Node (0, 0) is the sketch's origin."""

    def __init__(self, circuit: Circuit, plan: Plan, mirror: Mirror, grid: Grid) -> None:
        self.circuit, self.plan, self.mirror, self.grid = circuit, plan, mirror, grid
        self.sketch = Sketch()
        self.nets: dict[str, Net] = {}
        self._dummies: list[Device] = []

    def _net(self, name: str) -> Net:
        if name not in self.nets:
            self.nets[name] = Net(
                name,
                is_paired=self.mirror(name) != name,
                is_sensitive=matches(name, self.plan.sensitive),
                is_quiet=name == self.plan.substrate,
            )
        return self.nets[name]

    def add_terminal(self, terminal: Terminal, *, has_image: bool) -> None:
        net = self._net(terminal.net)
        net.terminals.append(terminal)
        if has_image:
            net.image_terminals.append(terminal)
        for span in terminal.spans:
            self.grid.claim(span, net.name)

    def add_tile(self, drawing: Drawing, column: int, row: int) -> None:
        upper, lower, blocked, avoided = drawing
        shift, x, y = (column, row), column * PITCH, row * PITCH
        for span in blocked:
            self.grid.claim(span.moved(*shift), BLOCKED)
        self.grid.charge(self.grid.nodes(s.moved(*shift) for s in avoided), _OVER_MATCHED_TOLL)
        self.sketch.place(upper.cell, x, y)
        self._dummies += upper.dummies
        for terminal in upper.terminals:
            self.add_terminal(terminal.moved(*shift), has_image=False)
        if lower:
            self.sketch.place(lower.cell, x, -y, mirrored=True)
            self._dummies += map(self.mirror.image, lower.dummies)
            for terminal in lower.terminals:
                self.nets[terminal.net].image_terminals.append(terminal.moved(*shift))

    def join_halves(self) -> None:
        """Once every terminal is known, and before routing."""
        for name, net in list(self.nets.items()):
            if self.mirror.is_upper(name) and (twin := self.nets.get(self.mirror(name))):
                self._cross(net, twin)
        self._balance()

    def _balance(self) -> None:
        """In a differential block, what a wire couples into one half it couples into the other."""
        is_differential = any(self.mirror(net) != net for net in self.circuit.nets)
        for net in self.nets.values():
            if net.is_paired:
                net.is_balanced = bool(net.image_terminals)
            else:
                net.is_balanced = is_differential and bool(net.image_terminals or net.pin)

    def _cross(self, *pair: Net) -> None:
        """Both nets of a pair have terminals in each half, so they must swap over the axis."""
        grid = self.grid

        def is_free(column: int) -> bool:
            around = (Span(metal, column - 1, 0, column + 2, 1) for metal in (1, 2))
            # The vias' metal comes too near a lid on the next row.
            beyond = grid.nodes([Span(2, column, 2, column + 1, 2)])
            is_by_lid = any(grid.owners[n] in (BLOCKED, self.plan.substrate) for n in beyond)
            return not is_by_lid and all(grid.owners[node] == FREE for node in grid.nodes(around))

        def detour(column: int) -> int:
            here = Span(1, column, 0, column, 0)
            is_covered = grid.owners[grid.node(3, column, 1)] == BLOCKED
            return _COVERED_DETOUR * is_covered + sum(
                min(here.distance(t.spans[0]) for t in net.terminals) for net in pair
            )

        column = next(filter(is_free, sorted(range(1, grid.columns - 2), key=detour)), None)
        if column is None:
            raise Congestion(pair[0].name)
        draw_crossing(self.sketch, column)
        for net, x in zip(pair, (column, column + 1), strict=True):
            ends = tuple(Span(metal, x, 1, x, 1) for metal in (1, 2))
            net.crossing = Terminal(net.name, ends)
            self.add_terminal(net.crossing, has_image=True)
            for end in ends:
                grid.claim(end.moved(0, -1), BLOCKED)

    def _label(self, name: str, span: Span, sign: int) -> None:
        if name not in self.circuit.ports:
            x, y = span.left * PITCH, sign * span.bottom * PITCH
            self.sketch.label(layers.METALS[span.metal].label, name, x, y)

    def finish(self) -> Circuit:
        """Draw and label the routed nets. Returns the circuit with its dummies."""
        vias = choose_vias(self.grid, list(self.nets.values()))
        for name, net in self.nets.items():
            draw_net(self.sketch, self.grid, net, vias)
            self._label(name, net.terminals[0].spans[0], 1)
            if net.image_terminals and self.mirror(name) not in self.nets:
                self._label(self.mirror(name), net.image_terminals[0].spans[0], -1)
        return self.circuit.with_dummies(_merged(self._dummies))


def _merged(dummies: list[Device]) -> tuple[Device, ...]:
    """Name the dummies, with equal ones as fingers or units of one device."""
    devices: list[Device] = []
    for dummy, count in Counter(dummies).items():
        match dummy:
            case Fet():
                devices.append(replace(dummy, fingers=count))
            case Capacitor():
                devices.append(replace(dummy, units=count))
            case _:
                devices += [dummy] * count
    return tuple(replace(device, name=f"dummy{index}") for index, device in enumerate(devices))
