"""The whole core: columns of channels, over a trunk, over the blocks that they share."""

from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from neuro130.analog.access.support import OUTPUTS
from neuro130.digital.design import DigitalParameters, MacroInstance, connect
from neuro130.layout.block import Block
from neuro130.layout.chip.canvas import Canvas, Library
from neuro130.layout.chip.channel import draw_channel
from neuro130.layout.chip.column import Column, column_height, draw_column
from neuro130.layout.chip.floorplan import Core, PortShape, Region, Wiring
from neuro130.layout.chip.nets import SUBSTRATE, SUPPLIES, merged, renamed, track_style, trunk_style
from neuro130.layout.chip.routing_channel import HORIZONTAL, RoutingChannel, RoutingPin, wire
from neuro130.layout.chip.shared_row import draw_shared_row
from neuro130.layout.chip.support_corner import SupportCorner
from neuro130.layout.decoupling.fill import decouple_core
from neuro130.layout.rect import Rect
from neuro130.pdk_sky130.circuit import Circuit, Instance, bus
from neuro130.pdk_sky130.process import layers


class Blocks(NamedTuple):
    amplifier: Block
    modulator: Block
    bias: Block
    channel_logic: Block
    column_driver: Block
    controller: Block
    support: Block | None = None


class _Placed(NamedTuple):
    instance: Instance
    terminals: list[PortShape]
    feet: list[RoutingPin]
    regions: list[Region]
    wiring: Wiring


def _place(column: Column, index: int, first: int, driver: MacroInstance, x: int) -> _Placed:
    """The column whose lowest channel is `first`, in the core's names, with its foot at 0."""
    name = f"column_{index}"
    inputs = {t.port: f"{port}[{first + row}]" for (port, row), t in column.inputs.items()}
    nets = inputs | {
        bit: net for bit, net in driver.bit_nets.items() if bit in column.circuit.ports
    }

    def node(local: str) -> str:
        owner, _, port = local.partition("/")
        if owner == "driver":
            return f"{driver.name}/{port}"
        if port:
            return f"logic_{first + int(owner.removeprefix('logic_'))}/{port}"
        return f"{name}:{local}"

    return _Placed(
        column.circuit.instance(name, nets),
        [
            PortShape(nets.get(port, port), layer, rect.moved(x, 0))
            for port, layer, rect in (*column.inputs.values(), *column.supplies)
        ],
        [
            RoutingPin(nets.get(t.net, t.net), node(t.node), t.at_nm + x, t.width_nm)
            for t in column.feet
        ],
        [region.within(name, x, 0) for region in column.regions],
        renamed(column.wiring, lambda net: nets.get(net, f"{name}:{net}"), node),
    )


def _digital_wiring(wiring: Wiring, uses: Sequence[MacroInstance]) -> Wiring:
    """Only the nets that reach a macro's signal pin, by the names that the Verilog gives them."""
    net_at = {f"{use.name}/{bit}": net for use in uses for bit, net in use.bit_nets.items()}
    found = {}
    for segments in wiring.values():
        if pins := [segment.a for segment in segments if segment.a in net_at]:
            found[net_at[pins[0]]] = segments
    return found


def draw_core(
    name: str, digital: DigitalParameters, sizes: Sequence[int], blocks: Blocks, gds: Path
) -> Core:
    """`sizes` gives the channels in each column, from the left."""
    library = Library()
    canvas = Canvas(library, name)
    uses = connect(digital, sizes)
    drivers = [use for use in uses if use.name.startswith("driver_")]

    channel = draw_channel(library, blocks.amplifier, blocks.modulator, blocks.channel_logic)
    corner = SupportCorner(blocks.support) if blocks.support else None
    free_nm = corner.height_nm if corner else 0
    tallest = column_height(channel, blocks.column_driver, max(sizes), free_nm)
    by_size = {
        size: draw_column(
            library, channel, blocks.column_driver, digital, size, tallest, len(sizes) > 1, free_nm
        )
        for size in dict.fromkeys(sizes)
    }
    columns = [by_size[size] for size in sizes]
    # The columns move right if their amplifiers are too narrow to cover the support block.
    indent = corner.overhang_nm(columns[0].feet) if corner else 0
    edges = [*accumulate((column.width_nm for column in columns), initial=indent)]
    firsts = [0, *accumulate(sizes)]
    placed = [
        _place(column, index, firsts[index], drivers[index], edges[index])
        for index, column in enumerate(columns)
    ]
    if corner:
        placed.append(
            _Placed(corner.instance, corner.terminals, corner.feet, corner.regions, corner.wiring)
        )
    feet = [pin for each in placed for pin in each.feet]
    # Under the middle column, the trunk's longest wire is half as long as it could be.
    middle_right = edges[(len(columns) + 1) // 2]
    wanted = {pin.net for pin in feet}
    row = draw_shared_row(
        canvas, blocks.bias, blocks.controller, uses[0].bit_nets, wanted, middle_right
    )
    served = {
        *(pin.net for pin in row.heads),
        *_between_columns(drivers),
        *(OUTPUTS if corner else ()),
    }
    if unserved := sorted(wanted - served):
        raise ValueError(f"nothing drives the channels' {', '.join(unserved)}")

    width = max(edges[-1], row.width_nm)
    trunk = RoutingChannel("trunk", feet, row.heads, width, trunk_style, metals=HORIZONTAL)
    base = row.height_nm + trunk.width_nm

    def in_trunk(rect: Rect) -> Rect:
        return Rect(rect.bottom, base - rect.right, rect.top, base - rect.left)

    trunk.draw(canvas, in_trunk)
    for column, x in zip(columns, edges, strict=False):
        canvas.use(column.circuit.name, x, base)
    if corner:
        corner.draw(canvas, base)

    terminals = [t._replace(rect=t.rect.moved(0, base)) for c in placed for t in c.terminals]
    terminals = [_to_left_edge(t) if t.layer == layers.MET3 else t for t in terminals]
    terminals += row.terminals
    regions = [r._replace(rect=r.rect.moved(0, base)) for c in placed for r in c.regions]
    for terminal in terminals:
        canvas.pin(terminal)
    for net in trunk.nets:
        if net not in SUPPLIES:
            canvas.name_net(net, layers.MET3, in_trunk(trunk.track(net)))
    canvas.add(layers.BOUNDARY, Rect(0, 0, width, base + tallest))
    canvas.finish()
    regions += (member.region for member in row.members)
    filled = decouple_core(library, name, Rect(0, 0, width, base + tallest), terminals, regions)
    library.write(name, gds)

    inputs = (*bus("in_p", digital.channels), *bus("in_n", digital.channels))
    pins = (terminal.port for terminal in corner.terminals) if corner else ()
    instances = (*(each.instance for each in placed), *(m.instance for m in row.members))
    wiring = merged(*(column.wiring for column in placed), row.wiring, trunk.wiring())
    return Core(
        Circuit(
            name, (*inputs, *pins, *digital.core_ports, *SUPPLIES), instances + filled.instances
        ),
        gds,
        width,
        base + tallest,
        channel.height_nm,
        _supply_ohms(trunk, base + tallest),
        tuple(terminals),
        tuple(regions),
        _digital_wiring(wiring, uses),
        filled.banks,
    )


def _to_left_edge(terminal: PortShape) -> PortShape:
    return terminal._replace(rect=terminal.rect._replace(left=0))


def _supply_ohms(trunk: RoutingChannel, height_nm: int) -> float:
    """As if it were fed from the bottom edge alone, over the trunk's whole length."""
    track = trunk.track(SUBSTRATE)
    upright = (wire("", "", metal, height_nm, track_style(SUBSTRATE).width_nm) for metal in (2, 4))
    along = wire("", "", HORIZONTAL.track, track.height, track.width)
    return along.ohms + 1 / sum(1 / segment.ohms for segment in upright)


def _between_columns(drivers: Sequence[MacroInstance]) -> set[str]:
    """Nets that one driver passes to the next."""
    return {
        use.nets[port.name]
        for use in drivers
        for port in use.macro.ports
        if port.direction == "output"
    }
