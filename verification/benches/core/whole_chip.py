"""The cases that run on every channel of a chip, however large."""

import random

from cocotb.task import bridge

from neuro130.digital.design import MAX_COLUMN
from neuro130.digital.registers import CONTROL
from neuro130.verification.benches.harness import (
    PARAMETERS,
    Bench,
    assert_at_rest,
    case,
    clocks,
    roomy_timing,
    unknown_signals,
)

CHANNELS = PARAMETERS.channels


@case
async def powers_up_quiet_and_without_x(bench: Bench) -> None:
    """This is the first case of its simulation, so every register starts as X."""
    assert list(unknown_signals(bench.pins)) == []
    await bench.reader.read(16)
    await clocks(16)
    assert not any(bench.reader.bits)
    assert int(bench.pins.enable.value) == (1 << CHANNELS) - 1
    assert_at_rest(bench.pins)
    for name in ("frame_ready", "amplifier_reset", "amplifier_clock", "test_tone", "spi_miso"):
        assert int(getattr(bench.pins, name).value) == 0, name


@case
async def every_channel_has_its_slot_and_its_power_bit(bench: Bench) -> None:
    chip = await bench.driver()
    assert (chip.parameters.channels, chip.parameters.max_bits) == (CHANNELS, PARAMETERS.max_bits)
    # The last channel is on, so its code crosses every link of the chain.
    powered = [k for k in range(1, CHANNELS - 1) if random.random() < 0.8] + [CHANNELS - 1]
    await bridge(chip.enable_channels)(powered)
    assert int(bench.pins.enable.value) == sum(1 << k for k in powered)
    bench.scoreboard.expect_enabled(powered)

    # A frame's cost grows with the square of the channels.
    await bench.start(roomy_timing(5 if CHANNELS <= 2 * MAX_COLUMN else 2))
    assert [frame.counter for frame in await bench.receive(1)] == [0]
    await bench.write(CONTROL, run=0)
    assert list(unknown_signals(bench.pins)) == []
