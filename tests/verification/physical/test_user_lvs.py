"""Another designer's layout gets the shuttle's verdict, unless it would break the chip."""

from dataclasses import replace

import klayout.db as db
import pytest

from neuro130.pdk_sky130.circuit import Fet, Resistor
from neuro130.pdk_sky130.files import pdk_sources
from neuro130.pdk_sky130.netlist.schematic import Card, Subcircuit
from neuro130.pdk_sky130.netlist.user_netlist import read_netlist
from neuro130.pdk_sky130.process import layers as L
from neuro130.pdk_sky130.process.layers import Layer
from neuro130.verification.physical import describe, user_lvs
from neuro130.verification.results import Check, Results

PORTS = ("d", "g", "s", "b")
NETLIST = """\
.subckt top d g s b
XM1 d g foot b sky130_fd_pr__nfet_01v8 W=4 L=0.5 nf=2
XR1 foot s b sky130_fd_pr__res_high_po_0p35 L=20
.ends
"""
RIGHT = 60_000


@pytest.fixture
def stage(sheet):
    """A transistor on two resistor strips, with a label between those."""
    sheet.tracks = {port: [] for port in PORTS}
    x = sheet.fet(Fet("m", "nfet_01v8", "d", "g", "foot", "b", 2, 0.5, 2), 4000)
    sheet.resistor(Resistor("r", "res_high_po", "foot", "s", "b", 10, segments=2), x)
    sheet.finish(PORTS, RIGHT)
    return sheet


@pytest.fixture
def run(tmp_path):
    def run(sheet, *tools, netlist=NETLIST):
        gds, top = tmp_path / "top.gds", sheet.cell.name
        sheet.layout.write(str(gds))
        (tmp_path / "top.spice").write_text(netlist)
        schematic = read_netlist(tmp_path / "top.spice", top)
        results = user_lvs.connectivity(gds, schematic, top)
        for tool in tools:
            results |= getattr(user_lvs, tool)(gds, schematic, tmp_path / tool, 600, top)
        return results

    return run


def assert_passes(results, *words):
    assert results.passed and all(word in describe(results) for word in words), describe(results)


def assert_fails(results, check, *words):
    found = results.checks[f"lvs.{check}"]
    assert found.status == "fail" and all(word in found.detail for word in words), describe(results)


def lone_tap(sheet, x, y=-9000):
    for layer, side in ((L.TAP, 500), (L.PSDM, 750), (L.LICON, 170), (L.LI, 330)):
        sheet.square(layer, x, y, side)


def cut(sheet, net, x):
    y = sheet.track_y(net)
    sheet.erase(L.MET3, x, y - 300, x + 100, y + 300)
    return y


def test_every_way_to_mark_a_port_with_series_strips_and_sizes_within_1_percent(stage, run):
    for mark in (L.MET3.pin, L.MET3.label):
        stage.shapes(mark).clear(db.Shapes.SRegions)
    for shape in list(stage.shapes(L.MET3.label).each()):
        if layer := {"d": L.MET3.pin, "g": L.MET3}.get(shape.text_string):
            stage.shapes(layer).insert(shape.text)
        if shape.text_string in ("d", "g", "b"):
            shape.delete()
    stage.shapes(Layer(64, 59)).insert(db.Text("B", 2500, 2000))
    stage.square(Layer(122, 16), 2500, 2000, 200)
    netlist = NETLIST.replace("L=20", "L=20.15").replace("W=4", "W=3.97")
    results = run(stage, "netgen", "klayout", netlist=netlist)
    assert_passes(results)
    assert "warning" not in describe(results)


def test_a_size_past_the_tolerance(stage, run):
    results = run(stage, "netgen", netlist=NETLIST.replace("W=4", "W=4.05"))
    assert_fails(results, "netgen", "nfet_01v8", "M1", "w is 4 in the layout, 4.05 in the schem")


def test_our_own_core_has_no_tolerance(stage, run, monkeypatch, tmp_path):
    monkeypatch.setattr(user_lvs, "_OUR_BLOCKS", set())
    monkeypatch.setattr(user_lvs, "_OUR_MACROS", {"top"})
    assert_fails(run(stage, "netgen", netlist=NETLIST.replace("W=4", "W=4.01")), "netgen", "4.01")
    monkeypatch.undo()
    other = read_netlist(tmp_path / "top.spice", "top")
    blocks = [Subcircuit(name, (), ()) for name in ("channel_logic", "column_driver")]
    core = Subcircuit("any", (), tuple(Card(name, (), name) for name in ("bias", "controller")))
    assert user_lvs.is_our_core(replace(other, subcircuits=(*blocks, core)))
    assert not user_lvs.is_our_core(replace(other, subcircuits=(*blocks, core, other.top)))


def test_a_capacitor_that_is_not_drawn(stage, run):
    netlist = NETLIST.replace(".ends", "C1 d s sky130_fd_pr__model__cap_mim_m4 A=9p P=12u\n.ends")
    assert_fails(run(stage, "netgen", netlist=netlist), "netgen", "cap_mim_m3_2: 0 in the layout")


SENSED = NETLIST.replace("d g s b\n", "d g s b out\nVsense out d 0\nC7 d s 3f\n")


def test_ports_that_a_wire_joins_are_both_looked_for(stage, run):
    assert_fails(run(stage, netlist=SENSED), "connectivity", "port out has no pin")
    stage.label(L.MET3, "out", RIGHT - 500, stage.track_y("d"), pin=True)
    assert_passes(run(stage, "netgen", netlist=SENSED), "Vsense joins out and d", "C7, 3f")
    cut(stage, "d", RIGHT - 2000)
    results = run(stage, "netgen", netlist=SENSED)
    for check in ("netgen", "connectivity"):
        assert_fails(results, check, "is open")


def test_a_joined_port_on_a_loose_wire_cannot_hide_behind_a_label_on_the_substrate(stage, run):
    stage.shapes(Layer(122, 16)).insert(db.Text("bulk", 2500, 2000))
    stage.square(Layer(122, 16), 2500, 2000, 200)
    cut(stage, "b", 1000)
    netlist = NETLIST.replace("d g s b\n", "d g s bulk b\nV0 bulk b 0\n")
    assert_fails(run(stage, "netgen", netlist=netlist), "netgen", "only in the schematic")


def test_a_layout_with_no_ports(stage, run):
    for mark in (L.MET3.pin, L.MET3.label):
        stage.shapes(mark).clear()
    assert_passes(run(stage, "netgen", netlist=NETLIST.replace("top d g s b", "top")))


def test_a_spare_tap_warns_and_one_that_feeds_a_device_fails(stage, run):
    lone_tap(stage, 9000)
    assert_passes(run(stage), "warning: the tap at (9.000, -9.000)")
    stage.box(L.LI, 8900, -9000, 9100, -7000)
    for layer, side in ((L.DIFF, 500), (L.LICON, 170), (L.LI, 330)):
        stage.square(layer, 9000, -7000, side)
    assert_fails(run(stage), "connectivity", "only through the substrate, and feeds a device")


def test_two_grounds_are_shorted_unless_the_substrate_is_parted(stage, run):
    lone_tap(stage, 9000)
    stage.label(L.LI, "quiet", 9000, -9000)
    netlist = NETLIST.replace("d g s b\n", "d g s b quiet\n")
    assert_fails(run(stage, netlist=netlist), "connectivity", "shorted", "quiet")
    joined = netlist.replace(".ends", "V0 quiet b 0\n.ends")
    assert_passes(run(stage, netlist=joined), "only a well or the substrate joins")
    stage.square(Layer(81, 53), 9000, -9000, 3000)
    assert_passes(run(stage, netlist=netlist))


def test_pins_and_ports_that_reach_nothing_only_warn(stage, run):
    stage.square(L.MET3, 0, -9000, 400)
    stage.label(L.MET3, "unused", 0, -9000, pin=True)
    netlist = NETLIST.replace("d g s b\n", "d g s b absent\n")
    assert_passes(run(stage, "netgen", netlist=netlist), "pin unused", "port absent")
    stage.label(L.MET3, "probe", stage.tracks["foot"][0], stage.track_y("foot"), pin=True)
    assert_fails(run(stage, netlist=netlist), "connectivity", "pin probe is no port")
    results = run(stage, "netgen", netlist=NETLIST.replace("d g s b\n", "d g s b probe\n"))
    assert_fails(results, "netgen", "port probe reaches a device only in the layout")


def test_only_the_analog_wrapper_joins_pins_by_name(stage, run):
    first, second = stage.tracks["foot"][0], stage.tracks["foot"][-1]
    y = cut(stage, "foot", second - 1000)
    for x in (first, second):
        stage.label(L.MET3, "foot", x, y, pin=True)
    netlist = NETLIST.replace("d g s b\n", "d g s b foot\n")
    assert_fails(run(stage, netlist=netlist), "connectivity", "port foot is open")
    stage.cell.name = "user_analog_project_wrapper"
    assert_passes(run(stage, "netgen", netlist=netlist), "only their name joins foot")


def place(sheet, name, x):
    name = f"sky130_fd_sc_hd__{name}"
    if not sheet.layout.has_cell(name):
        sheet.layout.read(str(next(pdk_sources().glob(f"*/cells/*/{name}.gds"))))
    sheet.cell.insert(db.CellInstArray(sheet.layout.cell(name), db.Trans(x, 0)))
    texts = sheet.layout.cell(name).shapes(sheet.layout.layer(*L.LI.label)).each()
    return {shape.text_string: (x + shape.text.x, shape.text.y) for shape in texts}


def test_equal_slices_keep_their_ports_apart(sheet, run):
    cards = ""
    for bit in range(6):
        place(sheet, "tapvpwrvgnd_1", 1840 * bit)
        pins = place(sheet, "inv_1", 1840 * bit + 460)
        for pin in "AY":
            sheet.label(L.LI, f"{pin}<{bit * 5 % 6}>", *pins[pin])
        cards += f"X{bit} a[{bit}] vss vss vdd vdd y[{bit}] sky130_fd_sc_hd__inv_1\n"
    sheet.label(L.MET1, "vss", 200, 0)
    sheet.label(L.MET1, "vdd", 200, 2720)
    ports = " ".join(f"{bus}[{bit}]" for bus in "ay" for bit in range(6))
    assert_passes(run(sheet, "netgen", netlist=f".subckt top {ports} vss vdd\n{cards}.ends"))
    crossed = cards.replace("y[0]", "y[9]").replace("y[1]", "y[0]").replace("y[9]", "y[1]")
    results = run(sheet, "netgen", netlist=f".subckt top {ports} vss vdd\n{crossed}.ends")
    assert_fails(results, "netgen", "y[0]")


def test_a_macro_with_tie_cells_against_its_verilog(sheet, run):
    place(sheet, "tapvpwrvgnd_1", 0)
    low, high, flop = (
        place(sheet, *at) for at in (("conb_1", 460), ("conb_1", 1840), ("dfxtp_1", 3220))
    )
    pins = {"y[0]": low["LO"], "y[1]": high["HI"], "d": flop["D"], "c": flop["CLK"], "q": flop["Q"]}
    for name, at in pins.items():
        sheet.label(L.LI, name, *at)
    sheet.label(L.MET1, "vss", 200, 0, pin=True)
    sheet.label(L.MET1, "vdd", 200, 2720, pin=True)
    power = ".VPWR(vdd), .VPB(vdd), .VGND(vss), .VNB(vss)"
    verilog = f"""module top(output [1:0] y, output q, input d, c, inout vdd, vss);
        sky130_fd_sc_hd__tapvpwrvgnd_1 tap (.VPWR(vdd), .VGND(vss));
        sky130_fd_sc_hd__conb_1 low (.LO(y[0]), {power});
        sky130_fd_sc_hd__conb_1 high (.HI(y[1]), {power});
        sky130_fd_sc_hd__dfxtp_1 flop (.D(d), .CLK(c), .Q(q), {power});
        endmodule"""
    results = run(sheet, "netgen", "klayout", netlist=verilog)
    assert_passes(results)
    assert "was taken for" not in describe(results)
    assert_fails(run(sheet, "netgen", netlist=verilog.replace(".HI", ".LO")), "netgen", "y[1]")


@pytest.mark.parametrize("second", ["fail", "not run"])
@pytest.mark.parametrize("first", ["pass", "fail", "not run"])
def test_klayout_can_only_warn_where_netgen_passes(first, second):
    checks = {"lvs.netgen": Check(first, "one"), "lvs.klayout": Check(second, "two")}
    results = user_lvs.with_the_shuttles_verdict(Results(checks))
    if first == "pass":
        assert list(results.checks) == ["lvs.netgen"]
        assert_passes(results, "warning: KLayout's LVS", "two")
    else:
        assert results.checks == checks
