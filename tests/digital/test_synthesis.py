from dataclasses import replace

import pytest

from neuro130.digital.design import DigitalParameters, Macro, macros
from neuro130.digital.netlist import GROUND, Names
from neuro130.digital.synthesis import prove_equivalent, synthesise
from neuro130.pdk_sky130.errors import InputError, ToolError
from neuro130.pdk_sky130.process.cells import cell_named

CHANNEL = macros(DigitalParameters(max_bits=7)).channel_logic


@pytest.fixture(scope="module")
def mapped(tmp_path_factory):
    return synthesise(CHANNEL, tmp_path_factory.mktemp("synthesis") / "a folder; with $paces")


def altered(netlist, name, cell=None, rename=None, **nets):
    gate = next(gate for gate in netlist.gates if name in (gate.name, gate.cell.short_name))
    pins = {(rename or {}).get(pin, pin): net for pin, net in gate.nets.items()} | nets
    wrong = gate._replace(cell=cell_named(cell) if cell else gate.cell, nets=pins)
    return replace(netlist, gates=tuple(wrong if g is gate else g for g in netlist.gates))


def test_every_register_and_output_is_proved(mapped, tmp_path):
    registers = sum(bool(gate.cell.storage) for gate in mapped.gates)
    assert prove_equivalent(CHANNEL, mapped, tmp_path) >= registers > 3 * 7
    assert set(mapped.ports) == {bit for port in CHANNEL.ports for bit in port.bits}


def test_without_proc_the_gates_are_the_same(mapped, tmp_path, monkeypatch):
    monkeypatch.setattr("neuro130.digital.synthesis._OWN_FOLDER", tmp_path / "absent")
    assert synthesise(CHANNEL, tmp_path / "a folder; with $paces") == mapped


@pytest.mark.parametrize(
    "fault",
    [
        pytest.param({"name": "nand2_1", "cell": "nor2_1"}, id="wrong gate"),
        pytest.param({"name": "sample_driver", "A": GROUND}, id="stuck output"),
        pytest.param(
            {"name": "offset_clear_driver", "cell": "inv_1", "rename": {"X": "Y"}},
            id="output that is always wrong",
        ),
        pytest.param({"name": "readout_held_3_reg", "CLK": "column_step_clk"}, id="wrong clock"),
        pytest.param(
            {"name": "readout_word_2_reg", "cell": "dfrtn_1", "rename": {"CLK": "CLK_N"}},
            id="wrong edge",
        ),
        pytest.param(
            {"name": "count_6_reg", "cell": "dfstp_1", "rename": {"RESET_B": "SET_B"}},
            id="wrong reset value",
        ),
    ],
)
def test_a_planted_fault_fails_the_proof(mapped, tmp_path, fault):
    with pytest.raises(ToolError, match="differ from its Verilog"):
        prove_equivalent(CHANNEL, altered(mapped, **fault), tmp_path)


def test_a_latch_is_refused(tmp_path):
    source = tmp_path / "leaky.v"
    source.write_text("module leaky(input a, b, output reg y); always @* if (a) y = b; endmodule")
    with pytest.raises(ToolError, match="yosys"):
        synthesise(Macro("leaky", (source,)), tmp_path / "out")


def test_a_name_cannot_become_a_command(tmp_path):
    with pytest.raises(InputError, match="not a Verilog identifier"):
        synthesise(replace(CHANNEL, name="x; help"), tmp_path)


def test_names_stay_distinct_in_spice():
    names = Names(["count[3]", "Data"])
    assert [names.new(wish) for wish in ("count.3", "data", "DATA", "vccd")] == [
        "count_3_2",
        "data_2",
        "DATA_3",
        "vccd_2",
    ]


def test_a_table_an_index_out_of_range_and_an_x_are_built_as_they_are_proved(tmp_path):
    source = tmp_path / "loose.v"
    source.write_text(
        """module loose (input clk, input [2:0] at, input [4:0] flags, output reg [1:0] state);
             reg [1:0] next[0:3], unused[0:3];
             initial begin next[0] = 2; next[1] = 3; next[2] = 1; end
             always @(posedge clk) state <= flags[at] ? next[state] : state == 2 ? 2'bx : 1;
           endmodule"""
    )
    design = Macro("loose", (source,))
    assert prove_equivalent(design, synthesise(design, tmp_path), tmp_path) >= 2
