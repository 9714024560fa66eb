"""Detailed placement: put each cell on sites of its own, then shorten the wires by local moves."""

import random
from bisect import bisect
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import accumulate
from operator import itemgetter

from neuro130.digital.netlist import CONSTANTS, Netlist
from neuro130.layout.block import Side
from neuro130.layout.macro.access import pin_access
from neuro130.layout.macro.floor import MARGIN_Y_NM, Floor, Placement, Spot, claimed_sites
from neuro130.layout.macro.spreading import Point, assign_pins
from neuro130.pdk_sky130.errors import Neuro130Error
from neuro130.pdk_sky130.process.cells import ROW_NM, SITE_NM

_PASSES = 10
_TRIES = 6
_UPRIGHT_COST = 1.6  # one layer runs up, and two across
_WEAK_COST = 1.5  # keeps a weak gate near its load
_MOST_PUSHED = 4
_FIRST_TOLERANCE_NM = 1500  # early passes accept a move that costs this much wire

Moves = dict[int, tuple[int, int]]  # a cell's new site and row


class TooDense(Neuro130Error):
    """The cells or their wires do not fit this floor."""


@dataclass
class _Stretch:
    """The sites of a row between two taps, and their cells from left to right."""

    row: int
    start: int
    end: int
    cells: list[int] = field(default_factory=list)


class _Rows:
    def __init__(self, netlist: Netlist, floor: Floor) -> None:
        self.floor = floor
        self.width = [claimed_sites(gate) for gate in netlist.gates]
        self.site, self.row = [0] * len(self.width), [0] * len(self.width)
        self.mirrored = [False] * len(self.width)
        self.taps = [floor.taps(row) for row in range(floor.rows)]
        self.stretches = [
            [_Stretch(row, *ends) for ends in floor.stretches(row)] for row in range(floor.rows)
        ]
        # Pins are numbered, ports first, and `x` and `y` hold where each is now.
        on_net = {port: [index] for index, port in enumerate(netlist.ports)}
        count = len(on_net)
        self.pins: list[list[tuple[int, int, int]]] = []
        for gate in netlist.gates:
            self.pins.append([])
            for pin, net in gate.nets.items():
                on_net.setdefault(net, []).append(count)
                points = pin_access(gate.cell)[pin].points
                self.pins[-1].append((count, *points[len(points) // 2]))
                count += 1
        self.x, self.y = [0] * count, [0] * count
        self.members = {n: pins for n, pins in on_net.items() if pins[1:] and n not in CONSTANTS}
        self.pick = {net: itemgetter(*pins) for net, pins in self.members.items()}
        self.nets = [[n for n in gate.nets.values() if n in self.pick] for gate in netlist.gates]
        self.weight = {gate.output: _WEAK_COST for gate in netlist.gates if gate.cell.is_weak}
        self.length: dict[str, int] = {}

    def stretch(self, site: int, row: int) -> _Stretch:
        return self.stretches[row][bisect(self.taps[row], site)]

    def put(self, cell: int, site: int, row: int) -> None:
        self.site[cell], self.row[cell] = site, row
        mirrored, right = self.mirrored[cell], (site + self.width[cell]) * SITE_NM
        for pin, x, y in self.pins[cell]:
            self.x[pin] = right - x if mirrored else site * SITE_NM + x
            self.y[pin] = (row + 1) * ROW_NM - y if row % 2 else row * ROW_NM + y

    def measure(self, net: str) -> int:
        pick = self.pick[net]
        xs, ys = sorted(pick(self.x)), sorted(pick(self.y))
        return int(self.weight.get(net, 1) * (xs[-1] - xs[0] + _UPRIGHT_COST * (ys[-1] - ys[0])))

    def legalise(self, points: list[Point]) -> None:
        """The widest cells choose first, each the nearest stretch that has room."""
        stretches = [stretch for row in self.stretches for stretch in row]
        free = [stretch.end - stretch.start for stretch in stretches]
        wish = [x * 1000 / SITE_NM - w / 2 for (x, _), w in zip(points, self.width, strict=True)]
        for cell in sorted(range(len(points)), key=lambda cell: -self.width[cell]):
            width, y = self.width[cell], points[cell][1] * 1000 - ROW_NM / 2
            distances = [
                (
                    max(s.start - wish[cell], wish[cell] + width - s.end, 0) * SITE_NM
                    + abs(s.row * ROW_NM - y),
                    index,
                )
                for index, s in enumerate(stretches)
                if free[index] >= width
            ]
            if not distances:
                raise TooDense("the cells do not fit the rows")
            index = min(distances)[1]
            free[index] -= width
            stretches[index].cells.append(cell)
        for stretch in stretches:
            stretch.cells.sort(key=lambda cell: wish[cell] + self.width[cell] / 2)
            # A packing from the left and one from the right have no overlap; nor has their mean.
            packed = list(accumulate((self.width[cell] for cell in stretch.cells), initial=0))
            spare = stretch.end - stretch.start - packed[-1]
            shifts = [
                min(max(round(wish[cell]) - stretch.start - before, 0), spare)
                for cell, before in zip(stretch.cells, packed, strict=False)
            ]
            forward, backward = accumulate(shifts, max), list(accumulate(shifts[::-1], min))[::-1]
            for cell, before, a, b in zip(stretch.cells, packed, forward, backward, strict=False):
                self.put(cell, stretch.start + before + (a + b) // 2, stretch.row)

    def squeeze(self, cell: int, site: int, stretch: _Stretch, leaving: int) -> Moves | None:
        """The moves that make room for `cell` near `site`, once `leaving` has gone."""
        width, sites = self.width, self.site
        others = [other for other in stretch.cells if other != cell and other != leaving]
        split = bisect(others, 2 * site + width[cell], key=lambda c: 2 * sites[c] + width[c])
        before, after = others[:split], others[split:]
        least = stretch.start + sum(width[other] for other in before)
        most = stretch.end - sum(width[other] for other in after) - width[cell]
        if least > most:
            return None
        gap_start = sites[before[-1]] + width[before[-1]] if before else stretch.start
        gap_end = (sites[after[0]] if after else stretch.end) - width[cell]
        site = min(max(site, min(gap_start, gap_end), least), max(gap_start, gap_end), most)
        moves, edge = {cell: (site, stretch.row)}, site
        for other in reversed(before):
            if sites[other] + width[other] <= edge:
                break
            edge -= width[other]
            moves[other] = edge, stretch.row
        edge = site + width[cell]
        for other in after:
            if sites[other] >= edge:
                break
            moves[other] = edge, stretch.row
            edge += width[other]
        return moves if len(moves) <= _MOST_PUSHED + 1 else None

    def attempt(self, moves: Moves, tolerance: int) -> bool:
        old = {cell: (self.site[cell], self.row[cell]) for cell in moves}
        for cell, place in moves.items():
            self.put(cell, *place)
        lengths = {net: self.measure(net) for net in {n for c in moves for n in self.nets[c]}}
        if sum(lengths.values()) - sum(self.length[net] for net in lengths) >= tolerance:
            for cell, place in old.items():
                self.put(cell, *place)
            return False
        self.length |= lengths
        for cell, place in old.items():
            self.stretch(*place).cells.remove(cell)
        for cell, place in moves.items():
            cells = self.stretch(*place).cells
            cells.insert(bisect(cells, place[0], key=self.site.__getitem__), cell)
        return True

    def mirror(self, cell: int) -> None:
        self.mirrored[cell] ^= True
        if not self.attempt({cell: (self.site[cell], self.row[cell])}, 0):
            self.mirrored[cell] ^= True
            self.put(cell, self.site[cell], self.row[cell])

    def proposals(self, cell: int, chance: random.Random) -> Iterator[Moves | None]:
        """Moves and swaps towards the median of the cell's nets."""
        own = {pin for pin, _, _ in self.pins[cell]}
        xs: list[int] = []
        ys: list[int] = []
        for net in self.nets[cell]:
            if others := [pin for pin in self.members[net] if pin not in own]:
                for found, axis in ((xs, self.x), (ys, self.y)):
                    values = [axis[pin] for pin in others]
                    found += [min(values), max(values)]
        if not xs:
            return
        middle = slice(len(xs) // 2 - 1, len(xs) // 2 + 1)
        (left, right), (bottom, top) = sorted(xs)[middle], sorted(ys)[middle]
        home = self.stretch(self.site[cell], self.row[cell])
        for _ in range(_TRIES):
            x = left - 4000 + chance.random() * (right - left + 8000)
            y = bottom - 4000 + chance.random() * (top - bottom + 8000)
            centre = min(max(int(x / SITE_NM), 0), self.floor.sites - 1)
            stretch = self.stretch(centre, min(max(int(y / ROW_NM), 0), self.floor.rows - 1))
            site = centre - self.width[cell] // 2
            moves = self.squeeze(cell, site, stretch, cell)
            if stretch is home or not stretch.cells or (moves and len(moves) <= 2):
                yield moves
                continue
            other = min(
                stretch.cells,
                key=lambda c: abs(self.site[c] - site) + 2 * abs(self.width[c] - self.width[cell]),
            )
            there = self.squeeze(cell, self.site[other], stretch, other)
            back = there and self.squeeze(other, self.site[cell], home, cell)
            yield there | back if there and back else moves


def place_in_rows(
    netlist: Netlist, floor: Floor, sides: Mapping[str, Side], points: Mapping[str, Point]
) -> Placement:
    rows = _Rows(netlist, floor)
    rows.legalise([points[gate.name] for gate in netlist.gates])
    pins: dict[str, tuple[Side, int]] = {}

    def place_ports() -> None:
        for side in dict.fromkeys(sides.values()):
            ports = {p: index for index, p in enumerate(netlist.ports) if sides[p] == side}
            inside = [rows.members.get(port, [0])[1:] for port in ports]
            wishes = [sum(rows.y[pin] for pin in net) / max(len(net), 1) / 1000 for net in inside]
            for (port, index), y in zip(ports.items(), assign_pins(wishes, floor), strict=True):
                pins[port] = side, y
                rows.x[index] = 0 if side == "left" else floor.sites * SITE_NM
                rows.y[index] = y - MARGIN_Y_NM
        rows.length = {net: rows.measure(net) for net in rows.members}

    chance = random.Random(0)
    for remaining in reversed(range(_PASSES)):
        place_ports()
        tolerance = _FIRST_TOLERANCE_NM * max(remaining - 2, 0) // _PASSES
        for cell in range(len(netlist.gates)):
            for moves in rows.proposals(cell, chance):
                if moves and rows.attempt(moves, tolerance):
                    break
            rows.mirror(cell)
    place_ports()
    spots = {
        gate.name: Spot(site + mirrored * (width - gate.cell.outline.sites), row, mirrored)
        for gate, site, width, row, mirrored in zip(
            netlist.gates, rows.site, rows.width, rows.row, rows.mirrored, strict=True
        )
    }
    return Placement(netlist, floor, spots, pins)
