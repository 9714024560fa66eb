import klayout.db as db
import pytest

from neuro130.pdk_sky130.process import layers as L
from neuro130.verification.electrical.density import density


def windows(tmp_path, *shapes):
    """Of a die of 1000 by 700 µm: five whole steps and a short one."""
    layout = db.Layout()
    top = layout.create_cell("top")
    for layer, box in ((L.BOUNDARY, (0, 0, 1000, 700)), *shapes):
        top.shapes(layout.layer(*layer)).insert(db.DBox(*box))
    layout.write(str(tmp_path / "top.gds"))
    results = density(tmp_path / "top.gds")
    figures = {n.removeprefix("electrical.density.window."): f for n, f in results.figures.items()}
    return {n: f.value for n, f in figures.items()}, results.notes["electrical.density.windows"]


def test_an_empty_die_can_be_filled_to_its_densities(tmp_path):
    assert "Of 6 windows of 700 µm, all are within" in windows(tmp_path)[1]


def test_a_dense_window_is_reported_though_the_die_passes(tmp_path):
    found, note = windows(tmp_path, (L.MET4, (0, 0, 300, 700)), (L.MET4, (200, 0, 500, 700)))
    assert found["electrical.density.met4"] == pytest.approx(50)
    assert found["met4.most_drawn"] == pytest.approx(100 * 5 / 7)
    assert found["met4.over_drawn"] == 2 and found["met3.over_drawn"] == 0
    assert "met4 is over 60% as drawn in 2 (the worst, 71% from (0, 0) µm)" in note


def test_blocked_fill_leaves_a_window_short_and_the_last_one_ends_at_the_edge(tmp_path):
    beyond = (L.MET1, (1000, 0, 1040, 700))
    found, note = windows(tmp_path, (L.FILL_BLOCKS[L.MET1], (675, 0, 1040, 700)), beyond)
    assert found["met1.most_drawn"] == 0
    assert found["met1.least_filled"] == pytest.approx(found["met2.least_filled"] / 2)
    assert found["met1.under_filled"] == 3 and found["met2.under_filled"] == 0
    assert "met1 is under 35% with fill in 3" in note and "from (350, 0) µm" in note
