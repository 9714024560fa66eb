"""How far along its stage each net and device lies: down from the supply, or on from the input."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import networkx as nx
import numpy as np

from neuro130.analog.schematics.nets import either_half, ends, is_ground, is_shared, is_supply
from neuro130.analog.schematics.stages import Stage
from neuro130.pdk_sky130.circuit import Capacitor, Device, Fet


@dataclass(frozen=True)
class Branch:
    """A device from the net `head` at the level `start`, to `foot` at `stop`."""

    device: Device
    head: str
    foot: str
    start: int
    stop: int

    @property
    def is_across(self) -> bool:
        """It lies across the flow, as a resistor between the two halves does."""
        return self.start == self.stop

    @property
    def depth(self) -> int:
        """Of its middle, in half levels. A transistor keeps to the side of its source."""
        if self.is_across:
            return 2 * self.start
        if isinstance(self.device, Fet):
            return 2 * self.start + 1 if self.head == self.device.s else 2 * self.stop - 1
        return 2 * ((self.start + self.stop) // 2) + 1


@dataclass(frozen=True)
class Levels:
    branches: tuple[Branch, ...]
    wired: Mapping[str, int]
    """The level of each net that is drawn as a wire. Any other is a label on each of its pins."""
    supplies: tuple[str, ...] = ()
    grounds: tuple[str, ...] = ()


def _potentials(devices: Sequence[Device], rails: Mapping[str, float]) -> dict[str, float]:
    """As if every device were a resistor: enough to tell which way up to draw a real one."""
    nets = list(dict.fromkeys(either_half(net) for each in devices for net in ends(each)))
    matrix, driven = 1e-6 * np.eye(len(nets)), np.full(len(nets), 0.5e-6)
    for device in devices:
        a, b = (nets.index(either_half(net)) for net in ends(device))
        siemens = 0.01 if isinstance(device, Capacitor) else 1
        np.add.at(matrix, ([a, b, a, b], [a, b, b, a]), siemens * np.array([1, 1, -1, -1]))
    for rail, volts in rails.items():
        matrix[nets.index(rail)] = np.eye(len(nets))[nets.index(rail)]
        driven[nets.index(rail)] = volts
    return dict(zip(nets, np.linalg.solve(matrix, driven).round(9), strict=True))


def _layered(nets: Sequence[str], ways: Sequence[tuple[str, str]]) -> dict[str, int]:
    """Each way leads on by at least a level, unless earlier ones forbid that."""
    graph = nx.DiGraph()
    graph.add_nodes_from(nets)
    for head, foot in ways:
        if not nx.has_path(graph, foot, head):
            graph.add_edge(head, foot)
    levels: dict[str, int] = {}
    for net in (order := list(nx.topological_sort(graph))):
        levels[net] = max((levels[above] + 1 for above in graph.predecessors(net)), default=0)
    for net in order:  # one that nothing feeds comes up to what it feeds
        if not graph.in_degree(net):
            levels[net] = min((levels[below] - 1 for below in graph.successors(net)), default=0)
    return levels


def _branch(device: Device, wired: Mapping[str, int]) -> Branch:
    a, b = ends(device)
    at = {a: wired.get(a, wired.get(b, -1) + 1), b: wired.get(b, wired.get(a, 0) + 1)}
    head, foot = sorted((a, b), key=at.__getitem__)
    return Branch(device, head, foot, at[head], at[foot])


def _between_rails(stage: Stage) -> Levels:
    nets = list(dict.fromkeys(net for each in stage.devices for net in ends(each)))
    switched = {each.d for each in stage.devices if isinstance(each, Fet) and is_supply(each.s)}
    supplies = tuple(net for net in nets if is_supply(net) and net not in switched)
    grounds = tuple(filter(is_ground, nets))
    volts = _potentials(stage.devices, dict.fromkeys(supplies, 1) | dict.fromkeys(grounds, 0))
    inner = [net for net in volts if net not in (*supplies, *grounds)]
    ways: list[tuple[str, str]] = []
    for device in sorted(stage.devices, key=lambda d: not isinstance(d, Fet)):
        a, b = map(either_half, ends(device))
        if a in inner and b in inner:
            ways.append((a, b) if isinstance(device, Fet) or volts[a] >= volts[b] else (b, a))
    levels = _layered(inner, ways)
    wired = {
        net: levels[either_half(net)] + bool(supplies) for net in nets if either_half(net) in inner
    }
    bottom = max(wired.values(), default=0) + 1
    wired |= dict.fromkeys(supplies, 0) | dict.fromkeys(grounds, bottom)
    return Levels(tuple(_branch(each, wired) for each in stage.devices), wired, supplies, grounds)


def _network(stage: Stage, distance: Mapping[str, float]) -> Levels:
    nets = list(dict.fromkeys(n for each in stage.devices for n in ends(each) if not is_shared(n)))
    halves = list(dict.fromkeys(map(either_half, nets)))
    pairs = ([either_half(net) for net in ends(each)] for each in stage.devices)
    inner = [pair for pair in pairs if set(pair) <= set(halves)]
    # Where no signal comes from the inputs, as in a string of resistors, the first net leads.
    steps = nx.shortest_path_length(nx.Graph(inner), inner[0][0]) if inner else {}
    order = sorted(halves, key=lambda net: (distance.get(net, math.inf), steps.get(net, math.inf)))
    levels = _layered(order, [(min(p, key=order.index), max(p, key=order.index)) for p in inner])
    wired = {net: levels[either_half(net)] for net in nets}
    return Levels(tuple(_branch(each, wired) for each in stage.devices), wired)


def levels_of(stage: Stage, distance: Mapping[str, float]) -> Levels:
    return _network(stage, distance) if stage.is_network else _between_rails(stage)
