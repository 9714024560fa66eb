"""Global placement: pull connected cells together, spread them evenly, and repeat.

The pull is a quadratic model of each net's bounding box. Sums are plain array arithmetic, with no
BLAS, so that every machine gets the same placement.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from neuro130.digital.netlist import CONSTANTS, Netlist
from neuro130.layout.block import Side
from neuro130.layout.macro.floor import MARGIN_Y_NM, Floor, claimed_sites
from neuro130.pdk_sky130.process.cells import ROW_NM, SITE_NM

Point = tuple[float, float]  # µm from the corner of the rows
Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

_ROUNDS = 70
_FIRST_ANCHOR, _ANCHOR_GROWTH = 0.04, 1.05
_SOLVER_STEPS = 15
_NEAR_UM = 3.0  # nearer pins pull no harder
_SITES_PER_PIN = 0.25  # room for wires, so that small gates do not crowd


def assign_pins(wishes_um: Sequence[float], floor: Floor) -> list[int]:
    """A different height in nm for each pin of a side, in the order of their wishes."""
    places = floor.pin_places(len(wishes_um))
    order = sorted(range(len(wishes_um)), key=wishes_um.__getitem__)
    runs: list[list[float]] = []  # neighbours, each as the place that it wants for the first pin
    for rank, pin in enumerate(order):
        runs.append([(wishes_um[pin] * 1000 + MARGIN_Y_NM - places.start) / places.step - rank])
        while len(runs) > 1 and np.mean(runs[-2]) > np.mean(runs[-1]):
            runs[-2:] = [runs[-2] + runs[-1]]
    spare = len(places) - len(order)
    starts = [min(max(round(float(np.mean(run))), 0), spare) for run in runs for _ in run]
    heights = {pin: places[starts[rank] + rank] for rank, pin in enumerate(order)}
    return [heights[pin] for pin in range(len(order))]


def _even(points: Floats, areas: Floats, size: Floats) -> Floats:
    """Halve the rows' rectangle again and again, giving each part its share of the cells."""
    count = len(areas)
    every = np.arange(count)
    low, high = np.zeros((count, 2)), np.tile(size, (count, 1))
    part = np.zeros(count, dtype=np.intp)
    while part.max() + 1 < count:
        axis = np.argmax(high - low, axis=1)
        order = np.lexsort((points[every, axis], part))
        totals = np.bincount(part, areas)
        middle = np.empty(count)
        middle[order] = np.cumsum(areas[order]) - areas[order] / 2
        upper = middle - (np.cumsum(totals) - totals)[part] > totals[part] / 2
        share = (np.bincount(part, areas * ~upper) / totals)[part]
        cut = low[every, axis] + share * (high - low)[every, axis]
        low[every[upper], axis[upper]] = cut[upper]
        high[every[~upper], axis[~upper]] = cut[~upper]
        part = np.unique(2 * part + upper, return_inverse=True)[1]
    return (low + high) / 2


def _pull(at: Floats, anchors: Floats, grip: Floats, members: Indices, nets: Indices) -> Floats:
    """Along one axis, the balance between the nets and a spring to each anchor."""
    degree = np.bincount(nets)
    ends = np.cumsum(degree)
    ordered = members[np.lexsort((at[members], nets))]
    lowest, highest = ordered[ends - degree][nets], ordered[ends - 1][nets]
    inner = ordered != lowest
    a = np.concatenate((ordered, ordered[inner]))
    b = np.concatenate((lowest, highest[inner]))
    weights = np.concatenate((1 / (degree - 1)[nets], 1 / (degree - 1)[nets][inner]))
    weights = weights * (a != b) / np.maximum(np.abs(at[a] - at[b]), _NEAR_UM)
    springs = grip / np.maximum(np.abs(at - anchors), _NEAR_UM)
    count = len(at)

    def force(x: Floats) -> Floats:
        tension = weights * (x[a] - x[b])
        return springs * x + np.bincount(a, tension, count) - np.bincount(b, tension, count)

    stiffness = springs + np.bincount(a, weights, count) + np.bincount(b, weights, count)
    residual = springs * anchors - force(at)
    direction = residual / stiffness
    error = (residual * direction).sum()
    for _ in range(_SOLVER_STEPS):  # conjugate gradients
        if error < 1e-9:
            break
        response = force(direction)
        step = error / (direction * response).sum()
        at, residual = at + step * direction, residual - step * response
        error, previous = (residual * residual / stiffness).sum(), error
        direction = residual / stiffness + error / previous * direction
    return at


def spread(
    netlist: Netlist,
    floor: Floor,
    sides: Mapping[str, Side],
    start: Mapping[str, Point] | None = None,
    seed: int = 0,
) -> dict[str, Point]:
    """A point for each gate and port. With `start`, that placement is only refined."""
    names = [*(gate.name for gate in netlist.gates), *netlist.ports]
    cells = len(netlist.gates)
    on_net = {port: [cells + index] for index, port in enumerate(netlist.ports)}
    for index, gate in enumerate(netlist.gates):
        for net in dict.fromkeys(gate.nets.values()):
            on_net.setdefault(net, []).append(index)
    groups = [group for net, group in on_net.items() if len(group) > 1 and net not in CONSTANTS]
    members = np.concatenate(groups)
    nets = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    areas = np.array([claimed_sites(g) + _SITES_PER_PIN * len(g.nets) for g in netlist.gates])
    size = np.array([floor.sites * SITE_NM, floor.rows * ROW_NM]) / 1000
    edges = [
        (x, [cells + index for index, port in enumerate(netlist.ports) if sides[port] == side])
        for side, x in (("left", 0.0), ("right", size[0]))
    ]

    def legal(points: Floats) -> Floats:
        anchors = np.empty_like(points)
        anchors[:cells] = _even(points[:cells], areas, size)
        for x, pins in edges:
            anchors[pins, 0] = x
            heights = np.array(assign_pins(points[pins, 1].tolist(), floor))
            anchors[pins, 1] = (heights - MARGIN_Y_NM) / 1000
        return anchors

    if start is None:
        points = np.random.RandomState(seed).rand(len(names), 2) * size
    else:
        points = np.array([start[name] for name in names])
    strength = _FIRST_ANCHOR
    for round_ in range(_ROUNDS):
        strength *= _ANCHOR_GROWTH
        if start is not None and round_ < _ROUNDS // 2:
            continue
        anchors = legal(points)
        grip = np.full((len(names), 2), strength)
        grip[cells:, 0] = 100  # a port slides along its edge, and cannot leave it
        for axis in (0, 1):
            points[:, axis] = _pull(points[:, axis], anchors[:, axis], grip[:, axis], members, nets)
    return {name: (x, y) for name, (x, y) in zip(names, legal(points).tolist(), strict=True)}
