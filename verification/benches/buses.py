"""cocotb models of the host. `pins` is any handle with the core's port names."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from cocotb.clock import Clock
from cocotb.simtime import convert
from cocotb.task import resume
from cocotb.triggers import RisingEdge, Timer

from neuro130.digital.conversion import FULL_SCALE_UV
from neuro130.digital.decoder import Decoder, Event, Samples
from neuro130.digital.driver import Transport

_BURST = 64  # fewer bits than a header, so `frame_ready` still shows a frame that a burst began


def steps(seconds: float) -> int:
    """The nearest whole number of the simulator's time steps."""
    return convert(seconds, "sec", to="step", round_mode="round")


def start_clock(signal: Any, hertz: float) -> Clock:
    clock = Clock(signal, 2 * steps(0.5 / hertz), impl="gpi")
    clock.start(start_high=False)
    return clock


async def power_up(pins: Any, clock_hz: float) -> Clock:
    """Start the core clock and pulse the reset. Make the other models first."""
    pins.serial_in.value = 0
    if hasattr(pins, "sync_in"):  # a board may have no pad for it
        pins.sync_in.value = 0
    pins.reset_n.value = 0
    clock = start_clock(pins.clk, clock_hz)
    await Timer(steps(2.2 / clock_hz))
    pins.reset_n.value = 1
    await Timer(steps(4 / clock_hz))
    return clock


class SpiMaster:
    """SPI in mode 0 or 3, at no more than an eighth of the core clock."""

    def __init__(self, pins: Any, hertz: float, mode: int = 0) -> None:
        if mode not in (0, 3):
            raise ValueError(f"the chip takes SPI modes 0 and 3, not {mode}")
        self._pins, self._idle = pins, int(mode == 3)
        self._half = steps(0.5 / hertz)
        pins.spi_select_n.value = 1
        pins.spi_clk.value = self._idle
        pins.spi_mosi.value = 0

    async def transfer_bits(self, bits: Sequence[int]) -> list[int]:
        """One selection, of any length. It returns a whole bit's time after it deselects."""
        pins, answer = self._pins, []
        pins.spi_select_n.value = 0
        await Timer(self._half)
        for bit in bits:
            pins.spi_clk.value = 0
            pins.spi_mosi.value = bit
            await Timer(self._half)
            answer.append(int(pins.spi_miso.value))
            pins.spi_clk.value = 1
            await Timer(self._half)
        pins.spi_clk.value = self._idle
        await Timer(self._half)
        pins.spi_select_n.value = 1
        await Timer(2 * self._half)
        return answer

    async def transfer(self, data: bytes) -> bytes:
        bits = np.unpackbits(np.frombuffer(data, np.uint8)).tolist()
        return np.packbits(await self.transfer_bits(bits)).tobytes()

    @property
    def transport(self) -> Transport:
        """For `driver.Chip`, whose calls then go through `cocotb.task.bridge`."""
        return resume(self.transfer)


class FrameReader:
    """Drives the serial clock, samples `serial_out` as it rises, and decodes the frames.

    `clock` is a frequency, or the lengths in seconds of an endless series of half periods.
    """

    def __init__(
        self, pins: Any, clock: float | Iterable[float], full_scale_uv: float = FULL_SCALE_UV
    ) -> None:
        self._pins = pins
        self.decoder = Decoder(full_scale_uv)
        self.bits = bytearray()
        """All that was read."""
        self.events: list[Event] = []
        """All that was decoded."""
        self.set_clock(clock)
        pins.serial_clk.value = 0

    def set_clock(self, clock: float | Iterable[float]) -> None:
        self._halves: Iterator[int] = (
            map(steps, clock)
            if isinstance(clock, Iterable)
            else itertools.repeat(steps(0.5 / clock))
        )

    async def read(self, count: int) -> list[Event]:
        """Give `count` clocks, and return what they complete."""
        clock, data, start = self._pins.serial_clk, self._pins.serial_out, len(self.bits)
        for _ in range(count):
            await Timer(next(self._halves))
            self.bits.append(int(data.value))
            clock.value = 1
            await Timer(next(self._halves))
            clock.value = 0
        events = self.decoder.feed_bits(np.array(self.bits[start:], np.uint8))
        self.events += events
        return events

    async def receive(self, frames: int, *, on_demand: bool = False) -> list[Event]:
        """Read until `frames` more have come. `on_demand` idles until `frame_ready` is high."""
        events: list[Event] = []
        between_frames = True
        while frames > 0:
            if on_demand and between_frames and not self._pins.frame_ready.value:
                await RisingEdge(self._pins.frame_ready)
            news = await self.read(_BURST)
            arrived = sum(len(event.codes) for event in news if isinstance(event, Samples))
            between_frames = arrived > 0
            events += news
            frames -= arrived
        return events
