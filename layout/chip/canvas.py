"""Cells that hold finished blocks, and the one library in which they all end up."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import klayout.db as kdb

from neuro130.layout.block import Block, Side
from neuro130.layout.chip.floorplan import PortShape, Region
from neuro130.layout.chip.nets import SUBSTRATE
from neuro130.layout.chip.routing_channel import RoutingPin
from neuro130.layout.devices.guard_ring import draw_taps, sides
from neuro130.layout.devices.sketch import Sketch
from neuro130.layout.devices.via import join
from neuro130.layout.rect import Rect
from neuro130.pdk_sky130.circuit import Instance
from neuro130.pdk_sky130.files import atomic_path
from neuro130.pdk_sky130.process import layers, rules
from neuro130.pdk_sky130.process.layers import Layer

MOAT_NM = 6000  # keeps other wells away from a deep n-well, with a guard ring half-way
_RING_NM = 600
_RING_CONTACT_NM = 3000


class Library:
    def __init__(self) -> None:
        self.layout = kdb.Layout()
        self.layout.dbu = 0.001

    def read(self, gds: Path, cell: str) -> None:
        """Cells are named after their contents, so one that is here already is the same."""
        if not self.layout.has_cell(cell):
            options = kdb.LoadLayoutOptions()
            options.cell_conflict_resolution = (
                kdb.LoadLayoutOptions.CellConflictResolution.SkipNewCell
            )
            self.layout.read(str(gds.resolve()), options)

    def write(self, top: str, path: Path) -> None:
        options = kdb.SaveLayoutOptions()
        options.format = "GDS2"
        options.gds2_write_timestamps = False
        options.write_context_info = False
        options.select_cell(self.layout.cell(top).cell_index())
        with atomic_path(path) as draft:
            self.layout.write(str(draft), options)


class Canvas(Sketch):
    """A named cell of a library: wires, ports, and uses of the library's other cells."""

    def __init__(self, library: Library, name: str) -> None:
        super().__init__()
        self.library = library
        self.name = name
        self._children: list[tuple[str, int, int]] = []

    def use(self, cell: str, x: int, y: int) -> None:
        self._children.append((cell, x, y))

    def name_net(self, net: str, layer: Layer, rect: Rect) -> None:
        x, y = (rect.left + rect.right) / 2, (rect.bottom + rect.top) / 2
        self.label(layer.label, net, rules.snap(x), rules.snap(y))

    def pin(self, terminal: PortShape) -> None:
        self.add(terminal.layer, terminal.rect)
        self.add(terminal.layer.pin, terminal.rect)
        self.name_net(*terminal)

    def finish(self) -> None:
        layout = self.library.layout
        if layout.has_cell(self.name):
            raise ValueError(f"the layout has a cell named {self.name} already")
        cell = layout.create_cell(self.name)
        self.draw_into(cell)
        for child, x, y in self._children:
            cell.insert(kdb.CellInstArray(layout.cell(child).cell_index(), kdb.Trans(x, y)))


@dataclass
class Member:
    """A block in a cell. A guarded one has a moat round it, with a substrate ring."""

    name: str
    block: Block
    nets: Mapping[str, str] = field(default_factory=dict)  # other ports keep their names
    guarded: bool = False
    x: int = 0
    y: int = 0

    @property
    def _moat_nm(self) -> int:
        return MOAT_NM * self.guarded

    @property
    def box(self) -> Rect:
        width, height = (n + 2 * self._moat_nm for n in (self.block.width_nm, self.block.height_nm))
        return Rect(0, 0, width, height).moved(self.x, self.y)

    @property
    def _inner(self) -> Rect:
        return self.box.grown(-self._moat_nm)

    @property
    def instance(self) -> Instance:
        return self.block.circuit.instance(self.name, self.nets)

    @property
    def region(self) -> Region:
        return Region(self.name, self.block.circuit.name, self._inner)

    def centre_in(self, height_nm: int) -> None:
        self.y = rules.snap((height_nm - self.box.height) / 2)

    @property
    def ring_pin(self) -> RoutingPin:
        return RoutingPin(SUBSTRATE, f"{self.name}:ring", self.y + MOAT_NM // 2, _RING_NM)

    def pins(self, side: Side) -> list[RoutingPin]:
        pins = [
            RoutingPin(
                self.nets.get(pin.port, pin.port),
                f"{self.name}/{pin.port}",
                self._inner.bottom + pin.y_nm,
                pin.width_nm,
                self._moat_nm,
            )
            for pin in self.block.pins
            if pin.side == side
        ]
        return [self.ring_pin, *pins] if self.guarded and side == "left" else pins

    def draw(self, canvas: Canvas) -> None:
        box, inner = self.box, self._inner
        canvas.library.read(self.block.gds, self.block.circuit.name)
        canvas.use(self.block.circuit.name, inner.left, inner.bottom)
        if not self.guarded:
            return
        bars = sides(inner.grown(MOAT_NM // 2), _RING_NM)
        draw_taps(canvas, bars, "p")
        contact = bars[0]._replace(right=bars[0].left + _RING_CONTACT_NM)
        join(canvas, contact, 1, 3)
        canvas.add(layers.MET3, contact._replace(left=box.left))
        for pin in self.block.pins:
            ends = (box.left, inner.left) if pin.side == "left" else (inner.right, box.right)
            low = inner.bottom + pin.y_nm - pin.width_nm // 2
            canvas.add(layers.MET3, Rect(ends[0], low, ends[1], low + pin.width_nm))


def edge_terminal(pin: RoutingPin, x_nm: int, side: Side) -> PortShape:
    """The last stretch of the met3 wire that ends at `x_nm`, on that side of its cell."""
    depth = rules.WIRES[layers.MET3].width
    middle = x_nm + depth // 2 if side == "left" else x_nm - depth // 2
    return PortShape(pin.net, layers.MET3, Rect.around(middle, pin.at_nm, depth, pin.width_nm))


def track_terminal(port: str, layer: Layer, track: Rect, end: str) -> PortShape:
    """A square at the low or the high end of an upright track."""
    bottom = track.bottom if end == "low" else track.top - track.width
    return PortShape(port, layer, track._replace(bottom=bottom, top=bottom + track.width))
