"""The waveforms that the sequencer makes, for benches that run without a logic simulator."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from neuro130.digital.conversion import timing_for
from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import Mode


@dataclass(frozen=True)
class Schedule:
    """A tick is `prescale` clocks, a slot is `gain` ticks and a conversion is 2^bits slots."""

    bits: int
    gain: int
    prescale: int
    clock_hz: float = DigitalParameters().clock

    @classmethod
    def of(cls, mode: Mode, digital: DigitalParameters) -> "Schedule":
        timing = timing_for(mode, digital)
        return cls(timing.bits, timing.gain, timing.prescale, digital.clock)

    @property
    def decisions(self) -> int:
        """Also the highest code. Slot 0 resets the integrator, and gives no decision."""
        return (1 << self.bits) - 1

    @property
    def slot_clocks(self) -> int:
        return self.gain * self.prescale

    @property
    def conversion_clocks(self) -> int:
        return self.slot_clocks << self.bits

    @property
    def tick_s(self) -> float:
        return self.prescale / self.clock_hz

    @property
    def slot_s(self) -> float:
        return self.slot_clocks / self.clock_hz

    @property
    def early(self) -> float:
        """The part of a slot that is left when its comparison starts."""
        return 0.5 / self.slot_clocks

    @property
    def rate_hz(self) -> float:
        return self.clock_hz / self.conversion_clocks


class Levels(NamedTuple):
    """`feeding` and `pumping` are windows, in which the channel's logic pulses up or down."""

    integrator_reset: bool
    sample: bool
    feeding: bool
    pumping: bool


def levels(schedule: Schedule, half_clock: int) -> Levels:
    """The controls in one half of a clock, counted from the start of a conversion."""
    slot, within = divmod(half_clock, 2 * schedule.slot_clocks)
    return Levels(
        integrator_reset=slot == 0,
        sample=slot > 0 and within == 2 * schedule.slot_clocks - 1,
        feeding=slot > 1 and within < 2 * schedule.prescale,
        pumping=half_clock < 2,
    )


def changes(schedule: Schedule) -> Iterator[tuple[int, Levels]]:
    """Each half clock of a conversion at which a control may change, with the new levels."""
    length = 2 * schedule.slot_clocks
    edges = sorted({0, 2 % length, 2 * schedule.prescale % length, length - 1})
    for start in range(0, 2 * schedule.conversion_clocks, length):
        for edge in edges:
            yield start + edge, levels(schedule, start + edge)
