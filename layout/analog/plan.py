"""What a designer says about a block's layout. Names are shell patterns, such as `input_*`."""

from collections.abc import Iterable
from dataclasses import dataclass
from fnmatch import fnmatchcase

from neuro130.pdk_sky130.errors import InputError

Patterns = tuple[str, ...]
_TALLEST_UM = 3500  # about the height of the shuttle's frame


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
    shaded: Patterns = ()
    """Nets on which light must make no current: grounded metal covers their junctions."""

    def __post_init__(self) -> None:
        for field in ("left", "sensitive", "short", "wide", "stacked", "shaded"):
            object.__setattr__(self, field, _patterns(field, getattr(self, field)))
        for field in ("groups", "matched"):
            sets = (_patterns(f"each of {field}", patterns) for patterns in getattr(self, field))
            object.__setattr__(self, field, tuple(sets))
        if not isinstance(self.spare_tracks, int) or self.spare_tracks < 0:
            raise InputError(f"Plan: spare_tracks of {self.spare_tracks!r} is not a count")
        if not isinstance(self.height_um, int | float) or not 0 < self.height_um <= _TALLEST_UM:
            raise InputError(f"Plan: height_um of {self.height_um!r} is not 0 to {_TALLEST_UM} µm")


def _patterns(field: str, given: Iterable[str]) -> Patterns:
    # A bare string would be read as one pattern for each letter, and silently match nothing.
    if not isinstance(given, tuple | list) or not all(isinstance(name, str) for name in given):
        raise InputError(f"Plan: {field} must be a tuple of names, not {given!r}")
    return tuple(given)


def matches(name: str, patterns: Iterable[str]) -> bool:
    # Brackets belong to bus names, and are not character classes here.
    return any(fnmatchcase(name, pattern.replace("[", "[[]")) for pattern in patterns)


def first_match(name: str, sets: Iterable[Patterns]) -> int | None:
    return next((index for index, patterns in enumerate(sets) if matches(name, patterns)), None)
