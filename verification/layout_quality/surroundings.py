"""An edge is etched by what faces it, so matched units must face alike, at the same distances."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import klayout.db as db
import numpy as np
from numpy.typing import NDArray

from neuro130.layout.analog.halves import Drawable, Mirror, nm
from neuro130.layout.analog.plan import Plan
from neuro130.layout.analog.tiling import Tiling
from neuro130.pdk_sky130.circuit import Capacitor, Circuit, Fet, Resistor
from neuro130.pdk_sky130.process import layers
from neuro130.verification.layout_quality.drawn import Drawn
from neuro130.verification.results import Check, Figure, Results

_FARTHEST_NM = 4000
_LEAST_FACED = 0.25  # of a MIM's edge: its dummies are smaller than it is, and keep apart
_INSIDE_NM = 50
_MOST_FAULTS = 4


class _Unit(NamedTuple):
    """A finger, a strip or a MIM. `gaps` are 0 where it faces too little, or nothing near.

    They run left, right, down and up, and for a MIM then the same for its upper plate.
    """

    box: db.Box
    gaps: tuple[int, ...]
    faced: float  # the least share of an edge that has a neighbour at that distance


class _Shapes:
    """One mask, as rectangles."""

    def __init__(self, region: db.Region) -> None:
        boxes = (piece.bbox() for piece in region.merged().decompose_trapezoids_to_region().each())
        self.boxes = np.array([(b.left, b.bottom, b.right, b.top) for b in boxes]).reshape(-1, 4)

    def _facing(self, edges: NDArray[np.int64], axis: int) -> Iterator[tuple[int, float]]:
        boxes, across = self.boxes, 1 - axis
        low, high = edges[across], edges[across + 2]
        shared = np.minimum(boxes[:, across + 2], high) - np.maximum(boxes[:, across], low)
        boxes, shared = boxes[shared > 0], shared[shared > 0]
        for gaps in (edges[axis] - boxes[:, axis + 2], boxes[:, axis] - edges[axis + 2]):
            gap = int(gaps[gaps > 0].min(initial=_FARTHEST_NM + 1))
            yield gap * (gap <= _FARTHEST_NM), float(shared[gaps == gap].sum() / (high - low))

    def unit(self, box: db.Box, axes: Sequence[int], least: float = 1) -> _Unit:
        edges = np.array([box.left, box.bottom, box.right, box.top])
        sides = [side for axis in axes for side in self._facing(edges, axis)]
        gaps = tuple(gap * (share >= least) for gap, share in sides)
        return _Unit(box, gaps, min(share for _, share in sides))


def _key(device: Fet | Capacitor) -> Hashable:
    if isinstance(device, Fet):
        return nm(device.l_um), nm(device.w_um), device.g, frozenset((device.d, device.s))
    return nm(device.side_um), device.inner, device.outer


def _units(drawn: Drawn, wanted: set[Hashable]) -> dict[Hashable, list[_Unit]]:
    found: dict[Hashable, list[_Unit]] = defaultdict(list)
    poly, plates = _Shapes(drawn.on(layers.POLY)), _Shapes(drawn.on(layers.CAPM))
    upper_plates = _Shapes(drawn.on(layers.CAP2M))
    key: Hashable
    for box in (gate.bbox() for gate in drawn.tracer.regions["gate"].each_merged()):
        at = box.center()
        xs = box.left - _INSIDE_NM, box.right + _INSIDE_NM
        ends = frozenset(drawn.net_at(layers.DIFF, x, at.y) for x in xs)
        key = box.width(), box.height(), drawn.net_at(layers.POLY, at.x, at.y), ends
        if key in wanted:
            found[key].append(poly.unit(box, (0,)))
    for left, bottom, right, top in plates.boxes.tolist():
        x, y = (left + right) // 2, (bottom + top) // 2
        key = right - left, drawn.net_at(layers.MET4, x, y), drawn.net_at(layers.MET3, x, y)
        if key in wanted:
            box = db.Box(left, bottom, right, top)
            low, high = (mask.unit(box, (0, 1), _LEAST_FACED) for mask in (plates, upper_plates))
            found[key].append(_Unit(box, low.gaps + high.gaps, min(low.faced, high.faced)))
    return found


def _strips(drawn: Drawn) -> dict[int, list[_Unit]]:
    """Those of the resistors, by width. A dummy has both ends on one net."""
    found = defaultdict(list)
    poly = _Shapes(drawn.on(layers.POLY))
    for box in (body.bbox() for body in drawn.on(layers.POLY_RESISTOR).each_merged()):
        xs = box.left - _INSIDE_NM, box.right + _INSIDE_NM
        if len({drawn.net_at(layers.POLY, x, box.center().y) for x in xs}) > 1:
            found[box.height()].append(poly.unit(box, (1,)))
    return found


def _fault(name: str, units: Sequence[_Unit], expected: int) -> str | None:
    """Most units set the distances. Opposite sides are alike, so a mirror image is too."""
    even = (u.gaps for u in units if all(u.gaps) and u.gaps[::2] == u.gaps[1::2])
    ((usual, alike),) = Counter(even).most_common(1) or [((), 0)]
    if alike >= expected:
        return None
    if len(units) < expected:
        return f"{name}: only {len(units)} of {expected} units were found"
    odd = next(unit for unit in units if unit.gaps != usual)
    at, gaps = odd.box.center(), ", ".join(str(gap or "none") for gap in odd.gaps)
    return f"{name}: the unit at ({at.x / 1000:.1f}, {at.y / 1000:.1f}) µm has gaps of {gaps} nm"


def surroundings(drawn: Drawn, circuit: Circuit, plan: Plan) -> Results:
    """Gates and strips are judged on their long sides, and MIM units on all four."""
    circuit = circuit.flattened()
    devices = [part for part in circuit.parts if isinstance(part, Drawable)]
    sets = list(Tiling(devices, Mirror(devices, circuit.nets), plan).matched_sets())
    found, strips = _units(drawn, {_key(d) for members in sets for d in members}), _strips(drawn)
    judged = []
    for members in sets:
        units = [unit for key in dict.fromkeys(map(_key, members)) for unit in found[key]]
        count = sum(d.fingers if isinstance(d, Fet) else d.units for d in members)
        judged.append((members[0].name, units, count))
    widths: Counter[int] = Counter()
    for resistor in (d for d in devices if isinstance(d, Resistor) and len(set(d.nodes)) > 1):
        widths[nm(resistor.w_um)] += resistor.segments
    judged += [(f"resistors {width} nm wide", strips[width], n) for width, n in widths.items()]
    if not judged:
        return Results()
    faults = [fault for each in judged if (fault := _fault(*each))]
    total = sum(count for _, _, count in judged)
    alike = f"each of {total} units has neighbours as the others of its array do"
    check = Check.of(not faults, "; ".join(faults[:_MOST_FAULTS]) or alike)
    figures = {}
    if faced := [u.faced for _, units, _ in judged for u in units if len(u.gaps) > 2]:
        of = "the least share of a matched MIM's edge that faces a unit or a dummy"
        figures[f"layout.{drawn.name}.faced_edge"] = Figure(100 * min(faced), "%", "layout", of)
    return Results({f"layout.{drawn.name}.surroundings": check}, figures)
