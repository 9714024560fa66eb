"""Pack tiles into a strip of fixed height, by annealing their order and their shapes.

Each tile in turn slides as far left as it can. The price is the strip's width, plus the length of
the nets, plus the distance of matched tiles from the axis.
"""

import math
import random
import sys
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from neuro130.layout.analog.tile import Floor, Shape, Tile
from neuro130.layout.analog.tiling import Room

# Prices, in columns of width.
_WIRE_PRICE = 0.015
_OFF_AXIS_PRICE = 0.05
_MOVES_PER_TILE = 800
_MOST_WORK = 240_000  # moves times tiles
_FIRST_TEMPERATURE, _LAST_TEMPERATURE = 0.02, 0.001  # as shares of the price


class Pull(NamedTuple):
    """How hard a net draws its tiles together, and towards which edges."""

    weight: float
    left: bool = False
    right: bool = False


class Place(NamedTuple):
    tile: Tile
    shape: Shape
    column: int
    row: int


class _State(NamedTuple):
    order: list[int]
    shapes: list[int]
    follows: list[bool]  # such a tile slides no further left than the one before it


class _Annealer:
    def __init__(self, tiles: Sequence[Tile], pulls: Mapping[str, Pull], room: Room) -> None:
        self.tiles, self.room = tiles, room
        users = defaultdict(list)
        for index, tile in enumerate(tiles):
            for net in tile.nets:
                users[net].append(index)
        weights: dict[tuple[tuple[int, ...], bool, bool], float] = defaultdict(float)
        for net, indices in users.items():
            weight, left, right = pulls[net]
            weights[tuple(indices), left, right] += weight
        self.nets = [(*key, weight) for key, weight in weights.items() if weight]

    def pack(self, state: _State) -> list[tuple[int, int]]:
        """The column and row of each tile."""
        fronts = [[0] * self.room.capacitor_rows for _ in Floor]
        steps = {0}
        corners = [(0, 0)] * len(self.tiles)
        column = 0
        for index in state.order:
            tile = self.tiles[index]
            columns, rows, _, channel = tile.shapes[state.shapes[index]]
            ceiling = self.room.capacitor_rows if tile.is_capacitor else self.room.device_rows
            claims = [(fronts[floor], rows) for floor in tile.floors]
            if channel:
                claims.append((fronts[Floor.DEVICES], channel))
            stop = column if state.follows[index] else 0
            column, row = sys.maxsize, 0
            for y in steps:
                if y + rows <= ceiling and claims[0][0][y] <= column:
                    x = max(stop, *[max(front[y : y + height]) for front, height in claims])
                    if (x, y) < (column, row):
                        column, row = x, y
            for front, height in claims:
                front[row : row + height] = [column + columns] * height
                steps.add(row + height)
            corners[index] = column, row
        return corners

    def price(self, state: _State) -> float:
        xs, ys = [], []
        width, price = 0, 0.0
        corners = self.pack(state)
        for tile, choice, (column, row) in zip(self.tiles, state.shapes, corners, strict=True):
            columns, rows, _, _ = tile.shapes[choice]
            xs.append(column + columns / 2)
            ys.append(row if tile.is_capacitor else row + rows / 2)
            width = max(width, column + columns)
            price += _OFF_AXIS_PRICE * tile.matched * row
        for indices, left, right, weight in self.nets:
            across = [xs[index] for index in indices]
            length = (width if right else max(across)) - (0 if left else min(across))
            # Nearly every net has to reach the axis, to meet its image.
            price += _WIRE_PRICE * weight * (length + max([ys[index] for index in indices]))
        return width + price

    def anneal(self, seed: int) -> _State:
        generator = random.Random(seed)
        count = len(self.tiles)
        state = _State(
            list(range(count)), [_smallest(t.shapes) for t in self.tiles], [False] * count
        )
        price = self.price(state)
        best = price, state
        moves = min(_MOVES_PER_TILE * count, _MOST_WORK // count)
        cooling = _LAST_TEMPERATURE / _FIRST_TEMPERATURE
        for move in range(moves):
            trial = self._changed(state, generator)
            trial_price = self.price(trial)
            temperature = best[0] * _FIRST_TEMPERATURE * cooling ** (move / moves)
            if trial_price - price <= -temperature * math.log(1 - generator.random()):
                price, state = trial_price, trial
                if price < best[0]:
                    best = price, state
        return best[1]

    def _changed(self, state: _State, generator: random.Random) -> _State:
        def pick(count: int) -> int:
            # Only random() is promised to give the same numbers in every release of Python.
            return int(generator.random() * count)

        order, choices, follows = state.order.copy(), state.shapes.copy(), state.follows.copy()
        first, second, kind = pick(len(order)), pick(len(order)), pick(7)
        index = order[first]
        shapes = len(self.tiles[index].shapes)
        if kind == 0:
            order[first], order[second] = order[second], index
        elif kind <= 2:
            order.insert(second, order.pop(first))
        if kind in (2, 3):
            choices[index] = pick(shapes)
        elif kind == 6:
            follows[index] = not follows[index]
        elif kind > 3:
            choices[index] = (choices[index] + (1 if kind == 4 else -1)) % shapes
        return _State(order, choices, follows)


def _smallest(shapes: Sequence[Shape]) -> int:
    return min(range(len(shapes)), key=lambda index: shapes[index].columns * shapes[index].rows)


def place(tiles: Sequence[Tile], pulls: Mapping[str, Pull], room: Room, seed: int) -> list[Place]:
    """Where each tile goes, counted from the strip's lower left corner."""
    annealer = _Annealer(tiles, pulls, room)
    state = annealer.anneal(seed)
    return [
        Place(tile, tile.shapes[choice], *corner)
        for tile, choice, corner in zip(tiles, state.shapes, annealer.pack(state), strict=True)
    ]
