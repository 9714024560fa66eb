import random
from typing import Any

import cocotb

from neuro130.digital.registers import HEADER, TIMING
from neuro130.verification.benches.modules.pins import PARAMETERS, pulse, read, reset

_FIELDS = ("position", "last_position", "amplifier_reset", "offset_loop")


async def _begin(dut: Any) -> None:
    idle = ("clk", "halt", "finishing", "timing", "pulse_begins", "acknowledge", *_FIELDS)
    await reset(dut, **dict.fromkeys(idle, 0))


async def _finish(dut: Any, **values: int) -> int:
    """End a conversion. Returns how often the channels were told to capture."""
    captures = 0
    for clock in range(4):
        await pulse(dut, "clk", finishing=int(clock == 0), **values)
        captures += int(dut.capture_clk.value)
    return captures


async def _acknowledge(dut: Any) -> None:
    for _ in range(3):
        await pulse(dut, "clk", acknowledge=int(dut.request.value))
    assert dut.frame_ready.value == 0


@cocotb.test
async def a_frame_stands_until_it_is_acknowledged(dut: Any) -> None:
    await _begin(dut)
    counter, first, overrun, waiting, header, request = 0, 1, 0, False, 0, 0
    for _ in range(80):
        if random.random() < 0.15:
            await pulse(dut, "clk", halt=1)
            await pulse(dut, "clk", halt=0)
            counter, first = 0, 1
        pulsed = random.getrandbits(1)
        await pulse(dut, "clk", pulse_begins=pulsed)
        fields = {name: random.getrandbits(HEADER[name].width) for name in _FIELDS}
        timing = random.getrandbits(24)
        assert await _finish(dut, timing=timing, pulse_begins=0, **fields) == (not waiting)
        if not waiting:
            flags = {"first": first, "overrun": overrun, "amplifier_pulse": pulsed}
            numbers = {"counter": counter, "channels": PARAMETERS.channels}
            header = HEADER.pack(fields | flags | numbers | TIMING.unpack(timing))
            first, request = 0, 1 - request
        assert read(dut, "header", "request", "frame_ready") == (header, request, 1)
        counter, overrun, waiting = counter + 1, int(waiting), random.random() < 0.4
        if not waiting:
            await _acknowledge(dut)


@cocotb.test
async def the_counter_carries_into_each_bit_and_wraps(dut: Any) -> None:
    await _begin(dut)
    field = HEADER["counter"]
    for bit in range(1, field.width + 1):
        dut.counter.value = (1 << bit) - 1  # in place of that many conversions
        for expected in ((1 << bit) - 1, (1 << bit) & field.mask):
            await _finish(dut)
            assert field.unpack(int(dut.header.value)) == expected
            await _acknowledge(dut)
