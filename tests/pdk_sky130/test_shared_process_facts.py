from pathlib import Path

import pytest

from neuro130.pdk_sky130 import liberty
from neuro130.pdk_sky130.process import capacitance, layers, rules, wires
from neuro130.pdk_sky130.process.metal_stack import process


def test_a_crossing_has_its_overlap_and_the_four_edges_that_pass_over_the_other_wire():
    def crossing(lower_um, upper_um):
        return capacitance.crossing_af("met1", "met2", lower_um, upper_um)

    tables = process()
    assert crossing(1, 0) == 2 * tables.fringe_af_per_um["met2", "met1"]
    assert crossing(0, 1) == 2 * tables.fringe_af_per_um["met1", "met2"]
    overlap = crossing(2, 3) - crossing(2, 0) - crossing(0, 3)
    assert overlap == pytest.approx(4.5 * 8.854 * 2 * 3 / 0.27, rel=0.12)


def test_the_drawing_code_and_the_checks_agree_on_each_metals_thickness():
    for metal, nm in rules.THICKNESS.items():
        assert process().films[layers.NAMES[metal]].thickness_um == nm / 1000


@pytest.mark.parametrize(
    ("metal", "permittivity", "thickness_um"),
    [
        (layers.MET1, 4.5, 0.36),
        (layers.MET2, 4.2, 0.36),
        (layers.MET3, 4.1, 0.845),
        (layers.MET4, 4.0, 0.845),
    ],
)
def test_each_metals_walls_face_through_its_own_dielectric(metal, permittivity, thickness_um):
    plates_f = permittivity * 8.854e-18 * thickness_um * 50 / 0.7
    assert wires.sidewall_farads(metal, 50, 0.7) / plates_f == pytest.approx(1)


@pytest.mark.parametrize("module", ["capacitance", "metal_stack", "tracer", "extraction"])
def test_a_change_to_the_code_that_extracts_a_cell_discards_its_liberty(module, monkeypatch):
    monkeypatch.delenv("PDK_ROOT", raising=False)
    before, read = liberty.liberty_key(), Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: read(path) + b"#" * (path.stem == module))
    assert liberty.liberty_key() != before
