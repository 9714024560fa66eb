"""Keep every gate within the antenna ratios, by jumpers on the top routing metal.

Diodes would do it too, but they leak. Each metal is judged as it is etched, before those above
it join the net up.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import scipy  # each of its parts loads when first used, which keeps a cached run quick

from neuro130.layout.analog.grid import ROUTING_METALS, TOP_METAL, Grid, Net
from neuro130.layout.analog.router import Congestion, Router
from neuro130.layout.devices.tracks import PITCH, Terminal
from neuro130.pdk_sky130.process import layers, rules

# The met3 that a pin may meet outside the block. Lower metals there are not yet joined to it.
OUTSIDE_WIRE_NM = 3_000_000
_PIN_METAL = 3
_MARGIN = 0.9
_ROUNDS = 6


class _Antenna(NamedTuple):
    metal: int
    gates: list[tuple[Net, Terminal]]
    has_loose_pin: bool  # it reaches a pin, and no diffusion


def _lower_terminals(net: Net) -> list[Terminal]:
    # Where a pair's pins are on opposite edges, the image of each is bare metal, and no pin.
    idle = (spans for spans in net.idle_straps if not (net.is_paired and spans == net.pin))
    return [*net.image_terminals, *(Terminal(net.name, spans) for spans in idle)]


def _antennas(grid: Grid, upper: Net | None, lower: Net | None) -> Iterator[_Antenna]:
    """Those of one real net, which is `upper` together with the image of `lower`."""
    halves = [(1, upper, upper.wires, upper.terminals)] if upper else []
    halves += [(-1, lower, lower.image, _lower_terminals(lower))] if lower else []
    ends = [(sign, net, terminal) for sign, net, _, terminals in halves for terminal in terminals]
    if not any(terminal.gate_area for _, _, terminal in ends):
        return

    def key(sign: int, node: int) -> int:
        return node if grid.span(node).bottom == 0 else sign * node

    # Terminals are joined within themselves, so one node stands for each.
    anchors = [key(sign, grid.nodes(terminal.spans[:1])[0]) for sign, _, terminal in ends]
    pieces = scipy.cluster.hierarchy.DisjointSet()

    def join(*keys: int) -> None:
        for other in keys:
            pieces.add(other)
            pieces.merge(keys[0], other)

    wires = {sign: wires for sign, _, wires, _ in halves}
    for (sign, _, terminal), anchor in zip(ends, anchors, strict=True):
        touched = wires[sign].nodes.intersection(grid.nodes(terminal.spans))
        join(anchor, *(key(sign, node) for node in touched))

    for metal in ROUTING_METALS:
        nodes = set()
        for sign, half in wires.items():
            for node in (node for node in half.nodes if node // grid.metal_step == metal):
                nodes.add(key(sign, node))
                joined = [
                    other for other in (node + 1, node + grid.row_step) if other in half.nodes
                ]
                joined += [node - grid.metal_step] * (node - grid.metal_step in half.vias)
                join(key(sign, node), *(key(sign, other) for other in joined))
        if metal == 2:
            join(*(a for a, (_, net, t) in zip(anchors, ends, strict=True) if t == net.crossing))
        lengths = Counter(pieces[node] for node in nodes)
        members = defaultdict(list)
        for anchor, (_, net, terminal) in zip(anchors, ends, strict=True):
            members[pieces[anchor]].append((net, terminal))
        for piece, terminals in members.items():
            if antenna := _judge(grid, metal, lengths[piece], terminals):
                yield antenna


def _judge(grid: Grid, metal: int, nodes: int, ends: list[tuple[Net, Terminal]]) -> _Antenna | None:
    gates = [(net, terminal) for net, terminal in ends if terminal.gate_area]
    if not gates:
        return None
    terminals = [terminal for _, terminal in ends]
    has_pin = any(terminal.spans == net.pin for net, terminal in ends)
    nodes += len(grid.nodes(s for t in terminals for s in t.spans if s.metal == metal))
    edge = 2 * PITCH * nodes
    if metal == _PIN_METAL:
        edge += 2 * OUTSIDE_WIRE_NM * has_pin + sum(terminal.plate_edge for terminal in terminals)
    layer = layers.METALS[metal]
    diffusion_um2 = sum(terminal.diffusion_area for terminal in terminals) / 1e6
    limit = rules.antenna_ratio(layer, diffusion_um2)
    if edge * rules.THICKNESS[layer] <= _MARGIN * limit * sum(t.gate_area for t in terminals):
        return None
    return _Antenna(metal, gates, has_pin and not diffusion_um2)


def _mend(antenna: _Antenna, net: Net) -> list[Net]:
    """Ask for the jumpers that break an antenna up. Returns the nets to route again."""
    cuts = antenna.gates
    if antenna.metal == TOP_METAL:
        cuts = []
    elif antenna.has_loose_pin:
        cuts = [(net, terminal) for terminal in net.terminals if terminal.spans == net.pin] or cuts
    for owner, terminal in cuts:
        owner.jumpered.add(terminal.spans)
    owners = [owner for owner, _ in (*cuts, *antenna.gates)]
    for owner in owners:
        owner.spares_top_metal = True
    return owners


def protect_pins(grid: Grid, nets: Iterable[Net]) -> None:
    """Before routing, ask for the jumpers that no route could do without."""
    for net in nets:
        ends = [(net, terminal) for terminal in (*net.terminals, *net.image_terminals)]
        if net.pin and (antenna := _judge(grid, _PIN_METAL, 0, ends)):
            _mend(antenna, net)


def break_antennas(router: Router, nets: Mapping[str, Net], twins: Mapping[str, str]) -> None:
    """`twins` gives the name of each net's image."""
    names = list(dict.fromkeys((*nets, *twins.values())))
    originals = {twin: nets[name] for name, twin in twins.items()}
    for _ in range(_ROUNDS):
        pending = {
            net.name: net
            for name in names
            for antenna in _antennas(router.grid, nets.get(name), originals.get(name))
            for net in _mend(antenna, nets.get(name) or originals[name])
        }
        if not pending:
            return
        router.route(list(nets.values()), list(pending.values()))
    raise Congestion(f"{', '.join(pending)} within the antenna ratios")
