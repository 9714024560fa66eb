"""The serial link, on clocks of every kind. The scoreboard finds any frame that is a mix."""

import itertools
import math
import random
from collections.abc import Iterable

from cocotb.triggers import RisingEdge

from neuro130.digital.conversion import Timing, frame_length, min_serial_clock
from neuro130.verification.benches.harness import (
    BENCHES,
    CLOCK_HZ,
    PARAMETERS,
    Bench,
    case,
    clocks,
    problems,
    roomy_timing,
    unknown_signals,
    within,
)
from neuro130.verification.benches.scoreboard import ScoredFrame

BITS = roomy_timing(3).bits
LENGTH = frame_length(PARAMETERS.channels, BITS)
# Half as long again as a frame takes on the core clock, or else on a multiple of that.
TIMING = BENCHES.timing(BITS, 1.5 * LENGTH, 2)
BIT_HZ = CLOCK_HZ * math.ceil(1.5 * LENGTH / TIMING.clocks)
HALF_S = 0.5 / BIT_HZ


async def _stream(
    bench: Bench, clock: float | Iterable[float], count: int, timing: Timing = TIMING
) -> list[ScoredFrame]:
    bench.reader.set_clock(clock)
    await bench.start(timing)
    await within(40 * count * TIMING.clocks, bench.reader.receive(count))
    return bench.check()


def _none_lost(frames: list[ScoredFrame]) -> bool:
    return [frame.counter for frame in frames] == list(range(len(frames)))


@case
async def a_faster_clock_loses_nothing(bench: Bench) -> None:
    halves = (HALF_S * random.uniform(0.15, 0.9) for _ in itertools.count())
    assert _none_lost(await _stream(bench, halves, 4))


@case
async def a_slower_clock_gets_whole_frames_and_overrun_flags(bench: Bench) -> None:
    halves = (HALF_S * random.uniform(0.5, 5) for _ in itertools.count())
    frames = await _stream(bench, halves, 8)
    assert any(frame.header["overrun"] for frame in frames)
    assert set(problems(bench.reader.events)) == {"overrun"}


@case
async def a_clock_may_pause_high_or_low_anywhere(bench: Bench) -> None:
    def halves() -> Iterable[float]:
        while True:
            yield from [HALF_S / 2] * random.randrange(LENGTH)
            yield random.uniform(0.3, 1.5) * TIMING.clocks / CLOCK_HZ

    frames = await _stream(bench, halves(), 5)
    assert any(frame.header["overrun"] for frame in frames)


@case
async def a_clock_may_drift_through_every_phase(bench: Bench) -> None:
    """It slips an eighth of a core clock in each conversion."""
    assert _none_lost(await _stream(bench, BIT_HZ * (1 + 0.125 / TIMING.clocks), 9))


@case
async def the_slowest_clock_of_the_formula_loses_nothing(bench: Bench) -> None:
    timing = roomy_timing(BITS)
    hertz = min_serial_clock(timing, PARAMETERS)
    assert _none_lost(await _stream(bench, 1.0002 * hertz, 12, timing))
    bench.reader.set_clock(0.9 * hertz)
    # It falls behind by a ninth of a frame each time, and has less than a whole frame to spare.
    await within(30 * timing.clocks, bench.reader.receive(12))
    assert any(frame.header["overrun"] for frame in bench.check())


@case
async def a_late_reader_gets_the_old_frame_and_then_a_flag(bench: Bench) -> None:
    await bench.start(TIMING)
    await clocks(3.2 * TIMING.clocks)
    frames = await bench.receive(3)
    assert [(f.counter, f.header["overrun"]) for f in frames] == [(0, 0), (3, 1), (4, 0)]


@case
async def a_reset_in_mid_frame_leaves_nothing_behind(bench: Bench) -> None:
    pins, timing = bench.pins, roomy_timing(BITS)
    for read in (30, 96 + BITS, LENGTH - 4):  # in the header, the samples and the CRC
        await bench.start(timing)
        await within(timing.clocks + 4, RisingEdge(pins.frame_ready))
        await bench.reader.read(read)
        pins.reset_n.value = 0
        await clocks(0.3)
        assert (pins.serial_out.value, pins.frame_ready.value) == (0, 0)
        pins.reset_n.value = 1
        bench.forget()
        await bench.reader.read(LENGTH)
        assert not any(bench.reader.bits)
        assert list(unknown_signals(pins)) == []
    await bench.start(timing)
    assert _none_lost(await bench.receive(2))
