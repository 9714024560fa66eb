"""Pack tiles into a strip of fixed height, by annealing their order and their shapes.

Each tile in turn slides as far left as it may. The price is the strip's width, plus the length of
the nets, plus the distance of matched tiles from the axis. Many placements are annealed at once,
along the last axis of every array, and the cheapest replace the dearest now and then.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from neuro130.layout.analog.tile import Floor, Shape, Tile
from neuro130.layout.analog.tiling import Room

Table = NDArray[np.int32]  # a row for each tile, and a column for each placement

# Prices are whole numbers, so that every machine makes the same choices.
_COLUMN_PRICE = 250
_WIRE_PRICE = 2
_OFF_AXIS_PRICE = 10
_FIRST_TEMPERATURE, _LAST_TEMPERATURE = 0.02, 0.0005  # as shares of the price
_PLACEMENTS = 64
_STEPS_PER_TILE = 200
_MOST_WORK = 1_300_000  # steps times the square of the tiles
_STEPS_PER_CULL = 30
_NUDGE = 12
_RANK = 1000  # of a turn
_NOWHERE = np.iinfo(np.int32).max


class Pull(NamedTuple):
    """How hard a net draws its tiles together, and towards which edges."""

    weight: int
    left: bool = False
    right: bool = False


class Place(NamedTuple):
    tile: Tile
    shape: Shape
    column: int
    row: int


class _Annealer:
    """A state is three tables: each tile's turn, its shape, and the column where it must stop."""

    def __init__(self, tiles: Sequence[Tile], pulls: Mapping[str, Pull], room: Room) -> None:
        self.tiles, self.room = tiles, room
        groups = sorted({tile.group for tile in tiles})
        self.ranks = np.array([groups.index(tile.group) for tile in tiles])
        self.counts = np.array([len(tile.shapes) for tile in tiles])
        self.sizes = np.zeros((3, len(tiles), self.counts.max()), np.int32)
        for index, tile in enumerate(tiles):
            for choice, shape in enumerate(tile.shapes):
                footing = shape.rows if Floor.DEVICES in tile.floors else shape.channel
                self.sizes[:, index, choice] = shape.columns, shape.rows, footing
        self.ceilings = np.array(
            [room.capacitor_rows if tile.is_capacitor else room.device_rows for tile in tiles]
        )
        self.clashes = np.array([[bool({*a.floors} & {*b.floors}) for a in tiles] for b in tiles])
        self.matched = np.array([tile.matched for tile in tiles])
        # A capacitor's terminals are at its foot.
        self.centred = np.array([[not tile.is_capacitor] for tile in tiles])

        users = defaultdict(list)
        for index, tile in enumerate(tiles):
            for net in tile.nets:
                users[net].append(index)
        most = max((len(users[net]) for net in users if pulls[net].weight), default=1)
        self.members = np.array([np.resize(indices, most) for indices in users.values()])
        self.weights, self.lefts, self.rights = np.array([pulls[net] for net in users]).T

    def pack(self, state: Table) -> tuple[Table, Table, Table, Table]:
        """The column, row, width and height of each tile."""
        turns, choices, stops = state
        sizes = self.sizes[:, np.arange(len(self.tiles))[:, None], choices]
        order = np.argsort(turns, axis=0, kind="stable")
        each = np.arange(order.shape[1])
        widths, heights, footings = sizes[:, order, each]
        highest, stops = self.ceilings[order] - heights, stops[order, each].astype(np.int16)
        # Tiles on different floors meet only where a capacitor has its channel. All that does not
        # depend on earlier turns is worked out before the loop, by turn and earlier turn.
        clash = self.clashes[order[:, None], order]
        heights, footings = heights.astype(np.int16), footings.astype(np.int16)
        theirs = footings + clash * (heights - footings)
        own = theirs.transpose(1, 0, 2)
        overlap = ((own > 0) * (theirs > 0) * (own + theirs - 1)).astype(np.uint16)[:, :, None]
        below = own - 1
        rights, rows, ys = (np.zeros(order.shape, np.int16) for _ in range(3))
        most_rows = np.int32(self.room.capacitor_rows)
        for turn in range(len(order)):
            np.add(rows[:turn], theirs[turn, :turn], out=ys[1 : turn + 1])
            tried, lowest = ys[: turn + 1], rows[:turn] - below[turn, :turn]
            # Unsigned, a row below the lowest that would hit is far above the highest.
            hits = (tried - lowest[:, None]).view(np.uint16) < overlap[turn, :turn]
            xs = np.maximum((hits * rights[:turn, None]).max(axis=0, initial=0), stops[turn])
            keys = np.where(tried <= highest[turn], xs * most_rows + tried, _NOWHERE)
            column, rows[turn] = np.divmod(keys.min(axis=0), most_rows)
            rights[turn] = column + widths[turn]
        columns_by_tile, rows_by_tile = np.empty_like(widths), np.empty_like(widths)
        columns_by_tile[order, each], rows_by_tile[order, each] = rights - widths, rows
        return columns_by_tile, rows_by_tile, sizes[0], sizes[1]

    def price(self, state: Table) -> NDArray[np.int64]:
        columns, rows, widths, heights = self.pack(state)
        width = (columns + widths).max(axis=0)
        xs, ys = (columns + widths // 2)[self.members], rows + self.centred * heights // 2
        ends = np.where(self.rights[:, None], width, xs.max(axis=1))
        starts = np.where(self.lefts[:, None], 0, xs.min(axis=1))
        # Nearly every net has to reach the axis, to meet its image.
        wire = self.weights @ (ends - starts + ys[self.members].max(axis=1))
        off_axis = rows[self.matched].sum(axis=0)
        return np.asarray(_COLUMN_PRICE * width + _WIRE_PRICE * wire + _OFF_AXIS_PRICE * off_axis)

    def _change(self, state: Table, reach: int, dice: np.random.RandomState) -> None:
        """Change one tile of each placement."""
        turns, choices, stops = state
        each = np.arange(_PLACEMENTS)
        tile, kind = (dice.randint(n, size=_PLACEMENTS) for n in (len(self.tiles), 10))
        draws = dice.randint(1 << 30, size=(2, _PLACEMENTS))
        at = tile, each
        # A tile may overtake only those of the group before its own.
        turn = _RANK * self.ranks[tile] + draws[0] % (2 * _RANK)
        turns[at] = np.where(kind < 4, turn, turns[at])
        step = np.where(kind < 5, draws[1], draws[1] % 2 * 2 - 1) * ((kind >= 2) & (kind < 8))
        choices[at] = (choices[at] + step) % self.counts[tile]
        nudged = np.maximum(stops[at] + draws[1] % (2 * _NUDGE + 1) - _NUDGE, 0)
        anew = draws[1] % reach * (draws[0] % 2)
        stops[at] = np.where(kind < 8, stops[at] * (kind > 0), np.where(kind == 8, nudged, anew))

    def anneal(self, seed: int) -> Table:
        """The cheapest state that was found."""
        dice = np.random.RandomState(seed)  # the generator whose numbers numpy never changes
        count = len(self.tiles)
        state = np.zeros((3, count, _PLACEMENTS), np.int32)
        state[0] = _RANK * self.ranks[:, None] + dice.randint(_RANK, size=(count, _PLACEMENTS))
        state[1] = [[_smallest(tile.shapes)] for tile in self.tiles]
        prices = self.price(state)
        lowest, best = prices[0], state[..., :1].copy()
        reach = int(self.pack(best)[0].max()) + 1
        steps = min(_STEPS_PER_TILE * count, _MOST_WORK // count**2)
        cooling = _LAST_TEMPERATURE / _FIRST_TEMPERATURE
        for step in range(steps):
            trial = state.copy()
            for _ in range(1 + (step % 3 == 0)):
                self._change(trial, reach, dice)
            trial_prices = self.price(trial)
            temperature = lowest * _FIRST_TEMPERATURE * cooling ** (step / steps)
            taken = trial_prices - prices <= temperature * dice.exponential(size=_PLACEMENTS)
            state[..., taken], prices[taken] = trial[..., taken], trial_prices[taken]
            if prices.min() < lowest:
                lowest, best = prices.min(), state[..., [prices.argmin()]]
            if step % _STEPS_PER_CULL == 0:
                ranking = np.argsort(prices, kind="stable")
                cheap, dear = ranking[: _PLACEMENTS // 4], ranking[-_PLACEMENTS // 4 :]
                state[..., dear], prices[dear] = state[..., cheap], prices[cheap]
        return best


def _smallest(shapes: Sequence[Shape]) -> int:
    return min(range(len(shapes)), key=lambda index: shapes[index].columns * shapes[index].rows)


def place(tiles: Sequence[Tile], pulls: Mapping[str, Pull], room: Room, seed: int) -> list[Place]:
    """Where each tile goes, counted from the strip's lower left corner."""
    annealer = _Annealer(tiles, pulls, room)
    state = annealer.anneal(seed)
    columns, rows, _, _ = annealer.pack(state)
    return [
        Place(tile, tile.shapes[state[1, index, 0]], int(columns[index, 0]), int(rows[index, 0]))
        for index, tile in enumerate(tiles)
    ]
