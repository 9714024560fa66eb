"""What LVS takes on trust: that ports are whole, and that no net runs through a well."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from neuro130.pdk_sky130.layout_file import own_labels, plain_name, read_layout
from neuro130.verification.nets import Tracer


def _well_faults(tracer: Tracer) -> Iterator[str]:
    for entry in tracer.nets.each_log_entry():
        if entry.category_name == "soft-connection-check" and entry.geometry.num_points():
            centre = entry.geometry.bbox().center()
            yield (
                "joined to the rest of its net only through a well or the substrate: the tap in "
                f"{entry.cell_name} ({centre.x:.3f}, {centre.y:.3f})"
            )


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
            at = text.position().to_dtype(tracer.cell.layout().dbu)
            place = f"({at.x:.3f}, {at.y:.3f})"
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


def connectivity_faults(gds: Path, top: str, ports: Sequence[str], exact: bool) -> list[str]:
    """With `exact`, each port needs a pin shape, and its name's case matters."""
    layout, cell = read_layout(gds, top)
    tracer = Tracer(cell)
    tracer.join_wires()
    tracer.join_wells(weakly=True)
    tracer.nets.extract_netlist()
    return [*_port_faults(tracer, ports, exact), *dict.fromkeys(_well_faults(tracer))]
