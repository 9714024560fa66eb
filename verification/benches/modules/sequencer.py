from typing import Any

import cocotb

from neuro130.digital.conversion import Timing
from neuro130.verification.benches.modules.pins import drive, pulse, read, reset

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


@cocotb.test
async def waveforms_follow_the_timing_clock_by_clock(dut: Any) -> None:
    await reset(dut, clk=0, halt=1, last_bit=0, last_tick=0, last_clock=0)
    await pulse(dut, "clk")
    timings = [Timing(b, g, p) for b in (1, 2) for g in (1, 2, 3) for p in (1, 2, 3)]
    for cut, timing in enumerate([*timings, Timing(3, 5, 4), Timing(7)]):
        settings = {"last_tick": timing.gain - 1, "last_clock": timing.prescale - 1}
        await drive(dut, halt=0, last_bit=timing.bits - 1, **settings)
        for clock in range(2 * timing.clocks + cut % 4):
            assert dut.starting.value == int(clock == 0)
            step = _step(timing, clock % timing.clocks)
            resetting = clock % timing.clocks < timing.gain * timing.prescale
            await drive(dut, clk=1)
            assert read(dut, "sample", "step_clk", "integrator_reset") == (0, 1, resetting)
            await drive(dut, clk=0)
            expected = (step in (COUNT, LAST), step is None, step == LAST)
            assert read(dut, "sample", "step_clk", "finishing") == expected, f"{timing} {clock}"
            assert step in (None, read(dut, "tally", "boundary"))

        await drive(dut, halt=1)
        assert dut.finishing.value == 0
        await pulse(dut, "clk")
        assert read(dut, "sample", "step_clk", "integrator_reset") == (0, 0, 1)
        assert read(dut, "tally", "boundary") == CLEAR
        for _ in range(cut % 3):
            await pulse(dut, "clk")
            assert read(dut, "sample", "step_clk", "integrator_reset") == (0, 1, 1)
