"""Each planted fault must fail, in every checker that can see it, with a detail that names it."""

import shutil
from dataclasses import replace

import klayout.db as db
import pytest

from neuro130.pdk_sky130 import tools
from neuro130.pdk_sky130.netlist import schematic
from neuro130.pdk_sky130.process import layers as L
from neuro130.verification.physical import check_layout, describe, lvs

# KLayout takes four seconds to start, so `make test` gives it only the commonest faults.
BOTH = pytest.mark.parametrize("tool", ["netgen", "klayout"])
EITHER = pytest.mark.parametrize(
    "tool", ["netgen", pytest.param("klayout", marks=pytest.mark.slow)]
)


def compare(sample, tool):
    results = getattr(lvs, tool)(sample.write(), sample.circuit, sample.folder / tool)
    return results.checks[f"lvs.{tool}"]


def connectivity(sample):
    results = lvs.connectivity(sample.write(), lvs.schematic_of(sample.circuit), "chip")
    return results.checks["lvs.connectivity"]


def assert_fails(check, *words):
    assert check.status == "fail", check.detail
    assert all(word.lower() in check.detail.lower() for word in words), check.detail


def cut_track(sheet, net, x):
    y = sheet.track_y(net)
    sheet.erase(L.MET3, x, y - 300, x + 500, y + 300)
    return y


def test_the_sample_is_clean_in_a_folder_with_an_awkward_name(sample):
    sample.folder /= "a b [exit] $HOME #{x} 'q' $(1)"
    sample.folder.mkdir()
    results = check_layout(sample.write(), sample.circuit, sample.folder)
    assert results.passed, describe(results)
    assert len(results.checks) == 5
    assert "labels do not join nets" in results.notes["lvs.klayout.adaptations"]
    lvs.write_spice(sample.circuit, sample.folder / "chip.spice")
    checked = sample.folder / "lvs_netgen/schematic.spice"
    assert (sample.folder / "chip.spice").read_text() == checked.read_text()
    raw = (sample.folder / "lvs_netgen/magic/raw.spice").read_text().replace("\n+", " ")
    assert (sample.folder / "lvs_netgen/extracted.spice").read_text() == raw
    assert results.notes["lvs.netgen.renamed"] == "nothing"


def test_a_resistor_under_a_name_that_the_shuttle_would_not_extract(sample, monkeypatch):
    monkeypatch.setattr(schematic, "_RESISTOR_WIDTHS_UM", ())
    assert_fails(compare(sample, "netgen"), "res_high_po")


@pytest.mark.parametrize("segments", [1, 2])
def test_a_parallel_resistor_that_is_not_drawn(sample, segments):
    """A sized resistor has no `w` for netgen to add up."""
    front, logic = sample.circuit.parts
    first = next(p for p in front.circuit.parts if getattr(p, "segments", 0) == segments)
    parts = (*front.circuit.parts, replace(first, name="second"))
    front = replace(front, circuit=replace(front.circuit, parts=parts))
    sample.circuit = replace(sample.circuit, parts=(front, logic))
    assert_fails(compare(sample, "netgen"), "high_po")


def test_an_old_magic_gives_both_verdicts_and_says_what_differs(draw, monkeypatch, request):
    old = shutil.which("magic")
    if not old or not tools.is_before(tools.version_at("magic", old), tools.MAGIC_OF_TECH_FILE):
        pytest.skip("there is no old Magic on PATH")
    monkeypatch.setenv(tools.MAGIC_VARIABLE, old)
    tools.tool_version.cache_clear()
    request.addfinalizer(tools.tool_version.cache_clear)
    sample = draw()
    results = lvs.netgen(sample.write(), sample.circuit, sample.folder / "clean")
    assert results.passed, describe(results)
    assert "no Magic 8.3.411 or later" in results.notes["lvs.netgen.magic.adaptations"]
    assert "on both sides" in results.notes["lvs.netgen.renamed"]
    assert_fails(compare(draw(bleed={"w_um": 0.35}), "netgen"), "res_xhigh_po")


@BOTH
def test_a_short(sample, tool):
    front = sample.front
    front.box(L.MET3, 20_000, front.track_y("mirror"), 20_400, front.track_y("tail"))
    assert_fails(compare(sample, tool), "front", "mirror")


@BOTH
def test_an_open_behind_a_label(sample, tool):
    front = sample.front
    x = front.left["diode"] - 3000
    front.label(L.MET3, "mirror", x + 1000, cut_track(front, "mirror", x))
    assert_fails(compare(sample, tool), "mirror")


@BOTH
def test_a_wrong_width(draw, tool):
    values = {"netgen": "w is 2.01 in the layout, 2 in the schematic", "klayout": "W=2.01"}[tool]
    check = compare(draw(pair_p={"w_um": 2.01}), tool)
    assert_fails(check, "front", "nfet_01v8_lvt", "pair_p" * (tool == "netgen"), values)


def test_the_lowest_cells_that_differ_are_named_and_no_others(sample):
    sample.front.shapes(L.PSDM).clear()
    check = compare(sample, "netgen")
    assert_fails(check, "front: res_high_po: 0 in the layout, 3 in the schematic")
    assert "chip:" not in check.detail and "logic" not in check.detail


def swap(sample, *names):
    other = dict(zip(names, names[::-1], strict=True))
    for shape in list(sample.chip.shapes(L.MET3.label).each()):
        shape.text_string = other.get(shape.text_string, shape.text_string)


@BOTH
def test_swapped_ports(sample, tool):
    swap(sample, "in_p", "in_n")
    swap(sample, "code[0]", "code[1]")
    assert_fails(compare(sample, tool), "in_p", "in_n", "code[0]", "code[1]")


@EITHER
def test_a_port_may_have_pins_that_only_a_subcell_joins(sample, tool):
    y = sample.front.track_y("vssa")
    sample.chip.box(L.MET3, 174_000, y - 200, 177_000, y + 200)
    sample.chip.label(L.MET3, "vssa", 176_500, y, pin=True)
    assert compare(sample, tool).status == connectivity(sample).status == "pass"


def test_a_pin_that_is_cut_off_from_a_label_of_its_name(sample):
    y = sample.front.track_y("in_p")
    sample.chip.erase(L.MET3, -500, y - 200, 0, y + 200)
    sample.chip.box(L.MET3, 0, y - 200, 1000, y + 200)
    sample.chip.label(L.MET3, "in_p", 500, y)
    assert_fails(connectivity(sample), "port in_p is open")


@pytest.mark.parametrize(
    ("bridge", "named"),
    [
        ("substrate", "substrate"),
        ("n-well", "nwell"),
        ("deep n-well", "nwell"),
        ("p-well", "pwell"),
    ],
)
def test_an_open_that_a_well_bridges(sample, bridge, named):
    front, logic = sample.front, sample.logic
    if bridge == "substrate":
        cut_track(front, "vssa", front.left["enable"] - 3000)
    elif bridge == "n-well":
        x = front.left["load"] - 3000
        front.box(L.NWELL, front.left["diode"], 1200, x + 2000, 3800)
        cut_track(front, "vdda", x)
    elif bridge == "deep n-well":
        logic.erase(L.MET2, 1000, 14_000, 2000, 15_000)
    else:
        logic.square(L.TAP, 20_000, 2500, 500)
        logic.square(L.PSDM, 20_000, 2500, 750)
        logic.square(L.LICON, 20_000, 2500, 170)
        logic.square(L.LI, 20_000, 2500, 330)
    assert_fails(connectivity(sample), f"only through the {named}", "(")


@EITHER
def test_digital_ground_that_is_not_isolated(sample, tool):
    sample.logic.shapes(L.DNWELL).clear()
    assert_fails(compare(sample, tool))
    assert_fails(connectivity(sample))


@EITHER
@pytest.mark.parametrize(
    ("part", "drawn", "model"),
    [
        ("load", {"l_um": 1.005}, "pfet_01v8_lvt"),
        ("enable", {"fingers": 3}, "nfet_01v8"),
        ("load", {"model": "pfet_01v8"}, "pfet_01v8"),
        ("degeneration", {"l_um": 3.01}, "res_high_po"),
        ("bleed", {"w_um": 0.35}, "res_xhigh_po"),
        ("feedback", {"side_um": 4.01}, "cap_mim"),
        ("feedback", {"units": 1}, "cap_mim"),
        ("feedback", {"inner": "out", "outer": "in_n"}, ""),
        ("dummy", {"fingers": 1}, "nfet_01v8"),
    ],
)
def test_a_wrong_device(draw, tool, part, drawn, model):
    assert_fails(compare(draw(**{part: drawn}), tool), "front", model)


@pytest.mark.slow
def test_the_same_width_in_fewer_fingers(draw):
    assert_fails(compare(draw(enable={"fingers": 2, "w_um": 2}), "klayout"), "W=2")


def test_a_missing_and_an_extra_port(sample):
    sample.chip.label(L.MET3, "probe", 180_000, sample.front.track_y("out"), pin=True)
    sample.circuit = replace(sample.circuit, ports=(*sample.circuit.ports, "spare"))
    assert_fails(connectivity(sample), "spare has no pin", "probe is no port")
    assert_fails(compare(sample, "netgen"), "probe")


@EITHER
def test_a_missing_block(sample, tool):
    next(i for i in sample.chip.cell.each_inst() if i.cell.name == "logic").delete()
    assert_fails(compare(sample, tool))


@EITHER
def test_a_wire_of_the_parent_that_shorts_the_inside_of_a_block(sample, tool):
    front = sample.front
    box = db.Box(20_000, front.track_y("mirror"), 20_400, front.track_y("tail"))
    sample.chip.shapes(L.MET3).insert(box)
    assert_fails(compare(sample, tool))
