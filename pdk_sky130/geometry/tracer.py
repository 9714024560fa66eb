"""Trace the nets of a layout through its conductors."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import klayout.db as db

from neuro130.pdk_sky130.circuit import FetModel
from neuro130.pdk_sky130.errors import SetupError
from neuro130.pdk_sky130.geometry.layout_file import own_labels
from neuro130.pdk_sky130.process import layers
from neuro130.pdk_sky130.process.layers import SUBSTRATE, Layer

# Regions that cut a conductor into the two ends of a resistor.
_RESISTOR_DATATYPES = (13, 15)


class Joint(NamedTuple):
    """Conductors that a cut joins, by their names in `Tracer.regions`."""

    cut: str
    below: tuple[str, ...]
    above: str


# From the bottom up, in the order in which they are made.
JOINTS = (
    Joint("licon", ("diff", "poly"), "li"),
    Joint("mcon", ("li",), "met1"),
    Joint("via1", ("met1",), "met2"),
    Joint("via2", ("met2",), "met3"),
    Joint("via3", ("met3",), "met4"),
    Joint("capm_via", ("capm",), "met4"),
    Joint("via4", ("met4",), "met5"),
    Joint("cap2m_via", ("cap2m",), "met5"),
)
TAPS = {"ntap": "nwell", "pwell_tap": "pwell", "substrate_tap": "substrate"}
PINS = {metal: f"{layers.NAMES[metal]}_pin" for metal in layers.METALS}
_ANCHOR_DATATYPE = 999


def anchor_pins(cell: db.Cell) -> None:
    """Put a dot under each of the cell's own pins, in memory, for `Tracer.join_pins`."""
    for layer, text, is_pin in list(own_labels(cell)):
        if is_pin:
            dots = cell.shapes(cell.layout().layer(layer.number, _ANCHOR_DATATYPE))
            dots.insert(text.bbox().enlarged(1))


def net_name(net: db.Net) -> str:
    """Its label, or else the nearest label in the cells that it enters, as "cell/label"."""
    level = [("", net)]
    while level:
        for path, piece in level:
            if piece.name:
                return path + piece.name
        level = [
            (f"{path}{inner.name}/", inner.net_for_pin(pin.pin_id()))
            for path, piece in level
            for pin in piece.each_subcircuit_pin()
            for inner in (pin.subcircuit().circuit_ref(),)
        ]
    return "(no label)"


class Tracer:
    """The conductors of a cell, with its hierarchy, ready to be joined into nets."""

    def __init__(self, cell: db.Cell, through_resistors: bool = False) -> None:
        self.cell = cell
        self._cut_by = () if through_resistors else _RESISTOR_DATATYPES
        self.nets = db.LayoutToNetlist(db.RecursiveShapeIterator(cell.layout(), cell, []))
        self._drawn: dict[Layer, db.Region] = {}
        self.regions = dict(self._derive())

    def drawn(self, layer: Layer) -> db.Region:
        if layer not in self._drawn:
            self._drawn[layer] = self.nets.make_polygon_layer(self.cell.layout().layer(*layer))
        return self._drawn[layer]

    def _conductor(self, layer: Layer) -> db.Region:
        region = self.drawn(layer)
        for datatype in self._cut_by:
            if not (body := self.drawn(Layer(layer.number, datatype))).is_empty():
                region = region - body
        return region

    def _derive(self) -> Iterator[tuple[str, db.Region]]:
        nwell, dnwell = self.drawn(layers.NWELL), self.drawn(layers.DNWELL)
        # A p-well is cut off from the substrate only where an n-well ring closes the deep well.
        pwell = (dnwell - nwell).not_interacting(dnwell.sized(1) - dnwell - nwell)
        ptap = self.drawn(layers.TAP) - nwell
        yield from (("nwell", nwell), ("dnwell", dnwell), ("pwell", pwell))
        yield "substrate", self.nets.make_layer()  # holds only the terminals of devices
        yield "substrate_tap", ptap - pwell
        yield "pwell_tap", ptap & pwell
        yield "ntap", (self.drawn(layers.TAP) & nwell) - self.drawn(layers.POLY)
        yield "diff", self._conductor(layers.DIFF) - self.drawn(layers.POLY)
        yield "gate", self.drawn(layers.DIFF) & self.drawn(layers.POLY)
        for layer in (layers.POLY, *layers.METALS):
            yield layers.NAMES[layer], self._conductor(layer)
        for layer in (layers.LICON, layers.MCON, layers.VIA1, layers.VIA2):
            yield layers.NAMES[layer], self.drawn(layer)
        for cut, plate in ((layers.VIA3, layers.CAPM), (layers.VIA4, layers.CAP2M)):
            yield layers.NAMES[plate], self.drawn(plate)
            yield layers.NAMES[cut], self.drawn(cut) - self.drawn(plate)
            yield f"{layers.NAMES[plate]}_via", self.drawn(cut) & self.drawn(plate)

    def gates_of(self, model: FetModel) -> db.Region:
        """The gates whose well, oxide and implants are those of a model."""
        gates, nwell = self.regions["gate"], self.regions["nwell"]
        gates = gates & nwell if model.startswith("p") else gates - nwell
        for layer, word in ((layers.HVI, "g5v0"), (layers.LVTN, "lvt"), (layers.HVTP, "hvt")):
            gates = gates & self.drawn(layer) if word in model else gates - self.drawn(layer)
        return gates

    def join(self, *names: str) -> None:
        """Join the shapes of each conductor, and those of the first to each of the others."""
        for name in names:
            self.nets.connect(self.regions[name])
        for name in names[1:]:
            self.nets.connect(self.regions[names[0]], self.regions[name])

    def join_wires(self, joints: tuple[Joint, ...] = JOINTS) -> None:
        for cut, below, above in joints:
            self.join(cut, *below, above)

    def join_wells(self) -> None:
        """Join each well within itself, and not to its taps."""
        self.join("nwell", "dnwell")
        self.join("pwell")
        self.nets.connect_global(self.regions["substrate"], SUBSTRATE)

    def join_taps(self) -> None:
        for tap, well in TAPS.items():
            self.join(tap, "licon", well)
        self.nets.connect_global(self.regions["substrate_tap"], SUBSTRATE)

    def net_at(self, layer: Layer, point: db.Point) -> db.Net | None:
        net: db.Net | None = self.nets.probe_net(self.regions[layers.NAMES[layer]], point)
        return net

    def join_labels(self) -> None:
        """Let labels name their nets. They never join two."""
        for layer in (layers.POLY, *layers.METALS):
            texts = self.nets.make_text_layer(self.cell.layout().layer(*layer.label))
            self.nets.connect(self.regions[layers.NAMES[layer]], texts)

    def join_pins(self) -> None:
        """Mark the nets of the anchored pins, which also lifts each into the top cell."""
        for metal, name in PINS.items():
            self.regions[name] = self.drawn(Layer(metal.number, _ANCHOR_DATATYPE))
            self.join(name, layers.NAMES[metal])

    def measure(
        self, subject: str, **terms: tuple[Literal["area", "perimeter"], str]
    ) -> Iterator[tuple[db.Net, dict[str, float]]]:
        """Each whole net that has some of `subject`, with sizes in µm² and µm.

        A net comes once, in the lowest cell that holds all of it, however often that is placed.
        """
        puts = [f"put('{name}', {size}({name}_shapes))" for name, (size, _) in terms.items()]
        puts += ["put('net', net.cluster_id)", "copy(limit=0)"]
        others = {f"{name}_shapes": self.regions[layer] for name, (_, layer) in terms.items()}
        found = self.nets.evaluate_nets(self.regions[subject], others, ";".join(puts))
        if found.is_empty():
            # KLayout only warns of a fault in the expression, which would pass every net.
            if not self.regions[subject].is_empty():
                raise SetupError("this version of the klayout package cannot measure nets")
            return
        layer = found.begin_shapes_rec()[0].layer()
        for circuit in self.nets.netlist().each_circuit():
            for shape in self.nets.internal_layout().cell(circuit.cell_index).shapes(layer).each():
                sizes = shape.properties()
                yield circuit.net_by_cluster_id(sizes.pop("net")), sizes

    def point_on(self, net: db.Net, name: str) -> db.Point:
        """A point within one of the net's shapes on a conductor, in the frame of the net's cell."""
        polygon = next(iter(self.shapes_of(net, name).each()))
        return polygon.decompose_trapezoids()[0].bbox().center()

    def shapes_of(self, net: db.Net, name: str) -> db.Region:
        """All of a net's shapes on one conductor, from its cell down."""
        return self.nets.polygons_of_net(net, self.nets.layer_index(self.regions[name]), True)
