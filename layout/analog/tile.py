"""What the placer moves about: a ringed well, a resistor bank or a capacitor array."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import IntEnum
from typing import TYPE_CHECKING, NamedTuple

from neuro130.layout.devices.tracks import Span, Terminal
from neuro130.pdk_sky130.circuit import Device

if TYPE_CHECKING:
    import gdsfactory as gf


class Floor(IntEnum):
    """Tiles may lie over each other unless they claim the same floor."""

    DEVICES = 0
    PLATES = 1  # capacitors, and wells so crowded that their wires need the upper metals
    SWINGING_PLATES = 2  # capacitors on a large signal, and the tiles that must not be under them
    SENSITIVE_PLATES = 3  # capacitors on a sensitive net, and the tiles that must not be under them


class Half(NamedTuple):
    """A tile's cell in one half of the block. Nets have their names of the upper half."""

    cell: gf.Component
    terminals: tuple[Terminal, ...]
    dummies: tuple[Device, ...] = ()


class Drawing(NamedTuple):
    """A tile in one of its shapes, with grid node (0, 0) at the origin."""

    upper: Half
    lower: Half | None  # lacks the devices that have no image, and their terminals
    blocked: tuple[Span, ...]
    avoided: tuple[Span, ...] = ()  # wires may cross, at a price


class Shape(NamedTuple):
    """A size in grid nodes, with the margins that keep it legal beside any other tile."""

    columns: int
    rows: int
    draw: Callable[[], Drawing]
    channel: int = 0  # its lowest rows, where its own wires leave no room for devices


@dataclass(frozen=True)
class Tile:
    name: str
    group: int
    nets: tuple[str, ...]
    shapes: tuple[Shape, ...]
    floors: tuple[Floor, ...]
    is_capacitor: bool = False
    matched: bool = False


def best_shapes(shapes: Iterable[Shape], most_rows: int) -> tuple[Shape, ...]:
    """Those that fit and that no other beats in both directions, from the flattest."""
    kept: list[Shape] = []
    for shape in sorted(shapes, key=lambda shape: (shape.rows, shape.columns)):
        if shape.rows <= most_rows and (not kept or shape.columns < kept[-1].columns):
            kept.append(shape)
    return tuple(kept)
