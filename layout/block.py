"""A finished rectangle of layout: all that the floorplan and the judges need to know of it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from neuro130.pdk_sky130.circuit import Circuit

Side = Literal["left", "right"]
PIN_GAP_NM = 600


class Pin(NamedTuple):
    """A met3 wire that ends on the block's edge, centred on `y_nm`."""

    port: str
    side: Side
    y_nm: int
    width_nm: int


@dataclass(frozen=True)
class Block:
    """The cell `circuit.name` in `gds`, which lies within (0, 0) to (width, height).

    `circuit` is what was drawn, dummies and buffers included. Every port has at least one pin,
    and the pins of one port are joined in metal inside the block.
    """

    circuit: Circuit
    gds: Path
    width_nm: int
    height_nm: int
    pins: tuple[Pin, ...]

    def __post_init__(self) -> None:
        name = self.circuit.name
        if odd := sorted({pin.port for pin in self.pins} ^ set(self.circuit.ports)):
            raise ValueError(f"{name}: pins and ports differ in {', '.join(odd)}")
        ordered = sorted(self.pins, key=lambda pin: (pin.side, pin.y_nm))
        for low, high in zip(ordered, ordered[1:], strict=False):
            gap_nm = high.y_nm - low.y_nm - (low.width_nm + high.width_nm) // 2
            if low.side == high.side and gap_nm < PIN_GAP_NM:
                raise ValueError(f"{name}: pins {low.port} and {high.port} are {gap_nm} nm apart")
