"""Delay wherever a path could race its register's clock."""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from neuro130.digital.netlist import Sink
from neuro130.layout.macro.buffers import Draft
from neuro130.layout.macro.clocks import clock_nets
from neuro130.layout.macro.plan import MacroPlan
from neuro130.pdk_sky130.process.cells import BUFFERS

# A race is judged as timing judges it at the derated fast corner: with data this fast against the
# estimates, and its clock this slow.
_EARLY, _LATE = 0.62, 1.2
_WEAK_LATE = 2.5  # on top of that, for a clock gate that pulls up through a stack
_HOLD_NS, _REMOVAL_NS = 0.05, 0.45
_LAG_NS, _LAG_NS_PER_F, _MOST_LAG_NS = 0.25, 0.14e12, 2.0
_BUFFER_NS, _LATE_BUFFER_NS = 0.048, 0.08  # the least and the most that one more buffer adds


class _Edge(NamedTuple):
    """The way of one edge of a clock port to a net: each net on it, and its early and late time."""

    rising: bool  # at the port
    way: tuple[tuple[str, float, float], ...]


def _edge_at(draft: Draft, clocks: set[str], net: str, rising: bool) -> _Edge:
    if net not in draft.drivers:
        return _Edge(rising, ((net, 0, 0),))
    gate = draft.gates[draft.drivers[net]]
    if storage := gate.cell.storage:
        pin, before = storage.clock, storage.rising
    else:
        pin = next((p for p in gate.cell.inputs if gate.nets[p] in clocks), gate.cell.inputs[0])
        before = rising == gate.cell.sensitising(pin)[0][1]
    port_rising, way = _edge_at(draft, clocks, gate.nets[pin], before)
    (_, early_ns, late_ns), delay_ns = way[-1], draft.delay_ns(gate.name)
    late_ns += _LATE * delay_ns * (_WEAK_LATE if rising and gate.cell.is_weak else 1)
    return _Edge(port_rising, (*way, (net, early_ns + _EARLY * delay_ns, late_ns)))


class _Race(NamedTuple):
    sinks: tuple[Sink, ...]  # where a delay of the data would go
    early_ns: float  # how much too soon the data may come
    launching: frozenset[str]  # the clock nets that only the launch passes
    capturing: frozenset[str]

    def after(self, clock: str, buffers: int) -> "_Race":
        """With that many more buffers on a clock net."""
        each_ns = _LATE_BUFFER_NS * (clock in self.capturing) - _BUFFER_NS * (
            clock in self.launching
        )
        return self._replace(early_ns=self.early_ns + buffers * each_ns)


def _source(draft: Draft, net: str) -> str:
    """The net at the root of the buffers that drive `net`."""
    while (
        net in draft.drivers and (gate := draft.gates[draft.drivers[net]]).cell in BUFFERS.values()
    ):
        net = gate.nets["A"]
    return net


def _races(draft: Draft, clocks: set[str]) -> Iterator[_Race]:
    """Every path that one edge both launches and captures. Other paths cannot race."""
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

    for gate in draft.gates.values():
        if not (storage := gate.cell.storage):
            continue
        capture = edge_at(gate.nets[storage.clock], storage.rising)
        for pin in filter(None, ("D", storage.reset)):
            for launch, path_ns in launches(gate.nets[pin]).items():
                shared = [a for a, b in zip(launch.way, capture.way, strict=False) if a == b]
                if not shared or launch.rising != capture.rising:
                    continue
                _, early_ns, late_ns = shared[-1]
                data_ns = launch.way[-1][1] - early_ns + _EARLY * path_ns
                closed_ns = capture.way[-1][2] - late_ns + (_HOLD_NS if pin == "D" else _REMOVAL_NS)
                own = [Sink(gate.name, pin)]
                # A reset is delayed once, for all its registers.
                sinks = own if pin == "D" else draft.sinks[_source(draft, gate.nets[pin])]
                alone = (frozenset(n for n, *_ in e.way[len(shared) :]) for e in (launch, capture))
                yield _Race(tuple(sinks), closed_ns - data_ns, *alone)


def _data_buffers(races: Sequence[_Race]) -> dict[tuple[Sink, ...], int]:
    counts: dict[tuple[Sink, ...], int] = {}
    for sinks, early_ns, *_ in races:
        if early_ns > 0:
            counts[sinks] = max(counts.get(sinks, 0), math.ceil(early_ns / _BUFFER_NS))
    return counts


def _clocks_an_output(draft: Draft, net: str) -> bool:
    onward = (draft.gates[sink.gate] for sink in draft.sinks.get(net, ()))
    return net in draft.outputs or any(
        _clocks_an_output(draft, gate.output or "") for gate in onward if gate.cell.function
    )


def _delay(draft: Draft, sinks: Sequence[Sink], buffers: int) -> None:
    for _ in range(buffers):
        sinks = [draft.insert(BUFFERS[1], draft.gates[sinks[0].gate].nets[sinks[0].pin], sinks)]


def _delay_outgoing_resets(draft: Draft, plan: MacroPlan) -> None:
    """A reset that is released here runs beside its clock to other macros, and must come second."""
    for port in draft.outputs:
        if port.endswith("reset_n") and _source(draft, port) not in draft.inputs:
            lag_ns = min(_LAG_NS + _LAG_NS_PER_F * plan.load_f(port), _MOST_LAG_NS)
            _delay(draft, [Sink(draft.drivers[port], "A")], math.ceil(lag_ns / _BUFFER_NS))


def fix_hold(draft: Draft, plan: MacroPlan) -> None:
    """Delay each data or reset pin that could change before its register has closed.

    Where it takes fewer buffers, the gated clock that launches the data is delayed instead.
    """
    _delay_outgoing_resets(draft, plan)
    clocks = clock_nets(draft)
    races = list(_races(draft, clocks))
    gated = {
        net: 0
        for net in sorted(clocks & draft.drivers.keys())
        if len((cell := draft.gates[draft.drivers[net]].cell).inputs) > 1 and cell.function
        if not _clocks_an_output(draft, net)
    }
    while True:
        most = max(_data_buffers(races).values(), default=0)
        cost = sum(_data_buffers(races).values())
        choices = (
            (n + sum(_data_buffers([race.after(net, n) for race in races]).values()), n, net)
            for net in gated
            for n in range(1, most + 1)
        )
        least, buffers, net = min(choices, default=(cost, 0, ""))
        if least >= cost:
            break
        gated[net] += buffers
        races = [race.after(net, buffers) for race in races]
    for sinks, buffers in _data_buffers(races).items():
        _delay(draft, sinks, buffers)
    for net, buffers in gated.items():
        _delay(draft, tuple(draft.sinks[net]), buffers)
