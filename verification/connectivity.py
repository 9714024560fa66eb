"""What LVS takes on trust: that ports are whole, and that no net runs through a well."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import klayout.db as db

from neuro130.pdk_sky130.layout_file import own_labels, plain_name, read_layout
from neuro130.verification.nets import TAPS, Tracer


def _add_tap_devices(tracer: Tracer) -> None:
    """Make each tap a device from its wire (A) to its well (C), so that it joins no nets."""
    regions = tracer.regions
    for tap, well in TAPS.items():
        contact = (regions[tap] & regions["li"]).interacting(regions["licon"])
        shapes = {"P": contact, "N": contact, "tA": regions["li"], "tC": regions[well]}
        tracer.nets.extract_devices(db.DeviceExtractorDiode(well), {**shapes})


def _well_faults(tracer: Tracer) -> Iterator[str]:
    """Wells that are tapped by more than one wire. This flattens the tracer's netlist."""
    netlist, top = tracer.nets.netlist(), tracer.cell.name
    netlist.purge()
    for circuit in list(netlist.each_circuit_bottom_up()):
        circuit.combine_devices()
        if circuit.name != top:
            netlist.flatten_circuit(circuit)
    for circuit in netlist.each_circuit():
        for net in circuit.each_net():
            taps = [end.device() for end in net.each_terminal() if end.terminal_def().name == "C"]
            # Taps in parallel are combined by now, so each of these is on a wire of its own.
            taps.sort(key=lambda tap: (-tap.parameter("A"), tap.trans.disp.x, tap.trans.disp.y))
            for stray in taps[1:]:
                yield (
                    f"the tap at {_place(stray.trans.disp)} reaches the one at "
                    f"{_place(taps[0].trans.disp)} only through the {stray.device_class().name}"
                )


def _place(at: db.DPoint | db.DVector) -> str:
    return f"({at.x:.3f}, {at.y:.3f})"


def _port_faults(tracer: Tracer, ports: Sequence[str], exact: bool) -> Iterator[str]:
    def key(name: str) -> str:
        return name if exact else plain_name(name).lower()

    wanted = {key(port): port for port in ports}
    pieces: dict[str, dict[tuple[str, int], str]] = defaultdict(dict)
    pinned = set()
    for layer, text, is_pin in own_labels(tracer.cell):
        name = key(text.string)
        if is_pin:
            pinned.add(name)
        if name in wanted:
            place = _place(text.position().to_dtype(tracer.cell.layout().dbu))
            if (net := tracer.net_at(layer, text.position())) is None:
                yield f"the label of port {wanted[name]} at {place} lies on no conductor"
            else:
                pieces[name].setdefault((net.circuit().name, net.cluster_id), place)
    owners: dict[tuple[str, int], str] = {}
    for name, port in wanted.items():
        if name not in pieces or (exact and name not in pinned):
            yield f"port {port} has no pin in the layout"
        if len(pieces[name]) > 1:
            yield f"port {port} is open between {' and '.join(pieces[name].values())}"
        for net_id in pieces[name]:
            if owners.setdefault(net_id, port) != port:
                yield f"ports {owners[net_id]} and {port} are shorted"
    for name in sorted(pinned - wanted.keys()):
        yield f"the layout's pin {name} is no port of the schematic"


def _traced(cell: db.Cell) -> Tracer:
    tracer = Tracer(cell)
    _add_tap_devices(tracer)
    tracer.join_wires()
    tracer.join_wells()
    tracer.nets.extract_netlist()
    return tracer


def well_faults(gds: Path, top: str | None) -> list[str]:
    layout, cell = read_layout(gds, top)
    return list(_well_faults(_traced(cell)))


def connectivity_faults(gds: Path, top: str, ports: Sequence[str], exact: bool) -> list[str]:
    """With `exact`, each port needs a pin shape, and its name's case matters."""
    layout, cell = read_layout(gds, top)
    tracer = _traced(cell)
    return [*_port_faults(tracer, ports, exact), *_well_faults(tracer)]
