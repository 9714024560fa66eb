"""The wrapper and the core as structural Verilog, and the pads' power-on modes."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

from neuro130.analog.access import leakage_monitor
from neuro130.digital.design import core_ports_in
from neuro130.digital.top import TOP
from neuro130.layout.decoupling.bank import CELL_PREFIX
from neuro130.layout.frames.caravan.framed import PROTECTION, tied_to
from neuro130.layout.frames.caravan.pinout import OUTPUTS, Assignment
from neuro130.pdk_sky130.caravan import FIXED_PADS, MODE_NAMES, PADS, mode_literal
from neuro130.pdk_sky130.circuit import Circuit, Instance

_OUTPUTS = (*OUTPUTS, "io_out", "io_oeb", "la_data_out", "user_irq", "wbs_ack_o", "wbs_dat_o")
_ANALOG = ("v", "gpio_", "io_analog", "io_clamp_", "ground_", "test_pad_", "leakage_")
_PROTECTION = f"""\
// The ESD network as logic sees it. Its devices are in the SPICE netlist.
module {PROTECTION} (input wire pad, output wire core, inout wire vdda, inout wire vssa);
  assign core = pad;
endmodule
"""


def _bus(net: str) -> str:
    return net.partition("[")[0]


def _heading(circuit: Circuit) -> str:
    def declared(name: str, width: int) -> str:
        direction = "inout" if name.startswith(_ANALOG) else "input"
        size = "" if name in circuit.ports else f"[{width - 1}:0] "
        return f"    {'output' if name in _OUTPUTS else direction} wire {size}{name}"

    ports = ",\n".join(declared(*each) for each in Counter(map(_bus, circuit.ports)).items())
    return f"module \\{circuit.name} (\n{ports}\n);"


def _connections(nets: Mapping[str, str]) -> Iterator[str]:
    for name, width in Counter(map(_bus, nets)).items():
        bits = (nets[f"{name}[{bit}]"] for bit in reversed(range(width)))
        yield f".{name}({nets.get(name) or '{' + ', '.join(bits) + '}'})"


def _use(module: str, name: str, connections: Iterable[str]) -> str:
    return f"  \\{module} {name} (\n      " + ",\n      ".join(connections) + "\n  );"


def wrapper_verilog(wrapper: Circuit) -> str:
    """Written from the circuit that LVS checks. A tie's resistor is an assignment."""
    instances = [part for part in wrapper.parts if isinstance(part, Instance)]
    instances = [each for each in instances if not each.circuit.name.startswith(CELL_PREFIX)]
    monitors = (each.circuit for each in instances if each.circuit.name == leakage_monitor.NAME)
    lines = (
        _PROTECTION,
        *(
            f"// Its devices are in the SPICE netlist.\n{_heading(m)}\nendmodule\n"
            for m in monitors
        ),
        _heading(wrapper),
        *(f"  wire {net};" for net in wrapper.nets[len(wrapper.ports) :]),
        *(f"  assign {pin} = {source};" for pin, source in tied_to(wrapper).items()),
        *(_use(i.circuit.name, i.name, _connections(i.connections)) for i in instances),
        "endmodule\n",
    )
    return "\n".join(lines)


def core_verilog(core: Circuit) -> str:
    lines = (
        "// The core's logic. Its analog blocks are in the SPICE netlist only.",
        _heading(core),
        _use(TOP, "digital", (f".{port}({port})" for port in core_ports_in(core.ports))),
        "endmodule\n",
    )
    return "\n".join(lines)


def pad_uses(assignments: Sequence[Assignment]) -> dict[int, tuple[str, str]]:
    """The kind of mode and the signal of each pad whose mode is ours to set."""
    uses = {each.pad: (each.kind, each.signal) for each in assignments}
    return {pad: uses.get(pad, ("unused", "free")) for pad in PADS[FIXED_PADS.stop :]}


def user_defines(assignments: Sequence[Assignment]) -> str:
    lines = [
        "// The pads' modes at power-on.",
        "`ifndef __USER_DEFINES_H",
        "`define __USER_DEFINES_H",
        *(f"`define {name} {mode_literal(kind)}" for kind, name in MODE_NAMES.items()),
    ]
    for pad, (kind, signal) in pad_uses(assignments).items():
        lines += [f"// {signal}", f"`define USER_CONFIG_GPIO_{pad}_INIT `{MODE_NAMES[kind]}"]
    return "\n".join([*lines, "`endif\n"])
