import subprocess
import sys

import pytest

from neuro130.digital import registers
from neuro130.digital.design import (
    RTL,
    DigitalParameters,
    column_sizes,
    connect,
    rtl_sources,
)
from neuro130.digital.ports import Port, read_interface, read_ports
from neuro130.digital.second_order import SECOND_ORDER
from neuro130.digital.sources import own_modules
from neuro130.digital.top import top_verilog
from neuro130.pdk_sky130.errors import InputError


def lint(folder, chip, top=None):
    for name, text in (rtl_sources(chip) | {"digital_core.v": top or top_verilog(chip)}).items():
        (folder / name).write_text(text)
    command = [sys.executable, "-m", "verilator", "--lint-only", "-Wall", "-I.", "digital_core.v"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize(("channels", "max_bits"), [(1, 7), (16, 12), (33, 16)])
def test_the_verilog_is_lint_clean(tmp_path, channels, max_bits):
    result = lint(tmp_path, DigitalParameters(channels=channels, max_bits=max_bits))
    assert result.returncode == 0, result.stderr


def test_lint_finds_a_wrong_width(tmp_path):
    top = top_verilog(chip := DigitalParameters(channels=1))
    result = lint(tmp_path, chip, top.replace("[3:0] trunk_count_top", "[4:0] trunk_count_top"))
    assert result.returncode != 0
    assert "WIDTH" in result.stderr


def test_no_warning_is_waived():
    assert not [path.name for path in RTL.rglob("*.v*") if "lint_off" in path.read_text()]


def test_fields_and_addresses_do_not_overlap():
    for word in (*registers.REGISTERS, registers.HEADER):
        assert word.mask.bit_count() == sum(field.width for field in word.fields), word.name
    addresses = [registers.ENABLE_ADDRESS, *(register.address for register in registers.REGISTERS)]
    assert len(set(addresses)) == len(addresses)


@pytest.mark.parametrize("values", [{"gain": 0}, {"gain": 4097}, {"gain": 2.0}, {"speed": 1}])
def test_a_field_refuses_what_it_cannot_hold(values):
    with pytest.raises(InputError, match=next(iter(values))):
        registers.TIMING.pack(values)


def test_ports_are_read_in_order():
    text = "// module b (x);\nmodule a (input wire c, output reg [2:0] d);\nendmodule"
    assert read_ports(text) == (Port("c", "input"), Port("d", "output", 3))


@pytest.mark.parametrize(
    "text",
    [
        "module a #(parameter N = 2, M = N * 2) (input logic [$clog2(M):0] c, (* x *) output d);",
        "module a #(parameter int N = 2) (input wire [(N > 4 ? 4'h4 : 0):0] c, output reg d);",
        """module a (c, d);
             parameter N = 2;
             localparam TOP = N / 2;
             output d;
             function f; input x; f = x; endfunction
             input signed [TOP:0] c;""",
    ],
)
def test_a_width_follows_its_parameters_in_either_style_of_heading(text):
    ports, settable = read_interface(
        f"module z (input y); endmodule {text} endmodule", "a", (("N", 8),)
    )
    assert ports == (Port("c", "input", 5), Port("d", "output")) and settable[0] == "N"


def test_every_file_belongs_to_a_macro():
    chips = DigitalParameters(), DigitalParameters(converter=SECOND_ORDER, max_bits=14)
    used = {name.partition(".")[0] for chip in chips for name in rtl_sources(chip)}
    assert own_modules() - used == {"user_port", "sample_tap"}


@pytest.mark.parametrize("channels", [1, 16, 33, 1024])
def test_every_net_has_one_driver_and_a_load(channels):
    assert sum(column_sizes(channels)) == channels
    ends = {}
    for use in connect(DigitalParameters(channels=channels)):
        for port in use.macro.ports:
            ends.setdefault(use.nets[port.name], []).append(port.direction)
    default = DigitalParameters()
    outside = {f"{port.name}_{k}" for port in default.channel_ports for k in range(channels)}
    for net in outside | {*default.core_ports, *default.analog_controls}:
        assert len(ends.pop(net)) == 1, net
    for net, directions in ends.items():
        assert directions.count("output") == 1 < len(directions), net
