"""One stage, drawn: its symbols, the wires between them, and labels for what leads elsewhere."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from statistics import fmean
from typing import NamedTuple

from neuro130.analog.schematics.lanes import Lanes, lanes_of
from neuro130.analog.schematics.levels import Branch, Levels, levels_of
from neuro130.analog.schematics.nets import ends, twin
from neuro130.analog.schematics.stages import Stage
from neuro130.analog.schematics.symbols import GRID, LETTER, LINE, REACH, Point, Symbol
from neuro130.analog.schematics.wires import Box, Wire, Wiring, points_in
from neuro130.pdk_sky130.circuit import DUMMIES, Fet

_PITCH = {False: (120, 80), True: (100, 60)}  # of half a device: between rails, and in a network
_DUMMY_ROWS = 3
_MARGIN = 2 * GRID


class Label(NamedTuple):
    """Its text lies to one side of the point, and over it or under it: each 1 or -1."""

    net: str
    at: Point
    towards: Point

    @property
    def box(self) -> Box:
        (x, y), (right, down) = self.at, self.towards
        xs = x + 4 * right, x + (4 + LETTER * len(self.net)) * right
        ys = y + 4 * down, y + LINE * down
        return min(xs), min(ys), max(xs), max(ys)


@dataclass
class Panel:
    title: str
    symbols: list[Symbol]
    wires: list[Wire] = field(default_factory=list)
    rails: list[Wire] = field(default_factory=list)
    junctions: list[Point] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)

    @property
    def box(self) -> Box:
        """On the grid, with room for the title."""
        boxes = [*(s.text_box for s in self.symbols), *(label.box for label in self.labels)]
        points = [point for wire in (*self.wires, *self.rails) for point in wire]
        points += [point for symbol in self.symbols for _, point in symbol.pins]
        points += [corner for box in boxes for corner in (box[:2], box[2:])]
        xs, ys = ([point[axis] // GRID * GRID for point in points] for axis in (0, 1))
        right = max(*xs, min(xs) + len(self.title) * 3 // 5 * GRID)
        return min(xs) - GRID, min(ys) - _MARGIN, right + _MARGIN, max(ys) + _MARGIN


def _point(depth: int, lane: int, is_network: bool) -> Point:
    x, y = (depth, lane) if is_network else (lane, depth)
    return x * _PITCH[is_network][0], y * _PITCH[is_network][1]


def _symbol(branch: Branch, levels: Levels, lanes: Lanes, is_network: bool) -> Symbol:
    device, lane = branch.device, lanes[branch.device.name]

    def pull(net: str) -> float:
        """To which side of this device the net's other pins lie."""
        others = (b.device for b in levels.branches if b.device is not device)
        found = [lanes[each.name] - lane for each in others if net in ends(each)]
        return fmean(found) if found and net in levels.wired else 0

    outward = 1 if lane <= 0 or not any(map(lanes.get, {twin(device.name)} - {device.name})) else -1
    first, second = ends(device)
    if branch.is_across:
        lengthwise = 1 if (pull(second) - pull(first) or -outward) > 0 else -1
        sideways = 1
    else:
        lengthwise = 1 if first == branch.head else -1
        sideways = outward if isinstance(device, Fet) else -outward
        if isinstance(device, Fet) and device.g in levels.wired:
            gates = (b.device for b in levels.branches if isinstance(b.device, Fet))
            mates = [lanes[each.name] - lane for each in gates if each.nets[1] == device.g]
            if side := (device.g not in ends(device)) * pull(device.g) or fmean(mates):
                sideways = 1 if side < 0 else -1
    lying = branch.is_across != is_network
    mirror = (lengthwise, sideways) if lying else (sideways, lengthwise)
    return Symbol(device, _point(branch.depth, lane, is_network), lying, mirror)


def _pin_label(symbol: Symbol, net: str, at: Point) -> Label:
    """Away from the body, and clear of the device's own text."""
    dx, dy = ((p > c) - (p < c) for p, c in zip(at, symbol.at, strict=True))
    return Label(
        net, at, (dx or (1 if symbol.lying else -symbol.mirror[0]), dy or -symbol.mirror[1])
    )


def _dummies(stage: Stage) -> Panel:
    places = (divmod(index, _DUMMY_ROWS) for index in range(len(stage.devices)))
    symbols = [
        Symbol(device, _point(2 * row, 2 * column, False))
        for device, (column, row) in zip(stage.devices, places, strict=True)
    ]
    labels = [_pin_label(symbol, *pin) for symbol in symbols for pin in symbol.pins]
    return Panel(stage.title, symbols, labels=labels)


class _Router:
    def __init__(self, panel: Panel, levels: Levels, is_network: bool) -> None:
        self.panel, self.levels, self.is_network = panel, levels, is_network
        self.flow = 0 if is_network else 1  # the axis along which the levels lie
        self.rails = (*levels.supplies, *levels.grounds)
        left, top, right, bottom = panel.box
        self.wiring = Wiring((left - REACH, top - REACH, right + REACH, bottom + REACH))
        self.pins: list[tuple[Symbol, str, Point, bool]] = []
        for symbol in panel.symbols:
            self.wiring.owners |= dict.fromkeys(symbol.body, "")
            self.wiring.texts.update(points_in(symbol.text_box))
            for index, (net, at) in enumerate(symbol.pins):
                is_gate = index == 2
                if net in levels.wired and not (is_gate and net in self.rails):
                    self.pins.append((symbol, net, at, is_gate))
                    self.wiring.owners[at] = net
                else:
                    self.wiring.owners[at] = ""
                    self._label(_pin_label(symbol, net, at))

    def _label(self, label: Label) -> None:
        self.panel.labels.append(label)
        self.wiring.texts.update(points_in(label.box))

    def _level(self, net: str) -> tuple[int, int]:
        return self.flow, 2 * self.levels.wired[net] * _PITCH[self.is_network][self.flow]

    def _lay_rails(self) -> Iterator[Wire]:
        for rails, outward in ((self.levels.supplies, -1), (self.levels.grounds, 1)):
            for index, net in enumerate(rails):
                xs = [at[0] for _, each, at, _ in self.pins if each == net]
                y = self._level(net)[1] + outward * index * GRID
                path = [(x, y) for x in range(min(xs) - REACH, max(xs) + REACH + 1, GRID)]
                self.wiring.lay(net, path)
                self._label(Label(net, path[0], (1, outward)))
                yield path[0], path[-1]

    def _lay_buses(self) -> None:
        """Each net runs along its level, or beside it, from its first branch to its last."""
        across, wiring = 1 - self.flow, self.wiring
        for net in (net for net in self.levels.wired if net not in self.rails):
            along = (p for p in self.pins if p[0].lying == self.is_network and not p[3])
            lanes = [at[across] for _, each, at, _ in along if each == net]
            span = range(min(lanes, default=0), max(lanes, default=0) + 1, GRID)
            for place in (self._level(net)[1] + off for off in (0, -GRID, GRID)):
                path = [(place, lane) if self.is_network else (lane, place) for lane in span]
                if len(path) > 1 and wiring.is_free(net, path):
                    wiring.lay(net, path)
                    break

    def _mirrored(self, point: Point) -> Point:
        return (point[0], -point[1]) if self.is_network else (-point[0], point[1])

    def _connect(self) -> None:
        """Currents first, so that they run straight. A twin's wire is the mirror image."""
        wiring = self.wiring
        for symbol, net, at, _ in sorted(self.pins, key=lambda p: (p[3], abs(p[2][1 - self.flow]))):
            if not wiring.reached[net]:
                wiring.reached[net].add(at)
                if wiring.owners.get(image := self._mirrored(at)) == twin(net) != net:
                    wiring.reached[twin(net)] = wiring.reached[twin(net)] or {image}
            if at in wiring.reached[net]:
                continue
            if (path := wiring.search(net, at, self._level(net))) is None:
                self._label(_pin_label(symbol, net, at))
                continue
            wiring.lay(net, path)
            images = [*map(self._mirrored, path)]
            if wiring.owners.get(images[0]) == twin(net) and wiring.takes(twin(net), images):
                wiring.lay(twin(net), images)

    def _name(self, net: str) -> None:
        """Where the text covers least, and nearest to the net's own level."""
        wiring, (axis, level) = self.wiring, self._level(net)
        own = sorted(p for p in wiring.reached[net] if not wiring.is_crossed(net, p))

        def clutter(label: Label) -> tuple[int, int, int]:
            covered = sum(map(wiring.is_used, points_in(label.box, GRID // 2 - 1))) - sum(
                point in wiring.reached[net] and point[1] == label.at[1]
                for point in points_in(label.box, GRID // 2 - 1)
            )
            return covered, abs(label.at[axis] - level), abs(label.at[1 - axis])

        self._label(min((Label(net, at, (x, -1)) for at in own for x in (1, -1)), key=clutter))

    def route(self) -> None:
        self.panel.rails += self._lay_rails()
        self._lay_buses()
        self._connect()
        for net in self.levels.wired:
            self.panel.wires += self.wiring.wires(net)
            pins = (at for _, each, at, _ in self.pins if each == net)
            self.panel.junctions += self.wiring.junctions(net, pins)
            if net not in self.rails:
                self._name(net)


def draw_panel(stage: Stage, distance: Mapping[str, float]) -> Panel:
    """`distance` is that of each net from the circuit's inputs."""
    if stage.title == DUMMIES:
        return _dummies(stage)
    levels, is_network = levels_of(stage, distance), stage.is_network
    lanes = lanes_of(levels)
    panel = Panel(stage.title, [_symbol(b, levels, lanes, is_network) for b in levels.branches])
    _Router(panel, levels, is_network).route()
    return panel
