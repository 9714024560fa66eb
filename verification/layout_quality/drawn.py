"""A block's GDS, flat, with its nets traced and named by their labels."""

import klayout.db as db

from neuro130.layout.block import Block
from neuro130.pdk_sky130.geometry.layout_file import flatten, read_layout
from neuro130.pdk_sky130.geometry.tracer import Tracer
from neuro130.pdk_sky130.process.layers import SUBSTRATE, Layer


class Drawn:
    def __init__(self, block: Block) -> None:
        self.block, self.name = block, block.circuit.name
        self.layout, self.cell = read_layout(block.gds, self.name)
        flatten(self.cell)
        self.tracer = tracer = Tracer(self.cell)
        tracer.join_wires()
        tracer.join_wells()
        tracer.join_taps()
        tracer.join_labels()
        tracer.nets.extract_netlist()

    def on(self, layer: Layer) -> db.Region:
        return db.Region(self.cell.shapes(self.layout.layer(*layer)))

    def net_at(self, layer: Layer, x: int, y: int) -> str:
        """Its label, or its number if it has none."""
        net = self.tracer.net_at(layer, db.Point(x, y))
        return _label(net) if net else ""

    def nets(self) -> dict[str, list[db.Net]]:
        named: dict[str, list[db.Net]] = {}
        for net in self.tracer.nets.netlist().circuit_by_name(self.name).each_net():
            named.setdefault(_label(net), []).append(net)
        return named


def _label(net: db.Net) -> str:
    labels = [name for name in net.expanded_name().split(",") if name != SUBSTRATE]
    return labels[0] if labels else SUBSTRATE
