"""What a designer says about a block's layout. Names are shell patterns, such as `input_*`."""

from collections.abc import Iterable
from dataclasses import dataclass
from fnmatch import fnmatchcase

Patterns = tuple[str, ...]


@dataclass(frozen=True)
class Plan:
    """A pattern that matches nothing is ignored, so that one plan serves a family of circuits."""

    groups: tuple[Patterns, ...] = ()
    """Devices that belong together, from left to right. Others join the group they touch most."""
    matched: tuple[Patterns, ...] = ()
    """Sets of devices to interleave about a common centroid, where their units are equal.

    Current mirrors and large `_p`/`_n` pairs of transistors are matched without being named.
    """
    left: Patterns = ()
    """Ports on the left edge. The others are on the right."""
    sensitive: Patterns = ()
    """Nets to keep short, shielded, clear of other wires and on the least diffusion."""
    short: Patterns = ()
    """Nets that need only be kept short."""
    wide: Patterns = ("vdd*", "vss*")
    """Nets whose wires are widened wherever there is room."""
    stacked: Patterns = ()
    """Capacitors that may lie over other devices.

    One whose outer plate is grounded may cover anything. One whose outer plate is sensitive covers
    only devices on sensitive nets, and any other covers only the rest.
    """
    spare_tracks: int = 0
    """Extra room for wires between devices. More is added if they cannot be routed."""
    supply: str = "vdda"
    """The net of the rails along the top and the bottom."""
    substrate: str = "vssa"
    """The net of the ring round the block, of the shields, and of the capacitors' dummies."""
    height_um: float = 120.0
    """The block is as tall as this, to within two grid pitches. Its width follows."""


def matches(name: str, patterns: Iterable[str]) -> bool:
    # Brackets belong to bus names, and are not character classes here.
    return any(fnmatchcase(name, pattern.replace("[", "[[]")) for pattern in patterns)


def first_match(name: str, sets: Iterable[Patterns]) -> int | None:
    return next((index for index, patterns in enumerate(sets) if matches(name, patterns)), None)
