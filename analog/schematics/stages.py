"""Sorts a circuit's devices into stages, in the order in which the signal passes them."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import networkx as nx

from neuro130.analog.schematics.nets import either_half, ends, is_ground, is_shared, is_supply
from neuro130.pdk_sky130.circuit import DUMMIES, Capacitor, Circuit, Device, Fet, Instance

_FEWEST = 3  # devices in a stage that we find ourselves
_BACKWARD = 10  # the length of a way through a network, which may well be feedback


@dataclass(frozen=True)
class Stage:
    title: str
    devices: tuple[Device, ...]

    @property
    def is_network(self) -> bool:
        """No current runs through it from rail to rail, so it is drawn from left to right."""
        paths = [ends(each) for each in self.devices if not isinstance(each, Capacitor)]
        fed = any(is_supply(net) for pair in paths for net in pair)
        return not fed and 2 * sum(any(map(is_ground, pair)) for pair in paths) <= len(paths)


def _inputs(circuit: Circuit) -> list[str]:
    return [port for port in circuit.ports if re.fullmatch(r"(?i)v?in(put)?(_.*|[pnm\d]?)", port)]


def _joined(devices: Sequence[Device]) -> list[list[Device]]:
    """Sets that share a current, both halves together. A set of a few joins its neighbour."""
    graph = nx.Graph()
    for index, device in enumerate(devices):
        links = [either_half(net) for net in ends(device) if not is_shared(net)]
        if isinstance(device, Capacitor):
            del links[:-1]  # it passes a signal from stage to stage
        graph.add_edges_from((index, link) for link in (*links, (either_half(device.name),)))
    members = (sorted(n for n in c if isinstance(n, int)) for c in nx.connected_components(graph))
    sets = [[devices[index] for index in each] for each in sorted(members)]

    def nets(found: list[Device]) -> set[str]:
        return {net for device in found for net in device.nets if not is_shared(net)}

    for small in sorted(sets, key=len):
        others = [each for each in sets if each is not small and nets(each) & nets(small)]
        if len(small) < _FEWEST and others:
            max(others, key=lambda each: len(nets(each) & nets(small))).extend(small)
            sets.remove(small)
    return sets


def _found(devices: Sequence[Device], inputs: Sequence[str]) -> Iterator[Stage]:
    """For devices that were given no stage."""
    coupled = (ends(each) for each in devices if isinstance(each, Capacitor))
    summing = {n for pair in coupled if set(pair) & set(inputs) for n in pair if not is_shared(n)}
    if network := tuple(each for each in devices if summing.intersection(ends(each))):
        yield Stage("Input network", network)
    for each in _joined([device for device in devices if device not in network]):
        yield Stage(f"Round {each[0].name}", tuple(each))


def _distances(stages: Sequence[Stage], inputs: Sequence[str]) -> dict[str, float]:
    graph = nx.DiGraph()
    graph.add_nodes_from(inputs)
    for stage in stages:
        length = _BACKWARD if stage.is_network else 1
        for device in stage.devices:
            a, b = ends(device)
            ways = [(a, b, length), (b, a, length)]
            if isinstance(device, Fet):
                ways.append((device.g, device.d, length))
            graph.add_weighted_edges_from(way for way in ways if not any(map(is_shared, way[:2])))
    return dict(nx.multi_source_dijkstra_path_length(graph, inputs)) if inputs else {}


def stages_of(circuit: Circuit) -> tuple[list[Stage], dict[str, float]]:
    """Also gives how far each net lies from the inputs, if they reach it."""
    by_title: dict[str, list[Device]] = {}
    for part in circuit.parts:
        assert not isinstance(part, Instance)
        by_title.setdefault(part.stage, []).append(part)
    inputs, dummies = _inputs(circuit), by_title.pop(DUMMIES, [])
    stages = [*_found(by_title.pop("", []), inputs)]
    stages += [Stage(title, tuple(devices)) for title, devices in by_title.items()]
    distance = _distances(stages, inputs)

    def turn(stage: Stage) -> tuple[float, float]:
        nets = {net for device in stage.devices for net in device.nets}
        reached = [distance[net] for net in nets if net in distance] or [math.inf]
        return min(reached), sum(reached) / len(reached)

    return sorted(stages, key=turn) + [Stage(DUMMIES, tuple(dummies))] * bool(dummies), distance
