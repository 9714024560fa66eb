"""Capacitance against closed forms, and against a two-dimensional field solver."""

import itertools
import math

import klayout.db as db
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import splu

from neuro130.pdk_sky130.process.metal_stack import EPSILON_0_AF_PER_UM, process
from neuro130.verification.extraction.capacitance import capacitances

OXIDE = 4.15


def graded(points):
    """Grid lines that crowd towards each of the points."""
    lines = []
    for low, high in itertools.pairwise(sorted({round(point, 6) for point in points})):
        steps = np.geomspace(0.008, (high - low) / 2, 9)
        lines += [low, high, *(low + steps), *(high - steps)]
    return np.unique(np.round(lines, 6))


def solved(wires):
    """aF/µm between the wires (layer, left, right), numbered from 1, and the substrate, 0."""
    films = process().films
    boxes = [(a, b, films[layer].bottom_um, films[layer].top_um) for layer, a, b in wires]
    x = graded([-60, 60, *(at for box in boxes for at in box[:2])])
    z = graded([0, 60, *(at for box in boxes for at in box[2:])])

    def axis(lines):
        step = np.diff(lines)
        difference = sparse.diags([-1.0, 1.0], [0, 1], (len(step), len(lines)))
        span = sparse.diags((np.append(step, 0) + np.append(0, step)) / 2)
        return difference.T @ sparse.diags(1 / step) @ difference, span

    (along_x, span_x), (along_z, span_z) = axis(x), axis(z)
    field = (sparse.kron(along_x, span_z) + sparse.kron(span_x, along_z)).tocsr()
    x, z = (grid.ravel() for grid in np.meshgrid(x, z, indexing="ij"))
    masks = [z == 0] + [
        (x > a - 1e-5) & (x < b + 1e-5) & (z > c - 1e-5) & (z < d + 1e-5) for a, b, c, d in boxes
    ]
    held = np.array(masks, dtype=float).T
    volts, free = held.copy(), ~held.any(axis=1)
    volts[free] = splu(field[free][:, free].tocsc()).solve(-(field @ held)[free])
    charges = -held.T @ (field @ volts) * OXIDE * EPSILON_0_AF_PER_UM
    return {pair: charges[pair] for pair in itertools.combinations(range(len(masks)), 2)}


def extracted(wires, length_um=400):
    shapes = {}
    for net, (layer, left, right) in enumerate(wires, start=1):
        box = db.DBox(left, 0, right, length_um).to_itype(0.001)
        shapes.setdefault(layer, {})[net] = db.Region(box)
    found = capacitances(shapes, db.Region())
    return {pair: farads * 1e18 / length_um for pair, farads in found.items()}


def region(*boxes_um):
    return db.Region([db.DBox(*box).to_itype(0.001) for box in boxes_um]).merged()


def attofarads(shapes, modelled=None):
    found = capacitances(shapes, modelled or db.Region())
    return {pair: farads * 1e18 for pair, farads in found.items()}


def test_two_close_wires_have_more_than_their_parallel_plates():
    plates = 4.0 * EPSILON_0_AF_PER_UM * 0.36 / 0.14 * 100
    found = extracted([("met1", 0, 0.14), ("met1", 0.28, 0.42)], 100)[1, 2] * 100
    assert 9100 <= plates < found < 1.7 * plates


def test_a_lone_plate_is_its_area_and_its_fringe():
    found = attofarads({"met1": {1: region((0, 0, 100, 50))}})
    assert found == {(0, 1): pytest.approx(25.78 * 5000 + 40.57 * 300, rel=1e-3)}


def test_large_plates_follow_the_oxide_between_them():
    plate = region((0, 0, 300, 300))
    found = attofarads({"met3": {1: plate}, "met2": {2: plate}})
    assert found[1, 2] == pytest.approx(4.1 * EPSILON_0_AF_PER_UM * 300**2 / 0.42, rel=0.02)


@pytest.mark.parametrize(("layer", "width"), [("met2", 0.3), ("met3", 0.8), ("met5", 1.6)])
def test_a_wire_over_the_substrate_is_a_cylinder_over_a_plane(layer, width):
    film = process().films[layer]
    radius = 0.295 * (width + film.thickness_um)  # of the cylinder that equals a square bar
    height = film.bottom_um + film.thickness_um / 2
    cylinder = 2 * math.pi * OXIDE * EPSILON_0_AF_PER_UM / math.acosh(height / radius)
    assert extracted([(layer, 0, width)])[0, 1] == pytest.approx(cylinder, rel=0.15)


def test_a_shield_takes_the_coupling():
    wires = {"met1": {1: region((0, 0, 1, 50))}, "met3": {2: region((0, 0, 1, 50))}}
    assert attofarads(wires)[1, 2] > 2000
    shielded = attofarads(wires | {"met2": {3: region((-20, -20, 20, 70))}})
    assert shielded.get((1, 2), 0) == 0 and shielded[1, 3] > 2000


def test_the_plates_of_a_mim_are_left_to_its_model():
    plate, lid = region((0, 0, 20, 20)), region((2, 2, 18, 18))
    metals = {"met3": {1: plate.sized(140)}, "met4": {2: lid}}
    assert attofarads(metals)[1, 2] > 84 * 16**2
    assert attofarads(metals | {"capm": {2: plate}}).get((1, 2), 0) == 0


def test_a_gate_is_left_to_its_model():
    poly = region((0, 0, 10, 10))
    assert attofarads({"poly": {1: poly}})[0, 1] > 10_000
    assert not attofarads({"poly": {1: poly}}, modelled=poly)


def test_mirror_images_get_equal_values():
    rng = np.random.default_rng(1)
    shapes = {}
    for layer in ("li", "met1", "met2", "met3"):
        corners = rng.integers(1, 400, (12, 2)) * 0.05
        boxes = [(*at, *(at + rng.integers(3, 60, 2) * 0.05)) for at in corners]
        first, second = region(*boxes[:6]), region(*boxes[6:])
        second -= first.sized(200)
        mirrored = (half.transformed(db.Trans.M0) for half in (first, second))
        shapes[layer] = dict(enumerate((first, second, *mirrored), start=1))
    found = attofarads(shapes)
    for pair, image in (((1, 2), (3, 4)), ((0, 1), (0, 3)), ((1, 4), (2, 3))):
        assert found[pair] == pytest.approx(found[image], rel=1e-9)


PLANE = (-15, 15)


@pytest.mark.parametrize(
    "wires",
    [
        [("li", 0, 0.17), ("li", 0.77, 0.94), ("met1", *PLANE)],
        [("met1", 0, 0.2), ("met1", 0.34, 0.54)],
        [("met1", 0, 0.2), ("met1", 1.2, 1.4), ("li", *PLANE)],
        [("met1", 0, 0.2), ("met1", 0.5, 0.7), ("met1", 1, 1.2)],
        [("met1", 0, 0.2), ("met2", 0.5, 0.7)],
        [("met2", 0, 0.2), ("met2", 0.5, 0.7), ("met1", *PLANE), ("met3", *PLANE)],
        [("met2", 0, 0.2), ("met3", 0.6, 1.0)],
        [("met3", 0, 0.4), ("met3", 0.7, 1.1), ("met2", *PLANE)],
        [("met3", 0, 0.4), ("met3", 2.4, 2.8)],
        [("met4", 0, 10), ("met3", 0, 10), ("met5", 0, 10)],
        [("met5", 0, 3), ("met5", 4.6, 7.6)],
    ],
    ids=lambda wires: " ".join(f"{layer}@{left}" for layer, left, _ in wires),
)
def test_coupling_agrees_with_a_field_solver(wires):
    found, truth = extracted(wires, 100), solved(wires)
    for other in range(2, len(wires) + 1):
        assert found[1, other] == pytest.approx(truth[1, other], rel=0.32)
    pairs = [pair for pair in truth if 1 in pair]
    total = sum(found.get(pair, 0) for pair in pairs) / sum(truth[pair] for pair in pairs)
    assert 0.85 < total < 1.35
