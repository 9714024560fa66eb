"""Where each device lies across its stage. Lanes are half a device wide, and 0 is the axis."""

import math
import random
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from neuro130.analog.schematics.levels import Branch, Levels
from neuro130.analog.schematics.nets import twin
from neuro130.pdk_sky130.circuit import Capacitor, Fet

_TRIES = 50  # for each stack
_GATE, _CROSSING, _WIDTH = 0.35, 1.5, 0.25  # against a lane of wire that carries a current
Lanes = dict[str, int]


@dataclass(frozen=True)
class _Stack:
    """Devices in series, which share a lane, and their twins in the mirrored one."""

    names: tuple[str, ...]
    twins: tuple[str, ...]
    depths: frozenset[int]


def _depths(branch: Branch) -> range:
    first, last = 2 * branch.start, 2 * branch.stop
    return range(first - 1, last + 1) if branch.is_across else range(first, last)


def _stacks(levels: Levels) -> list[_Stack]:
    branches = {each.device.name: each for each in levels.branches}
    paired = {name for name in branches if twin(name) != name and twin(name) in branches}
    along = [b for b in levels.branches if not b.is_across and not isinstance(b.device, Capacitor)]
    along.sort(key=lambda b: -b.device.w_um * b.device.fingers if isinstance(b.device, Fet) else 0)
    series = {name: [name] for name in branches}
    for net in levels.wired:
        above = [b.device.name for b in along if b.foot == net]
        below = [b.device.name for b in along if b.head == net]
        if twin(net) != net:  # of a half's own net, the widest devices carry the current
            above, below = ([n for n in names if n in paired][:1] for names in (above, below))
        if len(above) == len(below) == 1 and (above[0] in paired) == (below[0] in paired):
            joined = series[above[0]] + series[below[0]]
            series |= dict.fromkeys(joined, joined)
    stacks: list[_Stack] = []
    taken: set[str] = set()
    for name in branches:
        names = [each for each in series[name] if each not in taken]
        twins = [twin(n) for n in names if n in paired and twin(n) not in (*names, *taken)]
        if names:
            taken.update(names, twins)
            depths = frozenset(d for each in (*names, *twins) for d in _depths(branches[each]))
            stacks.append(_Stack(tuple(names), tuple(twins), depths))
    return stacks


def _packed(order: Sequence[tuple[_Stack, int]]) -> Lanes:
    """From the axis outwards, each stack on its side, and as near as those before it allow."""
    reach: dict[tuple[int, int], int] = {}
    lanes: Lanes = {}
    for stack, side in order:
        sides = (-1, 1) if stack.twins else (side,)
        free = (reach.get((s, depth), -2) + 2 for s in sides for depth in stack.depths)
        away = max(bool(stack.twins), *free)
        for s in (-1, 1):
            for depth in stack.depths:
                reach[s, depth] = away if s in sides else max(-away, reach.get((s, depth), -away))
        lanes |= dict.fromkeys(stack.names, side * away) | dict.fromkeys(stack.twins, -side * away)
    return lanes


def _middle(lanes: Sequence[int]) -> float:
    """A pair about the axis sets it, whatever else hangs on the net."""
    return 0 if any(lane and -lane in lanes for lane in lanes) else sum(lanes) / len(lanes)


class _Untidiness:
    """Lengths and crossings of the wires."""

    def __init__(self, levels: Levels) -> None:
        rails = (*levels.supplies, *levels.grounds)
        self.nets = []
        for net, level in levels.wired.items():
            above = [b.device.name for b in levels.branches if b.foot == net]
            below = [b.device.name for b in levels.branches if b.head == net]
            devices = (b.device for b in levels.branches)
            gates = [d.name for d in devices if isinstance(d, Fet) and d.g == net]
            passing = [b.device.name for b in levels.branches if b.start < level < b.stop]
            if net not in rails:
                self.nets.append((level, above, below, gates, passing))

    def __call__(self, lanes: Lanes) -> float:
        cost, spans = _WIDTH * (max(lanes.values()) - min(lanes.values())), defaultdict(list)
        for level, above, below, gates, passing in self.nets:
            ups, downs = [lanes[name] for name in above], [lanes[name] for name in below]
            low, high = min(ups + downs), max(ups + downs)
            cost += high - low + _CROSSING * sum(low < lanes[name] < high for name in passing)
            if ups and downs:
                cost += abs(_middle(ups) - _middle(downs)) / 2
            if gates:
                driven = [lanes[name] for name in gates]
                cost += _GATE * (max(high, *driven) - min(low, *driven))
            spans[level].append((low, high))
        pairs = (pair for each in spans.values() for pair in combinations(each, 2))
        return cost + 2 * _CROSSING * sum(a[0] <= b[1] and b[0] <= a[1] for a, b in pairs)


def _centred(lanes: Lanes, stacks: Sequence[_Stack], untidiness: _Untidiness) -> Lanes:
    """Packing leaves a tail over one of its pair, and not between the two."""
    for stack in (*stacks, *stacks):
        near = (each for each in stacks if each is not stack and each.depths & stack.depths)
        taken = {lanes[name] for each in near for name in (*each.names, *each.twins)}
        choices = [lanes]
        for lane in range(min(lanes.values()), max(lanes.values()) + 1):
            moved = dict.fromkeys(stack.names, lane) | dict.fromkeys(stack.twins, -lane)
            same_side = lane * lanes[stack.names[0]] > 0 or not stack.twins
            if same_side and all(abs(a - b) > 1 for a in moved.values() for b in taken):
                choices.append(lanes | moved)
        lanes = min(choices, key=untidiness)
    return lanes


def lanes_of(levels: Levels) -> Lanes:
    """By device name. The same circuit always gives the same lanes."""
    stacks, untidiness, rng = _stacks(levels), _Untidiness(levels), random.Random(0)
    mirrored = any(stack.twins for stack in stacks)
    order = [(stack, -1 if stack.twins else 1) for stack in stacks]
    cost = untidiness(_packed(order))
    best, tries = (cost, order), _TRIES * len(stacks)
    for left in range(tries, 0, -1):
        tried = list(order)
        stack, side = tried.pop(rng.randrange(len(tried)))
        side = rng.choice((-1, 1)) if mirrored else side
        tried.insert(rng.randint(0, len(tried)), (stack, side))
        found = untidiness(_packed(tried))
        if found < cost - 2 * left / tries * math.log(1 - rng.random()):
            order, cost = tried, found
            best = min(best, (cost, order), key=lambda each: each[0])
    lanes = _centred(_packed(best[1]), stacks, untidiness)
    positive = sum(lane for name, lane in lanes.items() if name.endswith("_p"))
    return {name: -lane for name, lane in lanes.items()} if mirrored and positive > 0 else lanes
