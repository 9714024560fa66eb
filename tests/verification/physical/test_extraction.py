import math
from dataclasses import replace

import klayout.db as db
import numpy as np
import pytest

from neuro130.pdk_sky130.circuit import Junctions
from neuro130.pdk_sky130.errors import Neuro130Error
from neuro130.pdk_sky130.process import layers as L
from neuro130.verification.extraction import extract, neighbour_coupling
from neuro130.verification.extraction.resistance import CUTS, METALS, Mesh


def femtofarads(parasitics, *nets):
    return sum(p.farads for p in parasitics if {p.a, p.b} == set(nets)) * 1e15


def test_a_block_keeps_the_schematics_names_without_labels_to_help(sample):
    labels = sample.front.shapes(L.MET3.label)
    for shape in list(labels.each()):
        if shape.text_string not in sample.block().circuit.ports:
            shape.delete()
    block = sample.block()
    circuit = extract(block, sample.folder)
    assert [part.name for part in circuit.parts] == [part.name for part in block.circuit.parts]
    nets = {net for parasitic in circuit.parasitics for net in parasitic[:2]}
    assert nets == {*block.circuit.nets, "degeneration_link1"}
    assert "cwire0" in (sample.folder / "front.spice").read_text()
    assert circuit == extract(block, sample.folder)

    # Two fingers, 2 µm wide, share a drain 1 µm long and have a source each.
    assert circuit.part("pair_p").junctions == Junctions(1, 2, 3, 6)
    # 175 µm of met3, 0.6 µm apart: 92 aF/µm by the field solver.
    assert femtofarads(circuit.parasitics, "in_p", "in_n") == pytest.approx(16.1, rel=0.1)
    # The MIM between them is 138 fF, and is not counted again.
    assert 2 < femtofarads(circuit.parasitics, "in_n", "out") < 5


def test_a_well_loads_the_net_that_taps_it(sample):
    before = extract(sample.block(), sample.folder).parasitics
    x = sample.front.left["leak"]
    sample.front.box(L.NWELL, x, -98_800, x + 4000, 1200)
    after = extract(sample.block(), sample.folder).parasitics
    added = femtofarads(after, "out", "vssa") - femtofarads(before, "out", "vssa")
    assert added == pytest.approx(400 * 0.09155 + 200 * 0.5822, rel=0.01)


def test_a_narrower_supply_wire_has_its_squares_more(sample):
    before = dict(extract(sample.block(), sample.folder).port_ohms)
    assert set(before) == {"in_p", "in_n", "vdda", "vssa"}
    y = sample.front.track_y("vdda")
    sample.front.erase(L.MET3, 1000, y, 11_000, y + 200)
    after = dict(extract(sample.block(), sample.folder).port_ohms)
    squares = (after["vdda"] - before["vdda"]) / 0.047 - (10 / 0.2 - 10 / 0.4)
    assert 0 < squares < 3  # for the two steps in width


def test_a_layout_that_is_not_its_schematic_is_refused(draw, tmp_path):
    with pytest.raises(Neuro130Error, match="not its schematic"):
        extract(draw(enable={"fingers": 3}).block(), tmp_path)


def test_a_wrong_label_is_not_believed(sample):
    for shape in list(sample.front.shapes(L.MET3.label).each()):
        shape.text_string = {"tail": "foot", "foot": "tail"}.get(*[shape.text_string] * 2)
    with pytest.raises(Neuro130Error, match="not its schematic"):
        extract(sample.block(), sample.folder)


def test_neighbours_couple_through_the_wires_at_their_edges(sample):
    front = sample.front
    for net, x, y in (("in_p", 160_000, -10_000), ("code[0]", 165_000, 40_000)):
        front.via(L.VIA2, x, front.track_y(net))
        front.box(L.MET2, x - 100, y, x + 100, front.track_y(net))
        front.box(L.MET2, 60_000, y - 100, x + 100, y + 100)
    front.cell.transform(db.Trans(0, 10_100))
    block = replace(sample.block(), height_nm=50_200)
    near, far = (neighbour_coupling(block, gap_nm) for gap_nm in (1000, 9000))
    assert [(p.a, p.b) for p in near] == [("code[0]", "in_p")] and not far
    assert near[0].farads == pytest.approx(100 * 35e-18, rel=0.25)  # by the field solver


def ohms(start, end, **shapes):
    regions = {name: db.Region() for name in (*METALS, *CUTS)}
    for name, polygons in shapes.items():
        for shape in polygons:
            regions[name].insert(shape.to_itype(0.001))
    points = {}
    for metal, x, y in (start, end):
        points.setdefault(metal, []).append((x * 1000 + 0.25, y * 1000 + 0.25))
    mesh = Mesh(regions, {metal: np.array(at) for metal, at in points.items()})
    return mesh.volts(mesh.nodes[start[0]][:1], mesh.nodes[end[0]][-1:], np.ones(1))[0]


def test_a_straight_wire():
    found = ohms(("met1", 0, 0.2), ("met1", 199.9, 0.2), met1=[db.DBox(0, 0, 200, 0.5)])
    assert found == pytest.approx(0.125 * 400, rel=0.01)


def test_a_ring_is_two_wires_in_parallel():
    sides = [(0, 0, 100, 1), (0, 99, 100, 100), (0, 0, 1, 100), (99, 0, 100, 100)]
    found = ohms(("met3", 0.5, 0.5), ("met3", 99.5, 99.5), met3=[db.DBox(*s) for s in sides])
    assert found == pytest.approx(0.047 * 198 / 2, rel=0.01)


def test_a_sloping_wire_is_not_underrated():
    wire = db.DPath([db.DPoint(0, 0), db.DPoint(60, 60)], 4).polygon()
    exact = 0.047 * math.hypot(58, 58) / 4
    assert exact < ohms(("met3", 1, 1), ("met3", 59, 59), met3=[wire]) < 1.25 * exact


def test_cuts_in_parallel_and_a_missing_cut():
    wires = {"met1": [db.DBox(0, 0, 50, 1)], "met2": [db.DBox(49, 0, 99, 1)]}
    cuts = [db.DBox(49.4, y, 49.55, y + 0.15) for y in (0.1, 0.42, 0.74)]
    ends = ("met1", 0.5, 0.5), ("met2", 98.5, 0.5)
    assert ohms(*ends, **wires, via1=cuts) == pytest.approx(0.125 * 98 + 4.5 / 3, rel=0.01)
    assert ohms(*ends, **wires) == math.inf
