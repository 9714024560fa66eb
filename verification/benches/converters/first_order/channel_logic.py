"""The wiring between a channel's parts."""

import itertools
import random
from typing import Any

import cocotb

from neuro130.digital.frames import pattern_code
from neuro130.verification.benches.modules.channel_logic import begin
from neuro130.verification.benches.modules.pins import PARAMETERS, drive, read, strobe

MAX_BITS = PARAMETERS.max_bits
_PULSES = ("reference_up", "reference_down", "pump_up", "pump_down")


async def _step(dut: Any, tally: int, boundary: int, decision: int) -> tuple[int, ...]:
    commands = {"column_tally": tally, "column_boundary": boundary}
    await strobe(dut, "column_step_clk", decision=decision, **commands)
    return read(dut, *_PULSES)


async def _read_count(dut: Any, bits: int = MAX_BITS) -> int:
    await drive(dut, column_capture_clk=1)
    await _step(dut, 0, 1, 1)
    await drive(dut, column_capture_clk=0)
    count, behind = 0, random.choices((0, 1), k=bits)
    after: list[int] = []
    for clock, arriving in enumerate([0, *behind, *[0] * (bits - 1)]):
        commands = {"column_shift_load": int(clock == 0), "column_shift_top": bits - 1}
        await drive(dut, data_in=arriving, **commands)
        before = read(dut, "data_out")
        await drive(dut, column_shift_clk=1)
        assert read(dut, "data_out") == before, "data must leave on the falling edge"
        await drive(dut, column_shift_clk=0)
        if clock < bits:
            count = 2 * count + int(dut.data_out.value)
        else:
            after += read(dut, "data_out")
    assert after == behind
    return count


@cocotb.test
async def counts_feeds_back_and_pumps(dut: Any) -> None:
    await begin(dut)
    for bits in (1, 2, 3, 4) * 6:
        track, decisions = int(random.random() < 0.8), random.choices((0, 1), k=(1 << bits) - 1)
        await drive(dut, column_count_top=bits - 1, column_offset_track=track)
        for decision in decisions[:-1]:
            assert await _step(dut, 1, 0, decision) == (1 - decision, decision, 0, 0)
            assert await _step(dut, 0, 0, 1) == (0, 0, 0, 0)
        upper = sum(decisions) >> (bits - 1)
        assert await _step(dut, 1, 1, decisions[-1]) == (0, 0, track * (1 - upper), track * upper)
        assert await _read_count(dut, bits) == sum(decisions)
        assert read(dut, *_PULSES) == (0, 0, 0, 0)


@cocotb.test
async def powers_down_only_on_a_store(dut: Any) -> None:
    await begin(dut)
    for before, after in ((1, 0), (0, 1)):
        await strobe(dut, "column_enable_clk", column_enable_load=1, column_enable_store=0)
        assert dut.enable.value == before
        await drive(dut, column_enable_load=0, enables_in=after)
        await drive(dut, column_enable_clk=1)
        assert read(dut, "enables_out", "enable") == (before, before)
        await drive(dut, column_enable_clk=0)
        assert read(dut, "enables_out", "enable") == (after, before)
        await strobe(dut, "column_enable_clk", column_enable_store=1, enables_in=before)
        await drive(dut, column_sample=1)
        assert read(dut, "enable", "sample", "enables_out") == (after, after, after)
        assert await _step(dut, 1, 0, 1) == (0, after, 0, 0)
        assert await _read_count(dut) == after


@cocotb.test
async def resets_and_passes_the_plain_commands_on(dut: Any) -> None:
    await begin(dut)
    assert read(dut, "enable", "data_out", "enables_out", *_PULSES) == (1, 0, 0, 0, 0, 0, 0)
    names = ("sample", "integrator_reset", "offset_clear")
    for levels in itertools.product((0, 1), repeat=len(names)):
        await drive(dut, **{f"column_{n}": level for n, level in zip(names, levels, strict=True)})
        assert read(dut, *names) == levels


async def _check_each_bit(dut: Any, count: int) -> None:
    """As the pump and the chain see it, at every resolution."""
    await strobe(dut, "column_capture_clk")
    for top in range(1 << len(dut.column_count_top)):
        bit = count >> top & 1
        await drive(dut, column_count_top=top, column_shift_top=top)
        await strobe(dut, "column_shift_clk", column_shift_load=1)
        assert await _step(dut, 1, 1, 0) == (0, 0, 1 - bit, bit), f"bit {top} of {count}"
        assert dut.data_out.value == bit, f"bit {top} of {count}"


@cocotb.test
async def the_count_passes_through_each_bit_and_saturates(dut: Any) -> None:
    await begin(dut)
    most, ones = (1 << MAX_BITS) - 1, 0
    await drive(dut, column_offset_track=1)
    for target in (0, *(1 << k for k in range(MAX_BITS)), most - 1, most, most + 3):
        await drive(dut, column_tally=1, column_boundary=0, decision=1)
        for _ in range(target - ones):
            await drive(dut, column_step_clk=1)
            await drive(dut, column_step_clk=0)
        ones = target
        await _check_each_bit(dut, min(ones, most))
    assert await _read_count(dut) == most
    await _check_each_bit(dut, 0)


@cocotb.test
async def the_pattern_takes_the_place_of_the_count(dut: Any) -> None:
    await begin(dut)
    for counter in (0, 1):
        for _ in range(3):
            await _step(dut, 1, 0, 1)
        await drive(dut, column_pattern=1 << counter)
        assert await _read_count(dut) == pattern_code(counter, MAX_BITS)
