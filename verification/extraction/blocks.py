"""From a drawn block to its circuit with parasitics."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import klayout.db as db
import numpy as np

from neuro130.layout.block import Block
from neuro130.pdk_sky130.circuit import Circuit, Parasitic
from neuro130.pdk_sky130.errors import Neuro130Error
from neuro130.pdk_sky130.files import write_text
from neuro130.pdk_sky130.geometry.layout_file import flatten, read_layout
from neuro130.pdk_sky130.geometry.tracer import TAPS
from neuro130.pdk_sky130.netlist.spice import simulation_netlist
from neuro130.pdk_sky130.process import layers
from neuro130.pdk_sky130.process.capacitance import nwell_junction_af
from neuro130.pdk_sky130.process.layers import SUBSTRATE
from neuro130.pdk_sky130.process.metal_stack import process
from neuro130.verification.extraction.capacitance import FILMS, SUBSTRATE_NET, capacitances
from neuro130.verification.extraction.netlist import NamedNets
from neuro130.verification.extraction.outlines import NOTHING, Floats
from neuro130.verification.extraction.resistance import CUTS, METALS, Mesh, centres

SUPPLIES = ("vdda", "vssa", "vccd", "vssd")
_INPUTS = ("in_p", "in_n")
_LEAST_FARADS = 1e-18
_TRACED = {name: name for name in ("pwell", "nwell", "diff", *FILMS)} | dict.fromkeys(TAPS, "tap")

_Shapes = dict[str, dict[int, db.Region]]


class _Geometry:
    """A block's shapes by layer and net. Nets are numbered, with the substrate's first."""

    def __init__(self, block: Block) -> None:
        self.layout, cell = read_layout(block.gds, block.circuit.name)
        flatten(cell)
        self.named = NamedNets(cell, block.circuit)
        self.tracer = tracer = self.named.tracer
        self.nets = sorted(self.named.drawn.each_net(), key=lambda net: net.name != SUBSTRATE)
        if self.nets[0].name != SUBSTRATE or self.nets[0].cluster_id not in self.named.names:
            raise Neuro130Error(f"{block.circuit.name} has no net that taps the substrate")
        self.names = [self.named.names.get(net.cluster_id) for net in self.nets]
        self.shapes: _Shapes = {layer: {} for layer in _TRACED.values()}
        for number in range(len(self.nets)):
            for traced, layer in _TRACED.items():
                if not (region := self.of_net(number, traced)).is_empty():
                    self.shapes[layer].setdefault(number, db.Region()).insert(region)
        poly = tracer.drawn(layers.POLY)
        bodies = poly & tracer.drawn(layers.POLY_RESISTOR)
        self._share_resistors(bodies)
        self.modelled = (poly.interacting(bodies) + tracer.regions["gate"]).merged()

    def of_net(self, number: int, layer: str) -> db.Region:
        return self.tracer.shapes_of(self.nets[number], layer)

    def _share_resistors(self, bodies: db.Region) -> None:
        """Half of a resistor's body counts with the net of each end."""
        numbers = {net.cluster_id: number for number, net in enumerate(self.nets)}
        for body in bodies.each_merged():
            box, middle = body.bbox(), body.bbox().center()
            for x, y, half in (
                (box.left - 1, middle.y, (box.left, box.bottom, middle.x, box.top)),
                (box.right + 1, middle.y, (middle.x, box.bottom, box.right, box.top)),
                (middle.x, box.bottom - 1, (box.left, box.bottom, box.right, middle.y)),
                (middle.x, box.top + 1, (box.left, middle.y, box.right, box.top)),
            ):
                if net := self.tracer.net_at(layers.POLY, db.Point(x, y)):
                    self.shapes["poly"][numbers[net.cluster_id]].insert(db.Box(*half))

    def well_farads(self) -> Iterator[tuple[tuple[int, int], float]]:
        """The junction under each n-well, which no device model holds."""
        for number, well in self.shapes["nwell"].items():
            whole = (well + self.of_net(number, "dnwell")).merged()
            attofarads = nwell_junction_af(whole.area() * 1e-6, whole.perimeter() * 1e-3)
            yield (SUBSTRATE_NET, number), attofarads * 1e-18

    def parasitics(
        self, farads: Iterable[tuple[tuple[int, int], float]]
    ) -> dict[tuple[str, str], float]:
        """By name. Metal that reaches no device, which DRC forbids, counts as the substrate."""
        named: dict[tuple[str, str], float] = defaultdict(float)
        for (one, other), value in farads:
            a, b = (self.names[net] or self.names[SUBSTRATE_NET] or "" for net in (one, other))
            named[a, b] += value
        return named

    def _loads(self, number: int, is_supply: bool) -> dict[str, Floats]:
        """Where a net's current leaves its metal."""
        drawn = {name: self.of_net(number, name) for name in ("met3", "met4", "diff", "poly")}
        plates = {
            "met3": self.tracer.regions["capm"].inside(drawn["met3"]),
            "met4": self.tracer.regions["cap2m"].inside(drawn["met4"])
            + self.of_net(number, "capm"),
            "met5": self.of_net(number, "cap2m"),
        }
        contacts = self.of_net(number, "licon") & (drawn["diff"] + drawn["poly"])
        has_plates = any(not region.is_empty() for region in plates.values())
        if has_plates and (not is_supply or contacts.is_empty()):
            return {metal: centres(region) for metal, region in plates.items()}
        return {"li": centres(contacts)}

    def port_ohms(self, block: Block, port: str) -> float:
        """The one resistor that loses what the wire does when its loads share a current evenly.

        Of a port with several pins, the worst counts.
        """
        number = self.names.index(port)
        loads = self._loads(number, port in SUPPLIES)
        ends = {"left": 0.5, "right": block.width_nm - 0.5}
        pins = np.array([(ends[p.side], p.y_nm + 0.25) for p in block.pins if p.port == port])
        points = loads | {"met3": np.vstack([pins, loads.get("met3", np.empty((0, 2)))])}
        mesh = Mesh({layer: self.of_net(number, layer) for layer in (*METALS, *CUTS)}, points)
        feeds, mesh.nodes["met3"] = np.split(mesh.nodes["met3"], [len(pins)])
        if NOTHING in feeds:
            raise Neuro130Error(f"{block.circuit.name}: a pin of {port} is not on its met3")
        sinks = np.concatenate(list(mesh.nodes.values()))
        if not len(sinks := sinks[sinks != NOTHING]):
            return 0.0
        shares = np.full(len(sinks), 1 / len(sinks))
        ohms = max(float(mesh.volts(np.array([feed]), sinks, shares).mean()) for feed in feeds)
        if not np.isfinite(ohms):
            raise Neuro130Error(f"{block.circuit.name}: {port} does not reach its loads in metal")
        return ohms


def _rounded(value: float) -> float:
    return float(f"{value:.5g}")


def _listed(farads: dict[tuple[str, str], float]) -> tuple[Parasitic, ...]:
    kept = sorted(pair for pair, value in farads.items() if value >= _LEAST_FARADS)
    return tuple(Parasitic(*pair, _rounded(farads[pair])) for pair in kept)


def extract(block: Block, folder: Path) -> Circuit:
    """The block's circuit with the capacitance, junctions and port resistance that were drawn.

    `folder` gets it as a simulation netlist, `<name>.spice`.
    """
    drawn = _Geometry(block)
    wires = capacitances(drawn.shapes, drawn.modelled)
    farads: dict[tuple[str, str], float] = defaultdict(float)
    for (a, b), value in drawn.parasitics([*wires.items(), *drawn.well_farads()]).items():
        if a != b:
            farads[min(a, b), max(a, b)] += value
    wired = [port for port in block.circuit.ports if port in (*SUPPLIES, *_INPUTS)]
    ohms = {port: _rounded(drawn.port_ohms(block, port)) for port in wired}
    circuit = replace(
        block.circuit,
        parts=drawn.named.parts_with_junctions(),
        parasitics=_listed(farads),
        port_ohms=tuple((port, value) for port, value in ohms.items() if value),
    )
    write_text(folder / f"{circuit.name}.spice", simulation_netlist(circuit))
    return circuit


def neighbour_coupling(block: Block, gap_nm: int = 2000) -> tuple[Parasitic, ...]:
    """Capacitance from each net `a` of a block to each net `b` of a copy `gap_nm` above it."""
    drawn = _Geometry(block)
    count, step = len(drawn.nets), db.Vector(0, block.height_nm + gap_nm)
    halo = round(process().halo_um * 1000)
    seam = db.Region(db.Box(0, block.height_nm - halo, block.width_nm, step.y + halo))
    shapes: _Shapes = {}
    for layer, nets in drawn.shapes.items():
        both = nets | {count + number: region.moved(step) for number, region in nets.items()}
        cut = {number: region & seam for number, region in both.items()}
        shapes[layer] = {number: region for number, region in cut.items() if not region.is_empty()}
    found = capacitances(shapes, drawn.modelled + drawn.modelled.moved(step))
    across = (((a, b - count), c) for (a, b), c in found.items() if SUBSTRATE_NET < a < count <= b)
    return _listed(drawn.parasitics(pair for pair in across if pair[0][1] != SUBSTRATE_NET))
