import gzip

import pytest

from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.schematic import netgen_netlist
from neuro130.pdk_sky130.spice_values import evaluate
from neuro130.pdk_sky130.user_netlist import read_netlist

NFET = "sky130_fd_pr__nfet_01v8"


@pytest.fixture
def read(tmp_path):
    def read(text, labels=(), encode=str.encode):
        (tmp_path / "a b.spice").write_bytes(encode(text))
        return read_netlist(tmp_path / "a b.spice", "top", labels)

    return read


def top(*cards):
    return "\n".join((".subckt top a b", *cards, ".ends"))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2.5u", 2.5e-6),
        ("1e+06u", 1),
        ("3MEG", 3e6),
        ("10pF", 1e-11),
        ("'int((nf+1)/2) * W/nf * 0.29'", 2 * 6 / 3 * 0.29),
        ("{-as^2 + max(1, w)}", -10),
    ],
)
def test_values(text, value):
    assert evaluate(text, {"nf": 3, "w": 6, "as": 4}.__getitem__) == pytest.approx(value)


@pytest.mark.parametrize("text", ["", "1/0", "9^9^9", "exit(1)", "(1).real", "[1]", "(" * 900])
def test_what_is_no_value(text):
    with pytest.raises(ValueError):
        evaluate(text, lambda name: 1.0)


@pytest.mark.parametrize(
    "card",
    [
        f"XM1 a b a b {NFET} L=0.15 W=4 nf=2 ad='int((nf+1)/2) * W/nf * 0.29' mult=3 m=3",
        f"X0 A B\n* a comment\n+ a b {NFET.upper()}\n+ w = 4e+06u l = 150000u M=3 ; more",
        f"M1 a b a b {NFET} W=4u L=150n m=3 $ CDL",
        ".param half=2 n='1 + half'\nMN a b a b nfet_01v8 w={2 * half} l=\"0.3 / half\" m=n",
        "X0 a b a b sky130_fd_pr__special_nfet_01v8 w=4 l=.15 m=3\nC0 a b 1.2fF $ **FLOATING",
        f".option scale=5m\nX0 a b a b {NFET} w=800 l=30 m=3",
        f"Vmeter inner A 0\nX0 inner b a b {NFET} w=4 l=.15 m=3",
    ],
)
def test_spellings_of_one_transistor(read, card):
    (found,) = read(top(card)).top.cards
    assert (found.nets, found.model, found.copies) == (("a", "b", "a", "b"), NFET, 3)
    assert found.sizes == {"w": 4, "l": 0.15}


@pytest.mark.parametrize(
    "encode",
    [
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("cp1252"),
        lambda text: gzip.compress(text.encode()),
    ],
)
def test_encodings(read, encode):
    (card,) = read(top(f"X0 a b a b {NFET} w=4µ l=1u"), encode=encode).top.cards
    assert card.sizes == {"w": 4, "l": 1}


def test_a_fixed_width_resistor_and_a_diode(read):
    resistor, diode = read(
        top(
            "XR a b b sky130_fd_pr__res_xhigh_po_0p69 L=2 mult=1",
            "D1 a b sky130_fd_pr__diode_pw2nd_05v5 area=1e12 pj=4e6",
        )
    ).top.cards
    assert (resistor.device, resistor.sizes) == ("res_xhigh_po", {"w": 0.69, "l": 2})
    assert diode.sizes == {"area": 1, "perim": 4}


def test_cells_by_name_or_as_empty_boxes_get_their_transistors(read):
    stub = ".subckt sky130_fd_sc_hd__buf_1 X A VPWR VPB VGND VNB\n.ends\n"
    found = read(
        stub
        + top(
            "x1 a b b a a y SKY130_FD_SC_HD__INV_1",
            "x2 a y a a b b sky130_fd_sc_hd__buf_1",
            "x3 b a sky130_fd_sc_hd__tapvpwrvgnd_1",
        )
    )
    assert [len(used.cards) for used in found.subcircuits] == [2, 4, 2]
    assert found.subcircuits[1].ports[:2] == ("X", "A")


def test_parameters_copies_globals_and_includes(read, tmp_path):
    leaf = f".subckt leaf d params: w=1\nX0 d d VSS VSS {NFET} w=w l=1\n.ends"
    (tmp_path / "leaf file.sp").write_text(leaf)
    text = '.global vss\n.include "leaf file.sp"\n' + top("X1 a leaf w=3 m=2", "X2 b LEAF")
    *leaves, found = read(text, labels=["VSS"]).subcircuits
    assert [leaf.cards[0].sizes["w"] for leaf in leaves] == [3, 1]
    assert found.ports == ("a", "b", "vss")
    assert [card.nets for card in found.cards] == [("a", "vss"), ("a", "vss"), ("b", "vss")]


@pytest.mark.parametrize("header", ["**.subckt other a\n*+ b\n*.ipin a\n", "My title\n"])
def test_a_top_that_is_commented_out_or_absent(read, header):
    ends = "**.ends" * header.startswith("*")
    text = f"{header}X0 a b c c {NFET} w=1 l=1\n{ends}\n.control\nrun\n.endc\n.end"
    found = read(text, labels=["a", "B"]).top
    assert (found.name, found.ports, len(found.cards)) == ("top", ("a", "b"), 1)


def test_odd_names_stay_apart_and_become_plain(read):
    found = read(top(f"X$1 n#1 n_1 $(x) n/1 {NFET} w=1 l=1"))
    assert len(set(found.top.cards[0].nets)) == 4
    assert not set("$#(/") & set(netgen_netlist(found))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (top("X0 a b mystery"), r"spice:2: mystery is neither"),
        (".include gone.sp\n" + top("X0 a b mystery"), "missing: gone.sp"),
        (top(f"X0 a b a {NFET} w=1 l=1"), "4 terminals, not 3"),
        (top(f"X0 a b a b {NFET} w=1"), "needs a value for l"),
        (top(f"X0 a b a b {NFET} w=wide l=1"), "spice:2: the parameter wide has no value"),
        (top(".param x=y y=x", f"X0 a b a b {NFET} w=x l=1"), "has no value"),
        (top(f"X0 a b a b {NFET} w=1 l=1 m=1.5"), "whole number"),
        (top("R1 a b 10k"), "R1 is no sky130 device"),
        (top("X0 a b top"), "contains itself"),
        (top("X0 a sky130_fd_sc_hd__inv_1"), "6 ports, not 1"),
        (top(), "holds no device"),
        (".subckt top a", "has no .ends"),
        ("", "has no subcircuit top"),
        ("\0\6\0\2", "not a text file"),
    ],
)
def test_what_cannot_be_used_is_named(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
