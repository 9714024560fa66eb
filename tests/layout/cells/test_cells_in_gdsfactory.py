"""The cells as gdsfactory's users meet them: ports, settings, refusals, routes and caches."""

import inspect
import math
import re
from collections import defaultdict

import gdsfactory as gf
import klayout.db as db
import numpy as np
import pytest

from neuro130.layout import cells
from neuro130.layout.analog.draw import draw_block
from neuro130.layout.cells import Capacitor, Circuit, Fet, InputError, Plan
from neuro130.pdk_sky130.process import layers

LEAVES = {
    "fet": "d g s b",
    "differential_pair": "d_p d_n g_p g_n s b",
    "current_mirror": "ref out1 s b",
    "resistor": "a b bulk",
    "mim_capacitor": "top bottom",
    "capacitor_array": "top0 top1 bottom0 bottom1 shield",
}
INVERTER = Circuit(
    "inverter",
    ["a", "y", "vdda", "vssa"],
    [
        Fet("up", "pfet_01v8", "y", "a", "vdda", "vdda", 1, 0.15),
        Fet("down", "nfet_01v8", "y", "a", "vssa", "vssa", 0.5, 0.15),
    ],
)
SMALL = Plan(left=["a"], height_um=30)


@pytest.fixture(autouse=True)
def our_pdk():
    cells.PDK.activate()
    yield
    cells.PDK.activate()


def region(cell, layer):
    return db.Region(cell.begin_shapes_rec(cell.layout().layer(*layer))).merged()


def geometry(cell):
    """Every layer's outlines and texts, flat."""
    found = {}
    for info in cell.layout().layer_infos():
        shapes = cell.begin_shapes_rec(cell.layout().layer(info))
        outlines, texts = db.Region(shapes).merged().each(), db.Texts(shapes).each()
        if drawn := sorted(map(str, outlines)) + sorted(f"{t.string} {t.x} {t.y}" for t in texts):
            found[info.layer, info.datatype] = drawn
    return found


def tracer(component):
    """Gives the number of the net at a point on a layer, or at a port."""
    flat = db.Layout()
    cell = flat.create_cell("flat")
    cell.copy_tree(component.kdb_cell)
    cell.flatten(True)
    nets = db.LayoutToNetlist(cell.begin_shapes_rec(0))
    drawn = (*layers.METALS, *layers.CUTS, layers.POLY, layers.LICON, layers.CAPM, layers.CAP2M)
    on = {layer: nets.make_polygon_layer(flat.layer(*layer)) for layer in drawn}
    on[layers.VIA3], on[layers.VIA4] = (
        on[layers.VIA3] - on[layers.CAPM],
        on[layers.VIA4] - on[layers.CAP2M],
    )
    conductors = (layers.POLY, *layers.METALS)
    for index, cut in enumerate((layers.LICON, *layers.CUTS)):
        for conductor in conductors[index : index + 2]:
            nets.connect(on[conductor])
            nets.connect(on[cut], on[conductor])
    nets.extract_netlist()

    def net_at(where, layer=None, _alive=flat):
        if layer is None:
            layer = layers.Layer(where.layer_info.layer, where.layer_info.datatype)
            where = where.trans * db.Point(-10, 0)
        return nets.probe_net(on[layer], where).cluster_id

    return net_at


@pytest.mark.parametrize("name", LEAVES)
def test_ports_are_the_circuits_and_face_out_of_the_bounding_box(name):
    cell = gf.get_component(name)
    assert cell.name == getattr(cells, name)().name
    assert [port.name for port in cell.ports] == LEAVES[name].split()
    assert cells.circuit_of(cell).ports == tuple(LEAVES[name].split())
    box = cell.kdb_cell.bbox()
    assert box.p1 == db.Point()
    for port in cell.ports:
        assert (port.port_type, port.layer, port.width) == ("electrical", cells.LAYER.met2, 0.4)
        assert not box.contains(port.trans * db.Point(5, 0))
    assert len(set(map(tracer(cell), cell.ports))) == len(cell.ports) - (name == "resistor")
    assert "capacitor" in name or region(cell.kdb_cell, layers.MET3).is_empty()


@pytest.mark.parametrize("name", sorted(cells.PDK.cells))
def test_every_argument_is_documented(name):
    function = cells.PDK.cells[name]
    assert function.is_gf_cell
    documented = re.findall(r"^    (\w+): ", inspect.getdoc(function), re.M)
    assert documented == list(inspect.signature(function).parameters)


def test_settings_and_netlist_say_what_was_asked_for():
    cell = cells.fet(model="pfet_01v8_lvt", w=1.5, length=0.5, fingers=4)
    assert (cell.settings["w"], cell.settings["fingers"]) == (1.5, 4)
    assert f".subckt {cell.name} d g s b" in cells.netlist(cell)
    assert "d g s b sky130_fd_pr__pfet_01v8_lvt w=1.5 l=0.5 m=4" in cells.netlist(cell)
    gates = region(cell.kdb_cell, layers.POLY) & region(cell.kdb_cell, layers.DIFF)
    assert [(g.bbox().width(), g.bbox().height()) for g in gates.each()] == [(500, 1500)] * 4


def test_straps_that_share_a_row_enclose_their_vias():
    for length in range(860, 1200, 20):
        for fingers in (1, 3):
            cell = cells.fet(w=0.42, length=length / 1000, fingers=fingers, rows=2).kdb_cell
            met1 = region(cell, layers.MET1)
            assert (region(cell, layers.MCON).sized(30) - met1).is_empty(), length
            assert met1.space_check(140).is_empty(), length
            # Only the metal round a pair of vias may come nearer than wide metal would allow.
            near = met1.space_check(280).polygons()
            assert near.not_interacting(region(cell, layers.VIA1).sized(100)).is_empty(), length


def test_a_list_of_ratios_is_the_same_cell_as_a_tuple():
    one, other = cells.current_mirror(ratios=[1, 3]), cells.current_mirror(ratios=(1, 3))
    assert one.cell_index() == other.cell_index()


def centroids(cell, names, units, layer):
    """Of the units whose `layer` is on each of the named ports."""
    net_at, found = tracer(cell), defaultdict(list)
    for at in (unit.bbox().center() for unit in units.each()):
        found[net_at(at, layer)].append((at.x, at.y))
    return np.array([np.mean(found[net_at(cell.ports[name])], axis=0) for name in names])


@pytest.mark.parametrize(("fingers", "rows"), [(2, 1), (4, 1), (6, 1), (10, 2), (24, 3)])
def test_a_pair_has_one_centroid(fingers, rows):
    cell = cells.differential_pair(fingers=fingers, rows=rows)
    gates = region(cell.kdb_cell, layers.POLY) & region(cell.kdb_cell, layers.DIFF)
    assert np.ptp(centroids(cell, ("g_p", "g_n"), gates, layers.POLY), axis=0).max() <= 5


@pytest.mark.parametrize(
    ("ratios", "fingers", "is_common"),
    [((1, 1), 4, True), ((1, 3, 2), 4, True), ((1, 1), 1, False)],
)
def test_a_mirror_has_one_centroid_with_fingers_in_fours(ratios, fingers, is_common):
    cell = cells.current_mirror(ratios=ratios, fingers=fingers)
    names = [port.name for port in cell.ports][: len(ratios)]
    drains = region(cell.kdb_cell, layers.LICON) & region(cell.kdb_cell, layers.DIFF)
    assert (np.ptp(centroids(cell, names, drains, layers.LI), axis=0).max() <= 5) == is_common


@pytest.mark.parametrize(
    ("ratios", "rows", "is_common"),
    [((1, 4), 1, True), ((2, 4, 8), 2, True), ((3, 6), 3, True), ((1, 1), 1, False)],
)
def test_an_array_has_one_centroid_with_whole_columns(ratios, rows, is_common):
    cell = cells.capacitor_array(ratios=ratios, rows=rows)
    names = [f"top{index}" for index in range(len(ratios))]
    found = centroids(cell, names, region(cell.kdb_cell, layers.CAPM), layers.MET4)
    assert (np.ptp(found, axis=0).max() <= 5) == is_common


@pytest.mark.parametrize(
    ("name", "arguments", "cause"),
    [
        ("fet", {"w": 0.3}, "width w of 0.3 µm is under 0.42"),
        ("fet", {"w": 26}, "width w of 26 µm is over 25"),
        ("fet", {"w": math.nan}, "width w of nan is not a number"),
        ("fet", {"w": "wide"}, "width w of 'wide' is not a number"),
        ("fet", {"length": 0.152}, "length of 0.152 µm is off the 5 nm grid"),
        ("fet", {"model": "nfet_g5v0d10v5", "length": 0.3}, "length of 0.3 µm is under 0.5"),
        ("fet", {"model": "nmos"}, "model of 'nmos' is not one of nfet_01v8"),
        ("fet", {"fingers": 0}, "fingers must be a whole number"),
        ("fet", {"fingers": 2.5}, "fingers must be a whole number"),
        ("fet", {"fingers": 10**9}, "fingers must be a whole number"),
        ("fet", {"rows": -1}, "rows must be a whole number"),
        ("fet", {"length": 2000, "w": 25, "fingers": 50}, "too large for one cell"),
        ("differential_pair", {"fingers": 3}, "3 fingers have no common centroid"),
        ("current_mirror", {"ratios": (1,)}, "ratios of"),
        ("current_mirror", {"ratios": (1, 0.5)}, "each of ratios must be"),
        ("resistor", {"length": 0.6}, "length of 0.6 µm is under 0.66"),
        ("resistor", {"w": 0.5}, "width w of 0.5 is not one of 0.35"),
        ("resistor", {"segments": 0}, "segments must be"),
        ("resistor", {"model": "nfet_01v8"}, "model of 'nfet_01v8'"),
        ("mim_capacitor", {"side": 1.5}, "side of 1.5 µm is under 2"),
        ("mim_capacitor", {"side": 31}, "side of 31 µm is over 30"),
        ("capacitor_array", {"ratios": 4}, "ratios of 4"),
        ("guard_ring", {"width": 1}, "width of 1 µm is under"),
        ("guard_ring", {"doping": "x"}, "doping of 'x'"),
        ("via_stack", {"bottom": "met3", "top": "met1"}, "top, met1, is not above"),
        ("via_stack", {"top": "met5"}, "width of 0.4 µm is under 1.42"),
        ("via_stack", {"top": "met6"}, "top of 'met6'"),
        ("amplifier", {"topology": "magic"}, "topology: .*bandpass"),
        ("amplifier", {"gain_db": 90}, "gain_db: .*26 dB to 46 dB"),
        ("amplifier", {"gian_db": 34}, "gian_db"),
        ("modulator", {"offset_capacitance": "1 nF"}, "offset_capacitance"),
        ("bias", {"decoupling": 0}, "decoupling"),
        ("block", {"circuit": "inverter"}, "takes a Circuit"),
    ],
)
def test_what_cannot_be_drawn_is_refused_by_name(name, arguments, cause):
    with pytest.raises(InputError, match=f"^{name} cannot be drawn:\n.*{cause}"):
        getattr(cells, name)(**arguments)


@pytest.mark.parametrize(
    "fields", [{"left": "a"}, {"groups": ("up", "down")}, {"height_um": 0}, {"spare_tracks": -1}]
)
def test_a_misspelt_plan_is_refused_by_name(fields):
    with pytest.raises(InputError, match=next(iter(fields))):
        Plan(**fields)


def test_a_foreign_component_has_no_netlist():
    with pytest.raises(InputError, match="was not drawn by"):
        cells.netlist(gf.components.rectangle(layer="met1"))


def assert_same_as_written(cell, block):
    written = db.Layout()
    written.read(str(block.gds))
    assert geometry(cell.kdb_cell) == geometry(written.top_cell())
    assert cells.circuit_of(cell).parts == block.circuit.parts
    pins = {(pin.port, pin.side == "left", pin.y_nm, pin.width_nm) for pin in block.pins}
    ports = cell.to_itype().ports
    assert {(port.name, port.x == 0, port.y, port.width) for port in ports} <= pins
    assert tuple(port.name for port in ports) == block.circuit.ports


def test_a_block_is_what_the_chips_flow_writes(tmp_path):
    assert_same_as_written(cells.block(INVERTER, SMALL), draw_block(INVERTER, SMALL, tmp_path))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["amplifier", "modulator", "bias"])
def test_the_chips_blocks_are_the_default_cells(name, built):
    assert_same_as_written(getattr(cells, name)(), built.value(name))


def test_circuits_of_one_name_are_different_cells():
    other = Circuit("inverter", INVERTER.ports, (*INVERTER.parts, Capacitor("c", "y", "vssa", 3)))
    first, second = cells.block(INVERTER, SMALL), cells.block(other, SMALL)
    assert first.name != second.name
    assert "cap_mim" in cells.netlist(second) and "cap_mim" not in cells.netlist(first)


def test_twin_instances_flatten_into_twin_devices():
    first, second = INVERTER.instance("one", {"y": "m"}), INVERTER.instance("two", {"a": "m"})
    buffer = Circuit("buffer", INVERTER.ports, (first, second))
    uses = [buffer.instance(f"x_{s}", {"a": f"in_{s}", "y": f"out_{s}"}) for s in "pn"]
    ports = ("in_p", "in_n", "out_p", "out_n", "vdda", "vssa")
    flat = Circuit("both", ports, uses).flattened()
    assert flat.part("x_one_up_p").nets == ("x_m_p", "in_p", "vdda", "vdda")
    assert flat.part("x_two_down_n").nets == ("out_n", "x_m_n", "vssa", "vssa")
    with pytest.raises(InputError, match="used twice: x_m_p"):
        Circuit("both", (*ports, "x_m_p"), uses).flattened()


@pytest.mark.parametrize("metal", ["met1", "met2", "met3", "met4"])
def test_gdsfactory_routes_between_a_cell_and_a_block_on_any_metal(metal):
    top = gf.Component()
    fet, block = top.add_ref(cells.fet()), top.add_ref(cells.block(INVERTER, SMALL))
    block.move((30, 10))
    gf.routing.route_bundle(top, [fet.ports["b"]], [block.ports["a"]], metal, raise_on_error=True)
    net_at = tracer(top)
    assert net_at(fet.ports["b"]) == net_at(block.ports["a"]) != net_at(fet.ports["g"])
    for layer in layers.METALS:
        assert region(top.kdb_cell, layer).grid_check(5, 5).is_empty()


def test_a_yaml_netlist_places_and_routes_them():
    top = gf.read.from_yaml("""
        instances:
          mirror: {component: current_mirror, settings: {ratios: [1, 2]}}
          load: {component: resistor, settings: {segments: 2}}
        placements:
          load: {x: 12, y: 20}
        routes:
          drain:
            routing_strategy: route_bundle_electrical
            settings: {cross_section: met2}
            links: {"mirror,out1": "load,a"}
    """)
    assert {layer for layer, _ in geometry(top.kdb_cell)} <= {layer for layer, _ in layers.NAMES}
    net_at, mirror = tracer(top), top.insts["mirror"].ports
    assert net_at(mirror["out1"]) == net_at(top.insts["load"].ports["a"]) != net_at(mirror["ref"])


def drawn_afresh():
    gf.clear_cache()
    drawn = [getattr(cells, name)() for name in (*LEAVES, "guard_ring", "via_stack")]
    return [*drawn, cells.block(INVERTER, SMALL)]


def described(drawn):
    return [(c.name, geometry(c.kdb_cell), str(list(c.ports)), cells.netlist(c)) for c in drawn]


def test_they_are_the_same_after_clearing_the_cache_and_under_another_pdk(tmp_path):
    before = described(drawn_afresh())
    gf.gpdk.PDK.activate()
    drawn = drawn_afresh()
    assert described(drawn) == before
    top = gf.Component()
    for cell in (*drawn, gf.components.via_stack(), gf.components.straight()):
        top.add_ref(cell)
    written = db.Layout()
    written.read(str(top.write_gds(tmp_path / "both.gds")))
    assert geometry(written.cell(drawn[0].name)) == before[0][1]
    assert (1, 0) in geometry(written.top_cell())


def test_a_block_is_drawn_beside_an_imported_copy_of_itself(tmp_path):
    gds = draw_block(INVERTER, SMALL, tmp_path).gds
    gf.clear_cache()
    top, imported, drawn = gf.Component(), gf.import_gds(gds), cells.block(INVERTER, SMALL)
    top.add_ref(imported)
    top.add_ref(drawn).movex(100)
    written = db.Layout()
    written.read(str(top.write_gds(tmp_path / "both.gds")))
    assert geometry(written.cell(drawn.name)) == geometry(written.cell(imported.name))
