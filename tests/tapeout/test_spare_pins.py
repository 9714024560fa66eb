"""The pins of test access in the frame, round a stand-in core that has them."""

from dataclasses import replace

import klayout.db as db
import pytest

from neuro130.analog.access.support import CORE_PINS
from neuro130.layout.chip.canvas import Canvas, Library
from neuro130.layout.chip.floorplan import PortShape
from neuro130.layout.frames.caravan.pinout import Pinout
from neuro130.layout.frames.caravan.wrapper import draw_wrapper, room
from neuro130.layout.rect import Rect
from neuro130.pdk_sky130.geometry.layout_file import read_layout
from neuro130.pdk_sky130.geometry.tracer import Tracer
from neuro130.pdk_sky130.process import layers
from neuro130.verification.shuttles.caravan.wires import measure_wires

NO_MONITOR = {"leakage_mim": "none", "leakage_gate": "none"}


@pytest.fixture(scope="module")
def core(small, tmp_path_factory):
    """Its analog pins lie as close together as a block's can."""
    pins = [
        PortShape(port, layers.MET3, Rect.around(150, 340_000 + 1460 * k, 300, 400))
        for k, port in enumerate(CORE_PINS)
    ]
    pins.append(PortShape("sync_in", layers.MET2, Rect(0, 0, 400, 400).moved(770_000, 0)))
    library, gds = Library(), tmp_path_factory.mktemp("spare") / "core.gds"
    library.read(small.core.gds, "toy_core")
    canvas = Canvas(library, "toy_core")
    for pin in pins:
        canvas.pin(pin)
    canvas.draw_into(library.layout.cell("toy_core"))
    library.write("toy_core", gds)
    circuit = small.core.circuit
    circuit = replace(circuit, ports=(*circuit.ports, *(pin.port for pin in pins)))
    return replace(small.core, circuit=circuit, gds=gds, terminals=(*small.core.terminals, *pins))


def nets_at_ports(framed):
    _layout, cell = read_layout(framed.gds)
    for use in [use for use in cell.each_inst() if use.cell.name == "pin_tie"]:
        use.delete()
    tracer = Tracer(cell, through_resistors=True)
    tracer.join_wires()
    tracer.join_labels()
    tracer.nets.extract_netlist()
    return {
        port: tracer.net_at(layer, db.Box(*rect.moved(*framed.core_at)).center()).name
        for port, layer, rect in framed.core.terminals
    }


def test_each_pin_reaches_its_pad_from_any_side(core, tmp_path):
    pinout = Pinout(ground_drive=30, test_pad_p=14, test_pad_n=19, **NO_MONITOR)
    framed = draw_wrapper(core, pinout, tmp_path / "wrapper.gds")
    pins, found = {each.signal: each.pin for each in framed.assignments}, nets_at_ports(framed)
    pins["ground_sense"] = pins["reference"]
    assert all(found[port] == pins[port] for port in (*CORE_PINS, "sync_in"))
    assert measure_wires(framed)[1].passed


def test_without_a_pad_sync_in_is_grounded_and_the_others_are_open(core, tmp_path):
    left_out = dict.fromkeys(("sync_in", "ground_drive", "test_pad_p", "test_pad_n"), "none")
    framed = draw_wrapper(core, Pinout(**left_out, **NO_MONITOR), tmp_path / "wrapper.gds")
    found, schematic = nets_at_ports(framed), framed.circuit.part("core").connections
    assert found["sync_in"] == schematic["sync_in"] == "vssd1"
    assert not {found[pin] for pin in CORE_PINS[1:]} & set(framed.circuit.ports)


def test_the_room_shrinks_by_each_wire():
    plain, more = (room(Pinout().assignments(16, ports)) for ports in ((), ("test_pad_p",)))
    assert more.width < plain.width and more.height < plain.height
