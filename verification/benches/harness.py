"""The bench class of the core's cases: it owns clock, reset, bus models and scoreboard."""

import random
from collections.abc import Awaitable, Callable, Iterator
from dataclasses import asdict
from typing import Any

import cocotb
import numpy as np
from cocotb.handle import HierarchyArrayObject, HierarchyObject
from cocotb.task import bridge
from cocotb.triggers import Timer, select

from neuro130.digital.conversion import Timing, frame_length
from neuro130.digital.decoder import Event, Problem, Samples
from neuro130.digital.driver import Chip, write_command
from neuro130.digital.registers import CONTROL, TIMING, Register
from neuro130.verification.benches.buses import FrameReader, SpiMaster, power_up, steps
from neuro130.verification.benches.converters import benches_of
from neuro130.verification.benches.scoreboard import Scoreboard, ScoredFrame
from neuro130.verification.benches.settings import Settings

SETTINGS = Settings.load()
PARAMETERS = SETTINGS.parameters
CONVERTER = PARAMETERS.converter
BENCHES = benches_of(CONVERTER)
CLOCK_HZ = PARAMETERS.clock
PERIOD = 2 * steps(0.5 / CLOCK_HZ)
# Unrelated to the core clock, and fast, which keeps the cases short.
SERIAL_HZ = 3.7 * CLOCK_HZ
TUNING = SETTINGS.tuning


async def clocks(count: float) -> None:
    await Timer(max(1, round(count * PERIOD)))


async def within(count: float, work: Awaitable[Any]) -> Any:
    """Fail, and do not hang, if `work` takes more than `count` clocks."""
    winner, value = await select(work, clocks(count))
    assert winner == 0, f"nothing came in {count:g} clocks"
    return value


def unknown_signals(scope: Any) -> Iterator[str]:
    """Every net and register below `scope` that is X or Z, outside the standard cells.

    The RTL of a user's block may have unused variables, so its inside is judged on the gates.
    """
    own = PARAMETERS.block and PARAMETERS.block.source.module
    for child in scope:
        if isinstance(child, HierarchyArrayObject):
            yield from unknown_signals(child)
        elif isinstance(child, HierarchyObject):
            if not child._def_name.startswith("sky130_") and child._def_name != own:
                yield from unknown_signals(child)
        elif set(str(child.value)) & set("XZ"):
            yield child._path


def roomy_timing(bits: int, channels: int = PARAMETERS.channels, gain: int = 1) -> Timing:
    """The shortest timing, near enough, whose frames SERIAL_HZ carries with time to spare."""
    needed = frame_length(channels, bits) * CLOCK_HZ / SERIAL_HZ + 16
    return BENCHES.timing(bits, needed, gain)


def assert_at_rest(pins: Any) -> None:
    """The modulators' controls are as a reset leaves them."""
    for port in (port for port in CONVERTER.modulator_ports if port.direction == "output"):
        level = "01"[port.name in BENCHES.high_at_rest]
        assert set(str(getattr(pins, port.name).value)) == {level}, port.name


class Member:
    """The models around one chip. Its inputs change at random with each conversion."""

    def __init__(self, pins: Any) -> None:
        self.pins = pins
        self.spi = SpiMaster(pins, PARAMETERS.max_spi_clock)
        self.modulators = BENCHES.modulators(pins, CLOCK_HZ)
        self.scoreboard = Scoreboard(pins, self.modulators, PERIOD)
        self.timing = CONVERTER.timing(**TIMING.unpack(CONVERTER.timing_register.pack()))
        self._random = np.random.default_rng(random.getrandbits(32))
        self._gain = 1
        self.modulators.after_conversion = self._shuffle_inputs

    def _shuffle_inputs(self) -> None:
        self.modulators.inputs = self._random.uniform(-1, 1, PARAMETERS.channels) / self._gain

    def fit_inputs(self, gain: int) -> None:
        """Keep the random inputs within the full scale of this gain, from now on."""
        self._gain = gain
        self.modulators.after_conversion()

    def hold_inputs(self, values: Any) -> None:
        self.modulators.after_conversion = lambda: None
        self.modulators.inputs = values

    async def driver(self) -> Chip:
        return await bridge(Chip)(self.spi.transport, TUNING)

    async def write(self, register: Register, **fields: int) -> None:
        await self.spi.transfer(write_command(register, **fields))

    def expect_run(self, timing: Timing) -> None:
        self.timing, self._gain = timing, timing.gain
        self.scoreboard.expect_run(timing)

    async def start(self, timing: Timing, **control: int) -> None:
        """Start a chip that is stopped."""
        self.fit_inputs(timing.gain)
        await self.write(TIMING, **asdict(timing))
        await self.write(CONTROL, run=1, **control)
        self.expect_run(timing)

    async def retime(self, timing: Timing) -> None:
        """Change the timing of a chip that runs."""
        self.fit_inputs(max(self.timing.gain, timing.gain))
        await self.write(TIMING, **asdict(timing))
        self.expect_run(timing)


class Bench(Member):
    def __init__(self, pins: Any) -> None:
        super().__init__(pins)
        self.reader = FrameReader(pins, SERIAL_HZ)
        self._checked = 0

    def check(self) -> list[ScoredFrame]:
        """Score all that has been read. Returns the frames that are new."""
        known = len(self.scoreboard.frames)
        for event in self.reader.events[self._checked :]:
            if isinstance(event, Samples):
                self.scoreboard.check(event, self.reader.bits)
            else:
                assert event.kind in ("overrun", "restart"), str(event)
        self._checked = len(self.reader.events)
        return self.scoreboard.frames[known:]

    async def receive(self, count: int, serial_hz: float = SERIAL_HZ) -> list[ScoredFrame]:
        """At least `count` more frames, read on demand and scored."""
        length = frame_length(PARAMETERS.channels, PARAMETERS.max_bits) + 128
        limit = (count + 1) * (self.timing.clocks + length * CLOCK_HZ / serial_hz)
        await within(limit, self.reader.receive(count, on_demand=True))
        return self.check()

    async def stop(self) -> None:
        """Stop, and read the frames that are left."""
        await self.write(CONTROL, run=0)
        if self.pins.frame_ready.value:
            await self.receive(1)

    def forget(self) -> None:
        """After a reset, nothing that went before may explain a frame."""
        self.reader, self._checked = FrameReader(self.pins, SERIAL_HZ), 0
        self.scoreboard = Scoreboard(self.pins, self.modulators, PERIOD)

    async def run_with(self, timing: Timing, count: int = 1) -> list[ScoredFrame]:
        """Retime a chip that runs, and return the new run's first frames."""
        await self.retime(timing)
        frames: list[ScoredFrame] = []
        for _ in range(count + 2):
            frames += [f for f in await self.receive(1) if f.run == self.scoreboard.last_run]
            if len(frames) >= count:
                return frames
        raise AssertionError(f"too few frames of {timing}")


def problems(events: list[Event]) -> list[str]:
    return [event.kind for event in events if isinstance(event, Problem)]


def case(body: Callable[..., Awaitable[None]]) -> Any:
    """A cocotb test that is given a Bench, just after a reset."""

    async def test(dut: Any) -> None:
        bench = Bench(dut)
        await power_up(dut, CLOCK_HZ)
        await body(bench)
        bench.check()

    test.__name__, test.__qualname__ = body.__name__, body.__qualname__
    test.__module__, test.__doc__ = body.__module__, body.__doc__
    return cocotb.test(test)
