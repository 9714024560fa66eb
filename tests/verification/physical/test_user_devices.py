"""One of each device that the decks know, drawn as other designers draw them."""

import re

import klayout.db as db
import pytest

from neuro130.pdk_sky130.files import pdk_sources
from neuro130.pdk_sky130.netlist.user_netlist import read_netlist
from neuro130.pdk_sky130.process import layers as L
from neuro130.pdk_sky130.process.layers import Layer
from neuro130.verification.physical import describe, user_lvs

PR = "sky130_fd_pr__"
VPP = f"{PR}cap_vpp_04p4x04p6_m1m2m3_shieldl1m5_floatm4"
MARKS = {"lvt": [L.LVTN], "hvt": [L.HVTP], "nvt": [L.LVTN, L.HVI], "11v0": [L.HVI], "hv": [L.HVI]}


class Zoo:
    """Devices side by side, each terminal a port of its own. Only the substrate is shared."""

    def __init__(self, sheet):
        self.sheet, self.x, self.cards, self.ports = sheet, 0, [], []
        self.substrate = self.tap(0, 0, L.PSDM)

    def box(self, layers, left, bottom, right, top):
        for layer in layers:
            self.sheet.box(layer, self.x + left, bottom, self.x + right, top)

    def port(self, layer, x, y):
        self.ports.append(f"p{len(self.ports)}")
        self.sheet.label(layer, self.ports[-1], self.x + x, y)
        return self.ports[-1]

    def contact(self, x, y):
        self.sheet.square(L.LICON, self.x + x, y, 170)
        self.sheet.square(L.LI, self.x + x, y, 330)
        return self.port(L.LI, x, y)

    def tap(self, x, y, implant):
        self.box([L.TAP], x - 250, y - 250, x + 250, y + 250)
        self.box([implant], x - 400, y - 400, x + 400, y + 400)
        return self.contact(x, y)

    def start(self, model, well=None):
        """Move on, and give the bulk's net."""
        self.x += 30_000
        self.box(MARKS.get(model.rpartition("_")[2], []), -500, -500, 4500, 3000)
        if well == "n":
            self.box([L.NWELL], -3000, -1000, 5000, 4000)
            return self.tap(-2000, 0, L.NSDM)
        if well == "deep":
            deep = db.Box(-5000, -4000, 9000, 7000).moved(self.x, 0)
            self.sheet.shapes(L.DNWELL).insert(deep)
            self.sheet.shapes(L.NWELL).insert(db.Region(deep.enlarged(400)) - deep.enlarged(-1100))
            return self.tap(-2000, 0, L.PSDM)
        return self.substrate

    def card(self, nets, model, sizes=""):
        self.cards.append(f"X{len(self.cards)} {' '.join(nets)} {PR}{model} {sizes}")

    def diffusion(self, is_p, right, layer=L.DIFF):
        self.box([layer], 0, 0, right, 1000)
        self.box([L.PSDM if is_p else L.NSDM], -125, -125, right + 125, 1125)

    def gate(self):
        self.box([L.POLY], 1000, -130, 1500, 2000)
        self.box([L.NPC], 1000, 1500, 1500, 2000)
        return self.contact(1250, 1750)

    def diode(self, model, well=None):
        is_p = "pd2nw" in model
        bulk = self.start(model, "n" if is_p else well)
        self.diffusion(is_p, 2000)
        self.box([L.DIODE], 0, 0, 2000, 1000)
        nets = self.contact(500, 500), bulk
        self.card(nets if is_p else nets[::-1], model, "area=2e12 perim=6e6")

    def fet(self, model, *marks):
        bulk = self.start(model.replace("g5v0d10v5", "hv"), "n" if "pfet" in model else None)
        self.diffusion("pfet" in model, 2500)
        self.box(marks, -500, -500, 3000, 2500)
        nets = self.contact(500, 500), self.gate(), self.contact(2000, 500), bulk
        self.card(nets, model, "W=1 L=0.5")

    def varactor(self, model):
        self.start({"cap_var_hvt": "hvt", "cap_var": "hv"}.get(model, ""))
        self.box([L.NWELL], -1000, -1000, 4000, 3000)
        self.diffusion(False, 2500, L.TAP)
        self.card((self.gate(), self.contact(500, 500), self.substrate), model, "W=1 L=0.5")

    def resistor(self, model, layer):
        is_p = "_pd" in model
        bulk = self.start(model, "n" if is_p else None)
        self.box([layer], 0, 0, 4000, 1000)
        self.box([Layer(layer.number, 13)], 1000, 0, 3000, 1000)
        if layer == L.DIFF:
            self.diffusion(is_p, 4000)
        elif layer == L.POLY:
            self.box([L.NPC], 0, 0, 900, 1000)
            self.box([L.NPC], 3100, 0, 4000, 1000)
        if layer in L.METALS:
            ends = [self.port(layer, x, 500) for x in (500, 3500)]
        else:
            ends = [self.contact(x, 500) for x in (500, 3500)]
        self.card(ends + [bulk] * (layer == L.DIFF), model, "W=1 L=2")

    def well_resistor(self):
        self.x += 30_000
        deep, well = (db.Box(-3000, -3000, 13_000, 5650), db.Box(0, 0, 10_000, 2650))
        self.sheet.shapes(L.DNWELL).insert(deep.moved(self.x, 0))
        ring = db.Region(deep.enlarged(400)) - well
        self.sheet.shapes(L.NWELL).insert(ring.moved(self.x, 0))
        self.box([Layer(64, 13)], 1000, 0, 9000, 2650)
        for left in (0, 9000):
            self.box(
                [L.TAP, L.PSDM], left + 200 * (not left), 200, left + 800 + 200 * (not left), 2450
            )
        nets = self.contact(500, 1000), self.contact(9500, 1000), self.tap(-2000, 0, L.NSDM)
        self.card(nets, "res_iso_pw", "W=2.65 L=8")

    def place(self, name):
        self.x += 30_000
        layout = self.sheet.layout
        layout.read(str(next(pdk_sources().glob(f"*/cells/*/{name}.gds"))))
        self.sheet.cell.insert(db.CellInstArray(layout.cell(name), db.Trans(self.x, 0)))
        return layout.cell(name)

    def pins(self, cell, layer):
        texts = [shape.text for shape in cell.shapes(self.sheet.layout.layer(*layer.label)).each()]
        return {t.string: self.port(layer, t.x, t.y) for t in texts if t.string != "Collector"}

    def pnp(self, size):
        pins = self.pins(self.place(f"{PR}rf_pnp_05v5_{size}"), L.LI)
        self.card((self.substrate, pins["Base"], pins["Emitter"]), f"pnp_05v5_{size}")

    def npn(self, size):
        cell, layout = self.place(f"{PR}rf_npn_05v5_{size}"), self.sheet.layout
        rings = db.Region(cell.shapes(layout.layer(*L.LI))).merged()
        rings = sorted(rings.each(), key=lambda ring: ring.bbox().area())[:3]
        corners = [ring.bbox().p1 + db.Vector(50, 50) for ring in rings]
        emitter, base, collector = (self.port(L.LI, at.x, at.y) for at in corners)
        self.card((collector, base, emitter, self.substrate), f"npn_05v5_{size}")

    def vpp(self):
        cell = self.place(VPP)
        pins = self.pins(cell, L.MET2) | self.pins(cell, L.MET5)
        self.card((pins["C0"], pins["C1"], self.substrate, pins["MET5"]), VPP.removeprefix(PR))

    def check(self, tool, folder, edit=lambda text: text):
        gds, netlist = folder / "top.gds", folder / "top.spice"
        self.sheet.layout.write(str(gds))
        lines = (f".subckt top {' '.join(self.ports)}", *self.cards, ".ends\n")
        netlist.write_text(edit("\n".join(lines)))
        schematic = read_netlist(netlist, "top")
        results = getattr(user_lvs, tool)(gds, schematic, folder / tool, 600, "top")
        return results | user_lvs.connectivity(gds, schematic, "top")


@pytest.fixture
def zoo(sheet):
    zoo = Zoo(sheet)
    for kind in ("05v5", "05v5_lvt", "05v5_nvt", "11v0"):
        zoo.diode(f"diode_pw2nd_{kind}")
    for kind in ("05v5", "11v0"):
        zoo.diode(f"diode_pd2nw_{kind}")
    zoo.diode("diode_pw2nd_05v5_lvt", "deep")
    for model in ("pfet_01v8_hvt", "nfet_g5v0d10v5", "nfet_05v0_nvt"):
        zoo.fet(model)
    for model in ("cap_var_lvt", "cap_var_hvt"):
        zoo.varactor(model)
    for kind in ("nd", "pd", "nd__hv", "pd__hv"):
        zoo.resistor(f"res_generic_{kind}", L.DIFF)
    kinds = ("po", "l1", "m1", "m2", "m3", "m4", "m5")
    for kind, layer in zip(kinds, (L.POLY, *L.METALS), strict=True):
        zoo.resistor(f"res_generic_{kind}", layer)
    for size in ("W0p68L0p68", "W3p40L3p40"):
        zoo.pnp(size)
    for size in ("W1p00L1p00", "W1p00L2p00"):
        zoo.npn(size)
    return zoo


@pytest.mark.parametrize("tool", ["netgen", "klayout"])
def test_every_device_matches(zoo, tmp_path, tool):
    results = zoo.check(tool, tmp_path)
    assert results.passed, describe(results)
    assert f"{len(zoo.cards)} devices" in results.checks[f"lvs.{tool}"].detail
    assert "was taken for" not in describe(results)


def test_the_rarer_devices_match(sheet, tmp_path):
    zoo = Zoo(sheet)
    zoo.fet("esd_nfet_g5v0d10v5", Layer(81, 19))
    zoo.fet("esd_pfet_g5v0d10v5", Layer(81, 19))
    zoo.fet("nfet_03v3_nvt", Layer(81, 60))
    zoo.varactor("cap_var")
    zoo.well_resistor()
    results = zoo.check("netgen", tmp_path)
    assert results.passed, describe(results)


def test_each_wrong_size_is_named_with_both_values(zoo, tmp_path):
    def edit(text):
        text = text.replace("cap_var_lvt W=1 ", "cap_var_lvt W=1.02 ")
        text = text.replace("generic_pd W=1 L=2", "generic_pd W=1 L=2.1")
        return text.replace("pd2nw_11v0 area=2e12", "pd2nw_11v0 area=2.1e12")

    check = zoo.check("netgen", tmp_path, edit).checks["lvs.netgen"]
    assert check.status == "fail"
    for words in (
        r"cap_var_lvt.*: w is 1 in the layout, 1.02 in the schematic",
        r"res_generic_pd.*: l is 2 in the layout, 2.1 in the schematic",
        r"diode_pd2nw_11v0.*: area is 2 in the layout, 2.1 in the schematic",
    ):
        assert re.search(words, check.detail), check.detail


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: re.sub(r"(\S+) (\S+) (\S+pw2nd_11v0)", r"\2 \1 \3", text),
        pytest.param(
            lambda text: re.sub(r"(\S+) (\S+) (\S+pnp_05v5_W3)", r"\2 \1 \3", text),
            marks=pytest.mark.slow,
        ),
        pytest.param(lambda text: text.replace("L2p00", "L1p00"), marks=pytest.mark.slow),
        lambda text: text.replace("W0p68L0p68", "W0p68L0p68 m=2"),
    ],
    ids=["a diode turned round", "base for emitter", "a smaller emitter", "one pnp of two"],
)
def test_a_device_that_differs(zoo, tmp_path, edit):
    assert zoo.check("netgen", tmp_path, edit).checks["lvs.netgen"].status == "fail"


def test_a_fixed_layout_is_held_against_the_pdks_cell(sheet, tmp_path):
    zoo = Zoo(sheet)
    zoo.vpp()
    results = zoo.check("netgen", tmp_path)
    assert results.passed, describe(results)
    plates = sheet.layout.cell(VPP).shapes(sheet.layout.layer(*L.MET1))
    next(plates.each()).delete()
    assert "is not the PDK's cell" in zoo.check("netgen", tmp_path).checks["lvs.netgen"].detail
