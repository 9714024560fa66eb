"""A finished core, as the judges, the report and the frame see it."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from neuro130.layout.decoupling.bank import Bank
from neuro130.layout.rect import Rect
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.pdk_sky130.process.layers import Layer
from neuro130.pdk_sky130.process.wires import Segment

Wiring = dict[str, tuple[Segment, ...]]


class PortShape(NamedTuple):
    """Metal on which a port may be met."""

    port: str
    layer: Layer
    rect: Rect


class Region(NamedTuple):
    """Where an instance of a block lies. `path` is its name in the schematic, from the top."""

    path: str
    cell: str
    rect: Rect

    def within(self, parent: str, x: int, y: int) -> "Region":
        return Region(f"{parent}/{self.path}", self.cell, self.rect.moved(x, y))


@dataclass(frozen=True)
class Core:
    """The cell `circuit.name` in `gds`, from (0, 0) to (width, height).

    `wiring` has the nets of `digital.design.connect`, whose pins are named "<use>/<port>".
    """

    circuit: Circuit
    gds: Path
    width_nm: int
    height_nm: int
    channel_pitch_nm: int
    supply_ohms: float  # in each analog supply, from its pin to the farthest channel
    terminals: tuple[PortShape, ...]
    regions: tuple[Region, ...]
    wiring: Wiring
    decoupling: tuple[Bank, ...] = ()
