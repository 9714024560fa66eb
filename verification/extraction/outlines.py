"""The outlines of a layer as arrays, which answer many questions of "what is here?" at once."""

from collections.abc import Mapping
from typing import NamedTuple

import klayout.db as db
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

NOTHING = -1
_ROW = 2.0**26  # nm: more than any block's width, so that one sorted key holds row and place
_STAIR_NM = 250


def corners(polygon: db.Polygon) -> Integers:
    """Each edge as (x1, y1, x2, y2), with the inside on its right. Slopes become stairs."""
    edges = np.array([(e.x1, e.y1, e.x2, e.y2) for e in polygon.each_edge()], dtype=np.int64)
    if polygon.is_rectilinear():
        return edges
    sloped = (edges[:, 0] != edges[:, 2]) & (edges[:, 1] != edges[:, 3])
    count = 1 + np.abs(edges[sloped, 2] - edges[sloped, 0]).max() // _STAIR_NM
    x, y = (
        np.rint(np.linspace(edges[sloped, axis], edges[sloped, axis + 2], 2 * count + 1))
        for axis in (0, 1)
    )
    steps = (
        (x[:-1:2], y[:-1:2], x[1::2], y[:-1:2]),
        (x[1::2], y[:-1:2], x[1::2], y[2::2]),
        (x[1::2], y[2::2], x[2::2], y[2::2]),
    )
    stairs = [np.stack(step, axis=-1).reshape(-1, 4).astype(np.int64) for step in steps]
    return np.concatenate([edges[~sloped], *stairs])


def counting(counts: Integers) -> tuple[Integers, Integers]:
    """For (2, 3): the owners (0, 0, 1, 1, 1) and the places (0, 1, 0, 1, 2)."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]


class Outlines(NamedTuple):
    """The edges of a layer's merged shapes, in nm, and the net of each."""

    edges: Integers
    nets: Integers

    @classmethod
    def of(cls, shapes: Mapping[int, db.Region]) -> "Outlines":
        edges, nets = [np.empty((0, 4), np.int64)], [np.empty(0, np.int64)]
        for net, region in shapes.items():
            for polygon in region.each_merged():
                edges.append(corners(polygon))
                nets.append(np.full(len(edges[-1]), net))
        return cls(np.concatenate(edges), np.concatenate(nets))

    def turned(self) -> "Outlines":
        """A quarter turn about the origin."""
        x1, y1, x2, y2 = self.edges.T
        return self._replace(edges=np.column_stack([-y1, x1, -y2, x2]))


class Samples(NamedTuple):
    """Points on the edges that face right, each standing for `length` nm of its edge."""

    x: Floats
    y: Floats
    length: Floats
    net: Integers
    rank: Integers  # counted from the middle of the edge

    def where(self, chosen: Flags | Integers) -> "Samples":
        return Samples(*(column[chosen] for column in self))  # type: ignore[arg-type]


class Scan:
    """A layer cut into rows, within each of which its upright edges are sorted by x."""

    def __init__(self, outlines: Outlines) -> None:
        x1, y1, x2, y2 = outlines.edges.T
        upright = (x1 == x2) & (y1 != y2)
        self._x, self._net = x1[upright], outlines.nets[upright]
        self._low, self._high = np.minimum(y1, y2)[upright], np.maximum(y1, y2)[upright]
        self._enters = (y2 > y1)[upright]
        self._levels = np.unique([self._low, self._high]).astype(float)
        first, last = (np.searchsorted(self._levels, y) for y in (self._low, self._high))
        edge, place = counting(last - first)
        keys = (first[edge] + place + 1) * _ROW + self._x[edge]
        order = np.argsort(keys)
        net_after = np.where(self._enters, self._net, NOTHING)[edge[order]]
        # The padding lets a search step past the last edge.
        self._keys = np.concatenate([[-np.inf], keys[order], [np.inf] * 3])
        self._net_after = np.concatenate([[NOTHING], net_after, [NOTHING] * 3])

    def _find(self, x: Floats, y: Floats) -> tuple[Floats, Integers]:
        keys = np.searchsorted(self._levels, y) * _ROW + x
        return keys, np.searchsorted(self._keys, keys, side="right")

    def net_at(self, x: Floats, y: Floats) -> Integers:
        return self._net_after[self._find(x, y)[1] - 1]

    def neighbours(self, edges: Samples) -> list[tuple[Floats, Integers]]:
        """How far to the right the next two shapes begin, and their nets. None is very far."""
        keys, found = self._find(edges.x, edges.y)
        return [(self._keys[at] - keys, self._net_after[at]) for at in (found, found + 2)]

    def clearance(self, edges: Samples) -> tuple[Floats, Integers]:
        """How far to the right the next shape is, and its net. It is 0 within a shape."""
        keys, found = self._find(edges.x - 0.5, edges.y)
        within = self._net_after[found - 1] != NOTHING
        return np.where(within, 0, self._keys[found] - keys), self._net_after[found]

    def samples(self, pitch_nm: int) -> Samples:
        """Spread about the middle of each edge, so that mirror images get equal answers."""
        leaves = ~self._enters
        low, high = self._low[leaves], self._high[leaves]
        halves = -(-(high - low) // (2 * pitch_nm))
        edge, place = counting(2 * halves)
        rank, length = place // 2, ((high - low) / (2 * halves))[edge]
        # A quarter of a nm keeps each point off every other shape's border.
        offset = (np.floor((rank + 0.5) * length) + 0.25) * np.where(place % 2, 1, -1)
        y = (low + high)[edge] / 2 + offset
        x, net = self._x[leaves][edge].astype(float), self._net[leaves][edge]
        # In the order of the rows, every later search is a fifth quicker.
        return Samples(x, y, length, net, rank).where(np.lexsort((x, y)))
