"""What LVS takes on trust: that ports are whole, and that no net runs through a well."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import klayout.db as db

from neuro130.pdk_sky130.geometry.layout_file import own_labels, read_layout
from neuro130.pdk_sky130.geometry.tracer import TAPS, Tracer


def add_tap_devices(tracer: Tracer) -> None:
    """Make each tap a device from its wire (A) to its well (C), so that it joins no nets."""
    regions = tracer.regions
    for tap, well in TAPS.items():
        contact = (regions[tap] & regions["li"]).interacting(regions["licon"])
        shapes = {"P": contact, "N": contact, "tA": regions["li"], "tC": regions[well]}
        tracer.nets.extract_devices(db.DeviceExtractorDiode(well), {**shapes})


def taps_by_well(tracer: Tracer) -> Iterator[list[db.Device]]:
    """One tap for each wire that reaches a well, largest first. This flattens the netlist."""
    netlist, top = tracer.nets.netlist(), tracer.cell.name
    netlist.purge()
    for circuit in list(netlist.each_circuit_bottom_up()):
        circuit.combine_devices()
        if circuit.name != top:
            netlist.flatten_circuit(circuit)
    for circuit in netlist.each_circuit():
        for net in circuit.each_net():
            ends = (end for end in net.each_terminal() if end.terminal_def().name == "C")
            taps = [end.device() for end in ends if end.device_class().name in TAPS.values()]
            yield sorted(taps, key=lambda t: (-t.parameter("A"), t.trans.disp.x, t.trans.disp.y))


def through_well(stray: db.Device, main: db.Device) -> str:
    return (
        f"the tap at {place(stray.trans.disp)} reaches the one at "
        f"{place(main.trans.disp)} only through the {stray.device_class().name}"
    )


def _well_faults(tracer: Tracer) -> Iterator[str]:
    for taps in taps_by_well(tracer):
        yield from (through_well(stray, taps[0]) for stray in taps[1:])


def place(at: db.DPoint | db.DVector) -> str:
    return f"({at.x:.3f}, {at.y:.3f})"


def _port_faults(tracer: Tracer, ports: Sequence[str]) -> Iterator[str]:
    wanted = set(ports)
    pieces: dict[str, dict[tuple[str, int], str]] = defaultdict(dict)
    pinned = set()
    for layer, text, is_pin in own_labels(tracer.cell):
        name = text.string
        if is_pin:
            pinned.add(name)
        if name in wanted:
            at = place(text.position().to_dtype(tracer.cell.layout().dbu))
            if (net := tracer.net_at(layer, text.position())) is None:
                yield f"the label of port {name} at {at} lies on no conductor"
            else:
                pieces[name].setdefault((net.circuit().name, net.cluster_id), at)
    owners: dict[tuple[str, int], str] = {}
    for port in ports:
        if port not in pieces or port not in pinned:
            yield f"port {port} has no pin in the layout"
        if len(pieces[port]) > 1:
            yield f"port {port} is open between {' and '.join(pieces[port].values())}"
        for net_id in pieces[port]:
            if owners.setdefault(net_id, port) != port:
                yield f"ports {owners[net_id]} and {port} are shorted"
    for name in sorted(pinned - wanted):
        yield f"the layout's pin {name} is no port of the schematic"


def _traced(cell: db.Cell) -> Tracer:
    tracer = Tracer(cell)
    add_tap_devices(tracer)
    tracer.join_wires()
    tracer.join_wells()
    tracer.nets.extract_netlist()
    return tracer


def well_faults(gds: Path, top: str | None) -> list[str]:
    layout, cell = read_layout(gds, top)
    return list(_well_faults(_traced(cell)))


def connectivity_faults(gds: Path, top: str, ports: Sequence[str]) -> list[str]:
    """Each port needs a pin shape, and its name's case matters."""
    layout, cell = read_layout(gds, top)
    tracer = _traced(cell)
    return [*_port_faults(tracer, ports), *_well_faults(tracer)]
