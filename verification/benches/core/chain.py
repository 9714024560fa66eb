"""Three chips in a chain, on one core clock and one serial clock, set up by the driver alone."""

import sys
from collections.abc import Sequence
from typing import Any

import cocotb
from cocotb.task import bridge, resume
from cocotb.triggers import Event, gather

from neuro130.digital.conversion import Timing, min_serial_clock
from neuro130.digital.decoder import Samples
from neuro130.digital.driver import Chip, start_chain
from neuro130.digital.registers import CONTROL
from neuro130.verification.benches.buses import FrameReader, power_up
from neuro130.verification.benches.harness import (
    BENCHES,
    CLOCK_HZ,
    PARAMETERS,
    Member,
    clocks,
    problems,
    within,
)

WIDEBAND = BENCHES.chained[1]


class _Chain:
    """Its serial clock is the slowest that carries `WIDEBAND` from every chip."""

    def __init__(self, dut: Any) -> None:
        self.members = [Member(scope.member) for scope in dut.chips]
        self.count = len(self.members)
        self.reader = FrameReader(dut, 1.0002 * min_serial_clock(WIDEBAND, PARAMETERS, self.count))
        self.started = Event()
        self.chips: list[Chip] = []

    async def configure(self, timings: Sequence[Timing]) -> None:
        self.chips = [await member.driver() for member in self.members]
        for member, chip, timing in zip(self.members, self.chips, timings, strict=True):
            member.timing = timing
            member.fit_inputs(timing.gain)
            await bridge(chip.set_timing)(timing)

    async def start(self, late: int) -> None:
        """The chip at `late` sees the broadcast a clock after the rest, as a synchronizer may."""

        async def select(position: int, data: bytes) -> None:
            member = self.members[position]
            await clocks(position == late)
            await member.spi.transfer(data)
            if CONTROL.unpack(int.from_bytes(data[1:]))["run"]:
                member.expect_run(member.timing)
                member.scoreboard.place = {"position": position, "last_position": self.count - 1}

        async def broadcast(data: bytes) -> bytes:
            await gather(*(select(position, data) for position in range(self.count)))
            self.started.set()
            return data

        await bridge(start_chain)(self.chips, resume(broadcast))

    def score(self) -> list[tuple[int, int]]:
        """Check every frame. Returns each one's conversion and chip, in the stream's order."""
        sent = [event for event in self.reader.events if isinstance(event, Samples)]
        for samples in sent:
            self.members[samples.chip].scoreboard.check(samples, self.reader.bits)
        return [(samples.start, samples.chip) for samples in sent]

    def in_turn(self, conversions: int) -> list[tuple[int, int]]:
        return [(k, chip) for k in range(conversions) for chip in range(self.count)]


@cocotb.test
async def a_full_link_loses_nothing_and_a_pause_is_flagged_by_every_chip(dut: Any) -> None:
    """The serial clock first runs when the chips do."""
    chain = _Chain(dut)
    await power_up(dut, CLOCK_HZ)
    await chain.configure([WIDEBAND] * chain.count)
    starting = cocotb.start_soon(chain.start(late=0))
    await within(100 * WIDEBAND.clocks, chain.started.wait())
    await within(6 * WIDEBAND.clocks, chain.reader.receive(4 * chain.count))
    await starting
    assert problems(chain.reader.events) == []

    await clocks(2.5 * WIDEBAND.clocks)
    await within(6 * WIDEBAND.clocks, chain.reader.receive(3 * chain.count))
    assert set(problems(chain.reader.events)) == {"overrun"}
    assert chain.score()[: 4 * chain.count] == chain.in_turn(4)
    for member in chain.members:
        assert any(frame.header["overrun"] for frame in member.scoreboard.frames)


@cocotb.test
async def frames_of_any_lengths_share_one_stream(dut: Any) -> None:
    """The serial clock runs from before the reset, and through the set-up."""
    chain = _Chain(dut)
    reading = cocotb.start_soon(chain.reader.receive(3 * chain.count))
    await power_up(dut, CLOCK_HZ)
    await chain.configure(BENCHES.chained)
    await chain.start(late=chain.count - 1)
    await within(5 * WIDEBAND.clocks, reading)
    assert problems(chain.reader.events) == []
    assert chain.score() == chain.in_turn(3)


@cocotb.test
async def a_running_chain_starts_again_with_no_stale_frame(dut: Any) -> None:
    """Once as it runs; then retimed from the leader on, with a CONTROL that bars a broadcast."""
    chain = _Chain(dut)
    await power_up(dut, CLOCK_HZ)
    await chain.configure([WIDEBAND] * chain.count)
    cocotb.start_soon(chain.reader.receive(sys.maxsize))
    await chain.start(late=0)
    await chain.start(late=0)
    await bridge(chain.chips[-1].write)(offset_freeze=1)
    for chip in chain.chips:
        await bridge(chip.set_timing)(WIDEBAND)
    await bridge(chain.chips[-1].write)(offset_freeze=0)
    await chain.start(late=0)
    await clocks(WIDEBAND.clocks)
    assert problems(chain.reader.events) == ["restart"] * 2 * chain.count
    sent = chain.score()
    openings = [sent[k : k + chain.count] for k, each in enumerate(sent) if each == (0, 0)]
    assert openings == [chain.in_turn(1)] * 3
