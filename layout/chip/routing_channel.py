"""A routing channel: parallel tracks, which join the wires that arrive at its two sides.

Wires from the near side cross the tracks on one metal and wires from the far side on another, so
any two sets of pins can be joined, at any positions, and a routing channel never fails to route.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from neuro130.layout.devices.sketch import Sketch
from neuro130.layout.devices.via import join
from neuro130.layout.rect import Rect
from neuro130.pdk_sky130.process import layers
from neuro130.pdk_sky130.process.layers import Layer
from neuro130.pdk_sky130.process.wires import Segment, ground_farads, sidewall_farads, unit_ohms

SPACE_NM = 500
LEAST_SPACE_NM = 400  # beside a wide wire. For tracks that are short, or do not switch
_MARGIN_NM = 1500  # clears a MIM capacitor at the edge of a block
_LANDING_NM = 1200
_BRIDGE_NM = 2 * _LANDING_NM + SPACE_NM
_OVERHANG_NM = 200
_LEAST_PIN_NM = 400


class RoutingPin(NamedTuple):
    """A wire that arrives at a side, centred on `at_nm`, from `node`, which is `lead_nm` away."""

    net: str
    node: str
    at_nm: int
    width_nm: int
    lead_nm: int = 0


class Style(NamedTuple):
    """Tracks lie in order of rank from the near side. Only nets of one style share a track."""

    rank: int
    width_nm: int
    strapped: bool = False  # doubled on met4
    is_supply: bool = False


class Metals(NamedTuple):
    track: int
    near: int  # all pins arrive on this one
    far: int
    bridged: bool = False  # near pins hop onto `far`, so that no track is etched on their gates


VERTICAL = Metals(track=2, near=3, far=1)
HORIZONTAL = Metals(track=3, near=2, far=4, bridged=True)


@dataclass
class _Run:
    """One net's stretch of a track."""

    net: str
    style: Style
    low: int
    high: int
    pins: list[tuple[RoutingPin, bool]] = field(default_factory=list)  # with whether each is far
    across: int = 0

    @property
    def rect(self) -> Rect:
        return Rect(self.across, self.low, self.across + self.style.width_nm, self.high)


def wire(
    a: str, b: str, metal: int, length_nm: int, width_nm: int, space_nm: int = SPACE_NM
) -> Segment:
    """A straight wire, counted as if it had a neighbour on each side all the way."""
    layer, length_um = layers.METALS[metal], length_nm / 1000
    farads = ground_farads(layer, length_um * width_nm / 1000, 2 * length_um, layers.SUBSTRATE)
    farads += 2 * sidewall_farads(layer, length_um, space_nm / 1000)
    return Segment(a, b, unit_ohms(layer) * length_nm / width_nm, farads)


def _half_reach_nm(pin: RoutingPin, length_nm: int) -> int:
    """A track overhangs its pin, but not to an end, where the next channel's tracks may begin."""
    room_nm = min(pin.at_nm, length_nm - pin.at_nm) - pin.width_nm // 2 - SPACE_NM // 2
    return pin.width_nm // 2 + max(0, min(_OVERHANG_NM, room_nm))


class RoutingChannel:
    """Planned with x across from the near side and y along. `exits` run out of the two ends."""

    def __init__(
        self,
        name: str,
        near: Sequence[RoutingPin],
        far: Sequence[RoutingPin],
        length_nm: int,
        style: Callable[[str], Style],
        low_exits: Collection[str] = (),
        high_exits: Collection[str] = (),
        metals: Metals = VERTICAL,
        space_nm: int = SPACE_NM,
    ) -> None:
        self.name = name
        self._metals, self._space_nm = metals, space_nm
        self.exits = {"low": low_exits, "high": high_exits}
        self._two_sided = bool(near and far)
        pins: dict[str, list[tuple[RoutingPin, bool]]] = defaultdict(list)
        for is_far, side in ((False, near), (True, far)):
            for pin in side:
                widened = pin._replace(width_nm=max(pin.width_nm, _LEAST_PIN_NM))
                pins[pin.net].append((widened, is_far))
        self._runs: dict[str, _Run] = {}
        for net in dict.fromkeys((*pins, *low_exits, *high_exits)):
            reach = [(pin.at_nm, _half_reach_nm(pin, length_nm)) for pin, _ in pins[net]]
            reach += [(0, 0)] * (net in low_exits) + [(length_nm, 0)] * (net in high_exits)
            if len(reach) > 1:
                low = max(0, min(at - half for at, half in reach))
                high = min(length_nm, max(at + half for at, half in reach))
                ordered = sorted(pins[net], key=lambda entry: entry[0].at_nm)
                self._runs[net] = _Run(net, style(net), low, high, ordered)
        landing_nm = (_LANDING_NM + space_nm) * self._two_sided
        self.width_nm = self._assign_tracks() - space_nm + landing_nm + _MARGIN_NM

    def _assign_tracks(self) -> int:
        """Give each run the first track of its style with room. Returns where the tracks end."""
        across = _MARGIN_NM + (_BRIDGE_NM + SPACE_NM) * self._metals.bridged
        tracks: dict[Style, list[_Run]] = defaultdict(list)  # the last run in each track
        for run in sorted(self._runs.values(), key=lambda run: (run.style, run.low)):
            last_runs = tracks[run.style]
            for index, last in enumerate(last_runs):
                if last.high + SPACE_NM <= run.low:
                    run.across, last_runs[index] = last.across, run
                    break
            else:
                run.across = across
                last_runs.append(run)
                across += run.style.width_nm + self._space_nm
        return across

    @property
    def nets(self) -> tuple[str, ...]:
        """Those that have a track. A net that arrives only once, and has no exit, needs none."""
        return tuple(self._runs)

    def track(self, net: str) -> Rect:
        return self._runs[net].rect

    def _changes_metal(self, is_far: bool) -> bool:
        return is_far and self._two_sided

    def layers_of(self, net: str) -> tuple[Layer, ...]:
        """The track's metal, and then its strap's if it has one."""
        run = self._runs[net]
        is_reached = any(not self._changes_metal(is_far) for _, is_far in run.pins)
        strap = (layers.MET4,) if run.style.strapped and is_reached else ()
        return layers.METALS[self._metals.track], *strap

    def draw(self, sketch: Sketch, placed: Callable[[Rect], Rect]) -> None:
        """`placed` takes the routing channel's coordinates to the cell's."""
        for run in self._runs.values():
            track_layers = self.layers_of(run.net)
            for layer in track_layers:
                sketch.add(layer, placed(run.rect))
            for pin, is_far in run.pins:
                low, high = pin.at_nm - pin.width_nm // 2, pin.at_nm + pin.width_nm // 2
                crossing = Rect(run.rect.left, low, run.rect.right, high)
                metal, end = self._metals.near, self.width_nm if is_far else 0
                if self._changes_metal(is_far):
                    end = self.width_nm - _MARGIN_NM
                    landing = Rect(end - _LANDING_NM, low, end, high)
                    sketch.add(layers.METALS[metal], placed(landing._replace(right=self.width_nm)))
                    join(sketch, placed(landing), metal, self._metals.far)
                    metal = self._metals.far
                elif self._is_bridged(run, is_far):
                    end = self._draw_bridge(sketch, placed, low, high)
                elif len(track_layers) > 1:
                    join(sketch, placed(crossing), metal, layers.METALS.index(track_layers[1]))
                reach = Rect(min(end, crossing.left), low, max(end, crossing.right), high)
                sketch.add(layers.METALS[metal], placed(reach))
                join(sketch, placed(crossing), metal, self._metals.track)

    def _is_bridged(self, run: _Run, is_far: bool) -> bool:
        return self._metals.bridged and not is_far and not run.style.is_supply

    def _draw_bridge(
        self, sketch: Sketch, placed: Callable[[Rect], Rect], low: int, high: int
    ) -> int:
        """Returns where the pin's wire goes on."""
        span = Rect(_MARGIN_NM, low, _MARGIN_NM + _BRIDGE_NM, high)
        up = span._replace(right=span.left + _LANDING_NM)
        down = span._replace(left=span.right - _LANDING_NM)
        sketch.add(layers.METALS[self._metals.near], placed(up._replace(left=0)))
        sketch.add(layers.METALS[self._metals.far], placed(span))
        for landing in (up, down):
            join(sketch, placed(landing), self._metals.near, self._metals.far)
        return down.left

    def draw_at(self, sketch: Sketch, x_nm: int, y_nm: int = 0) -> None:
        self.draw(sketch, lambda rect: rect.moved(x_nm, y_nm))

    def exit_node(self, net: str, end: str) -> str:
        return f"{self.name}:{net}:{end}"

    def exit_pin(self, net: str, end: str, x_nm: int) -> RoutingPin:
        """The track as it arrives at a routing channel that crosses this one's end."""
        track = self.track(net).moved(x_nm, 0)
        return RoutingPin(
            net, self.exit_node(net, end), (track.left + track.right) // 2, track.width
        )

    def wiring(self) -> dict[str, tuple[Segment, ...]]:
        return {net: tuple(self._segments(run)) for net, run in self._runs.items()}

    def _segments(self, run: _Run) -> Iterator[Segment]:
        metals = self._metals
        stops = [(f"{self.name}:{run.net}:{i}", pin.at_nm) for i, (pin, _) in enumerate(run.pins)]
        for (stop, _), (pin, is_far) in zip(stops, run.pins, strict=True):
            changes = self._changes_metal(is_far)
            length_nm = pin.lead_nm + (self.width_nm - run.across if is_far else run.rect.right)
            metal = metals.far if changes else metals.near
            stub = wire(pin.node, stop, metal, length_nm, pin.width_nm)
            cuts = (layers.CUTS[min(m, metals.track)] for m in (metals.near, metals.far))
            count = 1 + 2 * changes + 4 * self._is_bridged(run, is_far)
            yield stub._replace(ohms=stub.ohms + count * max(map(unit_ohms, cuts)))
        if run.net in self.exits["low"]:
            stops.insert(0, (self.exit_node(run.net, "low"), run.low))
        if run.net in self.exits["high"]:
            stops.append((self.exit_node(run.net, "high"), run.high))
        for (a, start), (b, stop_nm) in pairwise(stops):
            length_nm = max(stop_nm - start, SPACE_NM)
            yield wire(a, b, metals.track, length_nm, run.style.width_nm, self._space_nm)
