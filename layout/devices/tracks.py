"""The routing grid on which every analog cell has its terminals."""

from collections.abc import Sequence
from typing import NamedTuple

from neuro130.layout.devices.sketch import Rect
from neuro130.pdk_sky130.process import layers, rules

# One width for met1 to met3, which encloses every via, and a gap that is legal beside wide metal.
WIRE = 330
PITCH = WIRE + rules.WIRES[layers.MET3].wide_space


class Span(NamedTuple):
    """A rectangle of grid nodes on one metal, ends included."""

    metal: int
    left: int
    bottom: int
    right: int
    top: int

    def moved(self, columns: int, rows: int) -> "Span":
        left, right = self.left + columns, self.right + columns
        return Span(self.metal, left, self.bottom + rows, right, self.top + rows)

    def distance(self, other: "Span") -> int:
        across = max(self.left - other.right, other.left - self.right, 0)
        return across + max(self.bottom - other.top, other.bottom - self.top, 0)

    @property
    def rect(self) -> Rect:
        """The metal that covers these nodes, with node (0, 0) at the origin."""
        return Rect(*(PITCH * index for index in self[1:])).grown(WIRE // 2)


class Terminal(NamedTuple):
    """Nodes that a cell has already joined, any of which a wire may end on."""

    net: str
    spans: tuple[Span, ...]
    gate_area: int = 0  # nm²
    diffusion_area: int = 0  # nm², at the least
    plate_edge: int = 0  # nm of met3 edge that hang on the terminal and are not on the grid

    def moved(self, columns: int, rows: int) -> "Terminal":
        return self._replace(spans=tuple(span.moved(columns, rows) for span in self.spans))


def tap_terminal(net: str, spans: Sequence[Span]) -> Terminal:
    area = sum(span.rect.width * span.rect.height for span in spans if span.metal == 1)
    return Terminal(net, tuple(spans), diffusion_area=area)


def tracks(nm: float) -> int:
    """The number of pitches that cover a length."""
    return rules.snap_up(nm, PITCH) // PITCH
