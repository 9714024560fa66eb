"""Straight wires from the arms of a bank's outer tiles to the supplies' rails."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from neuro130.layout.chip.floorplan import PortShape
from neuro130.layout.decoupling.bank import (
    ARM_METALS,
    ARM_NM,
    DOMAINS,
    LANES_NM,
    Bank,
    Site,
    Strap,
    Tap,
)
from neuro130.layout.decoupling.space import DEVICES, Mask, Space, covered, overlaps
from neuro130.layout.devices.sketch import Sketch
from neuro130.layout.devices.via import enclosed_cuts, join
from neuro130.layout.rect import Rect
from neuro130.pdk_sky130.process import layers
from neuro130.pdk_sky130.process.wires import unit_ohms

_LONGEST_NM = 130_000
_CLEAR_NM = 1700  # enough for met5, and from a capacitor
_TAP_PITCH = 5  # in tiles
_DETOURS = (5, 4, 3, 1)  # tracks run on met2


class _Ray(NamedTuple):
    """From (x, y) along an axis. One of `dx` and `dy` is ±1."""

    x: int
    y: int
    dx: int
    dy: int

    def bar(self, start: int, end: int, width: int = ARM_NM) -> Rect:
        ends = [
            Rect.around(self.x + self.dx * at, self.y + self.dy * at, 0, 0) for at in (start, end)
        ]
        return ends[0].union(ends[1]).grown(abs(self.dy) * width // 2, abs(self.dx) * width // 2)

    def reach(self, rail: Rect) -> int | None:
        """How far off the rail is, if the ray meets it with room for a via."""
        x = rail.left if self.dx > 0 else rail.right
        y = rail.bottom if self.dy > 0 else rail.top
        far = (x - self.x) * self.dx + (y - self.y) * self.dy
        is_met = 0 < far <= _LONGEST_NM and rail.union(self.bar(far, far + ARM_NM)) == rail
        return far if is_met else None


class _Route(NamedTuple):
    ray: _Ray
    length: int
    metals: tuple[int, int, int]  # of the arm, the wire and the rail

    def stacks(self) -> Iterator[tuple[int, int, int]]:
        """Where each via stack starts along the ray, and its two metals."""
        arm, wire, rail = self.metals
        for start, other in ((0, arm), (self.length, rail)):
            if other != wire:
                yield start, min(other, wire), max(other, wire)

    def needs(self) -> Iterator[tuple[int, Rect]]:
        """What must be empty, on each metal."""
        wide, past, (_, wire, rail) = ARM_NM + 2 * _CLEAR_NM, ARM_NM + _CLEAR_NM, self.metals
        yield wire, self.ray.bar(0, self.length + past * (wire != rail), wide)
        for start, low, high in self.stacks():
            for metal in range(low, high + 1):
                if metal != wire and (not start or metal != rail):
                    yield metal, self.ray.bar(max(start - _CLEAR_NM, 0), start + past, wide)

    def draw(self, sketch: Sketch) -> Strap:
        ray, wire = self.ray, layers.METALS[self.metals[1]]
        sketch.add(wire, ray.bar(0, self.length + ARM_NM))
        ohms = unit_ohms(wire) * self.length / ARM_NM
        for start, low, high in self.stacks():
            pad = ray.bar(start, start + ARM_NM)
            join(sketch, pad, low, high)
            ohms += sum(unit_ohms(c) / len(enclosed_cuts(c, pad)) for c in layers.CUTS[low:high])
        middle = self.length + ARM_NM // 2
        at = ray.x + ray.dx * middle, ray.y + ray.dy * middle
        return Strap(layers.METALS[self.metals[2]], *at, ohms)


class Strapper:
    """`tiled` marks every site of the grid over `area` that may get a tile."""

    def __init__(self, space: Space, rails: Sequence[PortShape], area: Rect, tiled: Mask) -> None:
        self.space, self.rails, self.area, self.tiled = space, rails, area, tiled
        self.sketch = Sketch()
        self._taken: dict[int, list[Rect]] = defaultdict(list)

    def _is_clear(self, route: _Route, pitch_nm: int) -> bool:
        whole = route.ray.bar(0, route.length + ARM_NM + _CLEAR_NM, ARM_NM + 2 * _CLEAR_NM)
        return (
            not self.tiled[covered(whole, self.area, pitch_nm)].any()
            and self.space.is_allowed(whole)
            and self.space.is_empty(DEVICES, whole)
            and all(
                self.space.is_empty([layers.METALS[metal]], rect)
                and not overlaps(rect, np.array(self._taken[metal], np.int64).reshape(-1, 4))
                for metal, rect in route.needs()
            )
        )

    def _route(self, ray: _Ray, net: str, arm: int, pitch_nm: int) -> _Route | None:
        met = ((ray.reach(rail.rect), rail.layer) for rail in self.rails if rail.port == net)
        routes = (
            _Route(ray, length, (arm, wire, layers.METALS.index(layer)))
            for length, layer in sorted((far, layer) for far, layer in met if far)
            for wire in dict.fromkeys((arm, *_DETOURS))
        )
        return next((route for route in routes if self._is_clear(route, pitch_nm)), None)

    def _tap(self, bank: Bank, site: Site, dx: int, dy: int) -> Tap | None:
        outline, half, routes = bank.outline(site), bank.tile.pitch_nm // 2, []
        x, y = outline.left + half * (1 + dx), outline.bottom + half * (1 + dy)
        for net, arm, lane in zip(DOMAINS[bank.domain], ARM_METALS, LANES_NM, strict=True):
            ray = _Ray(x + lane * abs(dy), y + lane * abs(dx), dx, dy)
            if (route := self._route(ray, net, arm, 2 * half)) is None:
                return None
            routes.append(route)
        for metal, rect in (need for route in routes for need in route.needs()):
            self._taken[metal].append(rect)
        return Tap(site, tuple(route.draw(self.sketch) for route in routes))

    def taps(self, bank: Bank) -> Iterator[Tap]:
        """Draw them, a few tiles apart on each side of the bank."""
        sites = set(bank.sites)
        for dx, dy in ((-1, 0), (1, 0), (0, -1), (0, 1)):
            tapped: list[Site] = []
            for column, row in bank.sites:
                if (column + dx, row + dy) in sites or any(
                    abs(column - c) + abs(row - r) < _TAP_PITCH for c, r in tapped
                ):
                    continue
                if tap := self._tap(bank, (column, row), dx, dy):
                    tapped.append(tap.site)
                    yield tap
