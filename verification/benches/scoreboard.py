"""Hold one chip's frames against what its modulators decided, and when."""

from dataclasses import dataclass
from typing import Any

import cocotb
import numpy as np
from cocotb.simtime import get_sim_time
from cocotb.triggers import RisingEdge

from neuro130.digital.conversion import Timing
from neuro130.digital.decoder import Samples
from neuro130.digital.frames import frame_bits
from neuro130.verification.benches.stand_ins import Conversion, StandIns

# A write that starts conversions acts this many clocks after spi_select_n rises.
_EARLIEST, _LATEST = 1.9, 4.2
_UNPREDICTED = ("amplifier_reset", "offset_loop", "amplifier_pulse", "sync_in")


@dataclass(frozen=True)
class ScoredFrame:
    run: int  # counted from 0, in the order in which the bench started them
    counter: int
    codes: list[int]
    header: dict[str, int]


class Scoreboard:
    def __init__(self, pins: Any, modulators: StandIns, period: int) -> None:
        self._modulators, self._period = modulators, period
        self._runs: list[tuple[int, Timing]] = []
        self._deselected = 0
        self._enabled: list[tuple[int, Any]] = []
        self.frames: list[ScoredFrame] = []
        self.place = {"position": 0, "last_position": 0}
        self.expect_enabled(range(len(pins.decision)))
        cocotb.start_soon(self._watch(pins.spi_select_n))

    async def _watch(self, select_n: Any) -> None:
        while True:
            await RisingEdge(select_n)
            self._deselected = int(get_sim_time())

    def expect_run(self, timing: Timing) -> None:
        """The transfer that has just ended starts conversions."""
        self._runs.append((self._deselected, timing))

    @property
    def last_run(self) -> int:
        return len(self._runs) - 1

    def expect_enabled(self, channels: Any) -> None:
        mask = np.isin(np.arange(len(self._modulators.inputs)), list(channels))
        self._enabled.append((int(get_sim_time()), mask))

    def _conversion(self, run: int, counter: int) -> Conversion | None:
        start, timing = self._runs[run]
        due = start + (counter + 1) * timing.clocks * self._period
        limit = self._runs[run + 1][0] if run + 1 < len(self._runs) else np.inf
        for conversion in self._modulators.conversions:
            late = (conversion.end - due) / self._period
            if _EARLIEST < late < _LATEST and conversion.end < limit + _LATEST * self._period:
                return conversion
        # With every channel powered down, the modulators' pins may show no conversion.
        if due < limit and not self._enabled_at(due).any():
            nothing = np.zeros(len(self._modulators.inputs), np.int64)
            return Conversion(due, nothing, nothing, nothing.astype(float))
        return None

    def _enabled_at(self, time: int) -> Any:
        return [mask for since, mask in self._enabled if since < time][-1]

    def check(self, samples: Samples, stream: bytearray) -> None:
        """Each frame is one whole conversion, on time, and is the encoder's bits exactly."""
        timing, place = samples.timing, samples.bit
        for row, codes in enumerate(samples.codes):
            header = {name: int(values[row]) for name, values in samples.header.items()}
            counter, before = header["counter"], self.frames[-1] if self.frames else None
            run = before.run + header["first"] if before else 0
            while header["first"] and run < self.last_run:
                if self._runs[run][1] == timing and self._conversion(run, counter):
                    break
                run += 1
            assert run < len(self._runs), f"no start explains {header}"
            assert timing == self._runs[run][1], f"{header} is not of {self._runs[run][1]}"
            conversion = self._conversion(run, counter)
            assert conversion is not None, f"no conversion ended at the time of {header}"

            assert codes.tolist() == conversion.codes.tolist(), f"the codes of {header}"
            self._modulators.check(conversion, timing, self._enabled_at(conversion.end))

            fields = {name: header[name] for name in _UNPREDICTED} | self.place
            if before is None:
                fields |= {"first": 1, "overrun": int(counter > 0)}
            elif before.run == run:
                assert counter > before.counter, "a frame came twice"
                fields |= {"first": 0, "overrun": int(counter > before.counter + 1)}
            else:
                # The run before may have ended in an overrun, which this frame then flags.
                fields |= {"first": 1, "overrun": int(counter > 0 or header["overrun"])}
            expected = frame_bits([conversion.codes], timing, counter, **fields).tobytes()
            place = stream.find(expected, place)
            assert place >= 0, f"the encoder gives other bits for {header}: it has {fields}"
            self.frames.append(ScoredFrame(run, counter, codes.tolist(), header))
