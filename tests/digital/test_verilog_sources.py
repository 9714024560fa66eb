import subprocess
import sys

import pytest

from neuro130.digital import registers
from neuro130.digital.design import (
    ANALOG_CONTROLS,
    CORE_PORTS,
    MODULATOR_PORTS,
    RTL,
    DigitalParameters,
    column_sizes,
    connect,
    macros,
)
from neuro130.digital.ports import Port, read_ports
from neuro130.digital.top import top_verilog
from neuro130.pdk_sky130.errors import InputError


def lint(folder, top):
    (folder / "digital_core.v").write_text(top)
    command = [sys.executable, "-m", "verilator", "--lint-only", "-Wall", "-I.", f"-I{RTL}"]
    return subprocess.run([*command, "digital_core.v"], cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize(("channels", "max_bits"), [(1, 7), (16, 12), (33, 16)])
def test_the_verilog_is_lint_clean(tmp_path, channels, max_bits):
    result = lint(tmp_path, top_verilog(DigitalParameters(channels=channels, max_bits=max_bits)))
    assert result.returncode == 0, result.stderr


def test_lint_finds_a_wrong_width(tmp_path):
    top = top_verilog(DigitalParameters(channels=1))
    result = lint(tmp_path, top.replace("[3:0] trunk_count_top", "[4:0] trunk_count_top"))
    assert result.returncode != 0
    assert "WIDTH" in result.stderr


def test_no_warning_is_waived():
    assert not [path.name for path in RTL.iterdir() if "lint_off" in path.read_text()]


def test_the_constants_are_those_of_the_register_map():
    assert (RTL / "constants.vh").read_text() == registers.verilog_constants()


def test_fields_and_addresses_do_not_overlap():
    for word in (*registers.REGISTERS, registers.HEADER):
        assert word.mask.bit_count() == sum(field.width for field in word.fields), word.name
    addresses = [registers.ENABLE_ADDRESS, *(register.address for register in registers.REGISTERS)]
    assert len(set(addresses)) == len(addresses)


@pytest.mark.parametrize("values", [{"gain": 0}, {"gain": 4097}, {"gain": 2.0}, {"speed": 1}])
def test_a_field_refuses_what_it_cannot_hold(values):
    with pytest.raises(InputError, match=next(iter(values))):
        registers.TIMING.pack(values)


def test_ports_are_read_in_order(tmp_path):
    source = tmp_path / "a.v"
    source.write_text("// module b (x);\nmodule a (input wire c, output reg [2:0] d);\nendmodule")
    assert read_ports(source) == (Port("c", "input"), Port("d", "output", 3))
    source.write_text("module a #(parameter N = 2) (input wire [N-1:0] c);\nendmodule")
    with pytest.raises(ValueError, match="a.c"):
        read_ports(source)


def test_every_file_belongs_to_a_macro():
    used = {path for macro in macros(DigitalParameters()) for path in macro.sources}
    assert set(RTL.glob("*.v")) <= used


@pytest.mark.parametrize("channels", [1, 16, 33, 1024])
def test_every_net_has_one_driver_and_a_load(channels):
    assert sum(column_sizes(channels)) == channels
    ends = {}
    for use in connect(DigitalParameters(channels=channels)):
        for port in use.macro.ports:
            ends.setdefault(use.nets[port.name], []).append(port.direction)
    outside = {f"{name}_{k}" for name in MODULATOR_PORTS for k in range(channels)}
    for net in outside | {*CORE_PORTS, *ANALOG_CONTROLS}:
        assert len(ends.pop(net)) == 1, net
    for net, directions in ends.items():
        assert directions.count("output") == 1 < len(directions), net
