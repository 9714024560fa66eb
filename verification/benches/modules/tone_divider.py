import random
from typing import Any

import cocotb
from cocotb.simtime import get_sim_time

from neuro130.digital.registers import TEST_TONE
from neuro130.verification.benches.buses import start_clock
from neuro130.verification.benches.modules.pins import (
    CLOCK_HZ,
    PERIOD,
    Trace,
    clocks,
    drive,
    pulse,
    reset,
)


async def _begin(dut: Any) -> None:
    await reset(dut, clk=0, starting=0, half_period=0, level=0)


@cocotb.test
async def it_begins_at_its_level_when_it_is_set_and_with_each_start(dut: Any) -> None:
    await _begin(dut)
    for half in (1, 2, 3, 4, 5, 7, 12) * 2:
        level = random.getrandbits(1)
        for _ in range(4):
            await pulse(dut, "clk", starting=random.getrandbits(1), level=level)
            assert dut.tone.value == level
        for starting in (0, 1, 1):
            before = level
            for clock in range(random.randint(half + 1, 4 * half)):
                await drive(dut, half_period=half, starting=starting * (clock == 0))
                await drive(dut, clk=1)
                assert dut.tone.value == before, "its edges lie in mid-clock"
                await drive(dut, clk=0)
                assert dut.tone.value == (before := level ^ clock // half % 2)
        await pulse(dut, "clk", half_period=0)


@cocotb.test
async def a_shorter_half_acts_at_once(dut: Any) -> None:
    await _begin(dut)
    for _ in range(20):
        await pulse(dut, "clk", half_period=99)
    await pulse(dut, "clk", half_period=3)
    assert dut.tone.value == 1


@cocotb.test
async def each_bit_of_the_half_period_counts(dut: Any) -> None:
    field = TEST_TONE["tone_half_period"]
    await _begin(dut)
    start_clock(dut.clk, CLOCK_HZ)
    tone = Trace(dut.tone)
    # Between its two ends, a top bit that leaks into another could go unseen.
    for half in (*(1 << k for k in range(field.width)), field.most // 2 + 3, field.most):
        origin = get_sim_time() + PERIOD
        await drive(dut, half_period=half)
        await clocks(half + 1)
        assert tone.edges(origin) == [half]
        await drive(dut, half_period=0)
        await clocks(2.5)
