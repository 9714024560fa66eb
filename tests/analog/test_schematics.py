"""xschem netlists each schematic, and netgen holds that to the netlist that LVS takes."""

import re
import shutil
import subprocess
from dataclasses import replace
from xml.etree import ElementTree

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from neuro130.analog.bias.generator import BiasParameters
from neuro130.analog.schematics import schematic_files
from neuro130.analog.schematics.nets import ends, twin
from neuro130.analog.schematics.sheet import draw_sheet
from neuro130.pdk_sky130.circuit import Capacitor, Circuit, Diode, Fet, Resistor, stage
from neuro130.pdk_sky130.netlist.schematic import netgen_netlist
from neuro130.pdk_sky130.tools import netgen
from neuro130.scripts.catalog import Amplifier, Converter, Registry

PARTS = {part.name: part for kind in (Amplifier, Converter) for part in Registry(kind).working()}


def circuit_of(name):
    if name == "bias":
        return PARTS["first_order"].bias_design(BiasParameters()).circuit
    return PARTS[name].design(PARTS[name].parameters()).circuit


def differences(schematic, circuit, folder):
    assert shutil.which("xschem"), "`make test` installs xschem"
    (folder / f"{circuit.name}.sch").write_text(schematic, encoding="utf-8")
    (folder / "xschemrc").write_text("set netlist_dir [pwd]\n")
    command = ["xschem", "-x", "-r", "-n", "-s", "-q", "--rcfile", folder / "xschemrc"]
    subprocess.run(
        [*command, f"{circuit.name}.sch"],
        cwd=folder,
        env={"HOME": str(folder), "PWD": str(folder), "PATH": "/usr/bin:/bin"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        timeout=120,
    )
    netlist = (folder / f"{circuit.name}.spice").read_text()
    # xschem comments out the top cell's own two lines.
    netlist = re.sub(r"^\*\*(\.subckt|\.ends)", r"\1", netlist, flags=re.M)
    drawn = "* xschem\n" + re.sub(r"^\*\+", "+", netlist, flags=re.M)
    dummies = []
    for name, text in (("extracted", drawn), ("schematic", netgen_netlist(circuit))):
        cards, own = without_dummies(text)
        (folder / f"{name}.spice").write_text(cards)
        dummies.append(own)
    faults = netgen.compare(circuit.name, circuit.name, folder, 120)
    return faults + ["the dummies differ"] * (dummies[0] != dummies[1])


def without_dummies(netlist):
    """Those are compared card by card. Dummies of two sizes can lie in parallel, and netgen
    1.5.133 then fails even a netlist against itself."""
    lines = re.sub(r"\n\+", " ", netlist).splitlines()
    dummies = [line for line in lines if re.match(r"X\S*dummy", line)]
    cards = (re.sub(r"\b(m|mult)=1\b(?!\.)", "", line).split()[1:] for line in dummies)
    return "".join(f"{line}\n" for line in lines if line not in dummies), sorted(cards)


def sch(circuit):
    return schematic_files(circuit)[f"{circuit.name}.sch"]


@pytest.mark.parametrize("name", [*PARTS, "bias"])
def test_xschem_netlists_the_circuit(name, tmp_path):
    circuit = circuit_of(name)
    assert differences(sch(circuit), circuit, tmp_path) == []


def test_a_build_gives_schematics_of_the_blocks_as_drawn(built, tmp_path):
    names = sorted(path.stem for path in (built.out / "schematics").glob("*.sch"))
    assert {"amplifier", "modulator", "bias"} <= set(names)
    for name in names:
        (tmp_path / name).mkdir()
        text = (built.out / "schematics" / f"{name}.sch").read_text(encoding="utf-8")
        circuit = built.value(name).circuit
        assert differences(text, circuit, tmp_path / name) == []
    wider = re.sub(r"(name=dummy\d+ .*? w=)", r"\g<1>9", text, count=1)
    assert differences(wider, circuit, tmp_path / name) == ["the dummies differ"]


def nmos(name, d, g, s):
    return Fet(name, "nfet_01v8", d, g, s, "vss", 2, 1, 4)


PAIR = Circuit(
    "pair",
    ("in_p", "in_n", "out_p", "out_n", "tail_gate", "vdd", "vss"),
    (
        nmos("tail", "foot", "tail_gate", "vss"),
        *(nmos(f"input_{a}", f"out_{b}", f"in_{a}", "foot") for a, b in ("pn", "np")),
        *(Resistor(f"load_{a}", "res_high_po", f"out_{a}", "vdd", "vss", 20, 3) for a in "pn"),
        Capacitor("pole", "out_p", "out_n", 10, 2),
        Diode("clamp", "vss", "tail_gate", 1, 4),
    ),
)


@pytest.mark.parametrize(
    ("pattern", "planted"),
    [(r"^N .*\n", ""), (r"w=2 ", "w=2.1 "), (r"body=vss", "body=foot"), (r"m=2 ", "m=3 ")],
)
def test_a_planted_fault_is_found(pattern, planted, tmp_path):
    text = sch(PAIR)
    assert differences(text, PAIR, tmp_path) == []
    count = 0 if pattern.startswith("^N") else 1
    assert differences(re.sub(pattern, planted, text, count=count, flags=re.M), PAIR, tmp_path)


NETS = st.sampled_from(["vdd", "vss", "in_p", "in_n", "a_p", "a_n", "b", "c[0]", "bias_x"])
DEVICES = st.one_of(
    st.builds(
        Fet,
        st.just(""),
        st.sampled_from(["nfet_01v8", "pfet_01v8"]),
        NETS,
        NETS,
        NETS,
        NETS,
        st.just(1),
        st.just(1),
    ),
    st.builds(Capacitor, st.just(""), NETS, NETS, st.just(5)),
    st.builds(
        Resistor, st.just(""), st.just("res_high_po"), NETS, NETS, st.just("vss"), st.just(9)
    ),
)


def drawn_nets(panel):
    """Each pin's net by the wires and labels alone, as xschem finds it."""

    graph = nx.Graph(panel.wires)
    graph.add_edges_from((label.at, label.net) for label in panel.labels)
    pins = [pin for symbol in panel.symbols for pin in symbol.pins]
    graph.add_nodes_from(at for _, at in pins)
    points = [node for node in graph if isinstance(node, tuple)]
    for (x0, y0), (x1, y1) in panel.wires:
        on = ((x, y) for x, y in points if x0 <= x <= x1 and y0 <= y <= y1)
        graph.add_edges_from(((x0, y0), point) for point in on)
    names = (
        {n for n in nx.node_connected_component(graph, at) if isinstance(n, str)} for _, at in pins
    )
    return [(net, found) for (net, _), found in zip(pins, names, strict=True)]


@settings(max_examples=60)
@given(st.lists(DEVICES, max_size=9), st.booleans())
def test_any_circuit_is_drawn_as_it_is_joined(devices, staged):

    names = ("x_p", "x_n", "y", "z_p", "z_n", "u", "v_p", "w", "t")
    parts = [replace(device, name=name) for device, name in zip(devices, names, strict=False)]
    sheet = draw_sheet(Circuit("any", ("in_p",), stage("All", parts) if staged else parts))
    panels = [placed.panel for placed in sheet.panels]
    assert sorted(s.device.name for p in panels for s in p.symbols) == sorted(names[: len(parts)])
    for panel in panels:
        assert all(found == {net} for net, found in drawn_nets(panel))


def test_current_flows_down_and_the_halves_are_mirrored():
    (placed,) = draw_sheet(Circuit("pair", PAIR.ports, stage("Pair", PAIR.parts))).panels
    at = {symbol.device.name: symbol.at for symbol in placed.panel.symbols}
    assert at["load_p"][1] < at["input_p"][1] < at["tail"][1]
    assert at["tail"][0] == 0
    for name in ("input_p", "load_p"):
        assert at[twin(name)] == (-at[name][0], at[name][1])
    supply, ground = (start[1] for start, _ in placed.panel.rails)
    assert supply < at["load_p"][1] and at["tail"][1] < ground


@pytest.mark.parametrize("name", PARTS)
def test_a_stage_is_wired_and_the_signal_enters_the_first(name):
    panels = [placed.panel for placed in draw_sheet(circuit_of(name)).panels]
    assert any("in_p" in symbol.device.nets for symbol in panels[0].symbols)
    for panel in panels:
        currents = {net for symbol in panel.symbols for net in ends(symbol.device)}
        labels = [label.net for label in panel.labels if not label.net.startswith(("bias_", "v"))]
        assert all(labels.count(net) <= 1 for net in currents - {"supply"}), panel.title


def test_a_name_stays_text():
    odd = Circuit("odd", ("a",), stage("<b> & {x} $y", [nmos("m", "a", "a", "vss")]))
    files = schematic_files(odd)
    assert "1. <b> & {x} $y" in ElementTree.fromstring(files["odd.svg"]).itertext()
    assert "T {1. <b> & _x_ _y}" in files["odd.sch"]
