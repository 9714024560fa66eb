"""The 16-channel chip as users get it."""

import re
from collections import defaultdict

import klayout.db as db
import networkx
import pytest

from neuro130.digital.design import CORE_PORTS, connect
from neuro130.digital.tuning import Tuning
from neuro130.layout.chip.core import Blocks, draw_core
from neuro130.layout.decoupling.bank import CELL_PREFIX
from neuro130.pdk_sky130.circuit import Instance
from neuro130.pdk_sky130.geometry.layout_file import own_labels, read_layout
from neuro130.pdk_sky130.process import layers
from neuro130.scripts.engine.runner import Runner
from neuro130.scripts.flows.flow import Flow
from neuro130.scripts.flows.settings import Settings
from neuro130.scripts.spec import Spec
from neuro130.verification.area import check_area
from neuro130.verification.converters.circuits import ConverterCircuits
from neuro130.verification.converters.first_order.bench import Bench
from neuro130.verification.converters.first_order.conversions import Conversion, convert
from neuro130.verification.converters.first_order.schedule import Schedule
from neuro130.verification.electrical.antenna import survey

SPEC = Spec()
PORTS = {*(f"in_{s}[{k}]" for s in "pn" for k in range(16)), *CORE_PORTS, "sync_in"}
PORTS |= {"vdda", "vssa", "vccd", "vssd"}
PORTS |= {"ground_sense", "ground_drive", "test_pad_p", "test_pad_n"}


@pytest.fixture(scope="module")
def blocks(built):
    values = (built.value(name) for name in Blocks._fields)
    return Blocks(*(getattr(value, "block", value) for value in values))


def test_the_output_folder_holds_what_the_interface_promises(built):
    netlists = (f"spice/front_end_{mode}.spice" for mode in SPEC.modes)
    for name in ("chip.gds", "chip.spice", "chip.png", "report/index.html", *netlists):
        assert (built.out / name).stat().st_size > 1000, name
    assert set(Tuning.from_json((built.out / "tuning.json").read_text()).bands) == set(SPEC.modes)
    results = built.results
    assert results["format"] == 1
    required = {"drc.klayout", "drc.magic", "lvs.klayout", "lvs.netgen", "core.area"}
    required |= {"front_end.wideband.noise", "front_end.eeg.gain", "modulator.count_error"}
    assert {results["checks"][name]["status"] for name in required} == {"pass"}
    assert any(name.startswith("timing.") for name in results["checks"])
    sources = {figure["source"] for figure in results["figures"].values()}
    assert sources <= {"layout", "extracted", "schematic", "model"}


def test_the_layout_has_labelled_ports_and_fits_the_area(built):
    _, top = read_layout(built.out / "chip.gds")
    assert top.name == "neuro130_core"
    assert {text.string for _, text, is_pin in own_labels(top) if is_pin} == PORTS
    area_mm2 = top.dbbox().area() / 1e6
    assert built.results["figures"]["core.area"]["value"] == pytest.approx(area_mm2)
    assert area_mm2 <= 2.1


def test_an_area_over_its_limit_fails(built, tmp_path):
    checks = check_area(built.value("core"), 1.0, 0.01).checks
    assert {name: check.status for name, check in checks.items()} == {
        "core.area": "fail",
        "amplifier.area": "fail",
    }


def test_the_schematic_goes_down_to_devices(built):
    text = (built.out / "chip.spice").read_text().replace("\n+", " ")
    defined = set(re.findall(r"^\.subckt (\S+)", text, re.M))
    cards = ([w for w in line.split() if "=" not in w] for line in re.findall("^X.*", text, re.M))
    undefined = {card[-1] for card in cards} - defined
    assert undefined and all(model.startswith("sky130_fd_pr__") for model in undefined)
    assert not re.search(r"^\.subckt.*\n\.ends", text, re.M), "an empty cell is a black box"


def test_the_same_blocks_give_the_same_bytes(built, blocks, tmp_path):
    draw_core(SPEC.chip.name, SPEC.digital, SPEC.columns, blocks, tmp_path / "again.gds")
    assert (tmp_path / "again.gds").read_bytes() == (built.out / "chip.gds").read_bytes()


def test_nothing_is_drawn_over_an_amplifier(built):
    layout, top = read_layout(built.out / "chip.gds")
    amplifiers = db.Region()
    for region in built.value("core").regions:
        if region.cell == "amplifier":
            amplifiers.insert(db.Box(*region.rect).enlarged(-400))
    assert amplifiers.count() == 16
    layout.cell("amplifier").clear()
    for metal in layers.METALS:
        assert (db.Region(top.begin_shapes_rec(layout.layer(*metal))) & amplifiers).is_empty()


def leaves(circuit, nets, path=()):
    """Each block's instance path, and the core's net on each of its ports."""
    for part in circuit.parts:
        assert isinstance(part, Instance)
        found = {port: nets.get(net, (path, net)) for port, net in part.connections.items()}
        if part.circuit.name in Blocks._fields:
            yield (*path, part.name), found
        elif not part.circuit.name.startswith(CELL_PREFIX):  # decoupling
            yield from leaves(part.circuit, found, (*path, part.name))


@pytest.mark.parametrize("columns", [(16,), (1,), (3, 2, 2), (32, 32, 31)])
def test_the_schematic_and_the_wires_join_what_the_verilog_joins(blocks, columns, tmp_path):
    digital = SPEC.digital.model_copy(update={"channels": sum(columns)})
    core = draw_core("core", digital, columns, blocks, tmp_path / "core.gds")
    found = dict(leaves(core.circuit, {port: port for port in core.circuit.ports}))
    rows = [(f"column_{c}", f"channel_{r}") for c, size in enumerate(columns) for r in range(size)]
    paths = {"controller": ("controller",)}
    paths |= {f"driver_{c}": (f"column_{c}", "driver") for c in range(len(columns))}
    paths |= {f"logic_{k}": (*row, "logic") for k, row in enumerate(rows)}

    pins, pairs = defaultdict(set), set()
    for use in connect(digital, columns):
        for bit, net in use.bit_nets.items():
            pins[net].add(f"{use.name}/{bit}")
            pairs.add((net, found[paths[use.name]][bit]))
    assert len(pairs) == len(pins) == len({drawn for _, drawn in pairs})
    assert {(port, port) for port in CORE_PORTS} <= pairs

    untaken = "segments", "amplifier_clock"
    unused = {net for net in pins if net.startswith(untaken)}
    assert core.wiring.keys() == pins.keys() - unused
    for net, segments in core.wiring.items():
        tree = networkx.Graph([(segment.a, segment.b) for segment in segments])
        assert networkx.is_tree(tree) and {node for node in tree if "/" in node} == pins[net]

    for k, row in enumerate(rows):
        amplifier, modulator, logic = (found[*row, n] for n in ("amplifier", "modulator", "logic"))
        assert (amplifier["in_p"], amplifier["in_n"]) == (f"in_p[{k}]", f"in_n[{k}]")
        assert (amplifier["out_p"], amplifier["out_n"]) == (modulator["in_p"], modulator["in_n"])
        assert amplifier["enable"] == modulator["enable"] == logic["enable"]
        assert amplifier["bias_tail_lower"] == found["bias",]["bias_tail_lower"]
        assert amplifier["watch"] == logic["watch"]
        assert all(amplifier[net] == found["support",][net] for net in ("test_p", "watch_n"))
        assert (amplifier["vssa"], logic["vssd"]) == ("vssa", "vssd")
    assert found["bias",]["lowpass[3]"] == found["controller",]["lowpass[3]"]


def test_the_drawn_pump_keeps_the_models_pace(built, tmp_path):
    """Clock edges can couple more charge into its wires than a pulse moves."""
    model = built.value("converter")
    drawn = ConverterCircuits(built.value("modulator_extraction"), built.value("bias_extraction"))
    bench = Bench(drawn, trim=model.reference_trim).settled(tmp_path / "rest")
    tracking = Conversion(Schedule(bits=1, gain=16, prescale=4), 0.1, "track")
    first, *_, last = convert(bench, [tracking] * 7, tmp_path)
    step_v = (first.store_v - last.store_v) / 6
    assert step_v == pytest.approx(model.pump_step_v(tracking.schedule), rel=0.2)


def test_the_trunk_under_several_columns_is_no_antenna(blocks, tmp_path):
    digital = SPEC.digital.model_copy(update={"channels": 3})
    core = draw_core("core", digital, (1, 1, 1), blocks, tmp_path / "core.gds")
    assert survey(core.gds)[0] == []


def test_no_digital_macro_depends_on_the_amplifier():
    def macro_inputs(spec):
        return [Runner().key(step) for step in Flow(spec, Settings()).build.macros.values()]

    changed = Spec(amplifier={"gain_db": 30, "input_capacitance": "15 pF"})
    assert macro_inputs(changed) == macro_inputs(SPEC) != macro_inputs(Spec(adc={"max_bits": 9}))
