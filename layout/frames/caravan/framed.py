"""A core in its frame, as the judges and the bundle see it."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from neuro130.layout.chip.floorplan import Core
from neuro130.layout.decoupling.bank import Bank
from neuro130.layout.frames.caravan.pinout import Assignment
from neuro130.layout.rect import Rect
from neuro130.pdk_sky130.circuit import Circuit, Resistor
from neuro130.pdk_sky130.process.layers import Layer

PROTECTION = "pad_protection"
SHIELD = "shield"
Shapes = list[tuple[Layer, Rect]]


class Sensitive(NamedTuple):
    """What fill can harm."""

    blocks: tuple[Rect, ...]  # the analog ones
    wires: tuple[Rect, ...]  # of the electrodes and the reference


@dataclass(frozen=True)
class Framed:
    """The wrapper in `gds`. `wires` has the metal of each signal, and that of SHIELD."""

    circuit: Circuit
    gds: Path
    core: Core
    core_at: tuple[int, int]
    assignments: tuple[Assignment, ...]
    protection: Circuit
    wires: dict[str, Shapes]
    lengths_nm: dict[str, int]  # of each analog signal, from its protection to the core
    sensitive: Sensitive
    left_out: tuple[str, ...] = ()  # a notice for each pin that found no pad
    decoupling: tuple[Bank, ...] = ()  # the core's too

    @property
    def project(self) -> Path:
        """The folder that `draw_project` wrote."""
        return self.gds.parents[1]


def tied_to(circuit: Circuit) -> dict[str, str]:
    """The net behind each of the frame's pins that a resistor ties."""
    return {part.a: part.b for part in circuit.parts if isinstance(part, Resistor)}
