"""One channel: amplifier, street, modulator, street, logic, all about one line of symmetry.

Channels are stacked edge to edge, so the buses of their first streets join by abutment.
"""

from dataclasses import dataclass

from neuro130.layout.block import Block
from neuro130.layout.chip.canvas import (
    Canvas,
    Library,
    Member,
    edge_terminal,
    lane_terminal,
)
from neuro130.layout.chip.floorplan import Region, Wiring
from neuro130.layout.chip.nets import lane_style, merged
from neuro130.layout.chip.street import SPACE_NM, Street, Tap, wire
from neuro130.layout.rect import Rect
from neuro130.pdk_sky130 import layers, rules
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.pdk_sky130.layers import Layer

NAME = "channel"
_GAP_NM = 2000  # between the blocks of neighbouring channels
_BYPASS_NM = 600


@dataclass(frozen=True)
class Channel:
    circuit: Circuit
    width_nm: int
    height_nm: int
    inputs: list[Tap]  # on the left edge
    digital: list[Tap]  # on the right edge
    buses: dict[str, tuple[Rect, tuple[Layer, ...]]]  # from the bottom edge to the top
    wiring: Wiring
    regions: list[Region]


def _nets(taps: list[Tap]) -> list[str]:
    return list(dict.fromkeys(tap.net for tap in taps))


def draw_channel(library: Library, amplifier: Block, modulator: Block, logic: Block) -> Channel:
    front = Member("amplifier", amplifier, {f"out_{s}": f"amplified_{s}" for s in "pn"})
    middle = Member("modulator", modulator, {f"in_{s}": f"amplified_{s}" for s in "pn"})
    back = Member("logic", logic, guarded=True)

    analog = _nets(front.taps("right") + middle.taps("left"))
    bypassing = [net for net in _nets(back.taps("left")) if net in analog]
    local = {"amplified_p", "amplified_n", *logic.circuit.ports}
    buses = [net for net in analog if net not in local or net == back.ring_tap.net]

    # Wires that pass the modulator do so above and below it in turn.
    step_nm = _BYPASS_NM + SPACE_NM
    clearance_nm = _GAP_NM + step_nm * ((len(bypassing) + 1) // 2)
    tallest = max(front.box.height + _GAP_NM, middle.box.height + 2 * clearance_nm, back.box.height)
    height = rules.snap_up(tallest, 2 * rules.GRID)
    for member in (front, middle, back):
        member.centre_in(height)
    bypasses = []
    for index, net in enumerate(bypassing):
        away = _GAP_NM + _BYPASS_NM // 2 + step_nm * (index // 2)
        y = middle.box.top + away if index % 2 else middle.box.bottom - away
        bypasses.append(Tap(net, f"bypass:{net}", y, _BYPASS_NM))

    far = middle.taps("left") + [tap._replace(node=f"{tap.node}:end") for tap in bypasses]
    first = Street("analog", front.taps("right"), far, height, lane_style, buses, buses)
    second = Street(
        "control", middle.taps("right") + bypasses, back.taps("left"), height, lane_style
    )
    middle.x = front.box.right + first.width_nm
    back.x = middle.box.right + second.width_nm

    canvas = Canvas(library, NAME)
    for member in (front, middle, back):
        member.draw(canvas)
    first.draw_at(canvas, front.box.right)
    second.draw_at(canvas, middle.box.right)
    passing = {}
    for tap in bypasses:
        rect = Rect(middle.box.left, tap.at_nm, middle.box.right, tap.at_nm)
        canvas.add(layers.MET3, rect.grown(0, _BYPASS_NM // 2))
        passing[tap.net] = (wire(tap.node, f"{tap.node}:end", 3, rect.width, _BYPASS_NM),)

    inputs, digital = front.taps("left"), back.taps("right")
    lanes = {
        net: (first.lane(net).moved(front.box.right, 0), first.layers_of(net)) for net in buses
    }
    terminals = [
        *(edge_terminal(tap, 0, "left") for tap in inputs),
        *(lane_terminal(net, on[0], lane, "low") for net, (lane, on) in lanes.items()),
        *(edge_terminal(tap, back.box.right, "right") for tap in digital),
    ]
    for terminal in terminals:
        canvas.pin(terminal)
    ports = tuple(dict.fromkeys(terminal.port for terminal in terminals))
    inner = dict.fromkeys(first.nets, (first, front)) | dict.fromkeys(second.nets, (second, middle))
    for net, (street, before) in inner.items():
        if net not in ports:
            canvas.name_net(net, layers.MET2, street.lane(net).moved(before.box.right, 0))
    canvas.finish()

    members = (front, middle, back)
    return Channel(
        Circuit(NAME, ports, tuple(member.instance for member in members)),
        back.box.right,
        height,
        inputs,
        digital,
        lanes,
        merged(first.wiring(), second.wiring(), passing),
        [member.region for member in members],
    )
