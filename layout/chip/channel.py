"""One channel: amplifier, modulator and logic about one line of symmetry, wired between them.

Channels are stacked edge to edge, so the buses of their first routing channels join by abutment.
"""

from dataclasses import dataclass
from functools import partial

from neuro130.layout.block import Block
from neuro130.layout.chip.canvas import (
    Canvas,
    Library,
    Member,
    edge_terminal,
    track_terminal,
)
from neuro130.layout.chip.floorplan import Region, Wiring
from neuro130.layout.chip.nets import merged, track_style
from neuro130.layout.chip.routing_channel import LEAST_SPACE_NM, RoutingChannel, RoutingPin, wire
from neuro130.layout.rect import Rect
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.pdk_sky130.process import layers, rules
from neuro130.pdk_sky130.process.layers import Layer

NAME = "channel"
_GAP_NM = 2000  # between the blocks of neighbouring channels
_BYPASS_NM, _BYPASS_SPACE_NM = 400, 500
_PAST_PLATES_NM = 1500  # from a block's edge, at which a MIM capacitor may lie


@dataclass(frozen=True)
class Channel:
    circuit: Circuit
    width_nm: int
    height_nm: int
    inputs: list[RoutingPin]  # on the left edge
    digital: list[RoutingPin]  # on the right edge
    buses: dict[str, tuple[Rect, tuple[Layer, ...]]]  # from the bottom edge to the top
    wiring: Wiring
    regions: list[Region]


def _nets(pins: list[RoutingPin]) -> list[str]:
    return list(dict.fromkeys(pin.net for pin in pins))


def draw_channel(library: Library, amplifier: Block, modulator: Block, logic: Block) -> Channel:
    front = Member("amplifier", amplifier, {f"out_{s}": f"amplified_{s}" for s in "pn"})
    middle = Member("modulator", modulator, {f"in_{s}": f"amplified_{s}" for s in "pn"})
    back = Member("logic", logic, guarded=True)

    analog = _nets(front.pins("right") + middle.pins("left"))
    bypassing = [net for net in _nets(back.pins("left")) if net in analog]
    local = {"amplified_p", "amplified_n", *logic.circuit.ports}
    buses = [net for net in analog if net not in local or net == back.ring_pin.net]

    # Wires that pass the modulator do so above and below it in turn.
    step_nm = _BYPASS_NM + _BYPASS_SPACE_NM
    clearance_nm = _PAST_PLATES_NM + step_nm * ((len(bypassing) + 1) // 2) - _BYPASS_SPACE_NM // 2
    tallest = max(front.box.height + _GAP_NM, middle.box.height + 2 * clearance_nm, back.box.height)
    height = rules.snap_up(tallest, 2 * rules.GRID)
    for member in (front, middle, back):
        member.centre_in(height)
    bypasses = []
    for index, net in enumerate(bypassing):
        away = _PAST_PLATES_NM + _BYPASS_NM // 2 + step_nm * (index // 2)
        y = middle.box.top + away if index % 2 else middle.box.bottom - away
        bypasses.append(RoutingPin(net, f"bypass:{net}", y, _BYPASS_NM))

    far = middle.pins("left") + [pin._replace(node=f"{pin.node}:end") for pin in bypasses]
    routed = partial(RoutingChannel, length_nm=height, style=track_style, space_nm=LEAST_SPACE_NM)
    first = routed("analog", front.pins("right"), far, low_exits=buses, high_exits=buses)
    second = routed("control", middle.pins("right") + bypasses, back.pins("left"))
    middle.x = front.box.right + first.width_nm
    back.x = middle.box.right + second.width_nm

    canvas = Canvas(library, NAME)
    for member in (front, middle, back):
        member.draw(canvas)
    first.draw_at(canvas, front.box.right)
    second.draw_at(canvas, middle.box.right)
    passing = {}
    for pin in bypasses:
        rect = Rect(middle.box.left, pin.at_nm, middle.box.right, pin.at_nm)
        canvas.add(layers.MET3, rect.grown(0, _BYPASS_NM // 2))
        passing[pin.net] = (wire(pin.node, f"{pin.node}:end", 3, rect.width, _BYPASS_NM),)

    inputs, digital = front.pins("left"), back.pins("right")
    tracks = {
        net: (first.track(net).moved(front.box.right, 0), first.layers_of(net)) for net in buses
    }
    terminals = [
        *(edge_terminal(pin, 0, "left") for pin in inputs),
        *(track_terminal(net, on[0], track, "low") for net, (track, on) in tracks.items()),
        *(edge_terminal(pin, back.box.right, "right") for pin in digital),
    ]
    for terminal in terminals:
        canvas.pin(terminal)
    ports = tuple(dict.fromkeys(terminal.port for terminal in terminals))
    inner = dict.fromkeys(first.nets, (first, front)) | dict.fromkeys(second.nets, (second, middle))
    for net, (routing, before) in inner.items():
        if net not in ports:
            canvas.name_net(net, layers.MET2, routing.track(net).moved(before.box.right, 0))
    canvas.finish()

    members = (front, middle, back)
    return Channel(
        Circuit(NAME, ports, tuple(member.instance for member in members)),
        back.box.right,
        height,
        inputs,
        digital,
        tracks,
        merged(first.wiring(), second.wiring(), passing),
        [member.region for member in members],
    )
