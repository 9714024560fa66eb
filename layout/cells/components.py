"""Turn what the layout engine draws into gdsfactory components with ports."""

import gdsfactory as gf
import klayout.db as kdb

from neuro130.layout.analog.rim import PIN_WIDTH
from neuro130.layout.analog.single_tile import PIN_LAYER, Edge, Pinout, route_tile
from neuro130.layout.analog.tile import Shape
from neuro130.layout.cells.schematics import attach
from neuro130.layout.rect import Rect
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.process.layers import METALS, Layer
from neuro130.pdk_sky130.process.rules import GRID

EDGES: tuple[Edge, ...] = ("right", "top", "left", "bottom")  # by quarter turns


def add_port(
    cell: gf.Component, name: str, layer: Layer, rect: Rect, edge: Edge, width_nm: int | None = None
) -> None:
    """In the middle of one edge of `rect`, facing out. It asks nothing of the active PDK."""
    x, y = (rect.left + rect.right) // 2, (rect.bottom + rect.top) // 2
    if edge in ("left", "right"):
        x, length = getattr(rect, edge), rect.height
    else:
        y, length = getattr(rect, edge), rect.width
    cell.to_itype().create_port(
        name=name,
        trans=kdb.Trans(EDGES.index(edge), False, x, y),
        width=width_nm or length,
        layer=cell.kcl.layout.layer(*layer),
        port_type="electrical",
    )


def add_pins(cell: gf.Component) -> None:
    """Mark each port of your own component with the pin shape and label that LVS looks for.

    The pin is a square just inside the port, which must end a wire on li or a metal.
    """
    for port in cell.to_itype().ports:
        layer = Layer(port.layer_info.layer, port.layer_info.datatype)
        if layer not in METALS or not port.name:
            raise InputError(f"port {port.name} is on layer {tuple(layer)}, not on li or a metal")
        half = min(port.width, PIN_WIDTH) // (2 * GRID) * GRID
        pin = port.trans * kdb.Box(-2 * half, -half, 0, half)
        cell.shapes(cell.kcl.layout.layer(*layer.pin)).insert(pin)
        label = kdb.Text(port.name, pin.center().x, pin.center().y)
        cell.shapes(cell.kcl.layout.layer(*layer.label)).insert(label)


def tile_component(
    circuit: Circuit, shape: Shape, pinout: Pinout, *, mirrored: bool = False
) -> gf.Component:
    """A tile by itself, with the lower left corner of its bounding box at the origin."""
    drawn = route_tile(circuit, shape, pinout, mirrored=mirrored)
    cell = gf.Component()
    drawn.sketch.draw_into(cell.kdb_cell)
    corner = cell.kdb_cell.bbox().p1
    cell.kdb_cell.transform(kdb.Trans(-corner.x, -corner.y))
    for port, edge, rect in sorted(drawn.pins, key=lambda pin: circuit.ports.index(pin.port)):
        add_port(cell, port, PIN_LAYER, rect.moved(-corner.x, -corner.y), edge)
    attach(cell, drawn.circuit)
    return cell
