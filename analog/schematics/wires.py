"""A maze router on the drawing's grid. Wires of two nets may cross, and touch in no other way."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from neuro130.analog.schematics.symbols import GRID, Point

Box = tuple[int, int, int, int]
Wire = tuple[Point, Point]
_STEPS = ((GRID, 0), (0, GRID), (-GRID, 0), (0, -GRID))
_BEND, _CROSSING, _TEXT, _OFF_LEVEL = 3, 4, 6, 0.15  # against a step


def points_in(box: Box, margin: int = 3) -> Iterator[Point]:
    left, top, right, bottom = box
    for x in range(-((margin - left) // GRID) * GRID, right + margin + 1, GRID):
        for y in range(-((margin - top) // GRID) * GRID, bottom + margin + 1, GRID):
            yield x, y


def _is_upright(a: Point, b: Point) -> bool:
    return a[0] == b[0]


class Wiring:
    def __init__(self, bounds: Box) -> None:
        self.bounds = bounds
        self.texts: set[Point] = set()
        self.owners: dict[Point, str] = {}
        """Points that one net alone may touch: pins, bends and junctions. A body's net is ""."""
        self.steps: dict[str, set[Wire]] = defaultdict(set)
        self.reached: dict[str, set[Point]] = defaultdict(set)
        self._passing: dict[tuple[Point, bool], str] = {}

    def _may_pass(self, net: str, point: Point, upright: bool) -> bool:
        return self.owners.get(point, net) == net == self._passing.get((point, upright), net)

    def is_crossed(self, net: str, point: Point) -> bool:
        return any(self._passing.get((point, upright), net) != net for upright in (False, True))

    def is_used(self, point: Point) -> bool:
        return point in self.texts or point in self.owners or self.is_crossed("", point)

    def _corners(self, path: Sequence[Point]) -> list[Point]:
        turns = zip(path, path[1:], path[2:], strict=False)
        bends = (b for a, b, c in turns if _is_upright(a, b) != _is_upright(b, c))
        return [path[0], *bends, path[-1]]

    def is_free(self, net: str, path: Sequence[Point]) -> bool:
        steps = ((point, _is_upright(a, b)) for a, b in pairwise(path) for point in (a, b))
        crossed = (self.is_crossed(net, point) for point in self._corners(path))
        return all(self._may_pass(net, *step) for step in steps) and not any(crossed)

    def takes(self, net: str, path: Sequence[Point]) -> bool:
        """Whether a path from a pin ends on the net's wires, and touches no other's."""
        met = [point for point in path if point in self.reached[net]]
        return met == [path[-1]] and self.is_free(net, path)

    def lay(self, net: str, path: Sequence[Point]) -> None:
        for a, b in pairwise(path):
            self.steps[net].add((min(a, b), max(a, b)))
            self._passing[a, _is_upright(a, b)] = self._passing[b, _is_upright(a, b)] = net
        self.owners |= dict.fromkeys(self._corners(path), net)
        self.reached[net].update(path)

    def search(self, net: str, pin: Point, level: tuple[int, int]) -> list[Point] | None:
        """The tidiest way from a pin to the net's wires. `level` is an axis and a place on it,
        along which the net would best run."""
        goals, (left, top, right, bottom) = self.reached[net], self.bounds
        xs, ys = [x for x, _ in goals], [y for _, y in goals]
        x0, x1, y0, y1 = min(xs), max(xs), min(ys), max(ys)
        queue: list[tuple[float, float, Point, bool, Point]] = [
            (0, 0, pin, upright, pin) for upright in (False, True)
        ]
        before: dict[tuple[Point, bool], tuple[Point, bool]] = {}
        came: dict[tuple[Point, bool, Point], bool] = {}
        while queue:
            _, cost, point, upright, last = heapq.heappop(queue)
            if (point, upright) in before:
                continue
            before[point, upright] = last, came.get((point, upright, last), upright)
            crossed = self.is_crossed(net, point)
            if point in goals and not crossed:
                path, state = [point], (point, upright)
                while state[0] != pin:
                    state = before[state]
                    path.append(state[0])
                return path[::-1]
            for dx, dy in _STEPS:
                x, y = ahead = point[0] + dx, point[1] + dy
                inside, turns = left <= x <= right and top <= y <= bottom, (not dx) != upright
                if inside and not (turns and crossed) and self._may_pass(net, ahead, not dx):
                    total = cost + 1 + _BEND * turns + _CROSSING * crossed
                    total += _TEXT * (ahead in self.texts)
                    total += _OFF_LEVEL * ((dx, dy)[level[0]] == 0 and ahead[level[0]] != level[1])
                    came.setdefault((ahead, not dx, point), upright)
                    away = (max(x0 - x, 0, x - x1) + max(y0 - y, 0, y - y1)) / GRID
                    heapq.heappush(queue, (total + away, total, ahead, not dx, point))
        return None

    def wires(self, net: str) -> list[Wire]:
        """Straight pieces, which end only at the net's own bends, junctions and pins."""
        pieces: dict[tuple[Point, bool], Point] = {}
        for a, b in sorted(self.steps[net]):
            key = a, _is_upright(a, b)
            start = pieces.pop(key) if key in pieces and self.owners.get(a) != net else a
            pieces[b, key[1]] = start
        return [(start, end) for (end, _), start in pieces.items()]

    def junctions(self, net: str, pins: Iterable[Point]) -> list[Point]:
        meetings = Counter([*pins, *(point for step in self.steps[net] for point in step)])
        return sorted(point for point, count in meetings.items() if count > 2)
