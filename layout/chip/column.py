"""A column: channels stacked over the driver that buffers their digital buses.

Shared nets leave by the bottom edge. Supplies also reach the top edge, and so do the inputs when
they cannot leave to the left.
"""

from dataclasses import dataclass
from typing import NamedTuple

from neuro130.digital.design import DigitalParameters, connect
from neuro130.layout.block import Block
from neuro130.layout.chip.canvas import (
    Canvas,
    Library,
    Member,
    edge_terminal,
    lane_terminal,
)
from neuro130.layout.chip.channel import Channel
from neuro130.layout.chip.floorplan import Region, Terminal, Wiring
from neuro130.layout.chip.nets import (
    DIGITAL_SUPPLIES,
    SUBSTRATE,
    SUPPLIES,
    lane_style,
    merged,
    renamed,
)
from neuro130.layout.chip.street import Street, Style, Tap
from neuro130.layout.devices.via import join
from neuro130.layout.rect import Rect
from neuro130.pdk_sky130 import layers
from neuro130.pdk_sky130.circuit import Circuit

NAME_PREFIX = "column_of_"
_INPUT_LANE_NM = 500


@dataclass(frozen=True)
class Column:
    """In `wiring`, the digital macros are `driver` and `logic_ROW`."""

    circuit: Circuit
    width_nm: int
    inputs: dict[tuple[str, int], Terminal]  # by the channel's port and the row
    supplies: list[Terminal]  # on the top edge
    feet: list[Tap]  # on the bottom edge
    wiring: Wiring
    regions: list[Region]


class _Nets(NamedTuple):
    driver: dict[str, str]
    rows: list[dict[str, str]]


def _digital_nets(size: int) -> _Nets:
    """The nets on each macro's ports, which take the driver's names where it has them."""
    driver, *rows = (use.bit_nets for use in connect(DigitalParameters(channels=size))[1:])
    names = {net: bit for bit, net in driver.items()}
    return _Nets(
        {bit: bit for bit in driver},
        [{b: names.get(n, n.removeprefix("column0_")) for b, n in row.items()} for row in rows],
    )


def column_height(channel: Channel, driver: Block, size: int) -> int:
    return Member("", driver, guarded=True).box.height + size * channel.height_nm


def _input_street(taps: list[list[Tap]], height_nm: int) -> tuple[Street, list[str]]:
    """Each channel's inputs run to the top between two shields, the lowest channel's outermost."""
    shields = [f"shield{index}" for index in range(len(taps) + 1)]
    order = shields[:1]
    for row, shield in zip(taps, shields[1:], strict=True):
        order += [*(tap.net for tap in row), shield]
    ranks = {net: rank for rank, net in enumerate(order)}

    def style(net: str) -> Style:
        return Style(ranks[net], _INPUT_LANE_NM)

    every_tap = [tap for row in taps for tap in row]
    return Street("inputs", [], every_tap, height_nm, style, shields, order), shields


def draw_column(
    library: Library, channel: Channel, driver: Block, size: int, height_nm: int, inputs_up: bool
) -> Column:
    canvas = Canvas(library, f"{NAME_PREFIX}{size}")
    digital = _digital_nets(size)
    foot = Member("driver", driver, guarded=True)
    bottoms = [foot.box.top + row * channel.height_nm for row in range(size)]

    def lifted(tap: Tap, row: int, net: str) -> Tap:
        node = tap.node.replace("logic/", f"logic_{row}/")
        return tap._replace(net=net, node=node, at_nm=tap.at_nm + bottoms[row])

    input_taps = [
        [lifted(tap, row, f"{tap.net}[{row}]") for tap in channel.inputs] for row in range(size)
    ]
    left, grounds = 0, []
    if inputs_up:
        entry, shields = _input_street(input_taps, height_nm)
        entry.draw_at(canvas, 0)
        left, grounds = entry.width_nm, [entry.lane(shield) for shield in shields]
    inputs = {
        (port.net, row): lane_terminal(tap.net, layers.MET2, entry.lane(tap.net), "high")
        if inputs_up
        else edge_terminal(tap, 0, "left")
        for row, taps in enumerate(input_taps)
        for port, tap in zip(channel.inputs, taps, strict=True)
    }

    right = left + channel.width_nm
    foot.x = right - foot.box.width
    foot.draw(canvas)
    taps = foot.taps("right")
    instances, regions, wirings = [foot.instance], [foot.region], []
    for row, bottom in enumerate(bottoms):
        name = f"channel_{row}"
        nets = {tap.net: digital.rows[row].get(tap.net, tap.net) for tap in channel.digital}
        taps += [lifted(tap, row, nets[tap.net]) for tap in channel.digital]
        nets |= {tap.net: f"{tap.net}[{row}]" for tap in channel.inputs}
        canvas.use(channel.circuit.name, left, bottom)
        instances.append(channel.circuit.instance(name, nets))
        regions += [region.within(name, left, bottom) for region in channel.regions]
        wirings.append(_row_wiring(channel.wiring, row))

    feet, supplies, terminals = [], [], list(inputs.values())
    for net, (own_lane, lane_layers) in channel.buses.items():
        lane = own_lane.moved(left, 0)._replace(bottom=0, top=height_nm)
        if lane.right >= foot.box.left:
            raise ValueError(f"{driver.circuit.name} is too wide to stand under a channel")
        for layer in lane_layers:
            canvas.add(layer, lane._replace(top=bottoms[0]))
            if net in SUPPLIES and size * channel.height_nm + bottoms[0] < height_nm:
                canvas.add(layer, lane._replace(bottom=bottoms[-1] + channel.height_nm))
        terminals.append(lane_terminal(net, layers.MET2, lane, "low"))
        feet.append(Tap(net, f"analog:{net}", (lane.left + lane.right) // 2, lane.width))
        if net in SUPPLIES:
            supplies.append(lane_terminal(net, lane_layers[-1], lane, "high"))
        if net == SUBSTRATE:
            grounds.append(lane)
    _tie_to_ring(canvas, grounds, foot)

    inside = {net for row in digital.rows for net in row.values()}
    shared = [*(net for net in digital.driver if net not in inside), *DIGITAL_SUPPLIES]
    street = Street("digital", taps, [], height_nm, lane_style, shared, DIGITAL_SUPPLIES)
    street.draw_at(canvas, right)
    for net in street.nets:
        lane = street.lane(net).moved(right, 0)
        if net in shared:
            terminals.append(lane_terminal(net, layers.MET2, lane, "low"))
            feet.append(street.exit_tap(net, "low", right))
        else:
            canvas.name_net(net, layers.MET2, lane)
        if net in SUPPLIES:
            supplies.append(lane_terminal(net, street.layers_of(net)[-1], lane, "high"))
    for terminal in terminals:
        canvas.pin(terminal)
    canvas.finish()

    circuit = Circuit(canvas.name, tuple(t.port for t in terminals), tuple(instances))
    wiring = merged(street.wiring(), *wirings)
    return Column(circuit, right + street.width_nm, inputs, supplies, feet, wiring, regions)


def _row_wiring(wiring: Wiring, row: int) -> Wiring:
    def node(name: str) -> str:
        owner, _, port = name.partition("/")
        return f"logic_{row}/{port}" if owner == "logic" else f"row{row}:{name.replace('/', ':')}"

    return renamed(wiring, lambda net: f"row{row}:{net}", node)


def _tie_to_ring(canvas: Canvas, lanes: list[Rect], foot: Member) -> None:
    """One bar joins the driver's guard ring and the shields to the substrate's bus."""
    tap = foot.ring_tap
    bar = Rect(min(lane.left for lane in lanes), tap.at_nm, foot.box.left, tap.at_nm)
    bar = bar.grown(0, tap.width_nm // 2)
    canvas.add(layers.MET3, bar)
    for lane in lanes:
        join(canvas, bar._replace(left=lane.left, right=lane.right), 2, 3)
