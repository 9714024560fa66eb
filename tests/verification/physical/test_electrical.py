"""Each electrical check passes the sample, and fails it with a planted fault."""

import klayout.db as db
import pytest

from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.process import layers as L
from neuro130.verification.electrical.antenna import antenna, survey
from neuro130.verification.electrical.density import density
from neuro130.verification.electrical.floating import floating, well_joins
from neuro130.verification.electrical.supply import Load, supply_drop


def failure(results):
    (check,) = results.checks.values()
    assert check.status == "fail", check.detail
    return check.detail


def cut_riser(sheet, x, y=10_000):
    sheet.erase(L.MET2, x - 300, y, x + 300, y + 500)


def test_a_long_wire_on_a_small_gate_and_its_repair(sample):
    (found,), worst = survey(sample.write())
    assert (found.net, found.layer, found.cell, found.limit) == ("code[0]", "met3", "chip", 400)
    assert found.ratio == pytest.approx(2 * (177 + 0.4) * 0.845 / (4 * 0.15))
    assert worst == found.ratio / 400 and found.wire_um[::2] == (-2, 175)
    assert 0 < found.gate_um[0] - sample.front.left["enable"] / 1000 < 6
    assert "code[0] on met3: ratio 499.7" in failure(antenna(sample.write()))

    sample.front.square(L.DIFF, 160_000, 2000, 600)
    sample.front.contact("code[0]", 160_000, 2000)
    assert antenna(sample.write()).passed


def test_a_diode_does_not_protect_the_layers_below_its_wire(sample):
    x = 4460  # of the first inverter, whose gate reaches the diode only on met3
    sample.logic.box(L.MET2, x + 130, -600_000, x + 330, 5190)
    found = [a for a in survey(sample.write())[0] if a.cell == "logic"]
    assert [(a.layer, a.limit) for a in found] == [("met2", 400)] and "out" in found[0].net


def test_too_many_cuts_on_a_gate(sample):
    x = sample.front.left["enable"] - 500
    sample.front.box(L.LI, x - 100, 3600, x + 100, 4000)
    sample.front.box(L.LI, x - 100, 4000, x + 4000, 8000)
    for column in range(9):
        for row in range(9):
            sample.front.square(L.MCON, x + 500 + 400 * column, 4400 + 400 * row, 170)
    (found,) = (a for a in survey(sample.write())[0] if a.layer == "mcon")
    assert found.ratio == pytest.approx(82 * 0.17**2 / 0.6) and found.limit == 3


@pytest.mark.parametrize(
    ("layer", "share", "passes"),
    [(L.MET1, 59, True), (L.MET1, 61, False), (L.Layer(41, 28), 61, False), (L.MET5, 75, True)],
)
def test_density_counts_fill_once_over_the_boundary(tmp_path, layer, share, passes):
    layout = db.Layout()
    top, stripe = layout.create_cell("top"), layout.create_cell("stripe")
    top.shapes(layout.layer(*L.BOUNDARY)).insert(db.Box(0, 0, 100_000, 100_000))
    stripe.shapes(layout.layer(*layer)).insert(db.Box(0, 0, 60_000, 100 * share))
    for x in (0, 40_000):
        top.insert(
            db.CellInstArray(stripe, db.Trans(x, 0), db.Vector(0, 10_000), db.Vector(), 10, 1)
        )
    layout.write(str(tmp_path / "top.gds"))
    results = density(tmp_path / "top.gds")
    assert results.passed == passes
    assert max(figure.value for figure in results.figures.values()) == pytest.approx(share)


def test_nothing_floats_in_the_sample(sample):
    assert floating(sample.write()).passed and well_joins(sample.write()).passed


def test_a_floating_gate(sample):
    cut_riser(sample.front, sample.front.left["pair_p"] - 500)
    assert "the gate in front (5.250, 3.000) floats" in failure(floating(sample.write()))


def test_a_gate_with_only_a_diode_floats(sample):
    y = sample.front.track_y("out")
    sample.chip.erase(L.MET3, 180_000, y - 300, 181_000, y + 300)
    assert "logic/out" in failure(floating(sample.write()))


def test_a_pin_of_a_subcell_holds_nothing(sample):
    sample.chip.shapes(L.MET3.pin).clear()
    assert "on the net in_p" in failure(floating(sample.write()))


def test_a_floating_well(sample):
    cut_riser(sample.front, sample.front.left["load"] - 1500)
    assert "the n-well in front" in failure(floating(sample.write()))


@pytest.mark.parametrize(("offset", "plate"), [(-2500, "top plate"), (8800, "bottom plate")])
def test_a_floating_plate(sample, offset, plate):
    cut_riser(sample.front, sample.front.left["feedback"] + offset)
    assert f"the {plate} in front" in failure(floating(sample.write()))


def test_a_ground_that_runs_through_the_substrate(sample):
    cut_riser(sample.front, sample.front.left["pair_n"] - 1500)
    assert "only through the substrate" in failure(well_joins(sample.write()))


def lengthen(sample, net, length_nm):
    """Move a pin of the chip to the end of a longer met3 wire."""
    chip, y = sample.chip, sample.front.track_y(net)
    next(s for s in chip.shapes(L.MET3.label).each() if s.text_string == net).delete()
    chip.box(L.MET3, -2000 - length_nm, y - 200, 0, y + 200)
    chip.label(L.MET3, net, -1000 - length_nm, y, pin=True)


def test_a_long_supply_wire_drops_what_ohms_law_says(sample):
    loads = [Load("front", "vdda", "vssa", 1e-4), Load("logic", "vccd", "vssd", 1e-5)]
    before = supply_drop(sample.write(), loads)
    assert before.passed
    lengthen(sample, "vdda", 2_000_000)
    after = supply_drop(sample.write(), loads)
    assert "in the front at" in failure(after)
    name = "electrical.supply_drop"
    added_mv = after.figures[name].value - before.figures[name].value
    assert added_mv == pytest.approx(0.1 * 0.047 * 2000 / 0.4, rel=0.01)


def test_a_load_that_no_metal_reaches(sample):
    y = sample.front.track_y("vdda")
    sample.chip.erase(L.MET3, -500, y - 300, 0, y + 300)
    assert "no metal" in failure(supply_drop(sample.write(), [Load("front", "vdda", "vssa", 1e-6)]))


@pytest.mark.parametrize(
    ("load", "cause"),
    [
        (Load("back", "vdda", "vssa", 1e-6), "no instance of back"),
        (Load("front", "vdd", "vssa", 1e-6), "no pin vdd"),
        (Load("front", "vdda", "vssa", float("nan")), "cannot draw"),
    ],
)
def test_a_load_that_makes_no_sense(sample, load, cause):
    with pytest.raises(InputError, match=cause):
        supply_drop(sample.write(), [load])
