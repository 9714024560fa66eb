"""The wiring round a user's block, seen at the block's own ports, whatever the block does."""

from typing import Any

import cocotb
from cocotb.triggers import FallingEdge

from neuro130.verification.benches.modules.pins import PARAMETERS, drive, pulse, read, reset
from neuro130.verification.benches.modules.sample_tap import check_frames

assert PARAMETERS.block is not None
BLOCK = PARAMETERS.block


async def _begin(dut: Any) -> None:
    resets = {f"field_{field.name}": field.reset or 0 for field in BLOCK.settings}
    await reset(dut, serial_clk=0, shift_load=0, shift_top=0, data_in=0, **resets)


@cocotb.test
async def samples_go_in_and_outputs_come_out(dut: Any) -> None:
    await _begin(dut)
    outputs = {"user_out": BLOCK.pin} | {f"field_{f.name}": f.name for f in BLOCK.statuses}

    async def watch() -> None:
        while True:
            await FallingEdge(dut.serial_clk)
            assert read(dut, *outputs) == read(dut.block, *outputs.values())

    cocotb.start_soon(watch())
    await check_frames(dut, dut.block, {port.name: port.width for port in BLOCK.sample_ports})


@cocotb.test
async def the_block_has_the_serial_clock_and_its_reset(dut: Any) -> None:
    await _begin(dut)
    for clock, awake in ((1, 1), (0, 1), (0, 0), (1, 0)):
        await drive(dut, serial_clk=clock, reset_n=awake)
        assert read(dut.block, "clk", "reset_n") == (clock, awake)


@cocotb.test
async def a_setting_arrives_on_the_second_clock(dut: Any) -> None:
    await _begin(dut)
    values = {field.name: field.reset or 0 for field in BLOCK.settings}
    for field in BLOCK.settings:
        for value in (field.most, 0, *(1 << k for k in range(field.width))):
            await pulse(dut, "serial_clk", **{f"field_{field.name}": value})
            assert read(dut.block, *values) == tuple(values.values())
            await pulse(dut, "serial_clk")
            values[field.name] = value
            assert read(dut.block, *values) == tuple(values.values())
    await drive(dut, reset_n=0)
    assert read(dut.block, *values) == tuple(field.reset for field in BLOCK.settings)
