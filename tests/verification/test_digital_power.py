import numpy as np
import pytest

from neuro130.digital.design import Macro
from neuro130.layout.macro.build import build_macro
from neuro130.layout.macro.plan import MacroPlan
from neuro130.pdk_sky130.circuit import Circuit, Parasitic
from neuro130.pdk_sky130.errors import Neuro130Error
from neuro130.pdk_sky130.liberty import CORNERS
from neuro130.pdk_sky130.liberty.extraction import extracted
from neuro130.pdk_sky130.netlist.spice import simulation_netlist
from neuro130.pdk_sky130.tools.ngspice import simulate
from neuro130.verification.digital_power import macro_watts

COUNTER = """\
module counter(input clk, input reset_n, output y);
  reg [2:0] count;
  always @(posedge clk or negedge reset_n) if (!reset_n) count <= 0; else count <= count + 1;
  assign y = &count;
endmodule
"""
STIMULUS = """
xcounter clk reset_n y vdd 0 counter
vdd vdd 0 1.8
vclk clk 0 pulse(0 1.8 3n 0.3n 0.3n 1.7n 4n)
vreset reset_n 0 pwl(0 0 1n 0 1.3n 1.8)
"""


def test_the_estimate_agrees_with_the_transistors(tmp_path):
    (tmp_path / "counter.v").write_text(COUNTER)
    built = build_macro(
        Macro("counter", (tmp_path / "counter.v",)), MacroPlan(20), tmp_path / "out"
    )
    supplies = {"VPWR": "vccd", "VGND": "vssd"}
    gates = [gate for gate in built.netlist.gates if gate.output]
    cells = (extracted(gate.cell).instance(gate.name, gate.nets | supplies) for gate in gates)
    wires = (Parasitic(n, "vssd", sum(s.farads for s in tree)) for n, tree in built.wires.items())
    circuit = Circuit("counter", built.block.circuit.ports, tuple(cells), tuple(wires))
    deck, eight_clocks = simulation_netlist(circuit) + STIMULUS, "tran 0.04n 34.9n 2.9n"
    waves = simulate(deck, {"run": eight_clocks}, CORNERS["typical"][1], tmp_path)["run"]

    def toggles_per_s(net):
        volts = waves.get(f"v({net})", waves.get(f"v(xcounter.{net})"))
        return np.count_nonzero(np.diff(volts > 0.9)) / 32e-9

    rates = {net: toggles_per_s(net) for net in circuit.nets if net not in supplies.values()}
    drawn = -1.8 * np.trapezoid(waves["i(vdd)"], waves["time"]) / 32e-9
    print(macro_watts(built, rates) / drawn)
    assert 0.95 < macro_watts(built, rates) / drawn < 1.2
    with pytest.raises(Neuro130Error, match="left out the net"):
        macro_watts(built, {"clk": 1.0})
