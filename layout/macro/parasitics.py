"""The resistance and capacitance of routed nets."""

import functools
from collections import defaultdict
from collections.abc import Sequence

from neuro130.digital.netlist import CONSTANTS
from neuro130.layout.macro.floor import MARGIN_X_NM, PIN_WIDTH_NM, TRACK_NM
from neuro130.layout.macro.grid import CUTS, METALS, PADS, Grid, Net
from neuro130.layout.macro.router import Edge
from neuro130.pdk_sky130.process import layers, rules
from neuro130.pdk_sky130.process.cells import SITE_NM
from neuro130.pdk_sky130.process.layers import Layer
from neuro130.pdk_sky130.process.wires import (
    Segment,
    crossing_farads,
    ground_farads,
    sidewall_farads,
    unit_ohms,
)


def _pad_farads(metal: Layer, half: tuple[int, int]) -> float:
    return ground_farads(metal, 4 * half[0] * half[1] / 1e6, 2 * sum(half) / 1000)


@functools.cache
def _crossing_farads(level: int) -> float:
    return crossing_farads(*METALS[level : level + 2])


def _edge(grid: Grid, edge: Edge, name: str, owners: dict[int, str]) -> tuple[float, float]:
    """Ohms and farads of one step. Coupling to a neighbouring wire counts as to ground."""
    a, b = edge
    level = a // grid.plane
    if b - a == grid.plane:
        return unit_ohms(CUTS[level]), sum(map(_pad_farads, METALS[level:], PADS[level]))
    metal = METALS[level]
    width_um = rules.WIRES[metal].width / 1000
    along_nm, across_nm, aside = (
        (SITE_NM, TRACK_NM, grid.columns) if b - a == 1 else (TRACK_NM, SITE_NM, 1)
    )
    length_um = along_nm / 1000
    farads = ground_farads(metal, width_um * length_um, 2 * length_um)
    for other in (level - 1, level + 1):
        if owners.get(a + (other - level) * grid.plane, name) != name:
            farads += _crossing_farads(min(level, other))
    for side in (aside, -aside):
        for steps in (1, 2):
            if (neighbour := owners.get(a + steps * side)) is not None:
                gap_um = steps * across_nm / 1000 - width_um
                farads += (neighbour != name) * sidewall_farads(metal, length_um, gap_um)
                break
    return unit_ohms(metal) * length_um / width_um, farads


def _segments(
    grid: Grid, net: Net, edges: Sequence[Edge], owners: dict[int, str]
) -> tuple[Segment, ...]:
    """The net as a tree, with one segment for each run between pins and forks."""
    same = {node: terminal.nodes[0] for terminal in net.terminals for node in terminal.nodes}
    links: dict[int | str, list[tuple[int | str, float, float]]] = defaultdict(list)

    def link(a: int | str, b: int | str, ohms: float, farads: float) -> None:
        links[a].append((b, ohms, farads))
        links[b].append((a, ohms, farads))

    for a, b in edges:
        link(same.get(a, a), same.get(b, b), *_edge(grid, (a, b), net.name, owners))
    for name, nodes, _, _ in net.terminals:
        if nodes[0] < grid.plane:
            pad_f = _pad_farads(layers.MET1, PADS[0][0])
            link(name, nodes[0], unit_ohms(layers.MCON), pad_f)
        else:
            length_um, width_um = MARGIN_X_NM / 1000, PIN_WIDTH_NM / 1000
            wire_f = ground_farads(layers.MET3, length_um * width_um, 2 * length_um)
            link(name, nodes[0], unit_ohms(layers.MET3) * length_um / width_um, wire_f)

    def label(node: int | str) -> str:
        return node if isinstance(node, str) else f":{node}"

    segments = []
    root: int | str = net.terminals[0].name
    seen, runs = {root}, [(root, root, 0.0, 0.0)]
    while runs:
        start, node, ohms, farads = runs.pop()
        onward = [step for step in links[node] if step[0] not in seen]
        if len(onward) != 1:
            segments.append(Segment(label(start), label(node), ohms, farads))
            start, ohms, farads = node, 0, 0
        for after, more_ohms, more_farads in onward:
            seen.add(after)
            runs.append((start, after, ohms + more_ohms, farads + more_farads))
    return tuple(segments)


def wire_trees(grid: Grid, routes: Sequence[Sequence[Edge]]) -> dict[str, tuple[Segment, ...]]:
    """Each signal net. A node is "gate/pin", the name of a port, or ":number" inside a wire."""
    owners: dict[int, str] = {}
    for name, shapes in grid.fixed.items():
        for level, (left, bottom, right, top) in shapes:
            for y in range(bottom + TRACK_NM // 2, top + TRACK_NM // 2 + 1, TRACK_NM):
                xs = range(left + SITE_NM // 2, right + SITE_NM // 2, SITE_NM)
                owners |= {grid.node(0, x, y): name for x in xs if level == 0}
    for net, edges in zip(grid.nets, routes, strict=True):
        owners |= {node: net.name for edge in edges for node in edge}
    return {
        net.name: _segments(grid, net, edges, owners)
        for net, edges in zip(grid.nets, routes, strict=True)
        if net.name not in CONSTANTS
    }


def wire_length_um(grid: Grid, routes: Sequence[Sequence[Edge]]) -> float:
    steps = {1: SITE_NM, grid.columns: TRACK_NM}
    return sum(steps.get(b - a, 0) for edges in routes for a, b in edges) / 1000
