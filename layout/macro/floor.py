"""A macro's outline: rows, taps and pin places, inside a margin for the well ring and straps."""

import math
from collections import Counter
from dataclasses import dataclass
from itertools import count, pairwise
from typing import NamedTuple

from neuro130.digital.netlist import Gate, Netlist
from neuro130.layout.block import Side
from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.process.cells import ROW_NM, SITE_NM, Rectangle

TRACK_NM = 340
MARGIN_X_NM = 8 * SITE_NM
MARGIN_Y_NM = 10 * TRACK_NM
PIN_WIDTH_NM = 400
_TAP_REACH = 29  # sites; with a row's height, inside the latch-up rule
_LEAST_SITES = 16
_SITES_PER_GATE = 0.25
_ASPECT = 1.5  # width over height, beyond which nothing is gained


class Spot(NamedTuple):
    """Where a cell stands. Odd rows are upside down."""

    site: int
    row: int
    mirrored: bool = False

    def moved(self, rectangle: Rectangle, sites: int) -> Rectangle:
        """A shape of a cell that is `sites` wide, as it lies in the macro."""
        left, bottom, right, top = rectangle
        if self.mirrored:
            left, right = sites * SITE_NM - right, sites * SITE_NM - left
        if self.row % 2:
            bottom, top = ROW_NM - top, ROW_NM - bottom
        x, y = MARGIN_X_NM + self.site * SITE_NM, MARGIN_Y_NM + self.row * ROW_NM
        return x + left, y + bottom, x + right, y + top


@dataclass(frozen=True)
class Floor:
    sites: int
    rows: int

    @property
    def width_nm(self) -> int:
        return self.sites * SITE_NM + 2 * MARGIN_X_NM

    @property
    def height_nm(self) -> int:
        return self.rows * ROW_NM + 2 * MARGIN_Y_NM

    def taps(self, row: int) -> list[int]:
        """Two rows share each well, so they take turns. The outer rows have no partner."""
        number = math.ceil(self.sites / (2 * _TAP_REACH))
        if number == 1:
            columns = [max(0, self.sites - _TAP_REACH)]
        else:
            span = min(self.sites - 1, 2 * _TAP_REACH * (number - 1))
            first = (self.sites - 1 - span) // 2
            columns = [first + span * index // (number - 1) for index in range(number)]
        return columns if row in (0, self.rows - 1) else columns[row % 2 :: 2]

    def stretches(self, row: int) -> list[tuple[int, int]]:
        """The first site and the end of each run between taps."""
        return [(tap + 1, end) for tap, end in pairwise((-1, *self.taps(row), self.sites))]

    def pin_places(self, pins: int) -> range:
        """The heights that pins may take on a side with this many: on met3 tracks if they fit."""
        first, end = MARGIN_Y_NM + TRACK_NM // 2, self.height_nm - MARGIN_Y_NM
        roomy = range(first, end, 4 * TRACK_NM)
        return roomy if pins <= len(roomy) else range(first, end, 3 * TRACK_NM)

    def pin_x(self, side: Side) -> int:
        """Where the router meets a pin: one column outside the rows."""
        inset = MARGIN_X_NM - SITE_NM // 2
        return inset if side == "left" else self.width_nm - inset

    def pin_wire(self, side: Side, y_nm: int) -> Rectangle:
        half, x = PIN_WIDTH_NM // 2, self.pin_x(side)
        left, right = (0, x + half) if side == "left" else (x - half, self.width_nm)
        return left, y_nm - half, right, y_nm + half


@dataclass(frozen=True)
class Placement:
    netlist: Netlist
    floor: Floor
    spots: dict[str, Spot]  # by gate
    pins: dict[str, tuple[Side, int]]  # by port

    @property
    def utilisation(self) -> float:
        """The share of the rows that gates and diodes take; taps and fill do not count."""
        return used_sites(self.netlist) / (self.floor.sites * self.floor.rows)

    def moved(self, gate: Gate, rectangle: Rectangle) -> Rectangle:
        return self.spots[gate.name].moved(rectangle, gate.cell.outline.sites)


def used_sites(netlist: Netlist) -> int:
    return sum(gate.cell.outline.sites for gate in netlist.gates)


def claimed_sites(gate: Gate) -> int:
    """A small gate keeps a free site beside it, or its pins could not all be reached."""
    return max(gate.cell.outline.sites, len(gate.nets) + 1)


def _holds(floor: Floor, widths: Counter[int]) -> bool:
    """Whether cells of these widths can be packed between the taps, the widest first."""
    free = [end - start for row in range(floor.rows) for start, end in floor.stretches(row)]
    for width, left in sorted(widths.items(), reverse=True):
        for index, room in enumerate(free):
            taken = min(left, room // width)
            free[index], left = room - taken * width, left - taken
        if left:
            return False
    return True


def choose_floor(netlist: Netlist, pins: int, max_height_um: float, utilisation: float) -> Floor:
    """The tallest floor that the cells fill, with room for `pins` on one side."""
    most_rows = (round(max_height_um * 1000) - 2 * MARGIN_Y_NM) // ROW_NM
    least_rows = max(math.ceil((3 * pins - 2) * TRACK_NM / ROW_NM), 1)
    if most_rows < least_rows:
        needed_um = Floor(0, least_rows).height_nm / 1000
        raise InputError(
            f"{netlist.name} has {pins} pins on one side, which need a height of {needed_um:g} µm,"
            f" not {max_height_um:g} µm"
        )
    sites = used_sites(netlist) / utilisation
    widths = Counter(map(claimed_sites, netlist.gates))
    # Met2 is the only upright layer, and a tall floor of many cells would fill it.
    flat = min(_SITES_PER_GATE * len(netlist.gates), math.sqrt(_ASPECT * sites * ROW_NM / SITE_NM))
    most_rows = min(most_rows, int(sites / max(flat, _LEAST_SITES)))
    floors = []
    for rows in range(max(least_rows, most_rows), 0, -1):
        ideal = math.ceil(sites / rows)
        wider = (Floor(width, rows) for width in count(ideal))
        floors.append(next(floor for floor in wider if _holds(floor, widths)))
        if floors[-1].sites == ideal or rows == least_rows:
            break
    return min(floors, key=lambda floor: floor.sites * floor.rows)
