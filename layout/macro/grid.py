"""The routing problem: a grid on met1 to met3, what is in the way, and what must be joined."""

import functools
from dataclasses import dataclass, field
from typing import NamedTuple

from neuro130.digital.netlist import CONSTANTS, GROUND, POWER, Gate
from neuro130.layout.macro.access import VIA1_PAD, apart, around, pin_access
from neuro130.layout.macro.floor import MARGIN_X_NM, MARGIN_Y_NM, TRACK_NM, Floor, Placement
from neuro130.pdk_sky130.process import layers, rules
from neuro130.pdk_sky130.process.cells import RAIL_NM, ROW_NM, SITE_NM, Rectangle

METALS = (layers.MET1, layers.MET2, layers.MET3)
CUTS = (layers.VIA1, layers.VIA2)
# Half width and half height of the metal below and above each cut.
PADS = ((VIA1_PAD, VIA1_PAD), ((140, 185), (165, 165)))
NOBODY = ""
_WIRE_ENDS = ((70, 70), (70, 70), PADS[1][1])
_ORIGIN = (MARGIN_X_NM - 3 * SITE_NM // 2, MARGIN_Y_NM - 3 * TRACK_NM // 2)


class PinAccess(NamedTuple):
    """A pin, named "gate/pin" or after its port, and the grid nodes that touch it."""

    name: str
    nodes: tuple[int, ...]
    gate_um2: float = 0
    diffusion_um2: float = 0


class Net(NamedTuple):
    """The first terminal drives. Each tie to a supply rail is a net of the supply's name."""

    name: str
    terminals: tuple[PinAccess, ...]


@functools.cache
def _too_near(shape: Rectangle, half: tuple[int, int], space: int) -> list[tuple[int, int]]:
    """The grid steps from the origin at which metal of this half size would crowd `shape`."""
    reach_x, reach_y = half[0] + space, half[1] + space
    return [
        (column, track)
        for column in range((shape[0] - reach_x) // SITE_NM, (shape[2] + reach_x) // SITE_NM + 1)
        for track in range((shape[1] - reach_y) // TRACK_NM, (shape[3] + reach_y) // TRACK_NM + 1)
        if not apart(shape, around(column * SITE_NM, track * TRACK_NM, *half), space)
    ]


@dataclass
class Grid:
    """Nodes are numbered along each track, then up the tracks, then up the metals.

    The outermost ring of nodes is closed, so a step from an open node never leaves its plane.
    """

    columns: int
    tracks: int
    nets: list[Net] = field(default_factory=list)
    # The one net that may use a node, or the via above a node. Others are free to all.
    node_owners: dict[int, str] = field(default_factory=dict)
    via_owners: dict[int, str] = field(default_factory=dict)
    fixed: dict[str, list[tuple[int, Rectangle]]] = field(default_factory=dict)  # level and shape

    @property
    def plane(self) -> int:
        return self.columns * self.tracks

    def node(self, level: int, x_nm: int, y_nm: int) -> int:
        column, track = (x_nm - _ORIGIN[0]) // SITE_NM, (y_nm - _ORIGIN[1]) // TRACK_NM
        return level * self.plane + track * self.columns + column

    def point(self, node: int) -> tuple[int, int]:
        track, column = divmod(node % self.plane, self.columns)
        return _ORIGIN[0] + column * SITE_NM, _ORIGIN[1] + track * TRACK_NM

    def add(self, level: int, shape: Rectangle, net: str) -> None:
        """Keep other nets away from a shape that is already drawn."""
        self.fixed.setdefault(net, []).append((level, shape))
        column, dx = divmod(shape[0] - _ORIGIN[0], SITE_NM)
        track, dy = divmod(shape[1] - _ORIGIN[1], TRACK_NM)
        local = (dx, dy, dx + shape[2] - shape[0], dy + shape[3] - shape[1])
        claims = [(self.node_owners, level, _WIRE_ENDS[level])]
        claims += [
            (self.via_owners, cut, PADS[cut][level - cut])
            for cut in (level - 1, level)
            if 0 <= cut < len(CUTS)
        ]
        for owners, plane, half in claims:
            for right, up in _too_near(local, half, rules.WIRES[METALS[level]].space):
                if 0 <= column + right < self.columns and 0 <= track + up < self.tracks:
                    node = plane * self.plane + (track + up) * self.columns + column + right
                    owners[node] = net if owners.get(node, net) == net else NOBODY


def rails(floor: Floor) -> list[tuple[str, int]]:
    """The net and height of each supply rail, from the bottom up."""
    return [((GROUND, POWER)[n % 2], MARGIN_Y_NM + n * ROW_NM) for n in range(floor.rows + 1)]


def _tie(grid: Grid, placement: Placement, gate: Gate, pin: PinAccess, supply: str) -> Net:
    row = placement.spots[gate.name].row
    y = next(y for net, y in rails(placement.floor)[row : row + 2] if net == supply)
    x, pin_y = grid.point(pin.nodes[0])
    inside = y + (TRACK_NM // 2 if pin_y > y else -TRACK_NM // 2)
    return Net(supply, (PinAccess(supply, (grid.node(0, x, inside),)), pin))


def routing_grid(placement: Placement) -> Grid:
    floor = placement.floor
    grid = Grid(floor.sites + 4, floor.rows * ROW_NM // TRACK_NM + 4)
    left, right = _ORIGIN[0] - SITE_NM, floor.width_nm - _ORIGIN[0] + SITE_NM
    for net, y in rails(floor):
        grid.add(0, (left, y - RAIL_NM // 2, right, y + RAIL_NM // 2), net)
    terminals: dict[str, list[PinAccess]] = {}
    for port, (side, y) in placement.pins.items():
        grid.add(2, floor.pin_wire(side, y), port)
        terminals[port] = [PinAccess(port, (grid.node(2, floor.pin_x(side), y),))]
    port_nodes = {pins[0].nodes[0] for pins in terminals.values()}
    for gate in placement.netlist.gates:
        outline = gate.cell.outline
        for shape in outline.met1_obstacles:
            grid.add(0, placement.moved(gate, shape), NOBODY)
        for pin, net in gate.nets.items():
            access = pin_access(gate.cell)[pin]
            for shape in access.metal:
                grid.add(0, placement.moved(gate, shape), net)
            nodes = tuple(grid.node(0, *placement.moved(gate, p + p)[:2]) for p in access.points)
            areas = outline.gate_um2[pin], outline.diffusion_um2[pin]
            terminal = PinAccess(f"{gate.name}/{pin}", nodes, *areas)
            if net in CONSTANTS:
                grid.nets.append(_tie(grid, placement, gate, terminal, net))
            else:
                joined = terminals.setdefault(net, [])
                joined.insert(0 if pin == gate.cell.output else len(joined), terminal)
    grid.nets += [Net(net, tuple(pins)) for net, pins in terminals.items() if len(pins) > 1]

    for level in range(len(METALS)):
        for track in range(grid.tracks):
            first = level * grid.plane + track * grid.columns
            closed = track in (0, grid.tracks - 1) or (level == 2 and track % 2 == 1)
            columns = range(grid.columns) if closed else (0, grid.columns - 1)
            grid.node_owners |= {first + c: NOBODY for c in columns if first + c not in port_nodes}
    for node in port_nodes:  # a via beside a pin that is off the met3 tracks would crowd its own
        grid.node_owners |= dict.fromkeys((node - grid.columns, node + grid.columns), NOBODY)
    return grid
