from typing import Any

import cocotb

from neuro130.verification.benches.modules.pins import pulse, read, reset


@cocotb.test
async def pulses_have_their_period_and_width(dut: Any) -> None:
    await reset(dut, clk=0, starting=0, last_clock=0, width=0)
    for period, width in ((5, 0), (2, 1), (7, 3), (328, 164), (4100, 1030)):
        for clock in range(period + min(width + 2, 40)):
            await pulse(dut, "clk", starting=int(clock == 0), last_clock=period - 1, width=width)
            phase = clock % period
            assert read(dut, "pulse", "pulse_begins") == (phase < width, phase == 0 < width)


@cocotb.test
async def a_shorter_period_acts_at_once(dut: Any) -> None:
    await reset(dut, clk=0, starting=0, last_clock=99, width=1)
    for _ in range(20):
        await pulse(dut, "clk")
    await pulse(dut, "clk", last_clock=3)
    await pulse(dut, "clk")
    assert dut.pulse.value == 1
