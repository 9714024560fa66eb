"""Chips in a chain, on one core clock and one serial clock."""

from typing import Any

import cocotb
from cocotb.task import bridge, resume
from cocotb.triggers import gather

from neuro130.digital.conversion import Timing, min_serial_clock
from neuro130.digital.decoder import Samples
from neuro130.digital.driver import start_chain
from neuro130.verification.benches.buses import FrameReader, power_up
from neuro130.verification.benches.harness import (
    CLOCK_HZ,
    PARAMETERS,
    Member,
    clocks,
    problems,
    within,
)


@cocotb.test
async def chained_chips_share_one_stream(dut: Any) -> None:
    """The leader has another resolution than the rest, so the frames differ in length."""
    members = [Member(scope.member) for scope in dut.chips]
    count = len(members)
    timings = [Timing(3, 4, 16), *[Timing(4, 2, 16)] * (count - 1)]
    hertz = 1.0002 * min_serial_clock(timings[-1], PARAMETERS, count)
    reader = FrameReader(dut, hertz)
    await power_up(dut, CLOCK_HZ)
    chips = [await member.driver() for member in members]
    for member, chip, timing in zip(members, chips, timings, strict=True):
        member.fit_inputs(timing.gain)
        await bridge(chip.set_timing)(timing)

    async def broadcast(data: bytes) -> bytes:
        await gather(*(member.spi.transfer(data) for member in members))
        for position, (member, timing) in enumerate(zip(members, timings, strict=True)):
            member.expect_run(timing)
            member.scoreboard.place = {"position": position, "last_position": count - 1}
        reading.append(cocotb.start_soon(reader.receive(4 * count)))
        return data

    reading: list[Any] = []
    await bridge(start_chain)(chips, resume(broadcast))
    await within(6 * timings[0].clocks, reading[0])
    assert problems(reader.events) == []
    sent = [(event.start, event.chip) for event in reader.events if isinstance(event, Samples)]
    assert sent[: 4 * count] == [(frame, chip) for frame in range(4) for chip in range(count)]

    await clocks(2.5 * timings[0].clocks)
    await within(6 * timings[0].clocks, reader.receive(3 * count))
    assert set(problems(reader.events)) == {"overrun"}
    for event in reader.events:
        if isinstance(event, Samples):
            members[event.chip].scoreboard.check(event, reader.bits)
    for member in members:
        assert any(frame.header["overrun"] for frame in member.scoreboard.frames)
