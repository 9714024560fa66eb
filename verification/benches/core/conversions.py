"""Starts, stops and the modes. The scoreboard checks each frame's codes and time."""

from cocotb.task import bridge, resume
from cocotb.triggers import RisingEdge

from neuro130.digital.conversion import timing_for
from neuro130.digital.driver import Chip, write_command
from neuro130.digital.registers import ANALOG_FIELDS, CONTROL, TIMING
from neuro130.verification.benches.harness import (
    PARAMETERS,
    SETTINGS,
    TUNING,
    Bench,
    assert_at_rest,
    case,
    clocks,
    roomy_timing,
    within,
)

# The proofs cover every timing. A bench runs a mode's own up to this length, in clocks.
LONGEST = 1 << 15
_WRITE_CLOCKS = 264  # from the start of a register's transfer to its end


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
        assert_at_rest(bench.pins)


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
        assert type(timing)(**await bridge(chip.read)(TIMING)) == timing
        codes = TUNING.bands[name].codes | TUNING.trims
        found = {pin: int(getattr(bench.pins, pin).value) for pin in ANALOG_FIELDS}
        assert found == {name: field.reset for name, field in ANALOG_FIELDS.items()} | codes
        if timing.clocks <= LONGEST:
            bench.fit_inputs(timing.gain)
            await bridge(chip.start)()
            assert (await bench.receive(1))[0].counter == 0
            await bench.stop()
