"""In cocotb: the host on the RTL's SPI and serial pins, and an analog side on its controls."""

from collections import deque
from collections.abc import Callable
from typing import Any, TypeVar

import cocotb
import numpy as np
from cocotb.simtime import get_sim_time
from cocotb.task import bridge, resume
from cocotb.triggers import RisingEdge, Timer

from neuro130.digital.design import DigitalParameters
from neuro130.digital.driver import Chip
from neuro130.digital.frames import Numbers
from neuro130.digital.registers import TIMING
from neuro130.digital.testing.session import FrameLink
from neuro130.digital.timing import Timing
from neuro130.digital.tuning import Tuning
from neuro130.verification.benches.buses import SpiMaster, power_up, steps
from neuro130.verification.host_calls.analog_side import AnalogSide, Controls

T = TypeVar("T")
_AHEAD = 64  # conversions that are worked out at once
_LONGEST_SLEEP_S = 20e-6  # the analog side has no memory, so a longer one would show no more
_PATIENCE_CLOCKS = 200_000


class Rig:
    """Each conversion's decisions are those of the one before, whose input is then known."""

    def __init__(
        self, dut: Any, parameters: DigitalParameters, analog: AnalogSide, serial_hz: float
    ) -> None:
        self._dut, self._parameters, self._analog = dut, parameters, analog
        self._spi = SpiMaster(dut, parameters.max_spi_clock)
        self._period = 2 * steps(0.5 / parameters.clock)
        self._edges = deque([0, 0, 0], 3)  # of the tone, in half clocks
        self._ahead: dict[tuple[Controls, Timing, int, int], Numbers] = {}
        dut.half_bit_ns.value = 0.5e9 / serial_hz
        patience_s = _PATIENCE_CLOCKS / parameters.clock
        self.link = FrameLink(resume(self._read), resume(self._sleep), self._now_s, patience_s)

    async def run(self, tuning: Tuning, host: Callable[[Chip], T]) -> T:
        """Reset the chip, and run a host's program, which may block."""
        await power_up(self._dut, self._parameters.clock)
        cocotb.start_soon(self._follow_tone())
        cocotb.start_soon(self._convert())

        def program() -> T:
            return host(Chip(self._spi.transport, tuning))

        return await bridge(program)()

    def pin(self, name: str) -> int:
        """For the host's program, as a probe."""

        async def probe() -> int:
            return int(getattr(self._dut, name).value)

        return resume(probe)()

    def _now_s(self) -> float:
        async def now() -> float:
            return get_sim_time("sec")

        return resume(now)()

    async def _sleep(self, seconds: float) -> None:
        await Timer(max(1, steps(min(seconds, _LONGEST_SLEEP_S))))

    async def _read(self) -> bytes:
        self._dut.asked.value = 1
        await RisingEdge(self._dut.answered)
        await Timer(1)
        return int(self._dut.received.value).to_bytes(len(self._dut.received) // 8)

    @property
    def _half_clocks(self) -> int:
        return round(2 * get_sim_time() / self._period)

    async def _follow_tone(self) -> None:
        while True:
            await self._dut.test_tone.value_change
            self._edges.append(self._half_clocks)

    def _tone(self, timing: Timing) -> tuple[int, int]:
        """From its edges alone: its half period, and its phase as this conversion began."""
        (first, second, last), level = self._edges, int(self._dut.test_tone.value)
        half, since = (last - second) // 2, (self._half_clocks - last) // 2
        if last - second != second - first or not since <= half > 0:
            return -level, 0
        return half, (since + half * (1 - level) - timing.clocks) % (2 * half)

    async def _convert(self) -> None:
        dut, chip = self._dut, self._parameters
        while True:
            await RisingEdge(dut.between_conversions)
            controls = Controls(*(int(getattr(dut, name).value) for name in Controls._fields))
            stored = (getattr(dut.core.controller, f"field_{f.name}") for f in TIMING.fields)
            pairs = zip(TIMING.fields, stored, strict=True)
            timing = chip.converter.timing(**{f.name: int(s.value) + f.least for f, s in pairs})
            half, start = self._tone(timing)
            if (key := (controls, timing, half, start)) not in self._ahead:
                starts = np.array([0])
                if half > 0:
                    starts = (start + timing.clocks * np.arange(_AHEAD)) % (2 * half)
                found = self._analog.codes(controls, timing, chip.clock, half, starts)
                keys = ((controls, timing, half, each) for each in starts.tolist())
                self._ahead = dict(zip(keys, found, strict=True))
            codes = self._ahead.pop(key).astype("<u2")
            dut.codes.value = int.from_bytes(codes.tobytes(), "little")
