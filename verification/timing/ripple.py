"""The clocks that a channel's registers make for each other, as in a ripple counter."""

from typing import NamedTuple

from neuro130.digital.netlist import Gate, Netlist
from neuro130.layout.macro.clocks import is_clock_port
from neuro130.verification.timing.netlist import FlatChip

CHANNEL = "channel_logic"


class RippleClock(NamedTuple):
    """A register of the channel whose output clocks another."""

    register: Gate
    port: str  # of the chip: the clock that it all starts from
    rising: bool  # the edge of that port which may toggle it


def reached(netlist: Netlist, sources: set[str]) -> set[str]:
    """`sources`, and each net that they reach through gates."""
    nets, size = set(sources), 0
    gates = [gate for gate in netlist.gates if gate.cell.function]
    while size < (size := len(nets)):
        nets |= {str(g.output) for g in gates if not nets.isdisjoint(g.nets.values())}
    return nets


def _origin(netlist: Netlist, net: str, rising: bool) -> tuple[str, bool]:
    """The input port or the register's output that an edge of `net` comes from, and its edge."""
    drivers = netlist.drivers()
    clocks = reached(netlist, set(filter(is_clock_port, netlist.inputs)))
    while (gate := drivers.get(net)) and gate.cell.function:
        pin = next((p for p in gate.cell.inputs if gate.nets[p] in clocks), gate.cell.inputs[0])
        net, rising = gate.nets[pin], rising == gate.cell.sensitising(pin)[0][1]
    return net, rising


def _at_the_chip_s_port(chip: FlatChip, port: str, rising: bool) -> tuple[str, bool]:
    macro_of = {use.name: use.macro.name for use in chip.uses}
    use = next(name for name, macro in macro_of.items() if macro == CHANNEL)
    while drivers := chip.nets[chip.bit_nets[use][port]].drivers:
        use, _, output = drivers[0].partition("/")
        port, rising = _origin(chip.built[macro_of[use]].netlist, output, rising)
    return port, rising


def ripple_clocks(chip: FlatChip) -> list[RippleClock]:
    netlist = chip.built[CHANNEL].netlist
    triggers = {
        str(gate.output): _origin(netlist, gate.nets[storage.clock], storage.rising)
        for gate in netlist.gates
        if (storage := gate.cell.storage)
    }
    found = []
    for stage in sorted({source for source, _ in triggers.values()} & triggers.keys()):
        source, rising = triggers[stage]
        for _ in triggers:
            source, rising = triggers.get(source, (source, rising))
        if source in netlist.inputs:  # any other has no clock, which timing refuses
            register = netlist.drivers()[stage]
            found.append(RippleClock(register, *_at_the_chip_s_port(chip, source, rising)))
    return found
