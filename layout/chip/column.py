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
    track_terminal,
)
from neuro130.layout.chip.channel import Channel
from neuro130.layout.chip.floorplan import PortShape, Region, Wiring
from neuro130.layout.chip.nets import (
    DIGITAL_SUPPLIES,
    SUBSTRATE,
    SUPPLIES,
    merged,
    renamed,
    track_style,
)
from neuro130.layout.chip.routing_channel import RoutingChannel, RoutingPin, Style
from neuro130.layout.devices.via import join
from neuro130.layout.rect import Rect
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.pdk_sky130.process import layers

NAME_PREFIX = "column_of_"
_INPUT_TRACK_NM = 500
_SHIELD_TIE_NM, _BAR_NM = 3000, 600  # the room under the lowest channel, and the bar in it


@dataclass(frozen=True)
class Column:
    """In `wiring`, the digital macros are `driver` and `logic_ROW`."""

    circuit: Circuit
    width_nm: int
    inputs: dict[tuple[str, int], PortShape]  # by the channel's port and the row
    supplies: list[PortShape]  # on the top edge
    feet: list[RoutingPin]  # on the bottom edge
    wiring: Wiring
    regions: list[Region]


class _Nets(NamedTuple):
    driver: dict[str, str]
    rows: list[dict[str, str]]


def _digital_nets(chip: DigitalParameters, size: int) -> _Nets:
    """The nets on each macro's ports, which take the driver's names where it has them."""
    uses = connect(chip.model_copy(update={"channels": size}))
    driver, *rows = (use.bit_nets for use in uses[1:])
    names = {net: bit for bit, net in driver.items()}
    return _Nets(
        {bit: bit for bit in driver},
        [{b: names.get(n, n.removeprefix("column0_")) for b, n in row.items()} for row in rows],
    )


def _foot_height(driver: Block, free_nm: int) -> int:
    return max(Member("", driver, guarded=True).box.height, free_nm + _SHIELD_TIE_NM)


def column_height(channel: Channel, driver: Block, size: int, free_nm: int = 0) -> int:
    """`free_nm` is the height to be left free under the amplifiers, beside the driver."""
    return _foot_height(driver, free_nm) + size * channel.height_nm


def _input_routing(
    pins: list[list[RoutingPin]], height_nm: int
) -> tuple[RoutingChannel, list[str]]:
    """Each channel's inputs run to the top between two shields, the lowest channel's outermost."""
    shields = [f"shield{index}" for index in range(len(pins) + 1)]
    order = shields[:1]
    for row, shield in zip(pins, shields[1:], strict=True):
        order += [*(pin.net for pin in row), shield]
    ranks = {net: rank for rank, net in enumerate(order)}

    def style(net: str) -> Style:
        return Style(ranks[net], _INPUT_TRACK_NM)

    every_pin = [pin for row in pins for pin in row]
    return RoutingChannel("inputs", [], every_pin, height_nm, style, shields, order), shields


def draw_column(
    library: Library,
    channel: Channel,
    driver: Block,
    chip: DigitalParameters,
    size: int,
    height_nm: int,
    inputs_up: bool,
    free_nm: int = 0,
) -> Column:
    canvas = Canvas(library, f"{NAME_PREFIX}{size}")
    digital = _digital_nets(chip, size)
    foot = Member("driver", driver, guarded=True)
    bottoms = [_foot_height(driver, free_nm) + row * channel.height_nm for row in range(size)]

    def lifted(pin: RoutingPin, row: int, net: str) -> RoutingPin:
        node = pin.node.replace("logic/", f"logic_{row}/")
        return pin._replace(net=net, node=node, at_nm=pin.at_nm + bottoms[row])

    input_pins = [
        [lifted(pin, row, f"{pin.net}[{row}]") for pin in channel.inputs] for row in range(size)
    ]
    left, grounds, floor = 0, [], bottoms[0] - _SHIELD_TIE_NM
    if inputs_up:
        above = [[pin._replace(at_nm=pin.at_nm - floor) for pin in row] for row in input_pins]
        entry, shields = _input_routing(above, height_nm - floor)
        entry.draw_at(canvas, 0, floor)
        left, grounds = entry.width_nm, [entry.track(shield) for shield in shields]
    inputs = {
        (port.net, row): track_terminal(
            pin.net, layers.MET2, entry.track(pin.net).moved(0, floor), "high"
        )
        if inputs_up
        else edge_terminal(pin, 0, "left")
        for row, pins in enumerate(input_pins)
        for port, pin in zip(channel.inputs, pins, strict=True)
    }

    right = left + channel.width_nm
    foot.x = right - foot.box.width
    foot.draw(canvas)
    pins = foot.pins("right")
    instances, regions, wirings = [foot.instance], [foot.region], []
    for row, bottom in enumerate(bottoms):
        name = f"channel_{row}"
        nets = {pin.net: digital.rows[row].get(pin.net, pin.net) for pin in channel.digital}
        pins += [lifted(pin, row, nets[pin.net]) for pin in channel.digital]
        nets |= {pin.net: f"{pin.net}[{row}]" for pin in channel.inputs}
        canvas.use(channel.circuit.name, left, bottom)
        instances.append(channel.circuit.instance(name, nets))
        regions += [region.within(name, left, bottom) for region in channel.regions]
        wirings.append(_row_wiring(channel.wiring, row))

    feet, supplies, terminals = [], [], list(inputs.values())
    for net, (own_track, track_layers) in channel.buses.items():
        track = own_track.moved(left, 0)._replace(bottom=0, top=height_nm)
        if track.right >= foot.box.left:
            raise ValueError(f"{driver.circuit.name} is too wide to stand under a channel")
        for layer in track_layers:
            canvas.add(layer, track._replace(top=bottoms[0]))
            if net in SUPPLIES and size * channel.height_nm + bottoms[0] < height_nm:
                canvas.add(layer, track._replace(bottom=bottoms[-1] + channel.height_nm))
        terminals.append(track_terminal(net, layers.MET2, track, "low"))
        feet.append(RoutingPin(net, f"analog:{net}", (track.left + track.right) // 2, track.width))
        if net in SUPPLIES:
            supplies.append(track_terminal(net, track_layers[-1], track, "high"))
        if net == SUBSTRATE:
            _tie(canvas, [track], foot.ring_pin.at_nm, foot.box.left)
            if grounds:
                _tie(canvas, [*grounds, track], floor + _BAR_NM, track.right)

    inside = {net for row in digital.rows for net in row.values()}
    shared = [*(net for net in digital.driver if net not in inside), *DIGITAL_SUPPLIES]
    routing = RoutingChannel("digital", pins, [], height_nm, track_style, shared, DIGITAL_SUPPLIES)
    routing.draw_at(canvas, right)
    for net in routing.nets:
        track = routing.track(net).moved(right, 0)
        if net in shared:
            terminals.append(track_terminal(net, layers.MET2, track, "low"))
            feet.append(routing.exit_pin(net, "low", right))
        else:
            canvas.name_net(net, layers.MET2, track)
        if net in SUPPLIES:
            supplies.append(track_terminal(net, routing.layers_of(net)[-1], track, "high"))
    for terminal in terminals:
        canvas.pin(terminal)
    canvas.finish()

    circuit = Circuit(canvas.name, tuple(t.port for t in terminals), tuple(instances))
    wiring = merged(routing.wiring(), *wirings)
    return Column(circuit, right + routing.width_nm, inputs, supplies, feet, wiring, regions)


def _row_wiring(wiring: Wiring, row: int) -> Wiring:
    def node(name: str) -> str:
        owner, _, port = name.partition("/")
        return f"logic_{row}/{port}" if owner == "logic" else f"row{row}:{name.replace('/', ':')}"

    return renamed(wiring, lambda net: f"row{row}:{net}", node)


def _tie(canvas: Canvas, tracks: list[Rect], y_nm: int, right_nm: int) -> None:
    """A bar that joins the substrate's bus to the driver's guard ring, or to the shields."""
    bar = Rect(min(track.left for track in tracks), y_nm, right_nm, y_nm).grown(0, _BAR_NM // 2)
    canvas.add(layers.MET3, bar)
    for track in tracks:
        join(canvas, bar._replace(left=track.left, right=track.right), 2, 3)
