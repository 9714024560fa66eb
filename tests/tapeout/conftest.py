"""A stand-in core with the real one's outline and pins, and one device behind each pin."""

import re
import shutil
from dataclasses import replace

import pytest

from neuro130.digital.design import CORE_PORTS, DigitalParameters, rtl_sources
from neuro130.layout.chip.canvas import Canvas, Library
from neuro130.layout.chip.floorplan import Core, PortShape, Region
from neuro130.layout.decoupling.fill import Decoupling
from neuro130.layout.devices.guard_ring import draw_taps
from neuro130.layout.devices.via import cuts, join
from neuro130.layout.frames.caravan import wrapper
from neuro130.layout.frames.caravan.paths import GATES, GDS
from neuro130.layout.frames.caravan.pinout import Pinout
from neuro130.layout.frames.caravan.project import write_project
from neuro130.layout.frames.caravan.wrapper import draw_wrapper
from neuro130.layout.rect import Rect
from neuro130.pdk_sky130.circuit import Circuit, Diode, bus
from neuro130.pdk_sky130.process import layers

PITCH, FIRST, WIDTH = 134_130, 458_155, 786_600
SUPPLIES = {"vdda": (122_470, 10_000), "vssa": (133_070, 10_000)}
SUPPLIES |= {"vssd": (748_500, 4000), "vccd": (753_100, 4000)}


def _diode(canvas, net, x, y, metal):
    junction = Rect.around(x, y, 600, 600)
    for layer in (layers.DIFF, layers.DIODE, layers.LI):
        canvas.add(layer, junction)
    canvas.add(layers.NSDM, junction.grown(125))
    for cut in (layers.LICON, layers.MCON):
        canvas.add(cut, *cuts(cut, junction.grown(-150)))
    join(canvas, Rect.around(x, y, 400, 800), 1, metal)
    return Diode(f"load_{net}".replace("[", "").rstrip("]"), "vssa", net, 0.36, 2.4)


def toy_core(folder, channels):
    library = Library()
    canvas = Canvas(library, "toy_core")
    terminals, parts = [], []
    for k in range(channels):
        for port, y in ((f"in_p[{k}]", 1460), (f"in_n[{k}]", -1460)):
            pin = Rect.around(150, FIRST + k * PITCH + y, 300, 400)
            terminals.append(PortShape(port, layers.MET3, pin))
            canvas.add(layers.MET3, pin._replace(right=5000))
            parts.append(_diode(canvas, port, 5000, pin.bottom + 200, 3))
    for k, port in enumerate(CORE_PORTS):
        pin = Rect(0, 0, 400, 400).moved(757_700 + 1000 * k, 0)
        terminals.append(PortShape(port, layers.MET2, pin))
        canvas.add(layers.MET2, pin._replace(top=5000 + 2000 * k))
        parts.append(_diode(canvas, port, pin.left + 200, 5000 + 2000 * k, 2))
    for port, (x, width) in SUPPLIES.items():
        terminals.append(PortShape(port, layers.MET4, Rect(x, 0, x + width, width)))
        if port == "vssa":
            draw_taps(canvas, [tap := Rect(x + 1000, 1000, x + 7000, 2000)], "p")
            join(canvas, tap, 1, 4)
        else:
            parts.append(_diode(canvas, port, x + 2000, 2000, 4))
    for terminal in terminals:
        canvas.pin(terminal)
    height = FIRST + channels * PITCH - PITCH // 2
    canvas.add(layers.BOUNDARY, Rect(0, 0, WIDTH, height))
    canvas.finish()
    library.write("toy_core", folder / "chip.gds")
    ports = (*bus("in_p", channels), *bus("in_n", channels), *CORE_PORTS, *SUPPLIES)
    circuit = Circuit("toy_core", ports, tuple(parts))
    core = Core(circuit, folder / "chip.gds", WIDTH, height, PITCH, 1, tuple(terminals), (), {})
    return replace(core, regions=(Region("bias", "bias", Rect(150_000, 0, 500_000, 200_000)),))


@pytest.fixture(scope="session")
def frame_toy(tmp_path_factory):
    """Draws a stand-in core of that many channels into the frame, with these pads changed.

    Only the default one gets its decoupling, which would make the others' checks slow.
    """

    def draw(channels=16, **pads):
        folder = tmp_path_factory.mktemp("wrapper with a space")
        with pytest.MonkeyPatch.context() as patch:
            if pads or channels != 16:
                patch.setattr(wrapper, "decouple_wrapper", lambda *_: Decoupling((), ()))
            return draw_wrapper(toy_core(folder, channels), Pinout(**pads), folder / "wrapper.gds")

    return draw


@pytest.fixture(scope="session")
def framed(frame_toy):
    return frame_toy()


@pytest.fixture(scope="session")
def small(frame_toy):
    return frame_toy(2, electrodes=(35, 20))


@pytest.fixture
def project(small, tmp_path):
    """The RTL stands in for the gates, which take long to make."""
    folder = tmp_path / "a project; $HOME"
    write_project(small, DigitalParameters(channels=2), {}, folder)
    (folder / GDS).parent.mkdir()
    shutil.copyfile(small.gds, folder / GDS)
    top = folder / GATES / "digital_core.v"  # the toy core has no sync pin
    top.write_text(top.read_text().replace(".sync_in(sync_in)", ".sync_in(1'b0)"))
    sources = rtl_sources(DigitalParameters(channels=2))
    for name in (name for name in sources if name.endswith(".v")):
        text = re.sub('`include "(.*)"', lambda found: sources[found[1]], sources[name])
        (folder / GATES / name).write_text(text)
    return folder
