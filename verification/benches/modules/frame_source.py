import random
from collections import deque
from typing import Any

import cocotb

from neuro130.digital.registers import HEADER, TIMING
from neuro130.verification.benches.modules.pins import (
    PARAMETERS,
    drive,
    pulse,
    read,
    reset,
    stressing_word,
)

_FIELDS = ("position", "last_position", "amplifier_reset", "offset_loop")
_CONSTANTS = {"channels": PARAMETERS.channels, "format": PARAMETERS.converter.frame_format}


async def _begin(dut: Any) -> None:
    idle = ("clk", "halt", "finishing", "timing", "pulse_begins", "acknowledge", *_FIELDS)
    await reset(dut, sync=0, test_pattern=0, **dict.fromkeys(idle, 0))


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
            numbers = {"counter": counter} | _CONSTANTS
            header = HEADER.pack(fields | flags | numbers | TIMING.unpack(timing))
            first, request = 0, 1 - request
        assert read(dut, "header", "request", "frame_ready") == (header, request, 1)
        counter, overrun, waiting = counter + 1, int(waiting), random.random() < 0.4
        if not waiting:
            await _acknowledge(dut)


@cocotb.test
async def halts_pulses_and_acknowledges_may_come_on_any_clock(dut: Any) -> None:
    """A conversion is captured half a clock after it ends, and requested half a clock later."""
    await _begin(dut)
    header = HEADER.pack(_CONSTANTS)
    answers = deque([0, 0, 0], 3)  # `acknowledge` by age, in clocks
    halt = ended = captured = request = counter = overrun = pulsed = synced = 0
    first = 1
    for clock in range(1500):
        calm = (4, 40)[clock // 150 % 2]
        halted, halt = halt, int(random.random() < (0.5 if halt else 1 / calm))
        finishing, begins, sync, testing = (int(random.random() < 0.3) for _ in range(4))
        answers.appendleft(request if random.random() < 0.5 else answers[0])
        fields = {name: stressing_word(HEADER[name].width) for name in _FIELDS}
        timing = stressing_word(24)
        await drive(
            dut, halt=halt, finishing=finishing, pulse_begins=begins, acknowledge=answers[0]
        )
        await drive(dut, sync=sync, test_pattern=testing)
        await drive(dut, clk=1)
        waiting = request != answers[2]
        overrun = not captured if ended else overrun
        first = halt or (first and not captured)
        pulsed = not halted and (begins or (pulsed and not ended))
        synced = not halted and (sync or (synced and not captured))
        counting = ended or halt > halted
        request ^= captured
        ended, captured = finishing, int(finishing and not waiting)
        assert read(dut, "capture_clk", "request", "frame_ready") == (0, request, waiting)
        assert read(dut, "header", "pattern") == (header, pattern := testing << counter % 2)

        await drive(dut, timing=timing, sync=1 - sync, test_pattern=1 - testing, **fields)
        await drive(dut, clk=0)
        if captured:
            flags = {"first": first, "overrun": overrun, "amplifier_pulse": pulsed}
            flags |= {"sync_in": synced, "test_pattern": testing}
            numbers = {"counter": counter} | _CONSTANTS
            header = HEADER.pack(fields | flags | numbers | TIMING.unpack(timing))
        if counting:
            counter = 0 if halt else counter + 1
        # On a rising edge the counter would race the halt that clears it.
        assert read(dut, "capture_clk", "header", "counter") == (captured, header, counter)
        assert dut.pattern.value == pattern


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
