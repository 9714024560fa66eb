"""Give each routed via a second cut, in the room that the finished wires leave.

A net with single cuts is broken by any one of them that is open.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from neuro130.layout.analog.grid import BLOCKED, FREE, ROUTING_METALS, Grid, Net
from neuro130.layout.devices.sketch import Rect
from neuro130.layout.devices.tracks import PITCH, WIRE
from neuro130.pdk_sky130.process import layers, rules
from neuro130.pdk_sky130.process.layers import Layer

Piece = tuple[Layer, Rect]
_HALF = WIRE // 2
_TAKEN = " taken"  # owns the free nodes that a via has reached into
_WIDE_TRACKS = 5  # side by side they pass 3 µm, and need more space
_PLATE_METAL = 3  # from here up, a blocked node may be a capacitor's clearance
_CUT_ANTENNA_RATIO = 5.4  # cut area over gate area: nine tenths of the limit


class Via(NamedTuple):
    """Cuts from `level` to the metal above, at `offsets` nm from their node along one axis."""

    level: int
    upright: bool
    offsets: tuple[int, ...]

    def reaches(self) -> Iterator[tuple[int, int, int]]:
        """Each metal, and how far it must go from the node: backwards and forwards."""
        rule = rules.VIAS[layers.CUTS[self.level]]
        for metal, (sides, ends) in enumerate((rule.enclosure_below, rule.enclosure_above)):
            # A wire may be wide enough to give the larger enclosure across.
            past = rule.size // 2 + (sides if rule.size + 2 * ends <= WIRE else ends)
            back, forth = past - min(self.offsets), past + max(self.offsets)
            yield self.level + metal, max(back, _HALF), max(forth, _HALF)

    def pieces(self, x: int, y: int) -> Iterator[Piece]:
        def along(low: int, high: int, half: int) -> Rect:
            rect = Rect(-half, low, half, high) if self.upright else Rect(low, -half, high, half)
            return rect.moved(x, y)

        cut = layers.CUTS[self.level]
        half = rules.VIAS[cut].size // 2
        for offset in self.offsets:
            yield cut, along(offset - half, offset + half, half)
        for metal, back, forth in self.reaches():
            if max(back, forth) > _HALF:
                yield layers.METALS[metal], along(-back, forth, _HALF)


def centred(level: int, *, upright: bool) -> Via:
    half = rules.VIAS[layers.CUTS[level]].pitch // 2
    return Via(level, upright, (-half, half))


def _choices(level: int) -> list[Via]:
    """Those with two cuts come first. One that leans to a side needs no room on the other."""
    pitch = rules.VIAS[layers.CUTS[level]].pitch
    first = max(back for _, back, _ in Via(level, True, (0,)).reaches()) - _HALF
    leaning = (first, first + pitch), (-first, -first - pitch)
    return [
        *(centred(level, upright=upright) for upright in (False, True)),
        *(Via(level, upright, offsets) for offsets in leaning for upright in (False, True)),
        *(Via(level, upright, (at,)) for at in (0, first, -first) for upright in (True, False)),
    ]


class _Room:
    """What the vias so far have left of the space between the wires."""

    def __init__(self, grid: Grid, nets: Sequence[Net]) -> None:
        self.grid = grid
        self.owners = list(grid.owners)
        self.reach: dict[tuple[int, int], int] = {}  # by node and step, where past a wire's edge
        self.wide: set[int] = set()
        self.near_cuts: set[int] = set()  # nodes with a cut close by, up to the next metal
        self.joined: set[int] = set()  # those of them where a terminal has its own cuts
        _, crossing_reach, _ = next(centred(1, upright=True).reaches())
        for net in nets:
            for node in net.wires.nodes:
                self.owners[node] = net.name
            self.wide |= self._wide(net.wires.nodes | grid.terminal_nodes(net.terminals))
            for terminal in (t for t in net.terminals if len(t.spans) > 1):
                lids = (s for s in terminal.spans if s.metal > 1 and s.top > s.bottom)
                self.wide.update(grid.nodes(lids))
                nodes = grid.terminal_nodes([terminal])
                self.joined |= {node for node in nodes if node + grid.metal_step in nodes}
            for node in grid.nodes(net.crossing.spans if net.crossing else ()):
                self.reach[node, grid.row_step] = crossing_reach
        self.near_cuts |= self.joined

    def _wide(self, nodes: set[int]) -> set[int]:
        up, tracks = self.grid.row_step, range(_WIDE_TRACKS)
        lines = {node for run in self.grid.runs(nodes, 1) for node in run[: 1 - _WIDE_TRACKS]}
        wide: set[int] = set()
        for run in self.grid.runs(lines, up):
            on_axis = self.grid.span(run[0]).bottom == 0  # where the image adds as much again
            if len(run) + on_axis * (len(run) - 1) >= _WIDE_TRACKS:
                wide.update(node + across for node in run for across in tracks)
        return wide

    def _clear(self, metal: int, node: int, step: int) -> int:
        """How far metal may go from a node, whatever its neighbour holds."""
        other, wire = node + step, rules.WIRES[layers.METALS[metal]]
        if self.owners[other] == BLOCKED and metal >= _PLATE_METAL:
            return _HALF
        is_lid = self.owners[other] == BLOCKED and metal > 1
        space = wire.wide_space if is_lid or other in self.wide else wire.space
        return max(PITCH - self.reach.get((other, -step), _HALF) - space, _HALF)

    def _needs(
        self, via: Via, below: int, own: set[int]
    ) -> tuple[list[int], dict[tuple[int, int], int]] | None:
        """The free nodes that a via would take, and its reach past the wires. None: no fit."""
        grid, row = self.grid, self.grid.span(below).bottom
        forwards = grid.row_step if via.upright else 1
        if any(via.offsets) and via.upright and row == 0:
            return None
        if self._leaned_on(via, below) in self.near_cuts:
            return None
        taken, reach = [], {}
        for metal, back, forth in via.reaches():
            node = below + (metal - via.level) * grid.metal_step
            for step, length in ((-forwards, back), (forwards, forth)):
                if length == _HALF or node + step in own:
                    continue
                if length > self._clear(metal, node, step):
                    meets_image = row == 1 and step == -grid.row_step
                    if self.owners[node + step] != FREE or meets_image:
                        return None
                    taken.append(node + step)
                reach[node, step] = max(length, self.reach.get((node, step), 0))
        return taken, reach

    def _leaned_on(self, via: Via, below: int) -> int | None:
        if len(via.offsets) == 1 or not (lean := sum(via.offsets)):
            return None
        return below + (self.grid.row_step if via.upright else 1) * (1 if lean > 0 else -1)

    def take(self, choices: Sequence[Via], below: int, own: set[int]) -> Via:
        """Of those that fit, one with the most cuts and the least new metal."""
        fitting = [(via, needs) for via in choices if (needs := self._needs(via, below, own))]
        if not fitting:
            return Via(choices[0].level, True, (0,))
        via, (taken, reach) = min(
            fitting, key=lambda fit: (-len(fit[0].offsets), len(fit[1][0]), len(fit[1][1]))
        )
        self.reach |= reach
        for node in taken:
            self.owners[node] = _TAKEN
        if (leaned_on := self._leaned_on(via, below)) is not None:
            self.near_cuts.add(leaned_on)
        return via


def _on_small_gates(grid: Grid, net: Net, level: int, vias: set[int]) -> set[int]:
    """Those of `vias` whose second cuts could gather too much charge for the gates below."""
    most = 2 * rules.VIAS[layers.CUTS[level]].size ** 2 / _CUT_ANTENNA_RATIO  # of gate, for each
    small = [t for t in net.terminals if 0 < t.gate_area < 2 * len(vias) * most]
    if not small:
        return set()
    ends = {node: t for t in net.terminals for node in grid.nodes(t.spans)}
    nodes = {n for n in (*net.wires.nodes, *ends) if n // grid.metal_step <= level}
    risky: set[int] = set()
    for terminal in small:
        front = grid.terminal_nodes([terminal])
        piece = set(front)
        while front:
            near = {node + s for node in front for s in (1, -1, grid.row_step, -grid.row_step)}
            near |= {node + grid.metal_step for node in front & net.wires.vias}
            near |= {node - grid.metal_step for node in front} & net.wires.vias
            front = (near & nodes) - piece
            piece |= front
        gates = sum(t.gate_area for t in {ends[node] for node in piece if node in ends})
        if 2 * len(piece & vias) * most > gates:  # the image may have vias and no gate
            risky |= piece & vias
    return risky


def choose_vias(grid: Grid, nets: Sequence[Net]) -> dict[int, Via]:
    """The cuts of each via, by the node below it. One that a terminal has made is left out."""
    room, chosen = _Room(grid, nets), {}
    for level in ROUTING_METALS[:-1]:
        choices = _choices(level)
        singles = [via for via in choices if len(via.offsets) == 1]
        for net in nets:
            vias = {node for node in net.wires.vias if node // grid.metal_step == level}
            risky = _on_small_gates(grid, net, level, vias)
            for node in sorted(vias - room.joined):
                has_partner = any(node + s in vias for s in (1, -1, grid.row_step, -grid.row_step))
                own = (net.image if node in net.image.vias else net.wires).nodes
                allowed = singles if has_partner or node in risky else choices
                chosen[node] = room.take(allowed, node, own)
    return chosen
