"""Capacitance between nets, as area, sidewall and fringe terms from the process tables.

Areas are exact, and each face sees only the nearest conductor under it. Edges are sampled: each
sample couples to its neighbours in the layer, and sends a fan of field lines up and down, each of
which ends on the first conductor that it meets.
"""

from collections.abc import Iterator, Mapping

import klayout.db as db
import numpy as np

from neuro130.pdk_sky130.process.capacitance import (
    area_af_per_um2,
    fringe_af_per_um,
    plates_af_per_um,
    sidewall_af_per_um,
)
from neuro130.pdk_sky130.process.layers import SUBSTRATE
from neuro130.pdk_sky130.process.metal_stack import Film, process
from neuro130.verification.extraction.outlines import (
    NOTHING,
    Floats,
    Integers,
    Outlines,
    Scan,
)

SILICON = ("pwell", "nwell", "tap", "diff")
FILMS = ("poly", "li", "met1", "met2", "met3", "capm", "met4", "cap2m", "met5")
# A MIM's top plate hides what is under it, and the device's model holds the rest.
_TOP_PLATES = ("capm", "cap2m")
_STACK = (*SILICON, *FILMS)
SUBSTRATE_NET = 0

_PITCH_NM = 300
_LINES = 4
_GOLDEN = 0.6180339887
# Set against a field solver, as the tests are.
_SPREAD = 0.72  # half of an edge's fringe lands within height / _SPREAD
_UNDER_THE_EDGE = 0.6  # the tangent below which a line lands right under its edge
_SHARING = 0.7  # how much of an edge's fringe a plane on its other side takes
_SCREENING = 1.5  # how fast planes near a gap weaken the coupling across it
_OVER_THE_TOP = 1.25  # the coupling of two close wires' faces, in units of the permittivity
_SECOND_NEIGHBOUR = 0.27  # of the coupling that there would be with no wire between
_DIAGONAL = 0.65  # of the sidewall term, for wires side by side on different layers

Shapes = Mapping[str, Mapping[int, db.Region]]  # by layer and net, in nm
_Terms = Iterator[tuple[Integers, Integers, Floats]]  # two nets, and aF


def _height_um(layer: str, other: str) -> float:
    films = process().films
    if other not in films:
        return films[layer].bottom_um
    one, two = films[layer], films[other]
    return max(one.bottom_um - two.top_um, two.bottom_um - one.top_um)


def _screened(film: Film, gap_um: Floats, nearness: Floats | float) -> Floats:
    """What is left of a coupling between planes, whose inverse distances sum to `nearness`."""
    return np.exp(-_SCREENING * gap_um * (nearness - 1 / film.top_um) / 2)


def _below(layer: str) -> tuple[str, ...]:
    return _STACK[: _STACK.index(layer)][::-1]


def _above(layer: str) -> tuple[str, ...]:
    return tuple(name for name in _STACK[_STACK.index(layer) + 1 :] if name not in _TOP_PLATES)


def _areas(shapes: Shapes, scans: Mapping[str, Scan], modelled: db.Region) -> _Terms:
    whole = {layer: sum(shapes[layer].values(), db.Region()).merged() for layer in scans}
    for layer in (name for name in FILMS if name in scans and name not in _TOP_PLATES):
        exposed = whole[layer] - modelled if layer == "poly" else whole[layer]
        for other in (*(name for name in _below(layer) if name in scans), SUBSTRATE):
            facing = exposed
            if other != SUBSTRATE:
                facing, exposed = exposed.andnot(whole[other])
            pieces = [(p.area(), (at := p.point_hull(0)).x, at.y) for p in facing.each_merged()]
            if not pieces:
                continue
            area_nm2, x, y = np.array(pieces, dtype=float).T
            upper = scans[layer].net_at(x + 0.5, y + 0.5)
            lower = np.full_like(upper, SUBSTRATE_NET)
            if other != SUBSTRATE:
                lower = scans[other].net_at(x + 0.5, y + 0.5)
            yield upper, lower, area_nm2 * 1e-6 * area_af_per_um2(layer, other)


class _Edges:
    """The edges of one layer that face right."""

    def __init__(self, layer: str, scans: Mapping[str, Scan], modelled: Scan) -> None:
        self.layer, self.scans = layer, scans
        self.at = at = scans[layer].samples(_PITCH_NM)
        self.neighbours = scans[layer].neighbours(at)
        self.gap_um = np.minimum(self.neighbours[0][0] / 1000, 1e3)
        self.is_modelled = np.zeros(len(at.x), bool)
        if layer == "poly":
            self.is_modelled = modelled.net_at(at.x - 0.5, at.y) != NOTHING

    def _headroom_um(self, others: tuple[str, ...], x: Floats, y: Floats, most: float) -> Floats:
        room = np.full(len(x), most)
        free = np.arange(len(x))
        for other in (name for name in others if name in self.scans and name in FILMS):
            covered = self.scans[other].net_at(x[free], y[free]) != NOTHING
            room[free[covered]] = _height_um(self.layer, other)
            free = free[~covered]
        return room

    def sidewalls(self) -> _Terms:
        film = process().films[self.layer]
        for (gap_nm, nets), share in zip(self.neighbours, (1, _SECOND_NEIGHBOUR), strict=True):
            near = (gap_nm <= process().halo_um * 1000) & (nets != self.at.net)
            at, gap = self.at.where(near), gap_nm[near] / 1000
            middle = at.x + np.floor(gap_nm[near] / 2) + 0.25
            floor = self._headroom_um(_below(self.layer), middle, at.y, film.bottom_um)
            ceiling = self._headroom_um(_above(self.layer), middle, at.y, np.inf)
            plates = plates_af_per_um(film, gap)
            faces = film.oxide_af_per_um * _OVER_THE_TOP * np.exp(-gap / film.bottom_um)
            nearness = sum(1 / (room + film.thickness_um) for room in (floor, ceiling))
            bare = np.maximum(sidewall_af_per_um(film, gap), plates + faces)
            coupling = bare * _screened(film, gap, nearness)
            if share == 1:
                close = np.exp(-((gap * nearness / 2) ** 2))
                coupling = np.maximum(coupling, plates * close)
            yield at.net, nets[near], share * coupling * at.length / 2000  # each edge gives half

    def diagonals(self) -> _Terms:
        """A narrow wire on another layer draws in far more lines than its width would catch."""
        at, films = self.at, process().films
        film, halo_um = films[self.layer], process().halo_um
        sides = []
        rooms = [np.full(len(at.x), film.bottom_um), np.full(len(at.x), np.inf)]
        for others, room in zip((_below(self.layer), _above(self.layer)), rooms, strict=True):
            hidden_from = np.minimum(self.gap_um, halo_um)
            for other in others:
                if other in self.scans and other in FILMS and other not in _TOP_PLATES:
                    gap_nm, nets = self.scans[other].clearance(at)
                    gap = np.minimum(gap_nm / 1000, 1e3)
                    np.minimum(room, _height_um(self.layer, other), out=room, where=gap == 0)
                    seen = np.flatnonzero((gap > 0) & (gap < hidden_from) & (nets != at.net))
                    sides.append((other, seen, gap[seen], nets[seen], hidden_from[seen]))
                    hidden_from = np.minimum(hidden_from, gap)
        for other, seen, gap, nets, hidden_from in sides:
            distance = np.hypot(gap, _height_um(self.layer, other))
            bare = sum(sidewall_af_per_um(each, distance) for each in (film, films[other])) / 2
            nearness = sum(1 / (room[seen] + film.thickness_um) for room in rooms)
            share = _DIAGONAL * (1 - (gap / hidden_from) ** 2) * _screened(film, gap, nearness)
            yield at.net[seen], nets, share * bare * at.length[seen] / 2000

    def _land(
        self, others: tuple[str, ...], quantile: Floats
    ) -> tuple[Integers, Floats, Floats, Floats]:
        """Where one line of each sample ends: net, height, aF/µm, and the share that gets there."""
        at, count = self.at, len(self.at.x)
        nets, height, density = np.full(count, NOTHING), np.full(count, np.inf), np.zeros(count)
        slope = np.maximum(np.tan(quantile * np.pi / 2) - _UNDER_THE_EDGE, 0) / _SPREAD
        free = np.arange(count)
        for other in (name for name in others if name in self.scans or name == SUBSTRATE):
            found = np.full(len(free), SUBSTRATE_NET)
            if other != SUBSTRATE:
                reach, gap = slope[free] * _height_um(self.layer, other), self.gap_um[free]
                # A neighbour bends the lines back into this edge's half of the gap.
                reach = reach * gap / (2 * reach + gap)
                x = at.x[free] + np.floor(reach * 1000) - 0.5
                found = self.scans[other].net_at(x, at.y[free])
            hit = found != NOTHING
            nets[free[hit]] = found[hit]
            height[free[hit]] = _height_um(self.layer, other)
            density[free[hit]] = fringe_af_per_um(self.layer, other)
            free = free[~hit]
        return nets, height, density, np.arctan(_SPREAD * self.gap_um / height) * 2 / np.pi

    def fringes(self) -> _Terms:
        at = self.at
        half = process().films[self.layer].thickness_um / 2
        for line in range(_LINES):
            # The angles shift along the edge, so that no narrow wire falls between them.
            quantile = (line + (0.5 + at.rank * _GOLDEN) % 1) / _LINES
            down = self._land((*_below(self.layer), SUBSTRATE), quantile)
            up = self._land(_above(self.layer), quantile)
            for (nets, height, density, kept), opposite in ((down, up), (up, down)):
                weight = np.clip(kept * _LINES - line, 0, 1) / _LINES
                if nets is down[0]:
                    taken = _SHARING * kept * (height + half) / (opposite[1] + half)
                    weight = np.where(self.is_modelled, 0, weight / (1 + taken))
                yield at.net, nets, density * weight * at.length / 1000


def capacitances(shapes: Shapes, modelled: db.Region) -> dict[tuple[int, int], float]:
    """Farads between each pair of nets, the lower number first.

    The device models hold the capacitance from poly within `modelled` to the silicon.
    """
    outlines = {layer: Outlines.of(nets) for layer, nets in shapes.items() if nets}
    models = Outlines.of({0: modelled})
    size = 1 + max((net for nets in shapes.values() for net in nets), default=0)
    total = np.zeros(size * size)

    def add(terms: _Terms) -> None:
        for one, other, attofarads in terms:
            kept = (one != NOTHING) & (other != NOTHING)
            total[:] += np.bincount((one * size + other)[kept], attofarads[kept], len(total))

    for turn in range(4):
        scans = {layer: Scan(outline) for layer, outline in outlines.items()}
        if turn == 0:
            add(_areas(shapes, scans, modelled))
        for layer in (name for name in FILMS if name in scans and name not in _TOP_PLATES):
            edges = _Edges(layer, scans, Scan(models))
            add(edges.sidewalls())
            add(edges.diagonals())
            add(edges.fringes())
        outlines = {layer: outline.turned() for layer, outline in outlines.items()}
        models = models.turned()
    matrix = total.reshape(size, size)
    pairs = np.triu(matrix + matrix.T, 1)
    return {(int(a), int(b)): float(pairs[a, b]) * 1e-18 for a, b in np.argwhere(pairs > 0)}
