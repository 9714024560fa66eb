"""A small chip with one of each device, drawn without the project's generators."""

from dataclasses import replace

import klayout.db as db
import pytest

from neuro130.layout.block import Block, Pin
from neuro130.pdk_sky130.circuit import Capacitor, Circuit, Diode, Fet, Resistor
from neuro130.pdk_sky130.files import pdk_sources
from neuro130.pdk_sky130.process import layers as L
from neuro130.pdk_sky130.process import rules

LIBRARY = "sky130_fd_sc_hd__"
FIRST_TRACK, TRACK_PITCH = 16_000, 1000


class Sheet:
    """A cell whose terminals rise on met2 to a met3 track for each net. Lengths are in nm."""

    def __init__(self, layout, name):
        self.layout = layout
        self.cell = layout.create_cell(name)
        self.tracks = {}

    def shapes(self, layer):
        return self.cell.shapes(self.layout.layer(*layer))

    def box(self, layer, *corners):
        self.shapes(layer).insert(db.Box(*corners))

    def square(self, layer, x, y, side):
        self.box(layer, x - side // 2, y - side // 2, x + side // 2, y + side // 2)

    def erase(self, layer, *corners):
        kept = db.Region(self.shapes(layer)) - db.Box(*corners)
        self.shapes(layer).clear()
        self.shapes(layer).insert(kept)

    def label(self, layer, name, x, y, pin=False):
        self.shapes(layer.label).insert(db.Text(name, x, y))
        if pin:
            self.square(layer.pin, x, y, 200)

    def via(self, cut, x, y):
        via = rules.VIAS[cut]
        self.square(cut, x, y, via.size)
        if cut != L.MCON:
            self.square(via.below, x, y, via.size + 2 * via.enclosure_below.ends)
        self.square(via.above, x, y, via.size + 2 * via.enclosure_above.ends)

    def track_y(self, net):
        return FIRST_TRACK + TRACK_PITCH * list(self.tracks).index(net)

    def rise(self, net, x, y, cuts=(L.MCON, L.VIA1)):
        self.tracks.setdefault(net, []).append(x)
        for cut in cuts:
            self.via(cut, x, y)
        self.box(L.MET2, x - 100, y, x + 100, self.track_y(net))
        self.via(L.VIA2, x, self.track_y(net))

    def contact(self, net, x, y):
        self.square(L.LICON, x, y, 170)
        self.square(L.LI, x, y, 330)
        self.rise(net, x, y)

    def tap(self, net, x, y, implant):
        self.square(L.TAP, x, y, 500)
        self.square(implant, x, y, 750)
        self.contact(net, x, y)

    def fet(self, fet, x):
        width, length = round(fet.w_um * 1000), round(fet.l_um * 1000)
        pitch, y = length + 1000, 2000
        right, top = x + fet.fingers * pitch + 1000, y + width
        is_p = fet.model.startswith("pfet")
        self.box(L.DIFF, x, y, right, top)
        self.box(L.PSDM if is_p else L.NSDM, x - 125, y - 125, right + 125, top + 125)
        for index in range(fet.fingers + 1):
            self.contact(fet.d if index % 2 else fet.s, x + 500 + index * pitch, y + width // 2)
        for index in range(fet.fingers):
            gate = x + 1000 + index * pitch
            self.box(L.POLY, gate, y - 130, gate + length, top + 600)
        self.box(L.POLY, x - 700, top + 400, right - 1000, top + 800)
        self.square(L.NPC, x - 500, top + 600, 370)
        self.contact(fet.g, x - 500, top + 600)
        self.tap(fet.b, x - 1500, y, L.NSDM if is_p else L.PSDM)
        well = (x - 2200, y - 800, right + 600, top + 800)
        if is_p:
            self.box(L.NWELL, *well)
        if fet.model.endswith("lvt"):
            self.box(L.LVTN, x, y - 180, right, top + 180)
        if fet.model.endswith("d10v5"):
            self.box(L.HVI, *well)
        return right + 6000

    def resistor(self, resistor, x):
        width, length = round(resistor.w_um * 1000), round(resistor.l_um * 1000)
        for a, b in zip(resistor.nodes, resistor.nodes[1:], strict=False):
            right = x + 2 * 2080 + length
            self.box(L.POLY, x, 0, right, width)
            self.box(L.POLY_RESISTOR, x + 2080, 0, right - 2080, width)
            implant = L.URPM if "xhigh" in resistor.model else L.RPM
            for layer in (implant, L.PSDM):
                self.box(layer, x - 200, -500, right + 200, width + 500)
            self.box(L.NPC, x - 100, -100, right + 100, width + 100)
            for net, head in ((a, x), (b, right - 2160)):
                self.box(L.LICON, head + 80, width // 2 - 95, head + 2080, width // 2 + 95)
                self.box(L.LI, head, 0, head + 2160, width)
                self.rise(net, head + 1000, width // 2)
            x = right + 2000
        return x + 2000

    def capacitor(self, capacitor, x):
        side = round(capacitor.side_um * 1000)
        for _ in range(capacitor.units):
            right, middle = x + side, side // 2
            for plate in (L.CAPM, L.CAP2M):
                self.box(plate, x, 0, right, side)
            self.box(L.MET3, x - 140, -140, right + 5200, side + 140)
            self.box(L.MET4, x - 3000, -140, right + 140, side + 140)
            self.square(L.VIA3, x + 600, middle, 200)
            self.square(L.VIA4, x + middle, middle, 800)
            self.box(L.MET5, x, middle - 800, right + 4000, middle + 800)
            self.square(L.MET4, right + 3000, middle, 1400)
            self.square(L.VIA4, right + 3000, middle, 800)
            self.square(L.VIA3, right + 3000, middle, 200)
            self.rise(capacitor.outer, right + 4800, middle, [L.VIA2])
            self.square(L.MET3, x - 2500, middle, 600)
            self.rise(capacitor.inner, x - 2500, middle, [L.VIA2, L.VIA3])
            x = right + 10_000
        return x

    def finish(self, ports, right):
        for net, xs in self.tracks.items():
            y, is_port = self.track_y(net), net in ports
            left, end = (0, right) if is_port else (min(xs) - 400, max(xs) + 400)
            self.box(L.MET3, left, y - 200, end, y + 200)
            self.label(L.MET3, net, left + 200, y, pin=is_port)


FRONT = Circuit(
    "front",
    ("in_p", "in_n", "code[0]", "code[1]", "out", "vdda", "vssa"),
    (
        Fet("pair_p", "nfet_01v8_lvt", "mirror", "in_p", "tail", "vssa", 2, 0.5, 2),
        Fet("pair_n", "nfet_01v8_lvt", "out", "in_n", "tail", "vssa", 2, 0.5, 2),
        Fet("diode", "pfet_01v8", "mirror", "mirror", "vdda", "vdda", 1, 1),
        Fet("load", "pfet_01v8_lvt", "out", "mirror", "vdda", "vdda", 1, 1),
        Fet("leak", "pfet_g5v0d10v5", "in_n", "code[1]", "out", "out", 1, 2),
        Fet("enable", "nfet_01v8", "foot", "code[0]", "vssa", "vssa", 1, 0.15, 4),
        Fet("dummy", "nfet_01v8", "vssa", "vssa", "vssa", "vssa", 1, 0.15, 2),
        Resistor("degeneration", "res_high_po", "tail", "foot", "vssa", 3, segments=2),
        Resistor("bleed", "res_xhigh_po", "out", "vssa", "vssa", 2, w_um=0.69),
        Resistor("dummy_strip", "res_high_po", "vssa", "vssa", "vssa", 3),
        Capacitor("feedback", "in_n", "out", 4, units=2),
        Capacitor("dummy_unit", "vssa", "vssa", 4),
    ),
)
_SUPPLIES = ("VGND", "VNB", "VPB", "VPWR")
INVERTER = Circuit(
    LIBRARY + "inv_2",
    ("A", *_SUPPLIES, "Y"),
    (
        Fet("n", "nfet_01v8", "Y", "A", "VGND", "VNB", 0.65, 0.15, 2),
        Fet("p", "pfet_01v8_hvt", "Y", "A", "VPWR", "VPB", 1, 0.15, 2),
    ),
)
DIODE = Circuit(
    LIBRARY + "diode_2", ("DIODE", *_SUPPLIES), (Diode("d", "VNB", "DIODE", 0.4347, 2.64),)
)
_RAILS = {"VGND": "vssd", "VNB": "vssd", "VPB": "vccd", "VPWR": "vccd"}
LOGIC = Circuit(
    "logic",
    ("out", "data", "vccd", "vssd"),
    (
        INVERTER.instance("first", {"A": "out", "Y": "between", **_RAILS}),
        INVERTER.instance("second", {"A": "between", "Y": "data", **_RAILS}),
        DIODE.instance("antenna", {"DIODE": "out", **_RAILS}),
    ),
)
CHIP = Circuit(
    "chip",
    (*(port for port in FRONT.ports if port != "out"), "data", "vccd", "vssd"),
    (FRONT.instance("front"), LOGIC.instance("logic")),
)
FRONT_WIDTH, LOGIC_WIDTH, LOGIC_X = 175_000, 26_000, 185_000


def draw_front(layout, circuit):
    sheet = Sheet(layout, circuit.name)
    sheet.tracks = {port: [] for port in circuit.ports}
    sheet.left = {}
    x = 4000
    for part in circuit.parts:
        sheet.left[part.name] = x
        x = getattr(sheet, type(part).__name__.lower())(part, x)
    sheet.finish(circuit.ports, FRONT_WIDTH)
    return sheet


def draw_logic(layout):
    sheet = Sheet(layout, "logic")
    sheet.tracks = {port: [] for port in LOGIC.ports}
    x, y, places = 4000, 4000, []
    row = ("tapvpwrvgnd_1", "inv_2", "fill_8", "fill_8", "inv_2", "fill_2", "diode_2", "fill_4")
    for name in row:
        if not layout.has_cell(LIBRARY + name):
            family = pdk_sources() / "sky130_fd_sc_hd/cells" / name.rpartition("_")[0]
            layout.read(str(family / f"{LIBRARY}{name}.gds"))
        cell = layout.cell(LIBRARY + name)
        sheet.cell.insert(db.CellInstArray(cell, db.Trans(x, y)))
        places.append(x)
        x += cell.bbox(layout.layer(*L.STANDARD_CELL)).width()
    for left, a, out in ((places[1], "out", "between"), (places[4], "between", "data")):
        sheet.rise(a, left + 230, y + 1190)
        sheet.rise(out, left + 690, y + 1870)
    sheet.rise("out", places[6] + 460, y + 1190)
    sheet.rise("vssd", places[2] + 1000, y, [L.VIA1])
    sheet.rise("vccd", places[2] + 2000, y + 2720, [L.VIA1])
    deep = db.Box(1000, 0, 24_000, 12_000)
    sheet.shapes(L.DNWELL).insert(deep)
    sheet.shapes(L.NWELL).insert(db.Region(deep.enlarged(400)) - deep.enlarged(-1030))
    sheet.tap("vccd", 1400, 6000, L.NSDM)
    sheet.finish(LOGIC.ports, LOGIC_WIDTH)
    return sheet


class Sample:
    """The chip, open to planted faults until it is written."""

    circuit = CHIP

    def __init__(self, folder, **changes):
        """`changes` maps a part of the analog block to the fields that are drawn otherwise."""
        self.folder = folder
        self.layout = db.Layout()
        parts = tuple(replace(part, **changes.get(part.name, {})) for part in FRONT.parts)
        self.front = draw_front(self.layout, replace(FRONT, parts=parts))
        self.logic = draw_logic(self.layout)
        self.chip = chip = Sheet(self.layout, "chip")
        shift = self.front.track_y("out") - self.logic.track_y("out")
        chip.cell.insert(db.CellInstArray(self.front.cell, db.Trans()))
        chip.cell.insert(db.CellInstArray(self.logic.cell, db.Trans(LOGIC_X, shift)))
        y = self.front.track_y("out")
        chip.box(L.MET3, FRONT_WIDTH, y - 200, LOGIC_X, y + 200)
        self._guard_the_logic(shift)
        for port in CHIP.ports:
            if port in FRONT.ports:
                x, y = -2000, self.front.track_y(port)
            else:
                x, y = LOGIC_X + LOGIC_WIDTH, self.logic.track_y(port) + shift
            chip.box(L.MET3, x, y - 200, x + 2000, y + 200)
            chip.label(L.MET3, port, x + 1000, y, pin=True)

    def _guard_the_logic(self, shift):
        """A closed substrate ring, fed on li from the analog block's first tap."""
        outer = db.Box(LOGIC_X - 3000, shift - 4000, LOGIC_X + LOGIC_WIDTH + 1000, shift + 15_000)
        ring = db.Region(outer) - outer.enlarged(-500)
        self.chip.shapes(L.TAP).insert(ring)
        self.chip.shapes(L.LI).insert(ring)
        self.chip.shapes(L.PSDM).insert(ring.sized(125))
        self.chip.square(L.LICON, outer.left + 250, shift + 5000, 170)
        self.chip.box(L.LI, 2350, -5300, outer.left + 500, -5000)
        self.chip.box(L.LI, outer.left, -5300, outer.left + 500, outer.bottom)
        self.chip.box(L.LI, 2350, -5300, 2650, 2000)

    def block(self):
        """The analog block alone."""
        pins = tuple(Pin(port, "left", self.front.track_y(port), 400) for port in FRONT.ports)
        return Block(FRONT, self.write(), FRONT_WIDTH, self.front.cell.bbox().top, pins)

    def write(self, name="chip.gds"):
        path = self.folder / name
        self.layout.write(str(path))
        return path


@pytest.fixture
def draw(tmp_path):
    return lambda **changes: Sample(tmp_path, **changes)


@pytest.fixture
def sheet():
    return Sheet(db.Layout(), "top")


@pytest.fixture
def sample(draw):
    return draw()
