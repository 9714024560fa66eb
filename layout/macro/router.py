"""A negotiated-congestion router: nets may overlap at first, and overlap grows dearer each round.

Spacing rules are resources that two nets cannot share. Besides its nodes, a net takes the half
steps above and below each via1 pad, the met2 nodes above and below each via2 pad, and the half
steps left and right of each met3 node.
"""

from heapq import heappop, heappush
from itertools import pairwise
from typing import NamedTuple

from neuro130.layout.macro.antenna import exposed_level
from neuro130.layout.macro.grid import Grid, Net
from neuro130.layout.macro.rows import TooDense

Edge = tuple[int, int]  # the lower node first

# Costs are whole numbers, in tens of nanometres of wire.
_STEP_X, _STEP_Y = 46, 34
_VIA1, _VIA2 = 120, 160
_WALL = 1 << 30
_GREED = 1.35  # over 1, the search gives up a little length for a lot of speed
_FIRST_PENALTY, _PENALTY_GROWTH, _MOST_PENALTY = 80, 1.3, 600
_HISTORY = 80
_MOST_ROUNDS = 150
_NODE_BITS = 24


class _Steps(NamedTuple):
    met1_x: int = _STEP_X
    met1_y: int = 2 * _STEP_Y
    met2_x: int = 3 * _STEP_X
    met2_y: int = _STEP_Y
    met3_x: int = _STEP_X


class _Branch(NamedTuple):
    terminal: int
    nodes: list[int]  # from the tree to the terminal
    resources: set[int]


class _Router:
    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        plane = grid.plane
        self.users = [0] * (6 * plane)
        self.history = [0] * (6 * plane)
        self.penalty = _FIRST_PENALTY
        self.price = [0] * (6 * plane)
        self.via_price = [_VIA1] * plane + [_VIA2] * plane
        self.private: dict[str, list[tuple[list[int], int]]] = {}
        for prices, owners in ((self.price, grid.node_owners), (self.via_price, grid.via_owners)):
            for node, owner in owners.items():
                prices[node] += _WALL
                if owner:
                    self.private.setdefault(owner, []).append((prices, node))
        self.branches: list[list[_Branch]] = [[] for _ in grid.nets]
        self.taken: list[set[int]] = [set() for _ in grid.nets]
        self.steps = [_Steps()] * len(grid.nets)
        columns = [node % grid.columns for node in range(plane)]
        self.x = [round(column * _STEP_X * _GREED) for column in columns] * 3
        self.y = [round(node // grid.columns * _STEP_Y * _GREED) for node in range(plane)] * 3

    def reprice(self, resources: set[int], change: int = 0) -> None:
        price, users, history, penalty = self.price, self.users, self.history, self.penalty
        for resource in resources:
            users[resource] += change
            past = history[resource]
            wall = price[resource] & _WALL
            price[resource] = wall + past + users[resource] * (penalty + past)

    def resources(self, nodes: list[int]) -> set[int]:
        plane, up = self.grid.plane, self.grid.columns
        half = 3 * plane
        taken = set(nodes)
        taken.update(half + node - left for node in nodes if node >= 2 * plane for left in (0, 1))
        for a, b in pairwise(nodes):
            if abs(a - b) == plane:
                low = min(a, b)
                if low < plane:
                    taken.update((half + a, half + a - up, half + b, half + b - up))
                else:
                    taken.update((low - up, low + up))
        return taken

    def search(self, sources: tuple[int, ...], tree: set[int], steps: _Steps) -> list[int]:
        """A cheap path from a terminal to any node of the tree, by A*."""
        plane, up = self.grid.plane, self.grid.columns
        half, met3 = 3 * plane, 2 * plane
        price, via_price, xs, ys = self.price, self.via_price, self.x, self.y
        met1_x, met1_y, met2_x, met2_y, met3_x = steps
        x, y = xs[sources[0]], ys[sources[0]]
        aim = min([(abs(xs[node] - x) + abs(ys[node] - y), node) for node in tree])[1]
        x, y = xs[aim], ys[aim]
        best = {node: price[node] for node in sources if price[node] < _WALL}
        came_from: dict[int, int] = {}
        queue = sorted(
            (cost + abs(xs[node] - x) + abs(ys[node] - y)) << _NODE_BITS | node
            for node, cost in best.items()
        )
        mask, known = (1 << _NODE_BITS) - 1, best.get
        moves: tuple[tuple[int, int], ...]
        while queue:
            node = heappop(queue) & mask
            cost = best[node]
            if cost < 0:
                continue
            if node in tree:
                path = [node]
                while path[-1] in came_from:
                    path.append(came_from[path[-1]])
                return path
            best[node] = -1
            if node < plane:
                pads = half + node
                via = via_price[node] + price[pads] + price[pads - up]
                via += price[pads + plane] + price[pads + plane - up]
                moves = (
                    (node + 1, met1_x),
                    (node - 1, met1_x),
                    (node + up, met1_y),
                    (node - up, met1_y),
                    (node + plane, via),
                )
            elif node < met3:
                pads = half + node
                via = via_price[node - plane] + price[pads] + price[pads - up]
                via += price[pads - plane] + price[pads - plane - up]
                climb = via_price[node] + price[node - up] % _WALL + price[node + up] % _WALL
                moves = (
                    (node + up, met2_y),
                    (node - up, met2_y),
                    (node + 1, met2_x),
                    (node - 1, met2_x),
                    (node - plane, via),
                    (node + plane, climb + price[pads + plane] + price[pads + plane - 1]),
                )
            else:
                below = node - plane
                via = via_price[below] + price[below - up] % _WALL + price[below + up] % _WALL
                moves = (
                    (node + 1, met3_x + price[half + node + 1]),
                    (node - 1, met3_x + price[half + node - 2]),
                    (below, via),
                )
            for after, step in moves:
                total = cost + step + price[after]
                if total < known(after, _WALL):
                    best[after] = total
                    came_from[after] = node
                    total += abs(xs[after] - x) + abs(ys[after] - y)
                    heappush(queue, total << _NODE_BITS | after)
        raise TooDense(f"no wire can reach the pin at {self.grid.point(sources[0])} nm")

    def route(self, index: int, afresh: bool) -> None:
        """Route a net again, keeping the branches that are in nobody's way unless `afresh`."""
        net: Net = self.grid.nets[index]
        users, xs, ys = self.users, self.x, self.y
        tree = set(net.terminals[0].nodes)
        kept = []
        for branch in () if afresh else self.branches[index]:
            if branch.nodes[0] in tree and all(users[r] == 1 for r in branch.resources):
                kept.append(branch)
                tree.update(branch.nodes, net.terminals[branch.terminal].nodes)
        self.reprice(self.taken[index], -1)
        private = self.private.get(net.name, [])
        for prices, node in private:
            prices[node] -= _WALL

        starts = [terminal.nodes[0] for terminal in net.terminals]
        joined = [0, *(branch.terminal for branch in kept)]
        gaps = {terminal: _WALL for terminal in range(len(starts)) if terminal not in joined}
        while gaps:
            for terminal in gaps:
                x, y = xs[starts[terminal]], ys[starts[terminal]]
                near = (abs(xs[starts[j]] - x) + abs(ys[starts[j]] - y) for j in joined)
                gaps[terminal] = min(gaps[terminal], *near)
            nearest = min(gaps, key=gaps.__getitem__)
            del gaps[nearest]
            joined = [nearest]
            nodes = self.search(net.terminals[nearest].nodes, tree, self.steps[index])
            kept.append(_Branch(nearest, nodes, self.resources(nodes)))
            tree.update(nodes, net.terminals[nearest].nodes)

        for prices, node in private:
            prices[node] += _WALL
        self.branches[index] = kept
        self.taken[index] = set().union(*(branch.resources for branch in kept))
        self.reprice(self.taken[index], 1)

    def edges(self, index: int) -> list[Edge]:
        steps = (pair for branch in self.branches[index] for pair in pairwise(branch.nodes))
        return sorted((min(pair), max(pair)) for pair in steps)

    def shun_antenna(self, index: int) -> bool:
        """Steer a net whose wire would charge a gate in manufacture. Returns whether it was."""
        level = exposed_level(self.grid, self.grid.nets[index], self.edges(index))
        steps = self.steps[index]
        if level == 0:
            self.steps[index] = steps._replace(met1_x=2 * steps.met1_x)
        elif level is not None:
            # Without met3, the whole net is joined to its driver as soon as met2 is there.
            self.steps[index] = steps._replace(met3_x=4 * steps.met3_x)
        return level is not None


def route(grid: Grid) -> list[list[Edge]]:
    """The edges of each net, free of overlaps and of antenna faults."""
    router = _Router(grid)
    order = sorted(range(len(grid.nets)), key=lambda index: len(grid.nets[index].terminals))
    afresh = set(order)
    for round_ in range(_MOST_ROUNDS):
        changed = []
        if round_ > 3:
            order.reverse()  # nor may the same net always be the one that yields
        for index in order:
            # Overlaps that arose in this round count too, or the later net would never give way.
            if index in afresh or any(router.users[taken] > 1 for taken in router.taken[index]):
                router.route(index, index in afresh or round_ % 10 == 9)
                changed.append(index)
        afresh = {index for index in changed if router.shun_antenna(index)}
        used = set().union(*router.taken)
        shared = {resource for resource in used if router.users[resource] > 1}
        if not shared and not afresh:
            return [router.edges(index) for index in range(len(grid.nets))]
        if round_ > 10 and len(shared) > max(10, 4 * len(order) / round_**1.5):
            break  # far from converging
        for resource in shared:
            router.history[resource] += _HISTORY
        penalty = min(int(router.penalty * _PENALTY_GROWTH), _MOST_PENALTY)
        stale, router.penalty = (shared if penalty == router.penalty else used), penalty
        router.reprice(stale)
    raise TooDense(f"{len(shared)} overlaps and {len(afresh)} antenna faults remain after routing")
