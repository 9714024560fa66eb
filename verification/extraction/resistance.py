"""One net's metal as a mesh of resistors."""

from collections.abc import Mapping

import klayout.db as db
import numpy as np
import scipy  # each of its parts loads when first used, which keeps a cached run quick

from neuro130.pdk_sky130.process import layers
from neuro130.pdk_sky130.process.metal_stack import process
from neuro130.verification.extraction.outlines import (
    NOTHING,
    Floats,
    Integers,
    Outlines,
    Scan,
    corners,
)

METALS = tuple(layers.NAMES[layer] for layer in layers.METALS)
CUTS = tuple(layers.NAMES[layer] for layer in layers.CUTS)
_STEP_NM = 1000  # the side of the mesh's cells around a cut
_CROWD = (-9, -2, 0, 1, 3, 10)


def centres(cuts: db.Region) -> Floats:
    points = [((at := cut.bbox().center()).x, at.y) for cut in cuts.each()]
    return np.unique(np.array(points, dtype=float).reshape(-1, 2) + 0.25, axis=0)


def _lines(borders: Integers, points: Floats) -> Floats:
    """The borders, and lines of an even lattice that crowd around them and the points."""
    low, high = borders.min(), borders.max()
    borders = np.unique(borders)
    if high - low <= _STEP_NM:
        return borders.astype(float)
    step = (high - low) / (2 * ((high - low) // (2 * _STEP_NM)) + 1)
    cells = np.unique(np.floor((np.concatenate([borders, points]) - low) / step))
    near = np.rint(low + step * np.add.outer(cells, _CROWD)).clip(low, high)
    return np.union1d(borders, near)


class Mesh:
    """Each polygon is cut along its own corners and around its cuts; each cell is a node.

    `nodes[metal]` are the nodes of `points[metal]`, with NOTHING where there is no metal.
    """

    def __init__(self, shapes: Mapping[str, db.Region], points: Mapping[str, Floats]) -> None:
        self.size = 0
        self._ends: list[tuple[Integers, Integers, Floats]] = []
        self.nodes: dict[str, Integers] = {}
        from_below, lower_ends = np.empty((0, 2)), np.empty(0, np.int64)
        for level, metal in enumerate(METALS):
            upwards = centres(shapes[CUTS[level]] if level < len(CUTS) else db.Region())
            asked = points.get(metal, np.empty((0, 2)))
            nodes = self._add_layer(metal, shapes[metal], np.vstack([from_below, upwards, asked]))
            upper_ends, nodes = np.split(nodes, [len(from_below)])
            if level:
                whole = (lower_ends != NOTHING) & (upper_ends != NOTHING)
                siemens = np.full(whole.sum(), 1 / process().ohms[CUTS[level - 1]])
                self._ends.append((lower_ends[whole], upper_ends[whole], siemens))
            lower_ends, self.nodes[metal] = np.split(nodes, [len(upwards)])
            from_below = upwards

    def _add_layer(self, metal: str, region: db.Region, points: Floats) -> Integers:
        outlines = [corners(polygon) for polygon in region.each_merged()]
        nodes = np.full(len(points), NOTHING)
        if not outlines:
            return nodes
        numbers = np.repeat(np.arange(len(outlines)), [len(edges) for edges in outlines])
        owners = Scan(Outlines(np.concatenate(outlines), numbers)).net_at(*points.T)
        order = np.argsort(owners, kind="stable")
        starts = np.searchsorted(owners[order], np.arange(len(outlines) + 1))
        for edges, start, end in zip(outlines, starts, starts[1:], strict=False):
            inside = order[start:end]
            nodes[inside] = self._add_polygon(edges, points[inside], process().ohms[metal])
        return nodes

    def _add_polygon(self, edges: Integers, points: Floats, ohms_per_square: float) -> Integers:
        xs, ys = (_lines(edges[:, axis], points[:, axis]) for axis in (0, 1))
        x1, y1, _, y2 = edges[edges[:, 1] != edges[:, 3]].T
        winding = np.zeros((len(xs), len(ys)), np.int8)
        np.add.at(winding, (np.searchsorted(xs, x1), np.searchsorted(ys, y1)), 1)
        np.add.at(winding, (np.searchsorted(xs, x1), np.searchsorted(ys, y2)), -1)
        filled = winding.cumsum(0, np.int8).cumsum(1, np.int8)[:-1, :-1] > 0
        number = filled.cumsum().reshape(filled.shape) + self.size - 1
        self.size += int(filled.sum())
        widths, heights = np.diff(xs), np.diff(ys)
        for solid, node, along, across in (
            (filled, number, widths, heights),
            (filled.T, number.T, heights, widths),
        ):
            i, j = np.nonzero(solid[:-1] & solid[1:])
            squares = (along[i] + along[i + 1]) / 2 / across[j]
            self._ends.append((node[i, j], node[i + 1, j], 1 / (ohms_per_square * squares)))
        found: Integers = number[
            np.searchsorted(xs, points[:, 0]) - 1, np.searchsorted(ys, points[:, 1]) - 1
        ]
        return found

    def volts(self, held: Integers, loads: Integers, amperes: Floats) -> Floats:
        """The drop at each load when the nodes `held` feed them. It is infinite with no path."""
        one, other, siemens = (np.concatenate(column) for column in zip(*self._ends, strict=True))
        links = scipy.sparse.coo_array(
            (siemens, (one, other)), shape=(self.size, self.size)
        ).tocsr()
        links = links + links.T
        _, island = scipy.sparse.csgraph.connected_components(links, directed=False)
        free = np.isin(island, island[held])
        drops = np.where(free, 0.0, np.inf)
        free[held] = False
        if free.any():
            system = (scipy.sparse.diags_array(links.sum(axis=1)) - links).tocsr()[free][:, free]
            drawn = np.bincount(loads, amperes, self.size)[free]
            symmetric = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
            drops[free] = scipy.sparse.linalg.splu(
                system.tocsc(), "MMD_AT_PLUS_A", **symmetric
            ).solve(drawn)
        return drops[loads]
