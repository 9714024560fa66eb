"""Find a block's devices, and give its nets the names of the schematic's."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import get_args

import klayout.db as db

from neuro130.pdk_sky130.circuit import Circuit, Fet, FetModel, Junctions, Part
from neuro130.pdk_sky130.errors import Neuro130Error
from neuro130.pdk_sky130.geometry.layout_file import own_labels
from neuro130.pdk_sky130.geometry.tracer import Tracer
from neuro130.pdk_sky130.netlist.schematic import Card, schematic_of, with_plain_models
from neuro130.pdk_sky130.process import layers

_Finger = tuple[str, str, str, str, str, int, int]  # model, d, g, s, b, width and length in nm
_Device = tuple[str, tuple[str, ...]]  # model and sizes, and nets


def _find_devices(tracer: Tracer, models: set[str]) -> None:
    regions, extract = tracer.regions, tracer.nets.extract_devices
    for model in (model for model in get_args(FetModel) if model in models):
        gates = tracer.gates_of(model)
        wells = {"nwell": gates}
        if model.startswith("n"):
            wells = {"pwell": gates & regions["pwell"], "substrate": gates - regions["pwell"]}
        for well, inside in wells.items():
            shapes = {"SD": regions["diff"], "G": inside, "tG": regions["poly"], "W": regions[well]}
            extract(db.DeviceExtractorMOS4Transistor(model), {**shapes})
    bodies = tracer.drawn(layers.POLY) & tracer.drawn(layers.POLY_RESISTOR)
    for model, implant in (("res_high_po", layers.RPM), ("res_xhigh_po", layers.URPM)):
        shapes = {"R": bodies & tracer.drawn(implant), "C": regions["poly"]}
        extract(db.DeviceExtractorResistor(model, 1), {**shapes})
    for model, bottom, top in (("cap_mim_m3_1", "met3", "capm"), ("cap_mim_m3_2", "met4", "cap2m")):
        shapes = {"P1": regions[top], "P2": regions[top].dup(), "tB": regions[bottom]}
        extract(db.DeviceExtractorCapacitor(model, 1), {**shapes})
    diodes = regions["diff"].interacting(tracer.drawn(layers.DIODE))
    pwell = regions["pwell"]
    for well, inside in (("pwell", diodes & pwell), ("substrate", diodes - pwell)):
        shapes = {"P": inside, "N": inside, "tA": regions[well], "tC": regions["diff"]}
        extract(db.DeviceExtractorDiode("diode_pw2nd_05v5"), {**shapes})


def _device(model: str, nets: Sequence[str], *sizes: float) -> _Device:
    if "fet" in model:
        source, drain = sorted((nets[0], nets[2]))
        nets = (source, nets[1], drain, nets[3])
    elif "res" in model:
        nets = sorted(nets[:2])
    return " ".join((model, *(f"{size:.4f}" for size in sizes))), tuple(nets)


def _meant(card: Card) -> _Device:
    model, sizes = card.device or "", card.sizes
    if "fet" in model or "res" in model:
        return _device(model, card.nets, sizes["w"], sizes["l"])
    return _device(model, card.nets, sizes.get("area") or sizes["w"] * sizes["l"])


def _drawn(device: db.Device) -> _Device:
    model, terminals = device.device_class().name, device.device_class().terminal_definitions()
    nets = [str(device.net_for_terminal(terminal.id()).cluster_id) for terminal in terminals]
    sizes = "WL" if "fet" in model or "res" in model else "A"
    return _device(model, nets, *map(device.parameter, sizes))


def _netlist(devices: Counter[_Device]) -> db.Netlist:
    """Equal devices in parallel become one, whose class is named by their sizes and number."""
    netlist, circuit = db.Netlist(), db.Circuit()
    circuit.name = "block"
    netlist.add(circuit)
    for (model, nets), count in devices.items():
        if (kind := netlist.device_class_by_name(f"{model} {count}")) is None:
            kind = db.DeviceClassDiode()  # whose two ends may not be swapped
            if "fet" in model or "res" in model:
                kind = (
                    db.DeviceClassMOS4Transistor() if "fet" in model else db.DeviceClassResistor()
                )
            kind.name = f"{model} {count}"
            netlist.add(kind)
        device = circuit.create_device(kind)
        for terminal, net in enumerate(nets):
            device.connect_terminal(terminal, circuit.net_by_name(net) or circuit.create_net(net))
    return netlist


class NamedNets:
    """The flat `cell`, traced. `names` has the schematic's name for each net that it knows."""

    def __init__(self, cell: db.Cell, circuit: Circuit) -> None:
        self.circuit = circuit
        cards = with_plain_models(schematic_of(circuit)).top.cards
        if any(card.device is None for card in cards):
            raise ValueError(f"{circuit.name}: only a flat circuit can be extracted")
        self.tracer = tracer = Tracer(cell)
        _find_devices(tracer, {card.device or "" for card in cards})
        tracer.join_wires()
        tracer.join_wells()
        tracer.join_taps()
        tracer.nets.extract_netlist()
        self.drawn = tracer.nets.netlist().circuit_by_name(cell.name)
        self.names = self._match(cards)

    def _match(self, cards: tuple[Card, ...]) -> dict[int, str]:
        drawn = _netlist(Counter(map(_drawn, self.drawn.each_device())))
        meant = _netlist(Counter(_meant(card) for card in cards for _ in range(card.copies)))
        layout, schematic = drawn.top_circuit(), meant.top_circuit()
        comparer, pairs = db.NetlistComparer(), db.NetlistCrossReference()
        # Labels tell the halves of a symmetric circuit apart. They are checked, never trusted.
        known = {*self.circuit.ports, *(net for card in cards for net in card.nets)}
        names = {
            net.cluster_id: text.string
            for layer, text, _ in sorted(own_labels(self.tracer.cell), key=lambda label: label[2])
            if text.string in known and (net := self.tracer.net_at(layer, text.position()))
        }
        for cluster, name in names.items():
            one, other = layout.net_by_name(str(cluster)), schematic.net_by_name(name)
            if one and other:
                comparer.same_nets(layout, schematic, one, other, True)
        if not comparer.compare(drawn, meant, pairs) or len(set(names.values())) < len(names):
            raise Neuro130Error(
                f"{self.circuit.name} cannot be extracted: its layout is not its schematic. "
                "LVS names the differences"
            )
        for cells in pairs.each_circuit_pair():
            names |= {int(p.first().name): p.second().name for p in pairs.each_net_pair(cells)}
        return names

    def _fingers(self) -> Iterator[tuple[_Finger, Junctions]]:
        """Each finger both ways round: only the schematic says which end is the drain."""
        for device in self.drawn.each_device():
            if "fet" in (model := device.device_class().name):
                d, g, s, b = (self.names[device.net_for_terminal(t).cluster_id] for t in "DGSB")
                width, length = (round(device.parameter(size) * 1000) for size in "WL")
                ad, as_, pd, ps = (device.parameter(size) for size in ("AD", "AS", "PD", "PS"))
                yield (model, d, g, s, b, width, length), Junctions(ad, as_, pd, ps)
                yield (model, s, g, d, b, width, length), Junctions(as_, ad, ps, pd)

    def parts_with_junctions(self) -> tuple[Part, ...]:
        """A diffusion is split evenly between the fingers that share it."""
        found = defaultdict(list)
        for finger, junctions in self._fingers():
            found[finger].append(junctions)

        def measured(fet: Fet) -> Fet:
            sizes = round(fet.w_um * 1000), round(fet.l_um * 1000)
            fingers = found[fet.model, fet.d, fet.g, fet.s, fet.b, *sizes]
            means = (round(sum(values) / len(fingers), 6) for values in zip(*fingers, strict=True))
            return replace(fet, junctions=Junctions(*means))

        return tuple(measured(p) if isinstance(p, Fet) else p for p in self.circuit.parts)
