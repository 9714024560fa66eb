"""The chip's digital part as one flat netlist, with the wiring inside and between the macros."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from neuro130.digital.design import MacroInstance, core_ports_in
from neuro130.digital.netlist import CONSTANTS, Names, port_name
from neuro130.digital.registers import CHANNEL_RESET
from neuro130.layout.macro.build import BuiltMacro
from neuro130.pdk_sky130.process.wires import Segment

TOP = "chip"
COMPARATOR = "comparator"
ANALOG_LOAD_F = 30e-15  # at each end of a wire that reaches an analog block
_OPTIONAL_BIT = re.compile(rf"{CHANNEL_RESET.name}_\d+")
_USE = "@"  # stands for an instance's name, in text that its macro's instances share


def flat_name(use: str, name: str) -> str:
    return f"{use}__{name}"


@dataclass
class TopNet:
    """A net between macros. Pins are "<use>/<port>"."""

    drivers: list[str] = field(default_factory=list)
    sinks: list[str] = field(default_factory=list)
    segments: tuple[Segment, ...] = ()
    analog_ends: tuple[str, ...] = ()

    @property
    def farads(self) -> float:
        return sum(s.farads for s in self.segments) + ANALOG_LOAD_F * len(self.analog_ends)


def _links(segments: Sequence[Segment]) -> dict[str, list[str]]:
    links = defaultdict(list)
    for a, b, _, _ in segments:
        links[a].append(b)
        links[b].append(a)
    return links


def _wire_fault(segments: Sequence[Segment], pins: Sequence[str]) -> str | None:
    links = _links(segments)
    if not all(0 < s.ohms < 1e9 and 0 <= s.farads < 1e-9 for s in segments):
        return "has a resistance or a capacitance that no wire has"
    reached, waiting = set(), [pins[0]]
    while waiting:
        if (node := waiting.pop()) not in reached:
            reached.add(node)
            waiting += links.get(node, ())
    if missing := [pin for pin in pins if pin not in reached or pin not in links]:
        return f"does not reach {missing[0]}"
    return "is in pieces" if len(reached) < len(links) else None


class FlatChip:
    def __init__(
        self,
        uses: Sequence[MacroInstance],
        built: Mapping[str, BuiltMacro],
        wiring: Mapping[str, Sequence[Segment]],
    ) -> None:
        self.uses, self.built = uses, built
        self._macro_of = {use.name: built[use.macro.name] for use in uses}
        self.bit_nets = {use.name: use.bit_nets for use in uses}
        self.nets: dict[str, TopNet] = defaultdict(TopNet)
        for use in uses:
            outputs = built[use.macro.name].netlist.outputs
            for bit, name in self.bit_nets[use.name].items():
                net = self.nets[name]
                (net.drivers if bit in outputs else net.sinks).append(f"{use.name}/{bit}")
        self.core_ports = core_ports_in(self.nets)
        for name, net in self.nets.items():
            net.segments = tuple(wiring.get(name, ()))
            if name not in self.core_ports and not (net.drivers and net.sinks):
                ends = (node for node, links in _links(net.segments).items() if len(links) == 1)
                net.analog_ends = tuple(n for n in ends if n not in net.drivers + net.sinks)
        # Each modulator's comparator: from the net that strobes it to the one that it drives.
        self.comparators = {
            u.nets["sample"]: u.nets["decision"] for u in uses if "sample" in u.nets
        }
        inside = {*self.comparators, *self.comparators.values()}
        loose = {name: net for name, net in self.nets.items() if name not in inside}
        self.inputs = [Names.plain(name) for name, net in loose.items() if not net.drivers]
        self.outputs = [Names.plain(name) for name, net in loose.items() if not net.sinks]

    def wiring_faults(self) -> Iterator[str]:
        """Every net whose parasitics are missing or broken."""
        for macro, built in self.built.items():
            pins = defaultdict(list, {port: [port] for port in built.netlist.ports})
            for gate in built.netlist.gates:
                for pin, name in gate.nets.items():
                    pins[name].append(f"{gate.name}/{pin}")
            for name, ends in pins.items():
                is_wire = len(ends) > 1 and name not in CONSTANTS
                if is_wire and (fault := _wire_fault(built.wires.get(name, ()), ends)):
                    yield f"the wire of {name} in {macro} {fault}"
        for name, net in self.nets.items():
            # An amplifier need not use every control that the logic offers.
            shared = port_name(name) in self.uses[0].macro.analog_ports
            if net.segments or not (shared or _OPTIONAL_BIT.fullmatch(name)):
                ends = [*net.drivers, *net.sinks, *([name] if name in self.core_ports else [])]
                if fault := _wire_fault(net.segments, ends):
                    yield f"the wire of {name} {fault}"

    def verilog(self) -> Iterator[str]:
        ports = dict.fromkeys(self.inputs, "input") | dict.fromkeys(self.outputs, "output")
        yield f"module {TOP} ({', '.join(ports)});\n"
        yield from (f"{direction} {name};\n" for name, direction in ports.items())
        for use in self.uses:
            nets = CONSTANTS | {bit: Names.plain(n) for bit, n in self.bit_nets[use.name].items()}
            prefix = flat_name(use.name, "")
            for name, cell, pins in self.built[use.macro.name].netlist.gates:
                wired = ", ".join(f".{pin}({nets.get(n) or prefix + n})" for pin, n in pins.items())
                yield f"{cell.name} {prefix}{name} ({wired});\n"
        for strobe, decision in self.comparators.items():
            yield f"{COMPARATOR} {COMPARATOR}_{decision} (.CLK({strobe}), .Q({decision}));\n"
        yield "endmodule\n"

    def _outside_pin(self, name: str) -> str | None:
        """The port or the comparator's pin at which a net leaves the digital part."""
        net = self.nets[name]
        if net.drivers and net.sinks:
            return None
        if name in self.comparators:
            return f"{COMPARATOR}_{self.comparators[name]}:CLK"
        return (
            Names.plain(name)
            if net.drivers or name in self.core_ports
            else f"{COMPARATOR}_{name}:Q"
        )

    def _top_net(self, name: str) -> str:
        net = self.nets[name]
        segments = list(net.segments)
        pins: dict[str, str] = {}
        for port in (*net.drivers, *net.sinks):
            use, _, bit = port.partition("/")
            for a, b, ohms, farads in self._macro_of[use].wires.get(bit, ()):
                one, other = (port if node == bit else flat_name(use, node) for node in (a, b))
                segments.append(Segment(one, other, ohms, farads))
                pins |= {flat_name(use, n): _pin(use, n) for n in (a, b) if "/" in n}
        if outside := self._outside_pin(name):
            end = name if name in self.core_ports else (net.analog_ends or net.drivers)[-1]
            pins[end] = outside
        return _spef_net(Names.plain(name), segments, pins, net.analog_ends)

    def spef(self) -> Iterator[str]:
        yield _SPEF_HEADER
        inner = {
            macro: "".join(
                _spef_net(
                    flat_name(_USE, name),
                    segments,
                    {n: _pin(_USE, n) for segment in segments for n in segment[:2] if "/" in n},
                )
                for name, segments in built.wires.items()
                if name not in built.netlist.ports
            )
            for macro, built in self.built.items()
        }
        yield from (inner[use.macro.name].replace(_USE, use.name) for use in self.uses)
        yield from map(self._top_net, self.nets)


_SPEF_HEADER = f"""\
*SPEF "IEEE 1481-1998"
*DESIGN "{TOP}"
*DATE ""
*VENDOR "neuro130"
*PROGRAM "neuro130"
*VERSION "1"
*DESIGN_FLOW "PIN_CAP NONE"
*DIVIDER /
*DELIMITER :
*BUS_DELIMITER [ ]
*T_UNIT 1 NS
*C_UNIT 1 FF
*R_UNIT 1 OHM
*L_UNIT 1 HENRY
"""


def _pin(use: str, node: str) -> str:
    return flat_name(use, node.replace("/", ":"))


def _spef_net(
    name: str, segments: Sequence[Segment], pins: Mapping[str, str], loaded: Sequence[str] = ()
) -> str:
    names = dict(pins)
    farads: dict[str, float] = defaultdict(float, dict.fromkeys(loaded, ANALOG_LOAD_F))
    for segment in segments:
        for node in segment[:2]:
            names.setdefault(node, f"{name}:{len(names) + 1}")
            farads[node] += segment.farads / 2
    lines = [f"*D_NET {name} {sum(farads.values()) * 1e15:.4f}", "*CONN"]
    lines += [f"*{'I' if ':' in pin else 'P'} {pin} B" for pin in pins.values()]
    lines.append("*CAP")
    lines += [f"{i} {names[node]} {f * 1e15:.4f}" for i, (node, f) in enumerate(farads.items(), 1)]
    lines.append("*RES")
    lines += [f"{i} {names[s.a]} {names[s.b]} {s.ohms:.3f}" for i, s in enumerate(segments, 1)]
    return "\n".join([*lines, "*END\n"])
