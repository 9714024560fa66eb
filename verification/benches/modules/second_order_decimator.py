import itertools
import random
from typing import Any

import cocotb

from neuro130.verification.benches.modules.pins import PARAMETERS, drive, read, stressing_word

MODULUS = 2 << PARAMETERS.max_bits


async def tick(dut: Any, decision: int, weight: int) -> None:
    """Both are wrong until just before `sample` falls, and the weight again just after."""
    await drive(dut, column_sample_clk=1, column_weight=weight ^ 0xFF)
    await drive(dut, decision=1 - decision)
    await drive(dut, decision=decision, column_weight=weight)
    await drive(dut, column_sample_clk=0)
    await drive(dut, column_weight=weight ^ 0xFF)


async def clear(dut: Any) -> None:
    await drive(dut, column_clear_n=0)
    await tick(dut, 1, 0xFF)
    await drive(dut, column_clear_n=1)


async def _begin(dut: Any) -> None:
    await drive(dut, column_reset_n=1, enable=1, column_integrator_reset=0, column_sample_clk=0)
    await clear(dut)


@cocotb.test
async def the_ones_add_their_weights_through_every_bit(dut: Any) -> None:
    await _begin(dut)
    for _ in range(2):
        total = 0
        while total < 1.6 * MODULUS:
            decision, weight = int(random.random() < 0.8), stressing_word(8)
            await tick(dut, decision, weight)
            total += decision * weight
            assert dut.count.value == total % MODULUS >> 1
        await clear(dut)
        assert dut.count.value == 0


@cocotb.test
async def a_powered_down_channel_rests_and_counts_nothing(dut: Any) -> None:
    await _begin(dut)
    for enable, strobe, resetting in itertools.product((1, 0), repeat=3):
        await drive(dut, enable=enable, column_sample_clk=strobe, column_integrator_reset=resetting)
        assert read(dut, "sample", "integrator_reset") == (strobe & enable, resetting | 1 - enable)
    for enable in (1, 0, 1):
        await drive(dut, enable=enable, column_sample_clk=1)
        await drive(dut, decision=0)
        await tick(dut, 1, 200)
        assert dut.count.value == 100 * enable
