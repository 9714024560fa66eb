"""Put the differences in KLayout's LVS database into words."""

from collections.abc import Iterator, Sequence

import klayout.db as db

from neuro130.pdk_sky130.geometry.layout_file import plain_name
from neuro130.pdk_sky130.netlist.spice import DEVICE_PREFIX

_Status = db.NetlistCrossReference.Status
_SIZES = ("W", "L", "A")
_PER_CELL = 6


def _net(net: db.Net | None) -> str:
    if net is None:
        return "none"
    return f"{net.expanded_name()} ({net.terminal_count() + net.subcircuit_pin_count()} terminals)"


def _device(device: db.Device | None, drawn: bool) -> str:
    if device is None:
        return "none"
    kind = device.device_class()
    sizes = [f"{size}={device.parameter(size):.6g}" for size in _SIZES if kind.has_parameter(size)]
    terminals = (device.net_for_terminal(terminal.id()) for terminal in kind.terminal_definitions())
    nets = " ".join(net.expanded_name() if net else "?" for net in terminals)
    at = device.trans.disp
    which = f"at ({at.x:.3f}, {at.y:.3f})" if drawn else device.expanded_name().lower()
    return f"{kind.name.lower().removeprefix(DEVICE_PREFIX)} {which} [{nets}] {' '.join(sizes)}"


def _instance(instance: db.SubCircuit | None) -> str:
    return f"{instance.circuit_ref().name} {instance.expanded_name()}" if instance else "none"


def _cell_faults(
    pairs: db.NetlistCrossReference, cell: db.NetlistCrossReference.CircuitPairData
) -> Iterator[list[str]]:
    yield [
        f"device: layout {_device(pair.first(), True)}, schematic {_device(pair.second(), False)}"
        for pair in pairs.each_device_pair(cell)
        if pair.status() != _Status.Match
    ]
    # A net's warning says only that it was one of several equal choices.
    yield [
        f"net: layout {_net(pair.first())}, schematic {_net(pair.second())}"
        for pair in pairs.each_net_pair(cell)
        if pair.status() not in (_Status.Match, _Status.MatchWithWarning)
    ]
    yield [
        f"instance: layout {_instance(pair.first())}, schematic {_instance(pair.second())}"
        for pair in pairs.each_subcircuit_pair(cell)
        if pair.status() != _Status.Match
    ]
    yield [
        f"pin {(pair.first() or pair.second()).expanded_name()} has no partner"
        for pair in pairs.each_pin_pair(cell)
        if pair.status() not in (_Status.Match, _Status.MatchWithWarning)
    ]


def mismatches(database: db.LayoutVsSchematic) -> Iterator[str]:
    """A few differences of each kind in each cell. Cells above a faulty one are not compared."""
    pairs = database.xref()
    for cell in pairs.each_circuit_pair():
        name = (cell.first() or cell.second()).name
        if cell.first() is None or cell.second() is None:
            yield f"{name}: only in the {'layout' if cell.first() else 'schematic'}"
        elif cell.status() in (_Status.NoMatch, _Status.Mismatch):
            for faults in _cell_faults(pairs, cell):
                yield from (f"{name}: {fault}" for fault in faults[:_PER_CELL])
                if len(faults) > _PER_CELL:
                    yield f"{name}: {len(faults) - _PER_CELL} more of that kind"


def misnamed_ports(database: db.LayoutVsSchematic, top: str, ports: Sequence[str]) -> Iterator[str]:
    """The comparison goes by structure alone, so it passes ports whose names are swapped."""
    wanted = {port.lower() for port in ports}

    def port_names(net: db.Net) -> list[str]:
        return sorted({plain_name(name).lower() for name in net.name.split(",")} & wanted)

    pairs = database.xref()
    tops = [cell for cell in pairs.each_circuit_pair() if cell.first() and cell.first().name == top]
    if not tops:
        yield f"{top}: the top cell was not compared"
    for cell in tops:
        for pair in pairs.each_net_pair(cell):
            if pair.first() and pair.second():
                drawn, meant = port_names(pair.first()), port_names(pair.second())
                if drawn != meant:
                    label = " and ".join(drawn) or "as no port"
                    yield f"{top}: the net {pair.second().name.lower()} is labelled {label}"


def lvs_faults(
    is_match: bool, database: db.LayoutVsSchematic, top: str, ports: Sequence[str]
) -> list[str]:
    faults = [*mismatches(database), *misnamed_ports(database, top, ports)]
    return faults or ["the netlists differ"] * (not is_match)
