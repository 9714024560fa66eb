"""Draw a flat circuit as a block: tile it, place the tiles, route them, and mirror it all."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from neuro130.layout.analog import frame
from neuro130.layout.analog.antennas import break_antennas, protect_pins
from neuro130.layout.analog.drawable import drawable_devices
from neuro130.layout.analog.finishing import shield, widen
from neuro130.layout.analog.grid import BLOCKED, FREE, Grid, Net
from neuro130.layout.analog.halves import Mirror
from neuro130.layout.analog.placer import Place, Pull, place
from neuro130.layout.analog.plan import Plan, matches
from neuro130.layout.analog.router import Congestion, Router
from neuro130.layout.analog.tile import Floor
from neuro130.layout.analog.tiling import Room, Tiling
from neuro130.layout.analog.wiring import draw_crossing, draw_net
from neuro130.layout.block import Block
from neuro130.layout.devices.sketch import Sketch, write_cell
from neuro130.layout.devices.tracks import PITCH, Span, Terminal
from neuro130.pdk_sky130 import layers
from neuro130.pdk_sky130.circuit import Capacitor, Circuit, Device, Fet
from neuro130.pdk_sky130.errors import Neuro130Error

# Each attempt gives the wires more room: spare tracks, and whether capacitors may cover devices.
_ATTEMPTS = ((0, True), (1, True), (1, True), (2, False), (4, False), (8, False))
_FIRST_ROW = 1
_SENSITIVE_PULL, _SHORT_PULL = 10, 3
_OVER_MATCHED_TOLL = 0.4
_COVERED_DETOUR = 40  # under a capacitor, wires have few metals on which to reach a crossing


def draw_block(circuit: Circuit, plan: Plan, folder: Path) -> Block:
    """Write `folder`/NAME.gds. The same circuit and plan always give the same bytes."""
    devices = drawable_devices(circuit, plan)
    mirror = Mirror(devices, circuit.nets)
    tiling = Tiling(devices, mirror, plan)
    pulls = {net: _pull(net, circuit, plan) for net in circuit.nets}
    rows = frame.half_rows(plan)
    for attempt, (spare, stacking) in enumerate(_ATTEMPTS):
        room = Room(rows - frame.RING - _FIRST_ROW, rows, plan.spare_tracks + spare, stacking)
        draft = _Draft(circuit, plan, mirror, place(tiling.tiles(room), pulls, room, attempt))
        try:
            draft.route()
        except Congestion as congestion:
            stuck = congestion
        else:
            return draft.write(folder)
    raise Neuro130Error(f"{circuit.name}: no room to route {stuck}; give the plan more groups")


def _pull(net: str, circuit: Circuit, plan: Plan) -> Pull:
    if net in (plan.supply, plan.substrate):
        return Pull(0)
    weight = _SHORT_PULL if matches(net, plan.short) else 1
    weight = _SENSITIVE_PULL if matches(net, plan.sensitive) else weight
    left = matches(net, plan.left)
    return Pull(weight, left, not left) if net in circuit.ports else Pull(weight)


class _Draft:
    """One placement, on its way to being a block."""

    def __init__(self, circuit: Circuit, plan: Plan, mirror: Mirror, places: list[Place]) -> None:
        self.circuit, self.plan, self.mirror = circuit, plan, mirror
        columns = max(at.column + at.shape.columns for at in places) + 2 * frame.SIDE_COLUMNS
        self.sketch = Sketch()
        self.grid = Grid(columns, frame.half_rows(plan))
        self.frame = frame.Frame(self.sketch, plan, columns)
        self.nets: dict[str, Net] = {}
        self.dummies: list[Device] = []
        for at in places:
            self._add_tile(at)
        self.frame.draw(sorted(circuit.ports, key=self._height), mirror)
        # Trees grow from their first terminal, which for a supply should be its rail.
        for terminal, has_image in self.frame.terminals:
            self._add_terminal(terminal, has_image=has_image)
            net = self.nets[terminal.net]
            net.terminals.insert(0, net.terminals.pop())
            net.pin = () if net.name in (plan.supply, plan.substrate) else terminal.spans

    def _height(self, port: str) -> int:
        terminals = self.nets[port].terminals if port in self.nets else []
        return min((terminal.spans[0].bottom for terminal in terminals), default=0)

    def _net(self, name: str) -> Net:
        if name not in self.nets:
            self.nets[name] = Net(
                name,
                is_paired=self.mirror(name) != name,
                is_sensitive=matches(name, self.plan.sensitive),
                is_quiet=name == self.plan.substrate,
            )
        return self.nets[name]

    def _add_terminal(self, terminal: Terminal, *, has_image: bool) -> None:
        net = self._net(terminal.net)
        net.terminals.append(terminal)
        if has_image:
            net.image_terminals.append(terminal)
        for span in terminal.spans:
            self.grid.claim(span, net.name)

    def _add_tile(self, at: Place) -> None:
        upper, lower, blocked, avoided = at.shape.draw()
        shift = at.column + frame.SIDE_COLUMNS, at.row + _FIRST_ROW
        x, y = (PITCH * steps for steps in shift)
        for span in blocked:
            self.grid.claim(span.moved(*shift), BLOCKED)
        if at.tile.is_capacitor and Floor.SWINGING_PLATES in at.tile.floors:
            self.grid.exposed += (blocked[0].moved(*shift)._replace(metal=m) for m in (1, 2))
        self.grid.charge(self.grid.nodes(s.moved(*shift) for s in avoided), _OVER_MATCHED_TOLL)
        self.sketch.place(upper.cell, x, y)
        self.dummies += upper.dummies
        for terminal in upper.terminals:
            self._add_terminal(terminal.moved(*shift), has_image=False)
        if lower:
            self.sketch.place(lower.cell, x, -y, mirrored=True)
            self.dummies += map(self.mirror.image, lower.dummies)
            for terminal in lower.terminals:
                self.nets[terminal.net].image_terminals.append(terminal.moved(*shift))

    def route(self) -> None:
        for name, net in list(self.nets.items()):
            if self.mirror.is_upper(name) and (twin := self.nets.get(self.mirror(name))):
                self._cross(net, twin)
        self._balance()
        router = Router(self.grid)
        nets = list(self.nets.values())
        protect_pins(self.grid, nets)
        router.route(nets, nets)
        break_antennas(router, self.nets, {name: self.mirror(name) for name in self.nets})
        for net in nets:
            router.claim(net, net.wires.nodes)
        wide = [(n, n.wires.copy()) for n in nets if matches(n.name, self.plan.wide)]
        for net in nets:
            if net.is_sensitive:
                shield(router, net, self.nets[self.plan.substrate])
        for net, routed in wide:
            widen(router, net, routed.nodes)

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
            return all(grid.owners[node] == FREE for node in grid.nodes(around))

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
            self._add_terminal(net.crossing, has_image=True)
            for end in ends:
                grid.claim(end.moved(0, -1), BLOCKED)

    def _label(self, name: str, span: Span, sign: int) -> None:
        if name not in self.circuit.ports:
            x, y = span.left * PITCH, sign * span.bottom * PITCH
            self.sketch.label(layers.METALS[span.metal].label, name, x, y)

    def write(self, folder: Path) -> Block:
        for name, net in self.nets.items():
            draw_net(self.sketch, self.grid, net)
            self._label(name, net.terminals[0].spans[0], 1)
            if net.image_terminals and self.mirror(name) not in self.nets:
                self._label(self.mirror(name), net.image_terminals[0].spans[0], -1)
        name, rim = self.circuit.name, self.frame
        gds = folder / f"{name}.gds"
        write_cell(self.sketch.cell("block"), name, gds, rim.height_nm // 2, frame.EDGE)
        drawn = self.circuit.with_dummies(_merged(self.dummies))
        return Block(drawn, gds, rim.width_nm, rim.height_nm, tuple(rim.pins))


def _merged(dummies: Iterable[Device]) -> tuple[Device, ...]:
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
