"""Ports and wells of another designer's layout: what would break the chip fails, the rest warns."""

from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import klayout.db as db

from neuro130.pdk_sky130.geometry.layout_file import read_layout
from neuro130.pdk_sky130.geometry.port_labels import JOINED_BY_NAME, Label, by_name
from neuro130.pdk_sky130.geometry.tracer import TAPS, Tracer
from neuro130.pdk_sky130.netlist.user_netlist import UserSchematic
from neuro130.pdk_sky130.process import layers
from neuro130.pdk_sky130.process.layers import Layer
from neuro130.verification.physical.connectivity import (
    add_tap_devices,
    place,
    taps_by_well,
    through_well,
)
from neuro130.verification.verdicts import Findings

_ISOLATED_SUBSTRATE = Layer(81, 53)  # the designer's word that this part is a net of its own
_PWELL_RESISTOR = Layer(64, 13)
_DOT_DATATYPE = 998
_LOAD = "load"


def _part_the_substrate(tracer: Tracer) -> None:
    regions = tracer.regions
    if not (cut := tracer.drawn(_ISOLATED_SUBSTRATE)).is_empty():
        regions["pwell"] = regions["pwell"] | (cut - regions["nwell"] - regions["dnwell"])
        regions["pwell_tap"] = regions["pwell_tap"] | (regions["substrate_tap"] & cut)
        regions["substrate_tap"] = regions["substrate_tap"] - cut
    if not (body := tracer.drawn(_PWELL_RESISTOR)).is_empty():
        regions["pwell"] = regions["pwell"] - body


def _add_load_devices(tracer: Tracer) -> None:
    """Hang a device on each wire that reaches anything but a tap."""
    regions = tracer.regions
    contacts = (regions["li"] & (regions["diff"] | regions["poly"])).interacting(regions["licon"])
    places = [("li", contacts), ("met3", regions["capm"]), ("met4", regions["cap2m"])]
    places += [(plate, regions[plate]) for plate in ("capm", "cap2m")]
    for metal in layers.METALS:
        body = tracer.drawn(metal) - regions[name := layers.NAMES[metal]]
        places.append((name, body.sized(1) & regions[name]))
    for conductor, at in places:
        shapes = {"P": at, "N": at, "tA": regions[conductor], "tC": regions["substrate"]}
        tracer.nets.extract_devices(db.DeviceExtractorDiode(_LOAD), {**shapes})


class _Pin(NamedTuple):
    key: str
    name: str
    at: str
    wire: str | None


class _Wiring:
    """The wire under each label, the wires that tap each well, and those that reach a device."""

    def __init__(self, cell: db.Cell, labels: list[Label], with_loads: bool) -> None:
        layout, self.with_loads = cell.layout(), with_loads
        for label in labels:  # a dot lifts the net under a label into the top cell
            dots = cell.shapes(layout.layer(label.conductor.label.number, _DOT_DATATYPE))
            dots.insert(label.text.bbox().enlarged(1))
        self.tracer = tracer = Tracer(cell)
        _part_the_substrate(tracer)
        add_tap_devices(tracer)
        if with_loads:
            _add_load_devices(tracer)
        tracer.join_wires()
        tracer.join("licon", *TAPS)  # a tap's own diffusion conducts, as a well hardly does
        tracer.join_wells()
        for layer in (layers.POLY, *layers.METALS):
            tracer.regions[f"dot {layer}"] = tracer.drawn(Layer(layer.number, _DOT_DATATYPE))
            tracer.join(f"dot {layer}", layers.NAMES[layer])
        tracer.nets.extract_netlist()
        self.pins: dict[str, list[_Pin]] = defaultdict(list)
        for label in labels:
            at = place(label.text.position().to_dtype(layout.dbu))
            self.pins[label.key].append(
                _Pin(label.key, label.text.string, at, self._wire_under(label))
            )
        self.wells = [taps for taps in taps_by_well(tracer) if len(taps) > 1]

    def _wire_under(self, label: Label) -> str | None:
        assert label.conductor.drawing is not None
        if (net := self.tracer.net_at(label.conductor.drawing, label.text.position())) is None:
            return None
        net.name = f"wire {net.cluster_id}"
        return net.name

    def is_loaded(self, net: db.Net | None) -> bool:
        if not self.with_loads:
            return True
        ends = net.each_terminal() if net else ()
        return any(end.device_class().name == _LOAD for end in ends)

    def is_used(self, wire: str | None) -> bool:
        """Whether a labelled wire reaches a device or a tap."""
        top = self.tracer.nets.netlist().circuit_by_name(self.tracer.cell.name)
        net = top.net_by_name(wire) if top and wire else None
        return not self.with_loads or bool(net and net.terminal_count())


def idle_ports(schematic: UserSchematic) -> set[str]:
    """The top's ports that reach no device."""
    live: dict[str, list[bool]] = {}
    for cell in schematic.subcircuits:
        used = {
            net
            for card in cell.cards
            for index, net in enumerate(card.nets)
            if card.device or live[card.model][index]
        }
        live[cell.name] = [port in used for port in cell.ports]
    top = schematic.top
    return {port for port, used in zip(top.ports, live[top.name], strict=True) if not used}


class _Judge:
    def __init__(self, cell: db.Cell, schematic: UserSchematic, with_loads: bool) -> None:
        self.cell, self.schematic, self.labels = cell, schematic, by_name(cell)
        self.net_of = {name.lower(): port for name, port in schematic.port_names.items()}
        marks = [
            label
            for key, labels in self.labels.items()
            for label in labels
            if label.conductor.is_wire and (label.is_pin or key in self.net_of)
        ]
        self.wiring = _Wiring(cell, marks, with_loads)
        self.found = Findings([], [])
        self.owners: dict[str, _Pin] = {}  # the first port's pin on each wire

    def _port_of(self, wire: str) -> str | None:
        pin = self.owners.get(wire)
        return self.net_of[pin.key] if pin else None

    def _missing_ports(self) -> None:
        idle = idle_ports(self.schematic) - set(self.schematic.joined.values())
        for port in self.schematic.port_names:
            if port.lower() in self.labels:
                continue
            if port in idle:
                self.found.warnings.append(f"port {port} reaches no device, and has no pin")
            else:
                self.found.faults.append(f"port {port} has no pin in the layout")

    def _shorts(self) -> None:
        for key, port in self.net_of.items():
            for pin in self.wiring.pins[key]:
                if pin.wire is None:
                    fault = f"the label of port {pin.name} at {pin.at} lies on no conductor"
                    self.found.faults.append(fault)
                    continue
                self.owners.setdefault(pin.wire, pin)
                if self._port_of(pin.wire) != port:
                    fault = f"ports {self.owners[pin.wire].name} and {pin.name} are shorted"
                    self.found.faults.append(fault)

    def _opens(self) -> None:
        """Pins that a well joins are one net to the shuttle, and each is fed from outside."""
        wells = [{tap.net_for_terminal("A").name for tap in taps} for taps in self.wiring.wells]
        pieces: dict[str, dict[str, _Pin]] = defaultdict(dict)
        for key, port in self.net_of.items():
            for pin in self.wiring.pins[key]:
                if pin.wire:
                    pieces[port].setdefault(pin.wire, pin)
        for port, pins in ((port, pins) for port, pins in pieces.items() if len(pins) > 1):
            between = " and ".join(f"{pin.name} at {pin.at}" for pin in pins.values())
            is_one_name = len({pin.key for pin in pins.values()}) == 1
            if any(pins.keys() <= wires for wires in wells):
                self.found.warnings.append(f"only a well or the substrate joins {between}")
            elif self.cell.name == JOINED_BY_NAME and is_one_name:
                self.found.warnings.append(f"only their name joins {between}, as at the shuttle")
            else:
                self.found.faults.append(f"port {port} is open between {between}")

    def _extra_pins(self) -> None:
        for key, pins in self.wiring.pins.items():
            if key not in self.net_of:
                is_fault = any(
                    p.wire not in self.owners and self.wiring.is_used(p.wire) for p in pins
                )
                findings = self.found.faults if is_fault else self.found.warnings
                findings.append(f"the layout's pin {pins[0].name} is no port of the schematic")

    def _wells(self) -> None:
        for taps in self.wiring.wells:
            wires = [(tap, tap.net_for_terminal("A")) for tap in taps]
            wires.sort(
                key=lambda w: (w[1].name not in self.owners, not self.wiring.is_loaded(w[1]))
            )
            (main, fed), *others = wires
            for stray, wire in others:
                if port := self._port_of(wire.name):
                    if port != self._port_of(fed.name):
                        ports = f"ports {port} and {self._port_of(fed.name)} are shorted"
                        self.found.faults.append(f"{ports}: {through_well(stray, main)}")
                elif self.wiring.is_loaded(wire):
                    self.found.faults.append(f"{through_well(stray, main)}, and feeds a device")
                else:
                    at = place(stray.trans.disp)
                    self.found.warnings.append(f"the tap at {at} is wired to no port or device")

    def findings(self) -> Findings:
        self._missing_ports()
        self._shorts()
        self._opens()
        self._extra_pins()
        self._wells()
        return Findings(*(list(dict.fromkeys(each)) for each in self.found))


def connectivity_findings(gds: Path, top: str, schematic: UserSchematic) -> Findings:
    """Labels on wells and diffusion are left to LVS."""
    layout, cell = read_layout(gds, top)
    found = _Judge(cell, schematic, with_loads=False).findings()
    # Finding what each wire feeds is slow, and can only turn a fault into a warning.
    return _Judge(cell, schematic, with_loads=True).findings() if found.faults else found
