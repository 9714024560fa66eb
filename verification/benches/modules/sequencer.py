from typing import Any

import cocotb
from cocotb.simtime import get_sim_time

from neuro130.digital.conversion import Timing
from neuro130.digital.registers import TIMING
from neuro130.verification.benches.buses import start_clock
from neuro130.verification.benches.modules.pins import (
    CLOCK_HZ,
    PARAMETERS,
    PERIOD,
    Trace,
    clocks,
    drive,
    pulse,
    read,
    reset,
)

COUNT, LAST, CLEAR, REST = (1, 0), (1, 1), (0, 1), (0, 0)  # as (tally, boundary)


def _step(timing: Timing, clock: int) -> tuple[int, int] | None:
    """The channels' command on this clock of a conversion."""
    slot, within = divmod(clock, timing.gain * timing.prescale)
    if slot == 0:
        acts = within + 1 in (1, timing.prescale, timing.gain * timing.prescale)
        return CLEAR if acts else None
    if within + 1 == timing.gain * timing.prescale:
        return LAST if slot == timing.top_code else COUNT
    return REST if within + 1 == timing.prescale else None


def _settings(timing: Timing) -> dict[str, int]:
    lasts = {"bit": timing.bits, "tick": timing.gain, "clock": timing.prescale}
    return {f"last_{name}": count - 1 for name, count in lasts.items()}


@cocotb.test
async def waveforms_follow_the_timing_clock_by_clock(dut: Any) -> None:
    await reset(dut, clk=0, halt=1, last_bit=0, last_tick=0, last_clock=0)
    assert read(dut, "sample", "step_clk", "integrator_reset", "finishing") == (0, 1, 1, 0)
    await pulse(dut, "clk")
    assert read(dut, "step_clk", "tally", "boundary") == (1, *REST)
    timings = [Timing(b, g, p) for b in (1, 2) for g in (1, 2, 3) for p in (1, 2, 3)]
    for cut, timing in enumerate([*timings, Timing(3, 5, 4), Timing(5)]):
        await drive(dut, halt=0, **_settings(timing))
        command = CLEAR
        for clock in range(2 * timing.clocks + cut % 4):
            assert dut.starting.value == int(clock == 0)
            step = _step(timing, clock % timing.clocks)
            resetting = clock % timing.clocks < timing.gain * timing.prescale
            await drive(dut, clk=1)
            assert read(dut, "sample", "step_clk", "integrator_reset") == (0, 1, resetting)
            await drive(dut, clk=0)
            expected = (step in (COUNT, LAST), step is None, step == LAST)
            assert read(dut, "sample", "step_clk", "finishing") == expected, f"{timing} {clock}"
            command = step or command  # between steps the buses rest, which saves power
            assert read(dut, "tally", "boundary") == command

        await drive(dut, halt=1)
        assert dut.finishing.value == 0
        await pulse(dut, "clk")
        assert read(dut, "sample", "step_clk", "integrator_reset") == (0, 0, 1)
        assert read(dut, "tally", "boundary") == CLEAR
        for _ in range(cut % 3):
            await pulse(dut, "clk")
            assert read(dut, "sample", "step_clk", "integrator_reset") == (0, 1, 1)


@cocotb.test
async def each_counter_runs_to_its_end(dut: Any) -> None:
    gain, prescale = TIMING["gain"].most, TIMING["prescale"].most
    await reset(dut, clk=0, halt=1, last_bit=0, last_tick=0, last_clock=0)
    start_clock(dut.clk, CLOCK_HZ)
    ends, resets = Trace(dut.finishing), Trace(dut.integrator_reset)
    timings = [Timing(1, 2, prescale), Timing(1, gain)]
    timings += [Timing(1, 1, (1 << k) + 1) for k in range(TIMING["prescale"].width)]
    timings += [Timing(1, (1 << k) + 1, p) for k in range(TIMING["gain"].width) for p in (1, 2)]
    for timing in (*timings, *(Timing(bits) for bits in range(1, PARAMETERS.max_bits + 1))):
        await clocks(2)
        origin = get_sim_time() + PERIOD / 2
        stepping = Trace(dut.step_clk) if timing.bits == 1 else None
        await drive(dut, halt=0, **_settings(timing))
        slot = timing.gain * timing.prescale
        await clocks(timing.clocks + slot + 0.75)
        assert ends.edges(origin, 0)[:1] == resets.edges(origin) == [timing.clocks], timing
        assert resets.edges(origin, 0) == [slot, timing.clocks + slot], timing
        if stepping:
            due = [k + 1 for k in range(timing.clocks + slot) if _step(timing, k % timing.clocks)]
            assert stepping.edges(origin) == due, timing
            stepping.stop()
        dut.halt.value = 1


@cocotb.test
async def the_slots_are_counted_whatever_their_lengths(dut: Any) -> None:
    """Equal slots would hide a counter bit that flips an even number of times."""
    timing = Timing(PARAMETERS.max_bits)
    await reset(dut, clk=0, halt=1, **_settings(timing))
    start_clock(dut.clk, CLOCK_HZ)
    resets = Trace(dut.integrator_reset)
    for longer in (1, 2, timing.top_code - 1):
        await clocks(2)
        origin = get_sim_time() + PERIOD / 2
        dut.halt.value = 0
        for last_clock, count in ((0, longer), (1, 2), (0, timing.clocks - longer)):
            dut.last_clock.value = last_clock
            await clocks(count)
        assert resets.edges(origin) == [timing.clocks + 1]
        dut.halt.value = 1


@cocotb.test
async def the_offset_loop_and_the_resolution_reach_the_channels(dut: Any) -> None:
    for last_bit in range(16):
        loop, freeze = last_bit & 1, last_bit >> 1 & 1
        await drive(dut, offset_loop=loop, offset_freeze=freeze, last_bit=last_bit)
        buses = read(dut, "offset_clear", "offset_track", "count_top")
        assert buses == (not loop, loop > freeze, last_bit)
