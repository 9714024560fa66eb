"""Centroids, symmetry and shields, measured on the written GDS."""

import os
import pickle
import subprocess
import sys
from collections import defaultdict
from dataclasses import replace

import klayout.db as db
import numpy as np
import pytest

from neuro130.layout.analog import draw
from neuro130.layout.analog.draw import draw_block
from neuro130.layout.analog.plan import Plan
from neuro130.layout.devices.tracks import PITCH
from neuro130.pdk_sky130.circuit import Capacitor, Circuit, Diode, Fet, Resistor
from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.process import layers
from neuro130.verification.electrical.antenna import antenna

PORTS = ("in_p", "in_n", "out_p", "out_n", "bias", "vdda", "vssa")
PLAN = Plan(
    groups=(("input_*", "feedback_*"), ("pair_*",)),
    matched=(("input_*", "feedback_*"),),
    left=("in_?",),
    sensitive=("in_?", "gate_?"),
    height_um=70,
)


def stage():
    parts = [
        Fet("diode", "pfet_01v8", "bias", "bias", "vdda", "vdda", 2, 2, 8),
        Fet("tail", "pfet_01v8", "top", "bias", "vdda", "vdda", 2, 2, 24),
    ]
    for side, other in ("pn", "np"):
        gate, output = f"gate_{side}", f"out_{other}"
        parts += [
            Capacitor(f"input_{side}", gate, f"in_{side}", 5, 16),
            Capacitor(f"feedback_{side}", gate, output, 5, 2),
            Fet(f"pair_{side}", "pfet_01v8_lvt", output, gate, "top", "top", 5, 1, 16),
            Resistor(f"load_{side}", "res_high_po", output, "vssa", "vssa", 10, 4),
        ]
    return Circuit("stage", PORTS, tuple(parts))


class Drawn:
    """The flattened layout, with its nets traced and named by their labels."""

    def __init__(self, block):
        self.block, self.layout = block, db.Layout()
        self.layout.read(str(block.gds))
        self.cell = self.layout.top_cell()
        self.cell.flatten(True)
        self.nets = db.LayoutToNetlist(db.RecursiveShapeIterator(self.layout, self.cell, []))
        on = {
            layer: self.nets.make_polygon_layer(self.layout.layer(*layer)) for layer in layers.NAMES
        }
        self.gates = (on[layers.DIFF] & on[layers.POLY]).merged()
        on[layers.DIFF] = on[layers.DIFF] - on[layers.POLY]
        on[layers.POLY] = on[layers.POLY] - on[layers.POLY_RESISTOR]
        on[layers.VIA3] = on[layers.VIA3] - on[layers.CAPM]
        on[layers.VIA4] = on[layers.VIA4] - on[layers.CAP2M]
        self.on = on
        joints = [(layers.LICON, layer) for layer in (layers.DIFF, layers.POLY, layers.LI)]
        joints += [(cut, m) for n, cut in enumerate(layers.CUTS) for m in layers.METALS[n : n + 2]]
        for cut, conductor in joints:
            self.nets.connect(on[conductor])
            self.nets.connect(on[cut], on[conductor])
        for metal in layers.METALS:
            self.nets.connect(on[metal], self.nets.make_text_layer(self.layout.layer(*metal.label)))
        self.nets.extract_netlist()

    def name(self, layer, point):
        net = self.nets.probe_net(self.on[layer], point)
        return net and net.name

    def metal(self, name, layer):
        net = self.nets.netlist().circuit_by_name(self.cell.name).net_by_name(name)
        return self.nets.shapes_of_net(net, self.on[layer], True).merged()

    def centres(self):
        """Of each finger by its gate and diffusions, and of each unit by its plates."""
        found = defaultdict(list)
        for box in (gate.bbox() for gate in self.gates.each()):
            at = box.center()
            ends = {
                self.name(layers.DIFF, db.Point(x, at.y)) for x in (box.left - 50, box.right + 50)
            }
            found[self.name(layers.POLY, at), frozenset(ends)].append((at.x, at.y))
        for at in (unit.bbox().center() for unit in self.on[layers.CAPM].each_merged()):
            found[self.name(layers.MET4, at), self.name(layers.MET3, at)].append((at.x, at.y))
        return found

    def centroid(self, name):
        part = self.block.circuit.part(name)
        is_fet = isinstance(part, Fet)
        centres = self.centres()[(part.g, frozenset((part.d, part.s))) if is_fet else part.nets]
        assert len(centres) == (part.fingers if is_fet else part.units)
        return np.mean(centres, axis=0)

    def offset_nm(self, first, second):
        return np.abs(self.centroid(first) - self.centroid(second)).max()

    def flipped(self, region):
        return region.transformed(db.Trans(0, True, 0, self.block.height_nm))


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    return Drawn(draw_block(stage(), PLAN, tmp_path_factory.mktemp("a folder")))


@pytest.mark.parametrize(
    "pair",
    [("pair_p", "pair_n"), ("diode", "tail"), ("input_p", "input_n"), ("feedback_p", "feedback_n")],
)
def test_matched_devices_share_a_centroid(drawn, pair):
    assert drawn.offset_nm(*pair) <= 10


def test_feedback_capacitors_lie_in_the_middle_of_the_input_array(drawn):
    assert drawn.offset_nm("feedback_p", "input_p") <= 10


def test_capacitors_that_the_plan_does_not_match_have_no_common_centroid(tmp_path):
    loose = Drawn(draw_block(stage(), replace(PLAN, matched=()), tmp_path))
    assert loose.offset_nm("input_p", "input_n") > 5000


def test_every_matched_finger_has_a_gate_on_each_side(drawn):
    rows = defaultdict(list)
    for (gate, _), centres in drawn.centres().items():
        for x, y in centres:
            rows[y].append((x, gate))
    pair_rows = [sorted(row) for row in rows.values() if any(g == "gate_p" for _, g in row)]
    finger_rows = [row for row in pair_rows if any(gate == "top" for _, gate in row)]
    assert sum(gate == "gate_p" for row in finger_rows for _, gate in row) == 16
    for row in finger_rows:
        gates = [gate for _, gate in row]
        inputs = [index for index, gate in enumerate(gates) if gate.startswith("gate_")]
        assert gates[inputs[0] - 1] == gates[inputs[-1] + 1] == "top"


def test_dummies_are_declared_and_nothing_else_changes(drawn):
    parts = drawn.block.circuit.parts
    assert parts[: len(stage().parts)] == stage().parts
    assert {type(part) for part in parts[len(stage().parts) :]} == {Fet, Resistor, Capacitor}


@pytest.mark.parametrize("net", ["in", "gate", "out"])
def test_differential_nets_are_mirror_images_but_for_one_crossing(drawn, net):
    for layer in layers.METALS:
        plus, minus = (drawn.metal(f"{net}_{side}", layer) for side in "pn")
        difference = plus ^ drawn.flipped(minus)
        if not difference.is_empty():
            assert layer in (layers.MET1, layers.MET2)
            assert difference.bbox().width() < 2 * PITCH
            assert difference.bbox().height() < 2 * PITCH


@pytest.mark.parametrize("net", ["top", "vdda", "vssa"])
def test_common_nets_are_their_own_images(drawn, net):
    for layer in layers.METALS[1:]:
        metal = drawn.metal(net, layer)
        assert (metal ^ drawn.flipped(metal)).is_empty()


def test_every_net_is_labelled_with_its_name(drawn):
    names = {net.name for net in drawn.nets.netlist().circuit_by_name("stage").each_net()}
    assert set(stage().nets) <= names


def test_paired_pins_flank_the_centre_line(drawn):
    block, pins = drawn.block, {pin.port: pin for pin in drawn.block.pins}
    for pair, side in (("in", "left"), ("out", "right")):
        plus, minus = pins[f"{pair}_p"], pins[f"{pair}_n"]
        assert plus.y_nm + minus.y_nm == block.height_nm
        assert 0 < plus.y_nm - minus.y_nm <= 3000
        assert plus.side == minus.side == side
    for pin in block.pins:
        x = 5 if pin.side == "left" else block.width_nm - 5
        assert drawn.name(layers.MET3, db.Point(x, pin.y_nm)) == pin.port
        assert pin.width_nm >= (2000 if pin.port in ("vdda", "vssa") else 400)


def test_everything_lies_inside_one_substrate_ring(drawn):
    outline = db.Box(0, 0, drawn.block.width_nm, drawn.block.height_nm)
    assert drawn.cell.bbox().inside(outline)
    ring = max(drawn.on[layers.TAP].each_merged(), key=lambda tap: tap.bbox().area())
    assert ring.holes() == 1
    assert (drawn.on[layers.DIFF] - db.Region(ring).holes()).is_empty()


def shielded_share(drawn, net):
    """Of the edges of a net's met1 and met2, the share that ground runs beside."""
    beside = total = 0
    for layer in (layers.MET1, layers.MET2):
        edges = drawn.metal(net, layer).edges()
        beside += (edges & drawn.metal("vssa", layer).sized(PITCH - 300)).length()
        total += edges.length()
    return beside / total


def test_sensitive_nets_are_shielded(drawn, tmp_path):
    bare = Drawn(draw_block(stage(), replace(PLAN, sensitive=()), tmp_path))
    assert shielded_share(drawn, "in_p") > 0.5 > 2 * shielded_share(bare, "in_p")


def far_gate():
    """A least gate on the far side of a long block from its pin."""
    parts = (
        Fet("switch", "nfet_01v8", "vdda", "control", "vssa", "vssa", 0.42, 0.15),
        Resistor("long", "res_high_po", "vdda", "vssa", "vssa", 150, 40),
    )
    plan = Plan(groups=(("long",), (), ("switch",)), left=("control",), height_um=45)
    return Circuit("far", ("vdda", "vssa", "control"), parts), plan


def with_wire_outside(block, folder):
    """The block with 2 mm of met3 on its `control` pin."""
    layout = db.Layout()
    layout.read(str(block.gds))
    y = next(pin.y_nm for pin in block.pins if pin.port == "control")
    wire = db.Box(-2_000_000, y - 200, 100, y + 200)
    layout.top_cell().shapes(layout.layer(*layers.MET3)).insert(wire)
    layout.write(str(folder / "wired.gds"))
    return antenna(folder / "wired.gds").checks["electrical.antenna"].status


def test_jumpers_protect_a_gate_from_the_wire_outside(tmp_path, monkeypatch):
    assert with_wire_outside(draw_block(*far_gate(), tmp_path), tmp_path) == "pass"
    for step in ("protect_pins", "break_antennas"):
        monkeypatch.setattr(draw, step, lambda *_: None)
    assert with_wire_outside(draw_block(*far_gate(), tmp_path), tmp_path) == "fail"


def test_another_process_writes_the_same_bytes(drawn, tmp_path):
    script = (
        "import pathlib, pickle, sys; from neuro130.layout.analog.draw import draw_block;"
        "draw_block(*pickle.load(sys.stdin.buffer), pathlib.Path())"
    )
    subprocess.run(
        [sys.executable, "-c", script],
        input=pickle.dumps((stage(), PLAN)),
        cwd=tmp_path,
        env=os.environ | {"PYTHONHASHSEED": "7"},
        check=True,
    )
    assert (tmp_path / "stage.gds").read_bytes() == drawn.block.gds.read_bytes()


@pytest.mark.parametrize(
    ("part", "cause"),
    [
        (Fet("bad", "nfet_01v8", "top", "bias", "vssa", "top", 1, 1), "bad: its bulk is top"),
        (Fet("bad", "nfet_01v8", "top", "bias", "vssa", "vssa", 0.3, 1), "under 0.42"),
        (Fet("bad", "nfet_01v8", "top", "bias", "vssa", "vssa", 40, 1), "over 25"),
        (Fet("bad", "nfet_01v8", "top", "bias", "vssa", "vssa", 1, 1.001), "off the 5 nm grid"),
        (Fet("bad", "nfet_01v8", "top", "bias", "vssa", "vssa", 1, 1, 0), "0 units"),
        (Fet("bad", "pfet_01v8_lvt", "top", "bias", "vdda", "vdda", 1, 0.15), "under 0.35"),
        (Resistor("bad", "res_high_po", "top", "bias", "vssa", 5, 1, 0.5), "not one of"),
        (Resistor("bad", "res_high_po", "top", "bias", "vssa", 0.6), "under 0.66"),
        (Fet("bad", "nmos", "top", "bias", "vssa", "vssa", 1, 1), "bad: its model of 'nmos'"),
        (Capacitor("bad", "top", "two words", 5), "the name 'two words'"),
        (Capacitor("bad", "top", "bias", 1.5), "under 2"),
        (Capacitor("bad", "top", "bias", 40), "bad does not fit"),
        (Diode("bad", "vssa", "top", 1, 4), "only transistors"),
    ],
)
def test_what_cannot_be_drawn_is_refused_by_name(part, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        draw_block(replace(stage(), parts=(*stage().parts, part)), PLAN, tmp_path)
    assert not list(tmp_path.iterdir())


def test_too_many_pins_are_refused(tmp_path):
    ports = (*PORTS, *(f"spare{index}" for index in range(30)))
    with pytest.raises(InputError, match="pins do not fit"):
        draw_block(replace(stage(), ports=ports), PLAN, tmp_path)
