"""Buffer a roughly placed netlist: its ports, its heavy nets and its clocks.

Loads and delays here are estimates for typical silicon, from gate areas and distances. They need
no Liberty, so the layout is the same on every machine. Static timing judges the outcome.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from neuro130.digital.netlist import CONSTANTS, Gate, Names, Netlist, Sink
from neuro130.layout.macro.plan import MacroPlan
from neuro130.layout.macro.spreading import Point
from neuro130.pdk_sky130.process.cells import BUFFERS, DIODE, Cell

_WIRE_F_PER_UM = 0.22e-15
_GATE_F_PER_UM2 = 8e-15
_PIN_F = 0.8e-15
_NS_PER_F = 5.5e12  # of a cell with a drive of 1
_DRIVES = {cell: drive for drive, cell in BUFFERS.items()}
# What each unit of drive may carry, and the most that one buffer of a tree takes.
DATA_F, CLOCK_F, _OUTPUT_F = 35e-15, 30e-15, 80e-15
_BRANCH_F = 120e-15
_GATE_F = 50e-15  # a gate with more gets a buffer


def buffer_for(load_f: float, unit_f: float) -> Cell:
    enough = (cell for drive, cell in BUFFERS.items() if drive * unit_f >= load_f)
    return next(enough, BUFFERS[max(BUFFERS)])


class Draft:
    """A netlist under change, with a point for each gate and port."""

    def __init__(self, netlist: Netlist, points: Mapping[str, Point]) -> None:
        self._source = netlist
        self.inputs, self.outputs = netlist.inputs, netlist.outputs
        self.gates = {gate.name: gate._replace(nets=dict(gate.nets)) for gate in netlist.gates}
        self.points = dict(points)
        self.sinks = netlist.sinks()
        self.drivers = {net: gate.name for net, gate in netlist.drivers().items()}
        self._names = Names((*netlist.ports, *self.gates, *self.drivers))

    def netlist(self) -> Netlist:
        return replace(self._source, gates=tuple(self.gates.values()))

    def load_f(self, sinks: Sequence[Sink], source: str | None = None) -> float:
        """Pins and wire, with the wire from the gate or port `source` if it is given."""
        if not sinks:
            return 0
        ends = [sink.gate for sink in sinks] + ([source] if source else [])
        width, height = (max(a) - min(a) for a in zip(*map(self.points.get, ends), strict=True))
        wire_um = max(width + height, 0.8 * math.sqrt(len(ends) * width * height))
        gate_um2 = sum(self.gates[gate].cell.outline.gate_um2[pin] for gate, pin in sinks)
        return wire_um * _WIRE_F_PER_UM + gate_um2 * _GATE_F_PER_UM2 + len(sinks) * _PIN_F

    def net_load_f(self, net: str) -> float:
        return self.load_f(self.sinks.get(net, ()), self.drivers.get(net, net))

    def delay_ns(self, name: str) -> float:
        gate = self.gates[name]
        cell = gate.cell
        own = 0.3 if cell.storage else 0.1 if cell.output == "X" else 0.03
        return own + _NS_PER_F * self.net_load_f(gate.output or "") / _DRIVES.get(cell, 1)

    def insert(self, cell: Cell, net: str, sinks: Sequence[Sink]) -> Sink:
        """Put a buffer between `net` and some of its sinks, and return its input."""
        stem = net.partition("_buffer")[0]
        name = self._names.new(f"{stem}_buffer")
        output = self._names.new(f"{name}_x")
        self.gates[name] = Gate(name, cell, {"A": net, "X": output})
        xs, ys = zip(*(self.points[sink.gate] for sink in sinks), strict=True)
        self.points[name] = math.fsum(xs) / len(xs), math.fsum(ys) / len(ys)
        for gate, pin in sinks:
            self.gates[gate].nets[pin] = output
        self.sinks[net] = [sink for sink in self.sinks[net] if sink not in sinks]
        self.sinks[net].append(Sink(name, "A"))
        self.sinks[output], self.drivers[output] = list(sinks), name
        return Sink(name, "A")

    def add_diode(self, port: str) -> None:
        name = self._names.new(f"{port}_diode")
        self.gates[name] = Gate(name, DIODE, {"DIODE": port})
        self.points[name] = self.points[port]

    def _clusters(self, sinks: Sequence[Sink], count: int) -> list[Sequence[Sink]]:
        if count == 1:
            return [sinks]
        spans = [max(a) - min(a) for a in zip(*(self.points[s.gate] for s in sinks), strict=True)]
        ordered = sorted(sinks, key=lambda sink: self.points[sink.gate][spans[1] > spans[0]])
        cut, rest = len(sinks) * (count // 2) // count, count - count // 2
        return self._clusters(ordered[:cut], count // 2) + self._clusters(ordered[cut:], rest)

    def tree(self, net: str, sinks: Sequence[Sink], unit_f: float) -> Sink:
        """Drive the sinks through a tree of even depth, and return the input of its root."""
        while True:
            count = min(math.ceil(self.load_f(sinks) / _BRANCH_F), math.ceil(len(sinks) / 2))
            clusters = self._clusters(sinks, count)
            cell = buffer_for(max(map(self.load_f, clusters)), unit_f)
            sinks = [self.insert(cell, net, cluster) for cluster in clusters]
            if count == 1:
                return sinks[0]


def size_outputs(draft: Draft, plan: MacroPlan) -> None:
    for port in draft.outputs:
        name = draft.drivers[port]
        cell = buffer_for(plan.load_f(port), _OUTPUT_F)
        draft.gates[name] = draft.gates[name]._replace(cell=cell)


def buffer_data(draft: Draft, clocks: set[str]) -> None:
    for net, name in list(draft.drivers.items()):
        cell = draft.gates[name].cell
        most_f = _GATE_F * _DRIVES.get(cell, 0.6 if cell.is_weak else 1)
        if cell.is_weak and any(draft.gates[s.gate].cell.storage for s in draft.sinks.get(net, ())):
            most_f /= 2  # a register needs a faster edge than a gate does
        if net not in clocks and net not in CONSTANTS and draft.net_load_f(net) > most_f:
            draft.tree(net, draft.sinks[net], DATA_F)


def guard_inputs(draft: Draft, clocks: set[str]) -> None:
    """Show the outside one buffer and one antenna diode on each input."""
    for port in draft.inputs:
        sinks = draft.sinks.get(port, [])
        if sinks and (len(sinks) > 1 or draft.gates[sinks[0].gate].cell not in _DRIVES):
            draft.tree(port, sinks, CLOCK_F if port in clocks else DATA_F)
        draft.add_diode(port)
