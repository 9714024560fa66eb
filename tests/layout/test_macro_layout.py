import subprocess
import sys
from dataclasses import replace
from itertools import pairwise

import klayout.db as db
import pytest
from hypothesis import given
from hypothesis import strategies as st

from neuro130.digital.design import DigitalParameters, Macro, column_sizes, macros
from neuro130.digital.netlist import GROUND, POWER, Gate, Netlist
from neuro130.layout.chip.loads import macro_plans
from neuro130.layout.macro.antenna import exposed_level
from neuro130.layout.macro.build import build_macro, lay_out
from neuro130.layout.macro.floor import Floor
from neuro130.layout.macro.grid import METALS, NOBODY, Grid, Net, PinAccess, routing_grid
from neuro130.layout.macro.parasitics import wire_trees
from neuro130.layout.macro.plan import MacroPlan
from neuro130.layout.macro.router import route
from neuro130.layout.macro.rows import TooDense
from neuro130.layout.macro.spreading import assign_pins
from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.geometry.layout_file import read_layout
from neuro130.pdk_sky130.geometry.tracer import Tracer
from neuro130.pdk_sky130.process.cells import BUFFERS, DIODE, LOGIC, ROW_NM, SITE_NM
from neuro130.pdk_sky130.process.rules import TAP_REACH
from neuro130.scripts.spec import Spec
from neuro130.verification import physical
from neuro130.verification.extraction.capacitance import capacitances
from neuro130.verification.macros import LEAST_UTILISATION_PERCENT, check_macro, implement

CHANNEL, DRIVER, _ = macros(DigitalParameters())
PLAN = MacroPlan(104)


@pytest.fixture(scope="module")
def channel(tmp_path_factory):
    return implement(CHANNEL, PLAN, tmp_path_factory.mktemp("channel") / "with space")


def test_the_channel_is_dense_proved_and_within_its_outline(channel):
    built, results = channel
    block = built.block
    assert results.passed, physical.describe(results)
    assert block.height_nm <= 104_000 and block.width_nm * block.height_nm < 0.005e12
    assert {pin.port for pin in block.pins if pin.side == "left"} == set(CHANNEL.left_ports)
    _layout, cell = read_layout(block.gds, None)
    assert str(cell.bbox()) == f"(0,0;{block.width_nm},{block.height_nm})"


def test_each_input_has_one_diode_and_one_buffer(channel):
    netlist = channel[0].netlist
    cells = {gate.name: gate.cell for gate in netlist.gates}
    for port in netlist.inputs:
        buffer, diode = sorted((cells[s.gate] for s in netlist.sinks()[port]), key=DIODE.__eq__)
        assert diode == DIODE and buffer in BUFFERS.values()


def test_another_process_writes_the_same_bytes(channel, tmp_path):
    program = (
        "import sys, pathlib; from neuro130.digital.design import *;"
        "from neuro130.layout.macro.build import *;"
        "build_macro(macros(DigitalParameters())[0], MacroPlan(104), pathlib.Path(sys.argv[1]))"
    )
    subprocess.run([sys.executable, "-c", program, tmp_path], check=True, timeout=600)
    for path in (channel[0].block.gds, channel[0].verilog):
        assert (tmp_path / path.name).read_bytes() == path.read_bytes()


def test_a_sparse_or_wrong_macro_fails(channel, tmp_path):
    built = channel[0]
    placement = built.placement
    gates = [
        gate._replace(nets=gate.nets | {"A": GROUND}) if gate.output == "sample" else gate
        for gate in built.netlist.gates
    ]
    wrong = replace(
        placement,
        netlist=replace(built.netlist, gates=tuple(gates)),
        floor=replace(placement.floor, sites=2 * placement.floor.sites),
    )
    checks = check_macro(CHANNEL, replace(built, placement=wrong), tmp_path).checks
    assert [check.status for check in checks.values()] == ["fail", "fail"]


def test_every_allowed_cell_routes_cleanly(tmp_path):
    nets, gates = [GROUND, "a", POWER, "b"], []
    for index, cell in enumerate(LOGIC * 2):
        pins = {pin: nets[(3 * index + k) % len(nets)] for k, pin in enumerate(cell.inputs)}
        pins |= {cell.inputs[0]: nets[-1]} | ({cell.storage.clock: "clk"} if cell.storage else {})
        nets.append(f"net{index}")
        gates.append(Gate(f"gate{index}", cell, pins | {cell.output: nets[-1]}))
    gates.append(Gate("last", BUFFERS[1], {"A": nets[-1], "X": "y"}))
    gates.append(Gate("ties", LOGIC[1], {"A": GROUND, "B": POWER, "Y": "spare"}))
    netlist = Netlist("every_cell", ("a", "b", "clk"), ("y",), tuple(gates))
    block = lay_out(netlist, ("a",), MacroPlan(40), tmp_path).block
    results = physical.check_block(block, tmp_path)
    assert results.passed, physical.describe(results)


@pytest.mark.parametrize("architecture", ["first_order", "second_order"])
@pytest.mark.parametrize("channels", [1, 5, 16, 19, 1024])
def test_the_driver_is_sized_for_its_column_and_stays_dense(channels, architecture, tmp_path):
    plan = macro_plans(column_sizes(channels))["column_driver"]
    _, driver, _ = macros(Spec(adc={"architecture": architecture}).digital)
    built = build_macro(driver, plan, tmp_path)
    drives = {cell: drive for drive, cell in BUFFERS.items()}
    for port in built.netlist.outputs:
        drive = drives[built.netlist.drivers()[port].cell]
        assert drive == 16 or plan.load_f(port) / drive < 0.1e-12
        assert drive == 1 or plan.load_f(port) / drive > 0.03e-12
    assert 100 * built.utilisation >= LEAST_UTILISATION_PERCENT


@pytest.mark.parametrize(("clock", "delayed"), [("clk", False), ("divided", True)])
def test_only_a_path_that_could_race_is_delayed(clock, delayed, tmp_path):
    source = tmp_path / "race.v"
    source.write_text(
        f"""module race(input clk, input a, output reg y);
          reg first, divided;
          always @(posedge clk) {{first, divided}} <= {{a, !divided ^ a}};
          always @(posedge {clock}) y <= first;
        endmodule"""
    )
    built = build_macro(Macro("race", (source,)), MacroPlan(30), tmp_path)
    last = next(gate for gate in built.netlist.gates if gate.name == "y_reg")
    assert (built.netlist.drivers()[last.nets["D"]].cell in BUFFERS.values()) == delayed


def test_bad_plans_are_refused(tmp_path):
    with pytest.raises(InputError, match="66 pins on one side"):
        build_macro(DRIVER, MacroPlan(30), tmp_path)
    for wrong in ({"max_height_um": float("nan")}, {"utilisation": 2}, {"default_load_f": -1}):
        with pytest.raises(InputError):
            replace(PLAN, **wrong)


@given(st.integers(4, 900), st.integers(1, 7))
def test_every_site_of_every_well_is_near_a_tap(sites, rows):
    floor = Floor(sites, rows)
    for well in range(rows + 1):
        taps = [tap for row in (well - 1, well) if 0 <= row < rows for tap in floor.taps(row)]
        furthest = max(min(abs(site - tap) for tap in taps) for site in range(sites))
        assert (furthest * SITE_NM) ** 2 + (2 * ROW_NM) ** 2 < TAP_REACH**2


@given(st.lists(st.floats(-50, 150), max_size=27))
def test_pins_keep_their_order_and_their_distance(wishes):
    floor = Floor(30, 10)
    heights = assign_pins(wishes, floor)
    ordered = [height for _, height in sorted(zip(wishes, heights, strict=True))]
    assert all(high - low >= 1000 for low, high in pairwise(ordered))
    assert all(0 < height < floor.height_nm for height in heights)


def walled_grid(columns, tracks):
    grid = Grid(columns, tracks)
    for node in range(3 * grid.plane):
        track, column = divmod(node % grid.plane, columns)
        if track in (0, tracks - 1) or column in (0, columns - 1):
            grid.node_owners[node] = NOBODY
    return grid


def join(grid, name, driver, sink):
    ends = PinAccess("d/X", (driver,), 0, 0.4), PinAccess("s/A", (sink,), 0.126)
    grid.nets.append(Net(name, ends))
    grid.node_owners |= {driver: name, sink: name}


def test_nets_that_cannot_all_pass_are_an_error():
    grid = walled_grid(12, 5)
    for track in (1, 2, 3):
        join(grid, f"net{track}", 12 * track + 1, 12 * track + 10)
    assert len(route(grid)) == 3
    grid.node_owners |= dict.fromkeys(range(5, 3 * grid.plane, 12), NOBODY)
    with pytest.raises(TooDense, match="no wire can reach"):
        route(grid)
    del grid.node_owners[2 * 12 + 5]
    with pytest.raises(TooDense, match="overlaps"):
        route(grid)


def test_a_long_wire_on_a_bare_gate_is_found_and_avoided():
    grid = walled_grid(300, 3)
    join(grid, "long", 301, 598)
    plane = grid.plane
    # Only the driver's end steps over met2, so 135 µm of met1 hangs on the gate alone.
    bridge = [(301, 301 + plane), (301 + plane, 303 + plane), (303, 303 + plane)]
    rest = [(node, node + 1) for node in range(303, 598)]
    assert exposed_level(grid, grid.nets[0], bridge + rest) == 0
    assert exposed_level(grid, grid.nets[0], [(301, 302), (302, 303), *rest]) is None
    grid.node_owners[302] = NOBODY
    assert exposed_level(grid, grid.nets[0], route(grid)[0]) is None


def test_a_wire_has_the_resistance_and_capacitance_of_its_closed_form():
    grid = walled_grid(220, 6)
    routes = []
    for track in (1, 2):
        join(grid, f"net{track}", 220 * track + 1, 220 * track + 201)
        routes.append([(220 * track + n, 220 * track + n + 1) for n in range(1, 201)])
    (wire,) = wire_trees(grid, routes)["net1"]
    length_um = 200 * 0.46
    plates_f = 4.5 * 8.854e-18 * 0.36 / 0.2
    assert wire.ohms == pytest.approx(0.125 * length_um / 0.14 + 2 * 9.3)
    ground_f = 114.2e-18 * 0.14 + 2 * 59.5e-18
    assert wire.farads == pytest.approx(length_um * (ground_f + plates_f), rel=0.02)


def test_the_wires_capacitance_agrees_with_the_analog_extractor(channel):
    built = channel[0]
    grid = routing_grid(built.placement)
    _layout, cell = read_layout(built.block.gds, None)
    cell.flatten(True)
    tracer = Tracer(cell)
    tracer.join_wires()
    tracer.nets.extract_netlist()
    nodes = [net.terminals[0].nodes[0] for net in grid.nets if net.name in built.wires]
    nets = [tracer.net_at(METALS[n // grid.plane], db.Point(*grid.point(n))) for n in nodes]
    drawn = {}
    for film in ("poly", "li", "met1", "met2", "met3"):
        own = {number: tracer.shapes_of(net, film) for number, net in enumerate(nets, 1)}
        rest = db.Region(list(tracer.regions[film].each())) - sum(own.values(), db.Region())
        drawn[film] = {0: rest} | {n: shapes for n, shapes in own.items() if not shapes.is_empty()}
    unrouted = {"poly": drawn["poly"], "li": drawn["li"], "met1": {0: drawn["met1"][0]}}

    def farads(shapes):
        return sum(f * (1 + (a > 0)) for (a, _), f in capacitances(shapes, db.Region()).items())

    ours = sum(segment.farads for tree in built.wires.values() for segment in tree)
    assert ours == pytest.approx(farads(drawn) - farads(unrouted), rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(("channels", "bits"), [(1, 7), (1024, 16)])
def test_the_macros_are_clean_at_the_ends_of_the_ranges(channels, bits, tmp_path):
    plans = macro_plans(column_sizes(channels))
    for macro in macros(DigitalParameters(channels=channels, max_bits=bits)):
        built, results = implement(macro, plans[macro.name], tmp_path / macro.name)
        results |= physical.check_block(built.block, tmp_path / macro.name)
        assert results.passed, physical.describe(results)
