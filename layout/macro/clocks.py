"""Clock trees that are balanced across their gates."""

import functools
from collections.abc import Iterator

from neuro130.digital.netlist import Gate, Sink
from neuro130.layout.macro.buffers import CLOCK_F, Draft
from neuro130.pdk_sky130.process.cells import BUFFERS

_SKEW_NS = 0.15  # what a branch may be early by before it is padded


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
