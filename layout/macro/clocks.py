"""Clock trees that are balanced across their gates, and delay where a path could still race."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

from neuro130.digital.netlist import Gate, Sink
from neuro130.layout.macro.buffers import CLOCK_F, Draft
from neuro130.pdk_sky130.cells import BUFFERS

_SKEW_NS = 0.15  # what a branch may be early by before it is padded
# The estimates are rough, so a race is judged with data this fast and its clock this slow.
_EARLY, _LATE = 0.75, 1.15
_HOLD_NS = 0.05
_BUFFER_NS = 0.085  # the least that one more buffer adds


def is_clock_port(port: str) -> bool:
    return port == "clk" or port.endswith("_clk")


def _is_clocked(gate: Gate, pin: str) -> bool:
    return gate.cell.storage is not None and pin == gate.cell.storage.clock


def _roots(draft: Draft) -> list[str]:
    """Clock ports, and registers whose output clocks others."""
    stored = (net for net, name in draft.drivers.items() if draft.gates[name].cell.storage)
    return [*filter(is_clock_port, draft.inputs), *(n for n in stored if _clocks_others(draft, n))]


def _clocks_others(draft: Draft, net: str) -> bool:
    gates = ((draft.gates[name], pin) for name, pin in draft.sinks.get(net, ()))
    return any(
        _is_clocked(gate, pin)
        or (len(gate.cell.inputs) == 1 and _clocks_others(draft, gate.output or ""))
        for gate, pin in gates
    )


def _onward(draft: Draft, net: str) -> Iterator[tuple[Sink, Gate]]:
    for sink in draft.sinks.get(net, ()):
        if (gate := draft.gates[sink.gate]).cell.function:
            yield sink, gate


def clock_nets(draft: Draft) -> set[str]:
    found, waiting = set(), _roots(draft)
    while waiting:
        if (net := waiting.pop()) not in found:
            found.add(net)
            waiting += [gate.output or "" for _, gate in _onward(draft, net)]
    return found


def build_clock_trees(draft: Draft) -> None:
    @functools.cache
    def balance(net: str) -> float | None:
        """Buffer all that follows `net`, and return its delay to the registers, if it has any."""
        branches = {}
        for sink, gate in list(_onward(draft, net)):
            if (rest := balance(gate.output or "")) is not None:
                branches[sink] = rest + draft.delay_ns(gate.name)
        sinks = draft.sinks.get(net, [])
        registers = [sink for sink in sinks if _is_clocked(draft.gates[sink.gate], sink.pin)]
        if registers and not branches and draft.net_load_f(net) <= CLOCK_F:
            return 0
        if registers:
            root = draft.tree(net, registers, CLOCK_F)
            branches[root], leaf = 0, root.gate
            while not draft.gates[leaf].cell.storage:
                branches[root] += draft.delay_ns(leaf)
                leaf = draft.sinks[draft.gates[leaf].nets["X"]][0].gate
        latest = max(branches.values(), default=None)
        for sink, delay in branches.items():
            while latest is not None and delay < latest - _SKEW_NS:
                sink = draft.insert(BUFFERS[1], net, [sink])
                delay += draft.delay_ns(sink.gate)
        if net in draft.drivers and draft.net_load_f(net) > 1.5 * CLOCK_F:
            root = draft.tree(net, draft.sinks[net], CLOCK_F)
            return None if latest is None else latest + draft.delay_ns(root.gate)
        return latest

    for root in _roots(draft):
        balance(root)


class _Edge(NamedTuple):
    """The way of one edge of a clock port to a net: each net on it, with its arrival."""

    rising: bool  # at the port
    way: tuple[tuple[str, float], ...]


def _edge_at(draft: Draft, clocks: set[str], net: str, rising: bool) -> _Edge:
    if net not in draft.drivers:
        return _Edge(rising, ((net, 0),))
    gate = draft.gates[draft.drivers[net]]
    if storage := gate.cell.storage:
        pin, before = storage.clock, storage.rising
    else:
        pin = next((p for p in gate.cell.inputs if gate.nets[p] in clocks), gate.cell.inputs[0])
        before = rising == gate.cell.sensitising(pin)[0][1]
    port_rising, way = _edge_at(draft, clocks, gate.nets[pin], before)
    return _Edge(port_rising, (*way, (net, way[-1][1] + draft.delay_ns(gate.name))))


def _race_ns(launch: _Edge, path_ns: float, capture: _Edge) -> float:
    """How much too soon data may come. Edges that are not the same one cannot race."""
    shared = [a[1] for a, b in zip(launch.way, capture.way, strict=False) if a == b]
    if not shared or launch.rising != capture.rising:
        return 0
    data_ns = _EARLY * (launch.way[-1][1] - shared[-1] + path_ns)
    return _LATE * (capture.way[-1][1] - shared[-1]) + _HOLD_NS - data_ns


def fix_hold(draft: Draft) -> None:
    """Delay each data or reset pin that could change before its register has closed."""
    clocks = clock_nets(draft)
    edge_at = functools.cache(functools.partial(_edge_at, draft, clocks))

    @functools.cache
    def launches(net: str) -> dict[_Edge, float]:
        """The shortest delay to `net` from each clock edge."""
        if net not in draft.drivers:
            return {}
        gate = draft.gates[draft.drivers[net]]
        delay = draft.delay_ns(gate.name)
        if storage := gate.cell.storage:
            return {edge_at(gate.nets[storage.clock], storage.rising): delay}
        found: dict[_Edge, float] = {}
        for pin in gate.cell.inputs:
            for edge, before in launches(gate.nets[pin]).items():
                found[edge] = min(found.get(edge, before + delay), before + delay)
        return found

    races = {}
    for gate in draft.gates.values():
        if storage := gate.cell.storage:
            capture = edge_at(gate.nets[storage.clock], storage.rising)
            for pin in filter(None, ("D", storage.reset)):
                paths = launches(gate.nets[pin]).items()
                race_ns = max((_race_ns(edge, ns, capture) for edge, ns in paths), default=0)
                races[Sink(gate.name, pin)] = race_ns
    for sink, race_ns in races.items():
        while race_ns > 0:
            sink = draft.insert(BUFFERS[1], draft.gates[sink.gate].nets[sink.pin], [sink])
            race_ns -= _BUFFER_NS
