"""Divide a circuit between a block's upper half and its mirror image.

Only the upper half is placed and routed. The lower half is its image, with `_p` and `_n` swapped.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Generic, NamedTuple, TypeVar

from neuro130.pdk_sky130.circuit import Capacitor, Device, Fet, Resistor, rewired

Drawable = Fet | Resistor | Capacitor
D = TypeVar("D", Fet, Resistor, Capacitor)


@dataclass(frozen=True)
class Share(Generic[D]):
    """`upper` fingers or units of a device, of which `lower` have an image."""

    device: D
    upper: int
    lower: int


class Segment(NamedTuple):
    """A resistor's strip in the upper half."""

    chain: str  # neighbours in one chain are joined end to start
    start: str
    end: str
    image_start: str | None  # the net whose image its own image starts on, if it has an image


def twin_name(name: str) -> str:
    other = {"_p": "_n", "_n": "_p"}.get(name[-2:])
    return name[:-2] + other if other else name


def nm(um: float) -> int:
    return round(um * 1000)


class Mirror:
    """Which net and which device is the image of which."""

    def __init__(self, devices: Sequence[Drawable], nets: Iterable[str]) -> None:
        known = dict.fromkeys(nets)
        self._images = {net: twin_name(net) for net in known if twin_name(net) in known}
        self._only_gates = set(known).difference(*map(_conducting_nets, devices))
        by_name = {device.name: device for device in devices}
        for device in devices:
            self._pair_gates(device, by_name.get(twin_name(device.name)))
        self._twins: dict[str, Drawable] = {}
        for device in devices:
            other = by_name.get(twin_name(device.name), device)
            if other is not device and self._is_image(device, other):
                self._twins[device.name] = other
            if isinstance(device, Resistor):
                self._pair_links(device)

    def __call__(self, net: str) -> str:
        return self._images.get(net, net)

    def is_upper(self, net: str) -> bool:
        """True for the one of two paired nets whose pin lies above the axis."""
        return net > self(net)

    def image(self, device: Device) -> Device:
        """The same device on the image of each of its nets."""
        return rewired(device, self)

    def twin(self, device: D) -> D | None:
        other = self._twins.get(device.name)
        return other if isinstance(other, type(device)) else None

    def leads(self, device: Drawable) -> bool:
        """False for the `_n` of twins, which is drawn as the image of the other."""
        return not (device.name in self._twins and device.name.endswith("_n"))

    def shares(self, device: D, *, interleaved: bool) -> tuple[Share[D], ...]:
        """What the upper half holds of a leading device and its twin."""
        count = _count(device)
        larger, smaller = count - count // 2, count // 2
        twin = self.twin(device)
        if twin and interleaved and smaller:
            return Share(device, larger, larger), Share(twin, smaller, smaller)
        if twin:
            return (Share(device, count, count),)
        if self._is_image(device, device):
            return (Share(device, larger, smaller),)
        return (Share(device, count, 0),)

    def segments(self, resistor: Resistor) -> list[Segment]:
        """A resistor without a twin is folded about the axis, all but an odd last strip."""
        name, nodes = resistor.name, resistor.nodes
        if self.twin(resistor):
            return [Segment(name, start, end, start) for start, end in pairwise(nodes)]
        half = resistor.segments // 2
        folded = [Segment(name, a, b, a) for a, b in pairwise(nodes[: half + 1])]
        if folded:
            folded[0] = folded[0]._replace(image_start=self(nodes[2 * half]))
        return folded + [Segment(f"{name} rest", nodes[-2], nodes[-1], None)] * (
            resistor.segments % 2
        )

    def _is_image(self, device: Drawable, other: Drawable) -> bool:
        image = replace(self.image(device), name=other.name)
        return other == image or (
            isinstance(image, Fet) and other == replace(image, d=image.s, s=image.d)
        )

    def _pair_gates(self, device: Drawable, other: Drawable | None) -> None:
        """Pair controls such as `up` and `down`, where they alone keep twins from being images."""
        if isinstance(device, Fet) and isinstance(other, Fet):
            gates = device.g, other.g
            unpaired = all(self(net) == net for net in gates) and device.g != other.g
            if unpaired and all(net in self._only_gates for net in gates):
                self._images.update((gates, gates[::-1]))

    def _pair_links(self, resistor: Resistor) -> None:
        links = resistor.nodes[1:-1]
        if twin := self.twin(resistor):
            self._images.update(zip(links, twin.nodes[1:-1], strict=True))
        else:
            folded = links[: max(resistor.segments // 2 * 2 - 1, 0)]
            self._images.update(zip(folded, reversed(folded), strict=True))


def _conducting_nets(device: Drawable) -> tuple[str, ...]:
    return (device.d, device.s, device.b) if isinstance(device, Fet) else device.nets


def _count(device: Drawable) -> int:
    match device:
        case Fet():
            return device.fingers
        case Resistor():
            return device.segments
        case Capacitor():
            return device.units
