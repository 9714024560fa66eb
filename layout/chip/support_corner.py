"""The support block, in the corner that the first column's driver leaves under its amplifiers.

Its pins to the outside lie on the core's left edge. All its other nets go down to the trunk.
"""

from collections.abc import Sequence

from neuro130.analog.access.support import CORE_PINS, NAME
from neuro130.layout.block import Block
from neuro130.layout.chip.canvas import Canvas, Member, edge_terminal
from neuro130.layout.chip.nets import merged, renamed, track_style
from neuro130.layout.chip.routing_channel import RoutingChannel, RoutingPin


class SupportCorner:
    """From the column's lower left corner."""

    def __init__(self, support: Block) -> None:
        self._member = member = Member(NAME, support)
        self.height_nm = support.height_nm

        def down(name: str, near: list[RoutingPin], far: list[RoutingPin]) -> RoutingChannel:
            nets = dict.fromkeys(pin.net for pin in near + far)
            return RoutingChannel(name, near, far, self.height_nm, track_style, nets)

        left = member.pins("left")
        before = down("support_left", [], [pin for pin in left if pin.net not in CORE_PINS])
        after = down("support_right", member.pins("right"), [])
        member.x = before.width_nm
        self._routings = ((before, 0), (after, member.box.right))
        self._width_nm = member.box.right + after.width_nm
        self.instance, self.regions = member.instance, [member.region]
        self.terminals = [edge_terminal(p, member.x, "left") for p in left if p.net in CORE_PINS]
        self.feet = [
            each.exit_pin(net, "low", x) for each, x in self._routings for net in each.nets
        ]
        self.wiring = renamed(
            merged(before.wiring(), after.wiring()),
            lambda net: net,
            lambda node: node.replace(f"{NAME}/", f"{NAME}:"),
        )

    def overhang_nm(self, column_feet: Sequence[RoutingPin]) -> int:
        """How far it would reach into the column's buses."""
        return max(0, self._width_nm - min(pin.at_nm - pin.width_nm // 2 for pin in column_feet))

    def draw(self, canvas: Canvas, y_nm: int) -> None:
        member = self._member
        Member(NAME, member.block, x=member.x, y=y_nm).draw(canvas)
        for routing, x in self._routings:
            routing.draw_at(canvas, x, y_nm)
