"""Every resolution, the gains and the modes. The scoreboard checks each frame's codes and time."""

import numpy as np
from cocotb.task import bridge, resume
from cocotb.triggers import RisingEdge

from neuro130.digital.conversion import Timing, timing_for
from neuro130.digital.driver import Chip, write_command
from neuro130.digital.modes import MAX_GAIN
from neuro130.digital.registers import ANALOG_FIELDS, CONTROL, TIMING
from neuro130.verification.benches.harness import (
    PARAMETERS,
    SETTINGS,
    TUNING,
    Bench,
    case,
    clocks,
    roomy_timing,
    within,
)

# The proofs cover every timing. A bench runs a mode's own up to this length, in clocks.
LONGEST = 1 << 15
_WRITE_CLOCKS = 264  # from the start of a register's transfer to its end


@case
async def all_ones_and_all_zeros_reach_the_ends_of_the_scale(bench: Bench) -> None:
    bits = PARAMETERS.max_bits
    signs = np.resize([1, -1], PARAMETERS.channels)
    await bench.start(roomy_timing(1))
    for timing, inputs in (
        (roomy_timing(3), np.abs(signs)),
        (roomy_timing(3), -np.abs(signs)),
        (roomy_timing(bits), signs),
    ):
        bench.hold_inputs(3 * inputs)
        await bench.stop()
        await bench.start(timing)
        (frame, *_) = await bench.receive(1)
        assert frame.codes == np.where(inputs > 0, timing.top_code, 0).tolist()


@case
async def every_resolution(bench: Bench) -> None:
    await bench.start(roomy_timing(1))
    for bits in range(1, PARAMETERS.max_bits + 1):
        await bench.run_with(roomy_timing(bits), 2 if bits < 8 else 1)


@case
async def gains_and_prescales(bench: Bench) -> None:
    """Each bit of both counters takes part. The proofs cover the values between."""
    await bench.start(roomy_timing(2))
    for gain, prescale in ((2, 1), (3, 5), (4, 2), (7, 3), (16, 1)):
        await bench.run_with(Timing(5, gain, prescale))
    for gain, prescale in ((1, 171), (2, 86), (1, 256), (171, 1)):
        await bench.run_with(Timing(2, gain, prescale))
    for gain in (1366, MAX_GAIN):
        await bench.run_with(Timing(1, gain, 1))


@case
async def a_new_mode_abandons_the_conversion(bench: Bench) -> None:
    """The write lands in the reset slot, in mid-count, and on each clock around the end."""
    long, short = roomy_timing(3, gain=2), roomy_timing(4)
    await bench.start(short)
    for offset in (long.clocks // 16, long.clocks // 2, *range(-6, 2)):
        await bench.run_with(long)
        await within(long.clocks + 1, RisingEdge(bench.pins.frame_ready))
        await clocks((offset - _WRITE_CLOCKS - 2) % long.clocks + 0.3)
        await bench.run_with(short)


@case
async def a_stop_clears_the_counter_and_ends_the_frames(bench: Bench) -> None:
    timing = roomy_timing(4)
    for _ in range(2):
        await bench.start(timing)
        assert [frame.counter for frame in await bench.receive(2)][:2] == [0, 1]
        await bench.stop()
        await clocks(2 * timing.clocks)
        assert bench.pins.frame_ready.value == 0
        assert int(bench.pins.reference_up.value) == int(bench.pins.reference_down.value) == 0


@case
async def each_mode_through_the_driver(bench: Bench) -> None:
    """The host has the tuning alone, and writes nothing but through `configure` and `start`."""

    async def transport(data: bytes) -> bytes:
        answer = await bench.spi.transfer(data)
        if data == write_command(CONTROL, run=1):
            bench.expect_run(bench.timing)
        return answer

    chip = await bridge(Chip)(resume(transport), TUNING)
    for name, mode in SETTINGS.modes.items():
        await bridge(chip.configure)(name)
        timing = bench.timing = timing_for(mode, PARAMETERS)
        assert Timing(**await bridge(chip.read)(TIMING)) == timing
        codes = TUNING.bands[name].codes | TUNING.trims
        assert {pin: int(getattr(bench.pins, pin).value) for pin in ANALOG_FIELDS} == codes
        if timing.clocks <= LONGEST:
            bench.fit_inputs(timing.gain)
            await bridge(chip.start)()
            assert (await bench.receive(1))[0].counter == 0
            await bench.stop()
