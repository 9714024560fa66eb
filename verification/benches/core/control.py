"""The registers, and all that they switch."""

import random
from itertools import pairwise

from cocotb.simtime import get_sim_time
from cocotb.task import bridge, resume
from cocotb.triggers import FallingEdge, RisingEdge

from neuro130.digital.conversion import Timing
from neuro130.digital.driver import write_command
from neuro130.digital.registers import (
    BAND,
    CHAIN,
    ENABLE_ADDRESS,
    PULSE,
    TRIMS,
    WRITE_FLAG,
)
from neuro130.verification.benches.buses import SpiMaster
from neuro130.verification.benches.harness import (
    CLOCK_HZ,
    PARAMETERS,
    PERIOD,
    Bench,
    case,
    clocks,
    roomy_timing,
    within,
)

CHANNELS = PARAMETERS.channels
EVERY_CHANNEL = (1 << CHANNELS) - 1


MAP = PARAMETERS.register_map


def _bits(data: bytes) -> list[int]:
    return [octet >> shift & 1 for octet in data for shift in range(7, -1, -1)]


def _analog_pins(bench: Bench) -> dict[str, int]:
    return {f.name: int(getattr(bench.pins, f.name).value) + f.least for f in MAP.analog_fields}


async def _pulse_and_rest(bench: Bench, period: int) -> list[float]:
    """The two parts of the amplifier clock's next period, in clocks."""
    edges = []
    for edge in (RisingEdge, FallingEdge, RisingEdge):
        await within(period + 1, edge(bench.pins.amplifier_clock))
        edges.append(get_sim_time())
    return [(b - a) / PERIOD for a, b in pairwise(edges)]


@case
async def registers_reset_and_read_back(bench: Bench) -> None:
    chip = await bench.driver()
    for register in MAP.registers:
        if all(field.reset is not None for field in register.fields):
            assert await bridge(chip.read)(register) == register.unpack(register.pack())
    assert _analog_pins(bench) == {field.name: field.reset for field in MAP.analog_fields}

    word = random.getrandbits(24)
    for mode, slowing, pattern in ((0, 1, word), (3, 1.37, ~word)):
        spi = SpiMaster(bench.pins, PARAMETERS.max_spi_clock / slowing, mode)
        await clocks(4)
        for register in (BAND, TRIMS, CHAIN, PULSE):
            await spi.transfer(write_command(register, **register.unpack(pattern)))
            answer = await spi.transfer(bytes([register.address, 0xFF, 0xFF, 0xFF, 0xFF]))
            assert answer == (pattern & register.mask).to_bytes(4) + b"\0"
        assert _analog_pins(bench).items() >= (BAND.unpack(pattern) | TRIMS.unpack(pattern)).items()


@case
async def an_aborted_or_overlong_write_changes_nothing(bench: Bench) -> None:
    before = _analog_pins(bench)
    band = _bits(write_command(BAND, lowpass=0x5A, highpass=0x33))
    for length in (0, 1, 7, 8, 9, 16, 24, 31, 33, 40, 64, 96):
        await bench.spi.transfer_bits((band * 3)[:length])
        assert _analog_pins(bench) == before, f"after {length} bits"
    all_off = _bits(bytes([WRITE_FLAG | ENABLE_ADDRESS]) + bytes((CHANNELS + 7) // 8))
    for bits in (all_off[:8], all_off[:-1], [*all_off, 0]):
        await bench.spi.transfer_bits(bits)
        assert int(bench.pins.enable.value) == EVERY_CHANNEL, f"after {len(bits)} bits"
    await bench.spi.transfer_bits(band)
    assert _analog_pins(bench) == before | {"lowpass": 0x5A, "highpass": 0x33}
    chip = await bench.driver()
    assert await bridge(chip.enabled_channels)() == list(range(CHANNELS))


@case
async def a_powered_down_channel_rests_and_reads_zero(bench: Bench) -> None:
    chip = await bench.driver()
    for powered in (range(0, CHANNELS, 2), range(1, CHANNELS, 2)):
        await bridge(chip.enable_channels)(powered)
        bench.scoreboard.expect_enabled(powered)
        bench.hold_inputs(0.6)
        await bench.start(roomy_timing(3))
        (frame, *_) = await bench.receive(1)
        assert [k for k, code in enumerate(frame.codes) if code] == list(powered)
        await bench.stop()


@case
async def the_amplifiers_reset_with_the_pin_and_the_register(bench: Bench) -> None:
    chip = await bench.driver()
    await bench.start(roomy_timing(4))

    async def meanwhile(_: float) -> None:
        assert bench.pins.amplifier_reset.value == 1
        assert (await bench.receive(2))[-1].header["amplifier_reset"] == 1

    await bridge(chip.reset_amplifiers)(sleep=resume(meanwhile))
    assert bench.pins.amplifier_reset.value == 0
    assert (await bench.receive(2))[-1].header["amplifier_reset"] == 0
    bench.pins.reset_n.value = 0
    await clocks(0.2)
    assert bench.pins.amplifier_reset.value == 1


@case
async def the_amplifier_clock_keeps_step_with_conversions(bench: Bench) -> None:
    chip = await bench.driver()
    timing: Timing = roomy_timing(4)
    period = 3 * timing.clocks
    await bridge(chip.set_amplifier_clock)(CLOCK_HZ / period, 16 / CLOCK_HZ)
    assert await _pulse_and_rest(bench, period) == [16, period - 16]

    await bench.start(timing)
    frames = await bench.receive(5)
    assert [frame.header["amplifier_pulse"] for frame in frames[:5]] == [1, 0, 0, 1, 0]
    await bridge(chip.set_amplifier_clock)(0)
    for _ in range(period // 8):
        await clocks(8)
        assert bench.pins.amplifier_clock.value == 0


@case
async def a_chopper_s_clock_is_square(bench: Bench) -> None:
    """Of 25 kHz on the default clock, and the slowest square wave that the register holds."""
    chip = await bench.driver()
    for half in (164, PULSE["width"].most):
        await bridge(chip.set_amplifier_clock)(CLOCK_HZ / (2 * half))
        assert await _pulse_and_rest(bench, 2 * half) == [half, half]


@case
async def each_channel_bit_and_added_field_is_set_by_its_name(bench: Bench) -> None:
    chip = await bench.driver()
    channels = {bit.name: [*range(CHANNELS)] * bit.reset for bit in MAP.channel_bits}
    for name in 2 * list(channels):
        channels[name] = [k for k in range(CHANNELS) if (k in channels[name]) == (k % 3 == 1)]
        await bridge(chip.write)(None, **{name: channels[name]})
        for each, high in channels.items():
            assert await bridge(chip.read)(each) == high
            assert int(getattr(bench.pins, each).value) == sum(1 << k for k in high)
    added = (r for r in MAP.registers if r.writable and r in PARAMETERS.added_controls)
    for field in (field for register in added for field in register.fields):
        for value in (field.most, field.least):
            await bridge(chip.write)(None, **{field.name: value})
            assert not field.analog or _analog_pins(bench)[field.name] == value
