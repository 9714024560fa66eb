"""The shuttle's LVS compares model names as they are written."""

import re
from collections import Counter

import pytest

from neuro130.pdk_sky130.circuit import Circuit, Fet, Resistor
from neuro130.pdk_sky130.netlist.schematic import klayout_netlist, netgen_netlist
from neuro130.pdk_sky130.process.cells import LOGIC


def cards(text):
    return re.findall(r"^X.*", text.replace("\n+", " "), re.M)


@pytest.mark.parametrize(
    ("model", "w_um", "written"),
    [
        ("res_high_po", 0.35, "res_high_po_0p35 l=7"),
        ("res_high_po", 1.41, "res_high_po_1p41 l=7"),
        ("res_high_po", 5.73, "res_high_po_5p73 l=7"),
        ("res_xhigh_po", 0.69, "res_xhigh_po_0p69 l=7"),
        ("res_high_po", 1, "res_high_po w=1 l=7"),
    ],
)
def test_a_resistor_is_named_by_its_width(model, w_um, written):
    circuit = Circuit("top", ("a", "b", "c"), (Resistor("r", model, "a", "b", "c", 7, w_um=w_um),))
    assert cards(netgen_netlist(circuit)) == [f"Xr_0 a b c sky130_fd_pr__{written}"]
    assert f"W={w_um}u L=7u" in klayout_netlist(circuit)


def test_standard_cells_have_the_devices_of_the_pdks_own_files():
    def devices(text, unit):
        found = (re.search(r"X\S+ (.*) w=(\S+?)u? +l=(\S+?)u?$", card) for card in cards(text))
        return Counter(
            (*card[1].replace("#", "").split(), float(card[2]) / unit, float(card[3]) / unit)
            for card in found
        )

    for cell in LOGIC:
        stock = devices(cell.file("spice").read_text(), 1e6)
        assert stock and devices(netgen_netlist(cell.circuit), 1) == stock, cell.name


def test_a_narrow_transistor_is_special_only_in_a_standard_cell():
    circuit = Circuit("top", ("a",), (Fet("m", "nfet_01v8", "a", "a", "a", "a", 0.36, 0.15),))
    assert "special" not in netgen_netlist(circuit)


def test_the_default_chip_is_written_as_the_shuttle_extracts_it(built):
    text = (built.out / "chip.spice").read_text()
    resistors = [card for card in cards(text) if "high_po" in card]
    assert resistors and all(re.search(r"high_po_\dp\d\d +l=\S+$", card) for card in resistors)
    assert "sky130_fd_pr__special_nfet_01v8 " in text
    assert built.results["notes"]["lvs.netgen.renamed"] == "nothing"
    assert (built.folder("lvs_netgen") / "schematic.spice").read_text() == text
