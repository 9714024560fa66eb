from typing import Any

import cocotb
from cocotb.simtime import get_sim_time

from neuro130.digital.registers import PULSE
from neuro130.verification.benches.buses import start_clock
from neuro130.verification.benches.modules.pins import (
    CLOCK_HZ,
    PERIOD,
    Trace,
    clocks,
    drive,
    pulse,
    read,
    reset,
)


@cocotb.test
async def pulses_have_their_period_and_width(dut: Any) -> None:
    await reset(dut, clk=0, starting=0, last_clock=0, width=0)
    for period, width in ((5, 0), (2, 1), (7, 3), (3, 3), (3, 4), (1, 1), (41, 20)):
        for clock in range(period + width + 2):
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


@cocotb.test
async def each_bit_of_period_and_width_counts(dut: Any) -> None:
    longest, widest = PULSE["period"].most, PULSE["width"].most
    await reset(dut, clk=0, starting=0, last_clock=0, width=0)
    start_clock(dut.clk, CLOCK_HZ)
    pulses, begins = Trace(dut.pulse), Trace(dut.pulse_begins)
    single = [((1 << k) + 1, min(1 << k, widest)) for k in range(PULSE["period"].width)]
    for period, width in (*single, (longest, widest), (longest - 1, 1)):
        origin = get_sim_time() + PERIOD / 2
        await drive(dut, last_clock=period - 1, width=width)
        await clocks(period + 0.75)
        assert (pulses.edges(origin), pulses.edges(origin, 0)) == ([0, period], [width])
        assert begins.edges(origin) == [0, period]
        await drive(dut, width=0)
        await clocks(1.75)
