"""The wrapper round a stand-in core. Each check of it also meets a planted fault."""

import random
from dataclasses import replace

import klayout.db as db
import pytest

from neuro130.digital.design import CORE_PORTS, DigitalParameters
from neuro130.layout.frames.caravan import analog_wires
from neuro130.layout.frames.caravan.digital_wires import DigitalWires
from neuro130.layout.frames.caravan.pinout import Pinout
from neuro130.layout.frames.caravan.project import draw_project
from neuro130.layout.frames.caravan.wrapper import draw_wrapper
from neuro130.pdk_sky130 import caravan
from neuro130.pdk_sky130.circuit import Capacitor, Circuit, Fet
from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.geometry.layout_file import read_layout, write_gds
from neuro130.pdk_sky130.geometry.tracer import Tracer
from neuro130.pdk_sky130.process import layers
from neuro130.verification.electrical.antenna import survey
from neuro130.verification.physical import CHECKS, describe
from neuro130.verification.shuttles.caravan import geometry, pads
from neuro130.verification.shuttles.caravan.electrical import check_electrical
from neuro130.verification.shuttles.caravan.frame import check_frame
from neuro130.verification.shuttles.caravan.wires import measure_wires


def edited(gds, target, edit):
    layout, cell = read_layout(gds)
    edit(lambda layer, name=cell.name: layout.cell(name).shapes(layout.layer(*layer)))
    write_gds(cell, target)
    return target


def random_pads(seed, channels):
    chance = random.Random(seed)
    shared = chance.sample(sorted(set(caravan.GPIO_PADS) & set(caravan.ANALOG_PADS)), 6)
    digital = chance.sample([5, 6, 36, 37, *shared], len(CORE_PORTS))
    *electrodes, reference = chance.sample(sorted({*caravan.ANALOG_PADS} - {*shared}), channels + 1)
    table = dict(zip(CORE_PORTS, digital, strict=True))
    return {"electrodes": tuple(electrodes), "reference": reference, **table}


def test_the_default_wrapper_passes(framed, tmp_path):
    framed = draw_project(framed.core, Pinout(), DigitalParameters(), {}, tmp_path)
    results = check_frame(framed) | measure_wires(framed)[1]
    results |= check_electrical(framed.gds)
    assert results.passed, describe(results)
    assert results.figures["tapeout.wires.digital_coupling"].value < 0.01


def test_the_same_inputs_give_the_same_bytes(framed, frame_toy):
    assert frame_toy().gds.read_bytes() == framed.gds.read_bytes()


@pytest.mark.parametrize(("seed", "channels"), [(0, 1), (1, 5), (2, 16), (3, 19)])
def test_any_pinout_joins_each_pad_to_its_port_alone(frame_toy, seed, channels):
    framed = frame_toy(channels, **random_pads(seed, channels))
    layout, cell = read_layout(framed.gds)
    # Without the ties, whose resistors would join the supplies to their pins.
    for use in [use for use in cell.each_inst() if use.cell.name == "pin_tie"]:
        use.delete()
    tracer = Tracer(cell, through_resistors=True)
    tracer.join_wires()
    tracer.join_labels()
    tracer.nets.extract_netlist()
    wanted = {each.signal: each.pin for each in framed.assignments}
    wanted |= {f"in_p[{k}]": wanted[f"electrode_{k}"] for k in range(channels)}
    wanted |= {f"in_n[{k}]": wanted["reference"] for k in range(channels)} | caravan.SUPPLY_PINS
    for port, layer, rect in framed.core.terminals:
        centre = db.Box(*rect.moved(*framed.core_at)).center()
        assert tracer.net_at(layer, centre).name == wanted[port]
    lengths = [nm for signal, nm in framed.lengths_nm.items() if signal != "reference"]
    assert max(lengths) - min(lengths) <= 20_000
    results = measure_wires(framed)[1]
    assert results.passed, describe(results)


@pytest.mark.slow
@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize("seed", [None, 2, 4])
def test_design_rules_and_netlists(frame_toy, seed, check, tmp_path):
    framed = frame_toy(**({} if seed is None else random_pads(seed, 16)))
    allowed = {"floating_metal": False} if check == "drc_klayout" else {}  # the frame's unused pins
    results = CHECKS[check](framed.gds, framed.circuit, tmp_path, 600, **allowed)
    assert results.passed, describe(results)


def test_a_core_too_tall_is_refused(frame_toy):
    with pytest.raises(InputError, match="the frame holds"):
        frame_toy(22, **random_pads(0, 22))


def test_the_perimeter_equals_the_golden_wrapper(framed, shared):
    golden = shared / "reference" / "user_analog_project_wrapper_empty.gds.gz"
    assert geometry.perimeter_xor(framed.gds, golden).passed
    assert geometry.perimeter_xor(golden).passed


@pytest.mark.parametrize(
    "edit",
    [
        lambda shapes: shapes(layers.MET1).insert(db.Box(-5, 1_000_000, 1000, 1_001_000)),
        lambda shapes: shapes(layers.MET2).clear(),
        lambda shapes: shapes(layers.MET4, "toy_core").insert(db.Box(0, 0, 1000, 4_000_000)),
    ],
    ids=["metal 5 nm over the edge", "pins missing", "a subcell that sticks out"],
)
def test_the_xor_finds(framed, tmp_path, edit):
    assert not geometry.perimeter_xor(edited(framed.gds, tmp_path / "bad.gds", edit)).passed


def plant(*drawn):
    """An edit that draws (layer, box in µm) in the core. Its analog block spans x = 150 to 500."""

    def edit(shapes):
        for layer, box in drawn:
            shapes(layer, "toy_core").insert(db.DBox(*box))

    return edit


ANALOG = {
    "a capacitor": [(layers.CAPM, (200, 20, 230, 50))]
    + [(metal, (199.86, 19.86, 230.14, 50.14)) for metal in layers.METALS[3:]],
    "an analog device": [(layers.DIFF, (210, 30, 214, 34)), (layers.POLY, (300, 20, 340, 21))],
    "an analog block's met2": [(layers.MET2, (250, 100, 400, 100.2))],
    "an analog block's met3": [(layers.MET3, (250, 150, 400, 150.4))],
}


@pytest.mark.parametrize("name", ANALOG)
def test_the_fill_check_finds_what_is_left_bare(framed, tmp_path, name):
    bad = edited(framed.gds, tmp_path / "bad.gds", plant(*ANALOG[name]))
    assert f"may be filled by {name}" in describe(geometry.fill_keepout(bad, framed.sensitive))


@pytest.fixture(scope="module")
def with_analog(framed, tmp_path_factory):
    folder = tmp_path_factory.mktemp("analog")
    drawn = plant(*(shape for shapes in ANALOG.values() for shape in shapes))
    core = replace(framed.core, gds=edited(framed.core.gds, folder / "core.gds", drawn))
    return draw_wrapper(core, Pinout(), folder / "wrapper.gds")


def test_fill_is_blocked_only_where_it_would_do_harm(with_analog):
    assert geometry.fill_keepout(with_analog.gds, with_analog.sensitive).passed
    layout, cell = read_layout(with_analog.gds)

    def blocked(x, y):
        spot = db.Region(db.Box(x, y, x + 10, y + 10))
        marks = (db.Region(cell.shapes(layout.layer(*m))) for m in layers.FILL_BLOCKS.values())
        return [metal for metal, mark in enumerate(marks, 1) if not (mark & spot).is_empty()]

    x, y = with_analog.core_at
    for (dx, dy), metals in {
        (225, 45): [3, 4, 5],  # the capacitor's outer plate screens what is under it
        (200, 45): [1, 2, 3, 4, 5],  # but not at its edge
        (212, 32): [1, 2, 3, 4, 5],  # nor over a device
        (320, 20): [1, 2, 3],
        (300, 150): [1, 2, 3, 4],
        (450, 100): [],
    }.items():
        assert blocked(x + 1000 * dx, y + 1000 * dy) == metals
    _, wire = with_analog.wires["electrode_0"][1]
    assert blocked(wire.left, wire.bottom) == [3, 4]


@pytest.mark.parametrize("metal", range(1, 6))
def test_the_fill_check_finds_a_metal_left_out(with_analog, tmp_path, metal):
    mark = layers.FILL_BLOCKS[layers.METALS[metal]]
    bad = edited(with_analog.gds, tmp_path / "bad.gds", lambda shapes: shapes(mark).clear())
    found = describe(geometry.fill_keepout(bad, with_analog.sensitive))
    assert f"met{metal} may be filled" in found
    assert ("an electrode's wire" in found) == (metal in (3, 4))


def test_the_results_say_which_channel_is_on_which_kind_of_pad(framed):
    wires, results = measure_wires(framed)
    assert [wires[f"electrode_{k}"].pad for k in range(16)] == ["gpio"] * 10 + ["bare"] * 6
    gpio, bare = results.notes["tapeout.pads"].split("On bare pads")
    assert "channel 9 (pad 25), reference (pad 27)." in gpio and "channel 10 (pad 24)" in bare


def gated(framed, tmp_path):
    """The wrapper with a least gate on the core's `clk`, in place of its diode."""
    (pin,) = (t.rect for t in framed.core.terminals if t.port == "clk")
    at = db.Vector(pin.left + 200, 5000)

    def edit(shapes):
        shapes(layers.DIFF, "toy_core").clear()
        shapes(layers.POLY, "toy_core").insert(db.Box(-2000, -75, 200, 75).moved(at))
        shapes(layers.DIFF, "toy_core").insert(db.Box(-1800, -400, -1380, 400).moved(at))

    return edited(framed.gds, tmp_path / "gated.gds", edit)


def test_the_jumpers_repair_the_antennas(framed, frame_toy, tmp_path, monkeypatch):
    assert survey(gated(framed, tmp_path))[0] == []

    def straight(self, signal, foot, row):
        self._add(signal, 2, foot._replace(bottom=row))

    monkeypatch.setattr(DigitalWires, "_rise", straight)
    assert {found.net for found in survey(gated(frame_toy(), tmp_path))[0]} == {"io_in[9]"}


def test_unmatched_wires_fail(frame_toy, monkeypatch):
    plain = analog_wires.AnalogWires._channel_path
    monkeypatch.setattr(
        analog_wires.AnalogWires, "_channel_path", lambda self, k, row, _: plain(self, k, row, [])
    )
    assert measure_wires(frame_toy())[1].checks["tapeout.wires.spread"].status == "fail"


def test_wires_side_by_side_fail(framed):
    beside = [(layer, rect.moved(0, 1500)) for layer, rect in framed.wires["electrode_0"][2:3]]
    close = replace(framed, wires=framed.wires | {"electrode_1": beside})
    assert measure_wires(close)[1].checks["tapeout.wires.coupling"].status == "fail"


def behind(protection, *more):
    """A wrapper in which one pad reaches a capacitor through this protection."""
    core = Circuit("core", ("in_p",), (Capacitor("input", "gate", "in_p", 10),))
    nets = {"pad": "io_analog[0]", "core": "safe", "vdda": "vccd2", "vssa": "vssd2"}
    parts = (protection.instance("protect", nets), core.instance("core", {"in_p": "safe"}), *more)
    return Circuit("wrapper", ("io_analog[0]", "gpio_noesd[0]", "vccd2", "vssd2"), parts)


@pytest.mark.parametrize("missing", ["pad_low", "pad_high", "core_low", "core_high"])
def test_the_esd_check_finds_a_missing_junction(framed, missing):
    assert pads.esd(behind(framed.protection)).passed
    kept = tuple(part for part in framed.protection.parts if not part.name.startswith(missing))
    assert not pads.esd(behind(replace(framed.protection, parts=kept))).passed


@pytest.mark.parametrize("pin", ["io_analog[0]", "gpio_noesd[0]"])
def test_the_esd_check_finds_a_gate_on_a_pad(framed, pin):
    gate = Fet("bare", "nfet_01v8", "vssd2", pin, "vssd2", "vssd2", 1, 1)
    assert "through no resistor" in describe(pads.esd(behind(framed.protection, gate)))


@pytest.mark.parametrize("tie", ["tie_io_oeb_5", "tie_io_oeb_7", "tie_io_out_9", "tie_io_oeb_35"])
def test_the_tie_check_finds_a_wrong_tie(framed, tie):
    parts = tuple(replace(p, b="vccd2") if p.name == tie else p for p in framed.circuit.parts)
    assert not pads.ties(replace(framed.circuit, parts=parts), framed.assignments).passed


@pytest.mark.parametrize("supply", ["vdda", "vssa"])
def test_the_analog_feeds_are_wide_enough_for_the_hungriest_topology(framed, supply):
    layout, cell = read_layout(framed.gds)
    (foot,) = (t.rect.moved(*framed.core_at) for t in framed.core.terminals if t.port == supply)
    halfway = db.Box(0, foot.bottom // 2, cell.bbox().right, foot.bottom // 2 + 1000)
    feeds = db.Region(cell.shapes(layout.layer(*layers.MET4))).merged() & db.Region(halfway)
    own = feeds.interacting(db.Region(db.Box(foot.left, 0, foot.right, foot.bottom)))
    assert own.count() == 1
    assert 30_000 <= own.bbox().width() <= 35_000  # wider metal would need slots
