"""The kinds of net in the core, and the track that each kind gets."""

from collections import defaultdict
from collections.abc import Callable, Mapping

from neuro130.analog.access.channel import TONE_BUS, WATCH_BUS
from neuro130.analog.access.master_override import EXTERNAL_MASTER
from neuro130.layout.chip.floorplan import Wiring
from neuro130.layout.chip.routing_channel import Style
from neuro130.pdk_sky130.process.wires import Segment

SUBSTRATE = "vssa"
ANALOG_SUPPLIES = ("vdda", SUBSTRATE)
DIGITAL_SUPPLIES = ("vssd", "vccd")
SUPPLIES = (*ANALOG_SUPPLIES, *DIGITAL_SUPPLIES)
# The tone swings from rail to rail, so it runs between the analog supplies, clear of the bias.
_ORDER = ("vdda", *TONE_BUS, SUBSTRATE, *WATCH_BUS, EXTERNAL_MASTER, *DIGITAL_SUPPLIES)


def track_style(net: str) -> Style:
    """Analog nets lie on one side of the supplies and digital nets on the other."""
    if net.startswith("amplified_"):
        return Style(0, 800)
    if net.startswith("bias_"):
        return Style(1, 800)
    if net in SUPPLIES:
        width_nm = 7000 if net in ANALOG_SUPPLIES else 4000
        return Style(2 + _ORDER.index(net), width_nm, strapped=True, is_supply=True)
    return Style(2 + (_ORDER.index(net) if net in _ORDER else len(_ORDER)), 400)


def trunk_style(net: str) -> Style:
    style = track_style(net)
    more_nm = 7500 if net in ANALOG_SUPPLIES else 4000 if style.is_supply else 0
    return style._replace(width_nm=style.width_nm + more_nm, strapped=False)


def merged(*wirings: Mapping[str, tuple[Segment, ...]]) -> Wiring:
    total: dict[str, list[Segment]] = defaultdict(list)
    for wiring in wirings:
        for net, segments in wiring.items():
            total[net] += segments
    return {net: tuple(segments) for net, segments in total.items()}


def renamed(wiring: Wiring, net: Callable[[str], str], node: Callable[[str], str]) -> Wiring:
    return {
        net(name): tuple(s._replace(a=node(s.a), b=node(s.b)) for s in segments)
        for name, segments in wiring.items()
    }
