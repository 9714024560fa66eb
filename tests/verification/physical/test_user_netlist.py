import gzip

import pytest

from neuro130.pdk_sky130 import limits
from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.netlist.schematic import netgen_netlist
from neuro130.pdk_sky130.netlist.spice_values import evaluate
from neuro130.pdk_sky130.netlist.user_netlist import read_netlist
from neuro130.pdk_sky130.process.cell_libraries import MissingLibrary

NFET = "sky130_fd_pr__nfet_01v8"
FET = f"X0 a b a b {NFET} w=1 l=1"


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
    assert (resistor.device, resistor.sizes) == ("res_xhigh_po_0p69", {"w": 0.69, "l": 2})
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
        (top("C1 a b my_capacitor"), "C1 is no sky130 device"),
        (top("C1 a b 1p my_capacitor"), "C1 is no sky130 device"),
        (top("V1 a b 0 ac 1"), "V1 is no sky130 device"),
        (top(".if (1)", FET, ".else", FET, ".endif"), r"\.if is not read"),
        (".control\n" + top(FET), "has no .endc"),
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


@pytest.mark.parametrize(
    ("card", "nets", "device", "sizes"),
    [
        ("C1 a b {}model__cap_mim A=24p P=20u", "ba", "cap_mim_m3_1", {"w": 4, "l": 6}),
        ("C1 a b 50f $[cap_mim_m3_2] w=5u l=5u", "ab", "cap_mim_m3_2", {"w": 5, "l": 5}),
        ("R1 a b c {}res_generic_nd_hv w=1 l=2", "abc", "res_generic_nd__hv", {"w": 1, "l": 2}),
        ("R1 a b $SUB=c $[res_high_po] $W=1.41u $L=2u", "abc", "res_high_po_1p41", None),
        ("R1 a b {}res_generic_m2", "ab", "res_generic_m2", {}),
        ("Q1 a b c {}rf_pnp_05v5_w3p40l3p40", "abc", "pnp_05v5_W3p40L3p40", {}),
        ("X1 a b c {}pnp_05v5 area=0.4624p", "abc", "pnp_05v5_W0p68L0p68", {}),
        ("X1 a b c d {}npn_05v5_W2p00L4p00", "abcd", "npn_05v5", {"area": 8}),
    ],
)
def test_spellings_of_other_devices(read, card, nets, device, sizes):
    (found,) = read(top(card.format("sky130_fd_pr__"))).top.cards
    assert (found.nets, found.device) == (tuple(nets), device)
    assert found.sizes == ({"w": 1.41, "l": 2} if sizes is None else sizes)


def test_a_subcircuit_that_magic_named_after_its_device(read):
    wrapped = f".subckt {NFET}_AB12CD a b\n{FET}\n.ends\n"
    inner, found = read(wrapped + top(f"X1 a b {NFET}_AB12CD")).subcircuits
    assert (found.cards[0].device, inner.cards[0].device) == (None, "nfet_01v8")


@pytest.mark.parametrize(
    "wire", ["V1 p q dc 0", "V1 q p {none}", "R1 p q 0.000000", ".connect p q", "*.CONNECT p q"]
)
def test_a_wire_joins_nets_through_every_level(read, wire):
    text = f".param none=0\n.subckt wire p q\n{wire}\n.ends\n"
    text += ".subckt probe p q\nX1 p q wire\n.ends\n"
    found = read(
        text + top("X1 a inner probe", "X2 b inner probe", f"X3 inner g g g {NFET} w=1 l=1")
    )
    assert (found.top.ports, found.joined, found.top.cards[0].nets[0]) == (("a",), {"b": "a"}, "a")
    assert "taken as wires" in found.remarks.lines()[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            ".param big=3p\n" + top(FET, "Cload a b {2*big}"),
            "Cload, {2*big} = 6 pF, between a and b",
        ),
        (top(FET, "X1 a b sky130_ef_sc_hd__fill_8"), "no device are not counted: sky130_ef"),
        (".subckt logo a\n.ends\n" + top(FET, "X1 a logo"), "no device: logo"),
        (top(FET) + "\n" + top(FET, FET), "second definitions are not used: top"),
        (top(FET) + "\nRload a b 1k", "outside any subcircuit are left out: Rload a b 1k"),
        ("C9 a b 1p\n" + FET, "title: C9 a b 1p"),
        (".include gone.sp\n" + top(FET), "missing: gone.sp"),
        (".alias a b\n" + top(FET), "skipped: .alias"),
        (top(FET + " mult=4"), "X0 has mult=4"),
        (top(FET, f"X1 a b Mid mid {NFET} w=1 l=1"), "Mid, mid in top"),
        (top(FET).replace("top", "other"), "only top is compared: other"),
        (top("X1 a b a sub sky130_fd_pr__pnp_05v5_W0p68L0p68"), "fourth terminal: sub"),
        (top("X1 a b a sky130_fd_pr__res_high_po_0p35 w=1 l=1"), "has w=1"),
    ],
)
def test_what_is_dropped_or_joined_is_named(read, text, words):
    assert words in "\n".join(read(text).remarks.lines())


def test_a_plain_netlist_has_no_remarks(read):
    text = "* title\n.lib /pdk/sky130.lib.spice tt\n" + top(FET) + "\n.tran 1n 1u\n.end"
    assert read(text).remarks.lines() == []


def test_an_empty_subcircuit_must_be_a_cell_of_the_layout(tmp_path):
    (path := tmp_path / "top.sp").write_text(".subckt adc a\n.ends\n" + top(FET, "X1 a adc"))
    assert read_netlist(path, "top", drawn=["ADC"]).top.cards
    with pytest.raises(InputError, match="adc is empty, and the layout has no cell"):
        read_netlist(path, "top", drawn=[])


def test_cards_that_are_included_twice_or_from_a_section(read, tmp_path):
    (tmp_path / "one.sp").write_text(FET)
    (tmp_path / "kinds.lib").write_text(f".lib two\n{FET}\n{FET}\n.endl\n.lib other\n{FET}\n.endl")
    assert len(read(top(".inc one.sp", ".inc one.sp", ".lib kinds.lib two")).top.cards) == 4


def test_another_library_is_named_or_found(read, tmp_path, monkeypatch):
    cell = "sky130_ef_sc_hd__decap_12"
    monkeypatch.setenv("PDK_ROOT", str(tmp_path))
    for stub in ("", f".subckt {cell} a b\n.ends\n"):
        with pytest.raises(MissingLibrary, match="needs the library sky130_ef_sc_hd"):
            read(stub + top(f"X1 a b {cell}"))
    path = tmp_path / f"sky130A/libs.ref/sky130_fd_sc_hd/spice/{cell}.spice"
    path.parent.mkdir(parents=True)
    path.write_text(f".subckt {cell} a b\n{FET}\n.ends")
    assert read(top(f"X1 a b {cell}")).subcircuits[0].name == cell
    monkeypatch.delenv("PDK_ROOT")
    assert read(f".include {path}\n" + top(f"X1 a b {cell}")).subcircuits[0].name == cell


def chain(levels, *uses):
    text = f".subckt s0 a b p=1\n{FET}\n.ends\n"
    for level in range(1, levels):
        cards = "".join(f"X{i} a b s{level - 1} {use}\n" for i, use in enumerate(uses))
        text += f".subckt s{level} a b p=1\n{cards}.ends\n"
    return text + top(f"X1 a b s{levels - 1}")


def test_the_deepest_netlist_is_read(read):
    assert len(read(chain(limits.DEPTH.most - 1, "")).subcircuits) == limits.DEPTH.most


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        (chain(100, ""), "100 levels"),
        (chain(30, "", ""), "devices, with every level"),
        (chain(15, "p={2*p}", "p={2*p+1}"), "other values"),
        (chain(3, "m=600"), "cards added"),
        (".inc other.sp\n" * 1001, "included files"),
        ("\n" * 2_000_001, "lines of netlist"),
    ],
    ids=range(6),
)
def test_a_netlist_past_a_limit(read, monkeypatch, text, limit):
    monkeypatch.setattr(limits, "VARIANTS", limits.VARIANTS._replace(most=100))
    monkeypatch.setattr(limits, "REPEATED_CARDS", limits.REPEATED_CARDS._replace(most=1000))
    with pytest.raises(limits.TooLarge, match=limit):
        read(text)


POWER = ".VPWR(vdd), .VPB(vdd), .VGND(vss), .VNB(vss)"
VERILOG = rf"""
module top (input [1:0] a, output [0:1] y, output copy, inout vdd, vss);
  wire \half.0 , n, N;
  pair both (a, {{\half.0 , n}}, vdd, vss);
  sky130_fd_sc_hd__buf_1 row[1:0] (.A({{\half.0 , N}}), .X(y), {POWER});
  sky130_fd_sc_hd__conb_1 tie (.LO(N), .HI(),
`ifdef USE_POWER_PINS
    {POWER}
`endif
  );
  sky130_fd_sc_hd__fill_1 filler ({POWER});
  assign copy = a[0];
endmodule
module pair (input [2:1] in, output [1:0] out, inout vdd, vss);
  sky130_fd_sc_hd__inv_1 high (.A(in[2]), .Y(out[1]), {POWER});
endmodule
"""


def test_gate_level_verilog(read):
    found = read(VERILOG)
    assert found.top.ports == ("a[1]", "a[0]", "y[0]", "y[1]", "vdd", "vss")
    assert found.joined == {"copy": "a[0]"}
    uses = sorted((card.model.rpartition("__")[2], *card.nets) for card in found.top.cards)
    upper, lower, tie, pair = sorted(uses[:2], key=lambda use: use[-1]) + uses[2:]
    assert pair[:4] == ("pair", "a[1]", "a[0]", "half_0")
    assert upper == ("buf_1", "half_0", "vss", "vss", "vdd", "vdd", "y[0]")
    assert lower[1] == tie[-1] != pair[4]
    (inverter,) = next(cell for cell in found.subcircuits if cell.name == "pair").cards
    assert (inverter.nets[0], inverter.nets[-1]) == ("in[2]", "out[1]")


def test_verilog_around_a_spice_block(read, tmp_path):
    (tmp_path / "top.v").write_text("module top(inout [1:0] p); amp u(.in(p)); endmodule")
    block = f".subckt amp in<0> in<1>\nX0 in<0> in<1> s s {NFET} w=1 l=1\n.ends"
    assert read(f".include top.v\n{block}").top.cards[0].nets == ("p[1]", "p[0]")


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("sky130_fd_sc_hd__inv_1 u (.A(a), .Y(y));", "needs the powered netlist"),
        (f"sky130_fd_sc_hd__inv_1 u (.B(a), {POWER});", "spice:2: .* has no pin B"),
        (f"sky130_fd_sc_hd__inv_1 u (.A(1'b0), {POWER});", r"u\.A is the constant 0"),
        (f"sky130_fd_sc_hd__inv_1 u (.A({{a, y}}), {POWER});", "1 bits, not 2"),
        ("sky130_fd_sc_hd__inv_1 u (y, a);", "connected by name"),
        ("assign y = ~a;", "not gate-level"),
        ("reg r; always @(posedge a) r <= y;", "not gate-level"),
        ("wire wire;", "spice:2: ERROR"),
    ],
)
def test_verilog_that_cannot_be_used(read, body, cause):
    with pytest.raises(InputError, match=cause):
        read(f"module top(input a, output y, inout vdd, vss);\n{body}\nendmodule")


@pytest.mark.slow
def test_verilog_that_expands_without_end(read):
    with pytest.raises(limits.TooLarge, match="expanding Verilog"):
        read("module top(a); input a; for (genvar i = 0; i >= 0; i = i) wire w; endmodule")
