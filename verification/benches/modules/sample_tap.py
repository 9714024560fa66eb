import random
from typing import Any

import cocotb

from neuro130.verification.benches.modules.pins import (
    PARAMETERS,
    drive,
    pulse,
    read,
    reset,
    stressing_word,
)

CHANNELS, MAX_BITS = PARAMETERS.channels, PARAMETERS.max_bits


async def check_frames(dut: Any, taker: Any, ports: dict[str, int]) -> None:
    """Play the sender on `dut`. `taker` has the sample `ports`, of these widths."""

    async def clock(load: int, data: int, sample: tuple[int, int, int] | None = None) -> None:
        await pulse(dut, "serial_clk", shift_load=load, data_in=data)
        expected = {"sample_valid": int(sample is not None)}
        if sample:
            expected |= zip(("sample_channel", "sample_value", "sample_bits"), sample, strict=True)
        for name in expected.keys() & ports.keys():
            assert read(taker, name) == (expected[name] % (1 << ports[name]),), (name, sample)

    for bits in (MAX_BITS, 1, 2, 16, 5, 9) if CHANNELS <= 32 else (1, MAX_BITS):
        for _ in range(20):  # the CRC, and a space
            await clock(0, random.getrandbits(1))
        await drive(dut, shift_top=bits - 1)
        for _ in range(random.randint(1, 3)):
            await clock(1, random.getrandbits(1))
        for channel in range(CHANNELS):
            code = stressing_word(bits)
            for shift in reversed(range(bits)):
                whole = (channel, code % (1 << MAX_BITS), bits)
                await clock(0, code >> shift & 1, None if shift else whole)


@cocotb.test
async def each_sample_is_whole_for_one_clock(dut: Any) -> None:
    await reset(dut, serial_clk=0, shift_load=0, shift_top=0, data_in=0)
    names = ("sample_valid", "sample_channel", "sample_value", "sample_bits")
    await check_frames(dut, dut, {name: len(getattr(dut, name)) for name in names})


@cocotb.test
async def a_header_starts_it_afresh_and_between_frames_it_rests(dut: Any) -> None:
    """Whatever moves between frames costs power."""
    await reset(dut, serial_clk=0, shift_load=0, shift_top=0, data_in=0)
    for bits, length in (
        (1, 1),
        (3, 5),
        (3, 2),
        (16, 47),
        (2, 2 * CHANNELS + 40),
        (1, CHANNELS + 40),
    ):
        await pulse(dut, "serial_clk", shift_load=1, shift_top=bits - 1)
        assert read(dut, "sample_valid", "sample_channel", "sample_value") == (0, 0, 0)
        channel = value = 0
        for clock in range(length):
            await pulse(dut, "serial_clk", shift_load=0, data_in=(data := random.getrandbits(1)))
            if gathering := clock < CHANNELS * bits:
                channel, place = divmod(clock, bits)
                value = (2 * value * (place > 0) + data) % (1 << MAX_BITS)
            expected = (gathering and place == bits - 1, channel, value)
            assert read(dut, "sample_valid", "sample_channel", "sample_value") == expected
