"""A maze router that negotiates: nets may share nodes at first, at a price that keeps rising."""

import heapq
import math
from collections.abc import Container, Iterable, Sequence

from neuro130.layout.analog.grid import ROUTING_METALS, TOP_METAL, Grid, Net, Wires
from neuro130.layout.devices.tracks import Span, Terminal

# The prices of a step across and of a step up, on each metal.
_STEPS = {1: (1.0, 1.5), 2: (1.5, 1.0), 3: (1.0, 1.5), 4: (1.5, 1.1)}
_VIA, _BEND = 2.0, 0.8
_BESIDE_SENSITIVE = 3.0
_HISTORY = 2.0
_FIRST_SHARING, _SHARING_GROWTH, _MOST_SHARING = 4.0, 1.3, 20.0
_SPARED_TOP_METAL = 12.0
# Overrating the distance left narrows the search, but hides the detours that end a long dispute.
_FIRST_GREED, _GREED_STEP, _LAST_GREED = 1.6, 0.05, 1.1
_ROUNDS, _PATIENCE = 200, 50
_MOST_VISITS = 2_000_000


class Congestion(Exception):
    """Some nets could not be kept apart."""


def _moves(
    grid: Grid, prices: dict[int, tuple[float, float]]
) -> dict[int, list[tuple[int, float, int, int]]]:
    """For each metal: the step in nodes, its price, and the step in columns and in rows."""
    return {
        metal: [
            move
            for sign in (1, -1)
            for move in (
                (sign, across, sign, 0),
                (sign * grid.row_step, up, 0, sign),
                (sign * grid.metal_step, _VIA, 0, 0),
            )
        ]
        for metal, (across, up) in prices.items()
    }


class Router:
    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.users = [0] * len(grid.owners)
        # What ground, ordinary nets and sensitive nets pay for their neighbours.
        self._no_halos, self._halos, self._own_halos = ([0.0] * len(grid.owners) for _ in range(3))
        for node in grid.nodes(grid.exposed):
            self._own_halos[node] = _BESIDE_SENSITIVE
        self.sharing = _FIRST_SHARING
        self.greed = _FIRST_GREED
        self.visits = 0
        self._moves = _moves(grid, _STEPS)
        self._low_moves = _moves(grid, _STEPS | {TOP_METAL: (_SPARED_TOP_METAL,) * 2})
        self._axis = Span(1, 0, 0, grid.columns - 1, 0)
        self._on_axis = set(grid.nodes(self._axis._replace(metal=m) for m in ROUTING_METALS))

    def route(self, nets: Sequence[Net], pending: Sequence[Net]) -> None:
        """Route the `pending` nets afresh, and any of the others that they displace."""
        for net in pending:
            self._rip_up(net)
        self.sharing, self.visits = _FIRST_SHARING, 0
        pending = sorted(pending, key=lambda net: (not net.is_sensitive, len(net.terminals)))
        moved: dict[str, int] = {}
        fewest, deadline = math.inf, _PATIENCE
        for turn in range(_ROUNDS):
            self.greed = max(_FIRST_GREED - turn * _GREED_STEP, _LAST_GREED)
            for net in pending:
                if not net.wires.nodes or any(self.users[node] > 1 for node in net.wires.nodes):
                    self._rip_up(net)
                    self._grow(net)
                    self._mark(net, 1)
                    moved[net.name] = turn
            shared = {node for net in pending for node in net.wires.nodes if self.users[node] > 1}
            if not shared:
                return
            pending = [net for net in nets if not shared.isdisjoint(net.wires.nodes)]
            # The net that was there first yields first, or a cornered one would shuffle for ever.
            pending.sort(key=lambda net: moved.get(net.name, -1))
            if len(shared) < fewest:
                fewest, deadline = len(shared), turn + _PATIENCE
            if turn >= deadline or self.visits > _MOST_VISITS:
                break
            self.grid.charge(shared, _HISTORY)
            self.sharing = min(self.sharing * _SHARING_GROWTH, _MOST_SHARING)
        raise Congestion(", ".join(net.name for net in pending))

    def claim(self, net: Net, nodes: Iterable[int]) -> None:
        """Close the nodes to every other net."""
        for node in nodes:
            self.grid.owners[node] = net.name

    def _rip_up(self, net: Net) -> None:
        self._mark(net, -1)
        net.wires, net.image = Wires(), Wires()

    def _mark(self, net: Net, change: int) -> None:
        for node in net.wires.nodes:
            self.users[node] += change
        if net.is_sensitive and net.wires.nodes:
            own = net.wires.nodes | self.grid.terminal_nodes(net.terminals)
            for node in _around(own, (1, self.grid.row_step, self.grid.metal_step)):
                self._halos[node] += change * _BESIDE_SENSITIVE
                self._own_halos[node] += change * _BESIDE_SENSITIVE

    def _grow(self, net: Net) -> None:
        """First what is mirrored, then the branches that only the upper half has."""
        mirrored = {terminal.spans for terminal in net.image_terminals}
        both = [t for t in net.terminals if net.is_balanced or t.spans in mirrored]
        tree = _Tree(self, net)
        tree.join(both)
        if net.meets_image and tree.nodes.isdisjoint(self._on_axis):
            tree.extend(sorted(tree.nodes), self._on_axis, self._axis)
        net.image = net.wires.copy()
        tree.join([terminal for terminal in net.terminals if terminal not in both])

    def search(
        self,
        net: Net,
        starts: Sequence[int],
        goals: Container[int],
        aim: Span,
        barred: Iterable[int] = (),
        limit: float = math.inf,
    ) -> list[int]:
        """A cheap path from a goal to a start, found by heading for `aim`.

        Empty if there is none that is cheaper than `limit`.
        """
        grid, users, sharing, greed = self.grid, self.users, self.sharing, self.greed
        owners, tolls, metal_step = grid.owners, grid.tolls, grid.metal_step
        halos = self._own_halos if net.is_sensitive else self._halos
        halos = self._no_halos if net.is_quiet else halos
        moves = self._low_moves if net.spares_top_metal else self._moves
        name, lowest = net.name, int(net.is_paired)
        _, left, bottom, right, top = aim
        costs = dict.fromkeys((*barred, *starts), 0.0)
        before: dict[int, int] = {}
        heap = []
        for node in starts:
            y, x = divmod(node % metal_step - grid.row_step - 1, grid.row_step)
            rest = max(left - x, x - right, 0) + max(bottom - y, y - top, 0)
            heap.append((greed * rest, 0.0, node, x, y, 0))
        heapq.heapify(heap)
        pop, push, known = heapq.heappop, heapq.heappush, costs.get
        while heap:
            _, cost, node, column, row, last_step = pop(heap)
            if cost > costs[node]:
                continue
            if node in goals:
                self.visits += len(costs)
                path = [node]
                while path[-1] in before:
                    path.append(before[path[-1]])
                return path
            costs[node] = -1.0  # closed for good, so that `last_step` stays true
            metal = node // metal_step
            # One node of met3 is too small to stand alone between two vias.
            straight_on = last_step if metal == 3 and abs(last_step) == metal_step else 0
            for step, price, across, up in moves[metal]:
                following = node + step
                owner = owners[following]
                if owner and owner != name:  # FREE is the empty name
                    continue
                total = cost + price if step == last_step else cost + price + _BEND
                best = known(following, limit)
                if best < 0 or step == straight_on or (y := row + up) < lowest:
                    continue
                if not owner:
                    toll = tolls[following]
                    total += toll + halos[following]
                    if users[following]:
                        total += users[following] * sharing * (1 + toll / _HISTORY / 2)
                if total < best:
                    costs[following], before[following], x = total, node, column + across
                    rest = left - x if x < left else x - right if x > right else 0
                    rest += bottom - y if y < bottom else y - top if y > top else 0
                    push(heap, (total + greed * rest, total, following, x, y, step))
        return []


class _Tree:
    """A net's wires as they grow."""

    def __init__(self, router: Router, net: Net) -> None:
        self.router, self.grid, self.net = router, router.grid, net
        self.nodes: set[int] = set()
        self.spans: list[Span] = []
        self.barred = set(self.grid.nodes(span for spans in sorted(net.jumpered) for span in spans))

    def join(self, terminals: Sequence[Terminal]) -> None:
        """Add the terminals one by one, always the nearest."""
        ends = [self._jumper(t) if t.spans in self.net.jumpered else t.spans for t in terminals]
        if ends and not self.nodes:
            self.spans += ends.pop(0)
            self.nodes.update(self.grid.nodes(self.spans))
        nearest = {end: _nearest(end, self.spans) for end in ends}
        while nearest:
            end = min(nearest, key=lambda end: nearest[end][0])
            starts = self.grid.nodes(end)
            path = self.extend(starts, self.nodes, nearest.pop(end)[1])
            self.nodes.update(starts)
            added = [*end, *map(self.grid.span, path[::4])]
            self.spans += added
            for other, known in nearest.items():
                nearest[other] = min(known, _nearest(other, added))

    def extend(self, starts: Sequence[int], goals: Container[int], aim: Span) -> list[int]:
        path = self._lay(starts, goals, aim, self.barred)
        self.nodes.update(path)
        return path

    def _lay(
        self, starts: Sequence[int], goals: Container[int], aim: Span, barred: set[int]
    ) -> list[int]:
        path = self.router.search(self.net, starts, goals, aim, barred)
        if not path:
            raise Congestion(self.net.name)
        self.grid.add_path(self.net.wires, path)
        return path

    def _jumper(self, terminal: Terminal) -> tuple[Span]:
        """Climb from a terminal to the top metal, by a wire that the rest must not touch."""
        grid = self.grid
        sideways = 1, grid.row_step
        top = range(TOP_METAL * grid.metal_step, (TOP_METAL + 1) * grid.metal_step)
        others = grid.terminal_nodes(t for t in self.net.terminals if t != terminal)
        barred = others | _around(self.nodes | others, sideways) | self.nodes
        everywhere = Span(TOP_METAL, 0, 0, grid.columns, grid.rows)
        summit, *climb = self._lay(grid.nodes(terminal.spans), top, everywhere, barred)
        self.barred |= set(climb) | (_around(climb, sideways) - others)
        return (grid.span(summit),)


def _around(nodes: Iterable[int], steps: Sequence[int]) -> set[int]:
    return {node + sign * step for node in nodes for step in steps for sign in (1, -1)}


def _nearest(end: Sequence[Span], spans: Iterable[Span]) -> tuple[int, Span]:
    return min((own.distance(span), span) for span in spans for own in end)
