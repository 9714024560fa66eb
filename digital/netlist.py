"""A flat netlist of standard cells, and its views as Verilog and as a circuit."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from neuro130.pdk_sky130.circuit import Circuit
from neuro130.pdk_sky130.process.cells import GROUND_PINS, POWER_PINS, Cell

POWER = "vccd"
GROUND = "vssd"
CONSTANTS = {GROUND: "1'b0", POWER: "1'b1"}


class Gate(NamedTuple):
    """A use of a cell. A pin that is constant is on the net POWER or GROUND."""

    name: str
    cell: Cell
    nets: dict[str, str]  # by signal pin

    @property
    def output(self) -> str | None:
        return self.nets[self.cell.output] if self.cell.output else None


class Sink(NamedTuple):
    gate: str
    pin: str


@dataclass(frozen=True)
class Netlist:
    """Ports are single bits, such as "count[3]", and each is the net of its own name."""

    name: str
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    gates: tuple[Gate, ...]
    # The net of each register of the source, by its name there, such as "spi.shift[3]".
    registers: dict[str, str] = field(default_factory=dict)

    @property
    def ports(self) -> tuple[str, ...]:
        return self.inputs + self.outputs

    def drivers(self) -> dict[str, Gate]:
        return {gate.output: gate for gate in self.gates if gate.output}

    def sinks(self) -> dict[str, list[Sink]]:
        found: dict[str, list[Sink]] = {}
        for gate in self.gates:
            for pin in gate.cell.inputs:
                found.setdefault(gate.nets[pin], []).append(Sink(gate.name, pin))
        return found

    def circuit(self) -> Circuit:
        supplies = dict.fromkeys(POWER_PINS, POWER) | dict.fromkeys(GROUND_PINS, GROUND)
        parts = (gate.cell.circuit.instance(gate.name, gate.nets | supplies) for gate in self.gates)
        return Circuit(self.name, (*self.ports, POWER, GROUND), tuple(parts))

    def verilog(self, extra_lines: Iterable[str] = ()) -> str:
        """The module, without supplies."""
        declared = _declarations("input", self.inputs) | _declarations("output", self.outputs)
        lines = [f"module {self.name} ({', '.join(declared)});", *declared.values()]
        outside = {*self.ports, *CONSTANTS}
        used = dict.fromkeys(net for gate in self.gates for net in gate.nets.values())
        lines += [f"  wire {net};" for net in used if net not in outside]
        for name, cell, nets in self.gates:
            pins = ", ".join(f".{pin}({CONSTANTS.get(net, net)})" for pin, net in nets.items())
            lines.append(f"  {cell.name} {name} ({pins});")
        return "\n".join([*lines, *extra_lines, "endmodule\n"])


def port_name(bit: str) -> str:
    """The port that holds a bit: "count" for "count[3]"."""
    return bit.partition("[")[0]


def _declarations(direction: str, bits: tuple[str, ...]) -> dict[str, str]:
    indices: dict[str, list[int]] = {}
    for bit in bits:
        indices.setdefault(port_name(bit), []).extend(map(int, re.findall(r"\[(\d+)\]", bit)))
    return {
        name: f"  {direction} wire {f'[{max(used)}:{min(used)}] ' if used else ''}{name};"
        for name, used in indices.items()
    }


class Names:
    """Hands out plain identifiers that stay distinct in SPICE, which ignores case."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken: set[str] = set()
        for name in (*taken, POWER, GROUND):
            self._taken |= {self.plain(name).lower(), port_name(name).lower()}

    @staticmethod
    def plain(name: str) -> str:
        return "_".join(re.findall(r"[A-Za-z0-9]+", name))

    def new(self, wish: str) -> str:
        name = stem = self.plain(wish)
        count = 1
        while name.lower() in self._taken:
            count += 1
            name = f"{stem}_{count}"
        self._taken.add(name.lower())
        return name
