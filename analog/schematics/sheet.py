"""A whole schematic: the stages in rows, to be read as a page is."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from neuro130.analog.schematics.panel import Panel, draw_panel
from neuro130.analog.schematics.stages import stages_of
from neuro130.analog.schematics.symbols import GRID, LETTER, Point
from neuro130.analog.schematics.wires import Box
from neuro130.pdk_sky130.circuit import Circuit

LEGEND = (
    "Transistors: W/L of a finger in um, times the fingers. Resistors: W/L of a strip, times the"
    " strips in series. Capacitors: the side of a unit, times the units. Labels of one name are"
    " joined. A well that is not named is on its supply."
)
PORTS_WIDTH, HEADING = 9 * GRID, 4 * GRID
_ASPECT = 1.7


class Placed(NamedTuple):
    """`shift` takes the panel's own points to the sheet, where `frame` is drawn round it."""

    panel: Panel
    shift: Point
    frame: Box

    def moved(self, point: Point) -> Point:
        return point[0] + self.shift[0], point[1] + self.shift[1]


@dataclass(frozen=True)
class Sheet:
    circuit: Circuit
    panels: tuple[Placed, ...]
    size: Point

    @property
    def ports(self) -> list[tuple[str, Point]]:
        """Down the left edge."""
        places = enumerate(self.circuit.ports, 1)
        return [(port, (GRID, HEADING + GRID * index)) for index, port in places]


def _extent(panel: Panel) -> Point:
    left, top, right, bottom = panel.box
    return right - left, bottom - top


def _laid_out(circuit: Circuit, panels: list[Panel], most_width: float) -> Sheet:
    """Each panel goes as high as it can, though never above the one before it, and then left."""
    placed: list[Placed] = []
    for panel in panels:
        (width, height), frames = _extent(panel), [each.frame for each in placed]
        places = []
        for x in {PORTS_WIDTH, *(frame[2] + GRID for frame in frames)}:
            under = (f[3] + GRID for f in frames if f[0] < x + width + GRID and x < f[2] + GRID)
            if x == PORTS_WIDTH or x + width <= most_width:
                places.append((max([frames[-1][1] if frames else HEADING, *under]), x))
        y, x = min(places)
        left, top, _, _ = panel.box
        placed.append(Placed(panel, (x - left, y - top), (x, y, x + width, y + height)))
    right = max([len(LEGEND) * LETTER, *(each.frame[2] for each in placed)])
    bottom = max([HEADING + GRID * len(circuit.ports), *(each.frame[3] for each in placed)])
    return Sheet(circuit, tuple(placed), (right + GRID, bottom + GRID))


def draw_sheet(circuit: Circuit) -> Sheet:
    """Of a flat circuit."""
    stages, distance = stages_of(circuit)
    panels = [draw_panel(stage, distance) for stage in stages]
    for number, panel in enumerate(panels, 1):
        panel.title = f"{number}. {panel.title}"
    side = math.sqrt(sum(math.prod(_extent(panel)) for panel in panels))
    sheets = (_laid_out(circuit, panels, side * tenths / 10) for tenths in range(10, 25))
    return min(sheets, key=lambda s: (max(s.size[0], _ASPECT * s.size[1]), math.prod(s.size)))
