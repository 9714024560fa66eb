"""A port whose wire stops short of its devices."""

from neuro130.pdk_sky130.files import write_text
from neuro130.pdk_sky130.netlist.user_netlist import read_extracted
from neuro130.verification.physical import netgen_comparison

NETLIST = """
.subckt inner a y vss
X0 y a vss vss sky130_fd_pr__nfet_01v8 w=1 l=0.15
.ends
.subckt top a y vss spare
X1 {gate} y vss inner
.ends
"""


def compared(folder, gate):
    sides = []
    for name, net in (("extracted", gate), ("schematic", "a")):
        write_text(path := folder / f"{name}.spice", NETLIST.format(gate=net))
        sides.append(read_extracted(path, "top"))
    return netgen_comparison.compare(*sides, folder, 120, 60, True)[0]


def test_it_fails_whatever_netgen_says(tmp_path, monkeypatch):
    assert compared(tmp_path, "a") == []
    # In a wrapper, Debian's netgen pairs the port with its namesake and calls that a match.
    monkeypatch.setattr(netgen_comparison.netgen, "compare", lambda *_: [])
    assert any("no counterpart" in fault for fault in compared(tmp_path, "stub"))
