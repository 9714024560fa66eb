"""The row under the trunk: the bias generator and the controller, between routing channels."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from neuro130.digital.design import core_ports_in
from neuro130.layout.block import Block
from neuro130.layout.chip.canvas import Canvas, Member, track_terminal
from neuro130.layout.chip.floorplan import PortShape, Wiring
from neuro130.layout.chip.nets import (
    ANALOG_SUPPLIES,
    DIGITAL_SUPPLIES,
    merged,
    renamed,
    track_style,
)
from neuro130.layout.chip.routing_channel import RoutingChannel, RoutingPin
from neuro130.layout.rect import Rect
from neuro130.pdk_sky130.process import layers, rules

_MARGIN_NM = 3000
# From the bias generator to the controller, whose switching reaches it through the substrate.
_APART_NM = 150_000


@dataclass(frozen=True)
class SharedRow:
    members: tuple[Member, Member]
    terminals: list[PortShape]  # on the bottom edge
    heads: list[RoutingPin]  # on the top edge
    width_nm: int
    height_nm: int
    wiring: Wiring


def draw_shared_row(
    canvas: Canvas,
    bias: Block,
    controller: Block,
    controller_nets: Mapping[str, str],
    wanted_above: Collection[str],
    right_nm: int,
) -> SharedRow:
    """The row ends at `right_nm`, or further right if it is wider than that."""
    analog = Member("bias", bias)
    digital = Member("controller", controller, controller_nets, guarded=True)
    height = rules.snap_up(max(analog.box.height, digital.box.height) + 2 * _MARGIN_NM)
    for member in (analog, digital):
        member.centre_in(height)

    def routing(
        name: str, near: list[RoutingPin], far: list[RoutingPin], ports: tuple[str, ...]
    ) -> RoutingChannel:
        nets = dict.fromkeys(pin.net for pin in near + far)
        rising = [net for net in nets if net in wanted_above]
        return RoutingChannel(name, near, far, height, track_style, ports, rising)

    core_ports = core_ports_in(controller_nets)
    settings = [pin._replace(lead_nm=_APART_NM) for pin in analog.pins("right")]
    routings = (
        routing("bias_routing", [], analog.pins("left"), ANALOG_SUPPLIES),
        routing("settings_routing", settings, digital.pins("left"), ()),
        routing("port_routing", digital.pins("right"), [], (*core_ports, *DIGITAL_SUPPLIES)),
    )
    width = sum(s.width_nm for s in routings) + analog.box.width + digital.box.width
    gap = max(_APART_NM - routings[1].width_nm, 0)
    width += gap
    starts = [max(0, right_nm - width)]
    for before, member, after in zip(routings, (analog, digital), (gap, 0), strict=False):
        member.x = starts[-1] + before.width_nm
        member.draw(canvas)
        starts.append(member.box.right + after)
    for pin in analog.pins("right"):
        lead = Rect(analog.box.right, pin.at_nm, starts[1], pin.at_nm)
        canvas.add(layers.MET3, lead.grown(0, pin.width_nm // 2))

    terminals, heads = [], []
    for each, x in zip(routings, starts, strict=True):
        each.draw_at(canvas, x)
        heads += [each.exit_pin(net, "high", x) for net in each.exits["high"]]
        terminals += [
            track_terminal(net, each.layers_of(net)[-1], each.track(net).moved(x, 0), "low")
            for net in each.exits["low"]
        ]
    ports = {routings[-1].exit_node(port, "low"): port for port in core_ports}
    wiring = renamed(
        merged(*(each.wiring() for each in routings)),
        lambda net: net,
        lambda node: ports.get(node, node.replace("bias/", "bias:")),
    )
    return SharedRow((analog, digital), terminals, heads, starts[0] + width, height, wiring)
