"""Holds the ports that a bench does not drive as a chip does after its reset."""

from collections.abc import Collection, Iterable, Iterator, Mapping

from neuro130.digital.registers import CHANNEL_BITS, REGISTERS
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.pdk_sky130.netlist.spice import node

# Resistors, so that any source which a bench puts on the net overrides them.
_CONTROL_OHMS = 100
_PIN_OHMS = 1e6


def control_level(port: str, values: Mapping[str, int]) -> int | None:
    """Of a register's bit, by its field's entry in `values` or else as reset. None for a pin."""
    name, _, index = port.rstrip("]").partition("[")
    stored = {f.name: (f.reset or f.least) - f.least for r in REGISTERS for f in r.fields}
    stored |= {bit.name: bit.reset for bit in CHANNEL_BITS}
    stored["test_tone"] = stored["tone_level"]  # as the divider passes it on while it rests
    value = values.get(name, stored.get(name))
    return None if value is None else value >> int(index or 0) & 1


def idle_ports(circuits: Iterable[Circuit], wired: Collection[str]) -> list[str]:
    """All but the supplies, the lines that a bias generator among them drives, and `wired`."""
    ports, driven = dict[str, None](), {"vdda", "vssa", *wired}
    for circuit in circuits:
        ports |= dict.fromkeys(circuit.ports)
        if circuit.name == "bias":
            driven |= {port for port in circuit.ports if port.startswith("bias_")}
    return [port for port in ports if port not in driven]


def hold(
    ports: Iterable[str], high: str, low: str = "0", values: Mapping[str, int] | None = None
) -> Iterator[str]:
    """Cards that tie each control to the rail `high` or `low`, and bleed each pin to `low`."""
    for port in ports:
        level = control_level(port, values or {})
        ohms = _PIN_OHMS if level is None else _CONTROL_OHMS
        yield f"ridle_{node(port)} {node(port)} {high if level else low} {ohms:g}"
