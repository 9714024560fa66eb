import klayout.db as db
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from neuro130.layout.chip.canvas import Canvas, Library
from neuro130.layout.chip.nets import track_style, trunk_style
from neuro130.layout.chip.routing_channel import (
    HORIZONTAL,
    VERTICAL,
    RoutingChannel,
    RoutingPin,
    wire,
)
from neuro130.pdk_sky130.process import layers, rules

NETS = ("vdda", "vssa", "bias_a", "bias_b", "clk", "data", "reset", "mode")
LENGTH = 200_000


@st.composite
def side(draw, name):
    pins, edge = [], 1000
    for index, net in enumerate(draw(st.lists(st.sampled_from(NETS), max_size=12))):
        width = draw(st.sampled_from((400, 800, 4000)))
        edge += draw(st.sampled_from((600, 610, 5000))) + width
        pins.append(RoutingPin(net, f"{name}/{index}", edge - width // 2, width))
    return pins


def drawn(routing):
    library = Library()
    canvas = Canvas(library, "routing")
    routing.draw_at(canvas, 0)
    canvas.finish()
    return library.layout


def traced(layout):
    nets = db.LayoutToNetlist(layout.cell("routing").begin_shapes_rec(0))
    metals = [nets.make_polygon_layer(layout.layer(*layer)) for layer in layers.METALS]
    for index, layer in enumerate(layers.CUTS):
        cut = nets.make_polygon_layer(layout.layer(*layer))
        for metal in metals[index : index + 2]:
            nets.connect(metal)
            nets.connect(metal, cut)
    nets.extract_netlist()
    return nets, metals


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(side("near"), side("far"), st.sets(st.sampled_from(NETS), max_size=2), st.booleans())
def test_any_pins_are_joined_by_net_with_no_short_and_no_crowding(near, far, exits, upright):
    metals, style = (VERTICAL, track_style) if upright else (HORIZONTAL, trunk_style)
    routing = RoutingChannel("s", near, far, LENGTH, style, sorted(exits), metals=metals)
    if not routing.nets:
        return
    layout = drawn(routing)
    nets, regions = traced(layout)
    found = set()
    for x, pins in ((5, near), (routing.width_nm - 5, far)):
        for pin in (pin for pin in pins if pin.net in routing.nets):
            found.add(
                (pin.net, nets.probe_net(regions[metals.near], db.Point(x, pin.at_nm)).cluster_id)
            )
    for net in exits & set(routing.nets):
        point = db.Point(routing.track(net).left + 5, 5)
        found.add((net, nets.probe_net(regions[metals.track], point).cluster_id))
    assert len(found) == len(routing.nets) == len({cluster for _, cluster in found})
    for metal in layers.METALS[1:]:
        shapes = db.Region(layout.cell("routing").shapes(layout.layer(*metal)))
        assert shapes.space_check(rules.WIRES[metal].wide_space).is_empty()
        assert shapes.with_area(0, rules.WIRES[metal].area, False).is_empty()


def test_a_pair_that_is_symmetric_at_its_pins_has_equal_wires():
    def pins(name, away):
        signs = (("p", 1), ("n", -1))
        return [RoutingPin(f"amplified_{s}", name, 50_000 + sign * away, 400) for s, sign in signs]

    routing = RoutingChannel("s", pins("a", 1500), pins("b", 9000), LENGTH, track_style)
    p, n = (routing.track(f"amplified_{s}").moved(0, -50_000) for s in "pn")
    assert p == n.mirrored()


def test_a_wire_has_its_sheet_resistance_and_more_than_its_sidewall_capacitance():
    segment = wire("a", "b", 2, 1_000_000, 400)
    assert segment.ohms == pytest.approx(0.125 * 1000 / 0.4)
    sidewalls_f = 2 * 3.9 * 8.854e-18 * 1000 * 0.35 / 0.6
    assert sidewalls_f < segment.farads < 4 * sidewalls_f


def test_tracks_keep_clear_of_those_of_the_channel_that_abuts():
    near = [RoutingPin("mode", "a", 450, 400), RoutingPin("mode", "b", LENGTH - 450, 400)]
    track = RoutingChannel("test", near, [], LENGTH, track_style).track("mode")
    assert track.bottom + LENGTH - track.top >= rules.WIRES[layers.MET2].space
