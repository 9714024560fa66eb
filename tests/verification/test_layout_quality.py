"""Each check of layout quality passes a drawn block, and fails a fault planted in its GDS."""

from dataclasses import replace

import klayout.db as db
import pytest

from neuro130.layout.analog.capacitor_arrays import dummy_side
from neuro130.layout.analog.draw import draw_block
from neuro130.layout.analog.plan import Plan
from neuro130.pdk_sky130.circuit import Capacitor, Circuit, Fet, Resistor
from neuro130.pdk_sky130.geometry.layout_file import flatten, read_layout, write_gds
from neuro130.pdk_sky130.process import layers
from neuro130.scripts.spec import Spec
from neuro130.verification.layout_quality import capacitors_off_transistors, check_quality
from neuro130.verification.layout_quality.drawn import Drawn

UNIT_NM = 6000
PLAN = Plan(
    matched=(("input_*", "feedback_*"),),
    left=("in_?",),
    stacked=("input_*", "feedback_*"),
    shaded=("sum_?", "well"),
    height_um=80,
)


def stage():
    parts = [
        Fet("floating", "pfet_01v8", "vssa", "vssa", "well", "well", 1, 1),
        Resistor("odd", "res_high_po", "well", "vdda", "vssa", 8, 5),
    ]
    for side, other in ("pn", "np"):
        node, output = f"sum_{side}", f"out_{other}"
        parts += [
            Capacitor(f"input_{side}", node, f"in_{side}", UNIT_NM / 1000, 12),
            Capacitor(f"feedback_{side}", node, output, UNIT_NM / 1000),
            Fet(f"pair_{side}", "nfet_01v8", output, node, "vssa", "vssa", 5, 2, 8),
            Fet(f"reset_{side}", "nfet_01v8", node, "reset", output, "vssa", 0.5, 0.5),
        ]
    ports = ("in_p", "in_n", "out_p", "out_n", "reset", "vdda", "vssa")
    return Circuit("stage", ports, tuple(parts))


@pytest.fixture(scope="module")
def block(tmp_path_factory):
    return draw_block(stage(), PLAN, tmp_path_factory.mktemp("quality"))


def failures(block, plan=PLAN):
    checks = check_quality(block, stage(), plan).checks
    assert len(checks) == 3
    return {name.split(".")[-1]: c.detail for name, c in checks.items() if c.status != "pass"}


def edited(block, folder, layer, change):
    layout, cell = read_layout(block.gds)
    flatten(cell)
    shapes = cell.shapes(layout.layer(*layer))
    changed = change(db.Region(shapes).merged())
    shapes.clear()
    shapes.insert(changed)
    write_gds(cell, folder / "edited.gds")
    return replace(block, gds=folder / "edited.gds")


def boxes(region):
    return [polygon.bbox() for polygon in region.each_merged()]


def test_a_drawn_block_passes(block):
    assert failures(block) == {}
    assert check_quality(block, stage(), PLAN).figures["layout.stage.double_vias"].value > 90


@pytest.mark.parametrize("plate", [layers.CAPM, layers.CAP2M])
@pytest.mark.parametrize("towards", [(0, 1), (0, -1), (1, 0), (-1, 0)])
def test_a_feedback_unit_that_lacks_a_neighbour_fails(block, tmp_path, plate, towards):
    drawn = Drawn(block)
    (unit,) = (
        box
        for box in boxes(drawn.on(layers.CAPM))
        if box.width() == UNIT_NM
        and drawn.net_at(layers.MET3, box.center().x, box.center().y) == "out_n"
    )
    beside = db.Region(unit.moved(*(2000 * step for step in towards))) - db.Region(unit)
    faulty = edited(block, tmp_path, plate, lambda plates: plates - beside)
    assert list(failures(faulty)) == ["surroundings"]


def test_a_finger_without_its_dummy_fails(block, tmp_path):
    drawn = Drawn(block)
    gates = boxes(drawn.tracer.regions["gate"])
    dummy = next(box for box in gates if (box.width(), box.height()) == (1000, 5000))
    faulty = edited(block, tmp_path, layers.POLY, lambda poly: poly - db.Region(dummy))
    assert failures(faulty)["surroundings"].startswith("pair_p")


def test_a_strip_without_its_dummy_fails(block, tmp_path):
    drawn = Drawn(block)
    dummy = max(boxes(drawn.on(layers.POLY_RESISTOR)), key=lambda box: box.top)
    faulty = edited(block, tmp_path, layers.POLY, lambda poly: poly - db.Region(dummy))
    assert failures(faulty)["surroundings"].startswith("resistors 350 nm wide")


@pytest.mark.parametrize(("net", "kind"), [("sum_n", "diff"), ("well", "nwell")])
def test_a_pinhole_beside_a_junction_fails(block, tmp_path, net, kind):
    drawn = Drawn(block)
    junction = boxes(drawn.tracer.shapes_of(drawn.nets()[net][0], kind))[0]
    hole = db.Box(100, 100).moved(junction.right + 300, junction.center().y)
    for metal in layers.METALS[1:]:
        block = edited(block, tmp_path, metal, lambda shapes: shapes - db.Region(hole))
    assert f"light reaches {net}" in failures(block)["shade"]


def test_single_cuts_fail(block, tmp_path):
    def thinned(cuts):
        groups = boxes(cuts.sized(100).merged().sized(-100))
        return db.Region([db.Polygon(db.Box(b.p1, b.p1 + db.Vector(150, 150))) for b in groups])

    assert list(failures(edited(block, tmp_path, layers.VIA1, thinned))) == ["double_vias"]


def test_capacitors_lie_over_transistors_only_if_the_plan_stacks_them(block, tmp_path):
    apart = draw_block(stage(), replace(PLAN, stacked=()), tmp_path)
    assert capacitors_off_transistors(apart.gds, "stage").passed
    assert not capacitors_off_transistors(block.gds, "stage").passed


def test_the_spec_can_forbid_all_stacking():
    designs = Spec(chip={"capacitors_over_transistors": False}).designs
    assert not any(plan.stacked for _, plan in designs.values())


@pytest.mark.parametrize(
    ("sides", "dummy"), [([9850], 2000), ([3400], 3400), ([3400, 9850], 3400), ([2000], 2000)]
)
def test_dummies_can_reach_every_edge_of_a_unit(sides, dummy):
    assert dummy_side(sides) == dummy
