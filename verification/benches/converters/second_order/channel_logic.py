"""The wiring between a channel's parts."""

import itertools
import random
from typing import Any

import cocotb

from neuro130.digital.frames import pattern_code
from neuro130.digital.second_order_timing import WEIGHTS
from neuro130.verification.benches.modules.channel_logic import begin
from neuro130.verification.benches.modules.pins import PARAMETERS, drive, read, strobe
from neuro130.verification.benches.modules.second_order_decimator import clear, tick
from neuro130.verification.benches.modules.token_readout import send_word


async def _code(dut: Any) -> int:
    """The count changes while the capture's clock is high, so only its rise will do."""
    await drive(dut, column_capture_clk=1)
    await clear(dut)
    await drive(dut, column_capture_clk=0)
    return await send_word(dut)


@cocotb.test
async def decisions_leave_as_their_code(dut: Any) -> None:
    await begin(dut)
    assert read(dut, "enable", "data_out", "token_out", "enables_out") == (1, 0, 0, 0)
    assert await send_word(dut) == 0
    for share in (1, 0, 0.5, 0.3, 0.8):
        await clear(dut)
        decisions = [int(random.random() < share) for _ in WEIGHTS]
        for decision, weight in zip(decisions, WEIGHTS, strict=True):
            await tick(dut, decision, weight)
        assert await _code(dut) == sum(itertools.compress(WEIGHTS, decisions)) >> 1
    for weight in (*(1 << k for k in range(8)), 0, 0xFF):
        for _ in range(2):
            await tick(dut, 1, weight)
        assert await _code(dut) == weight


@cocotb.test
async def powered_down_it_rests_and_reads_zero(dut: Any) -> None:
    await begin(dut)
    for enable in (0, 1):
        await strobe(dut, "column_enable_clk", column_enable_store=0, enables_in=enable)
        await strobe(dut, "column_enable_clk", column_enable_store=1)
        for strobing, resetting in itertools.product((1, 0), repeat=2):
            await drive(dut, column_sample_clk=strobing, column_integrator_reset=resetting)
            assert dut.sample.value == strobing & enable
            assert dut.integrator_reset.value == resetting | 1 - enable
        await clear(dut)
        await tick(dut, 1, 200)
        assert await _code(dut) == 100 * enable


@cocotb.test
async def the_pattern_takes_the_place_of_the_sum(dut: Any) -> None:
    await begin(dut)
    await clear(dut)
    for counter in (0, 1):
        await tick(dut, 1, 0xFF)
        await drive(dut, column_pattern=1 << counter)
        assert await _code(dut) == pattern_code(counter, PARAMETERS.max_bits)
