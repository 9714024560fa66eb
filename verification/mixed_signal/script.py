"""What the co-simulation is to do, and what it found: the two files that cross to cocotb."""

import pickle
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from neuro130.digital.conversion import Timing
from neuro130.digital.design import DigitalParameters
from neuro130.verification.mixed_signal.channel import Channel

SCRIPT, FINDINGS = "script.pickle", "findings.pickle"
_SPARE_CLOCKS = 2300  # for seven SPI transfers and one header


class Step(NamedTuple):
    """Move the electrodes to `input_v`, let the amplifier settle, and read the first frames.

    An auto-zeroed amplifier gives only changes, so its electrodes move by `input_v`.
    """

    input_v: float
    timing: Timing


@dataclass(frozen=True)
class Script:
    channel: Channel
    slot: int  # the channel whose logic drives the transistors; all others always decide low
    digital: DigitalParameters
    tuning_json: str  # the text of the user's file: all that the host knows
    mode: str
    highpass_hz: float
    settling_s: float
    steps: tuple[Step, ...]
    period: int = 0
    """Conversions from one zero of an auto-zeroed amplifier to the next. 0 for any other."""
    reset_s: float = 0
    """Ahead of the steps, for an amplifier whose own offset shows only once its clock runs."""
    most_error_lsb: float = 1.0

    @property
    def start_s(self) -> float:
        """Of the first step."""
        return self.reset_s and self.reset_s + _SPARE_CLOCKS / self.digital.clock

    @property
    def conversions(self) -> int:
        """In each step. Those of a whole period, and enough of the next for its zero to settle."""
        return self.period + 2 if self.period else 1

    @property
    def step_s(self) -> float:
        """From one move of the electrodes to the next."""
        digital, longest = self.digital, max(step.timing.clocks for step in self.steps)
        frame_s = 2 * digital.channels * digital.max_bits / digital.max_serial_clock
        longest *= self.conversions
        header_s = 300 / digital.max_serial_clock
        return self.settling_s + (longest + _SPARE_CLOCKS) / digital.clock + frame_s + header_s

    @property
    def end_s(self) -> float:
        return self.start_s + len(self.steps) * self.step_s


class AfterZero(NamedTuple):
    """A conversion after an auto-zeroed amplifier's next zero, in the script's slot."""

    microvolts: float
    rebuilt_uv: float


class StepReading(NamedTuple):
    timing: Timing
    codes: tuple[int, ...]
    microvolts: float  # of the script's slot
    middle_s: float  # of its conversion
    after_zero: AfterZero | None = None
    following: tuple["StepReading", ...] = ()  # the next conversions, at the same level


@dataclass(frozen=True)
class Findings:
    frames: tuple[StepReading, ...]
    logic_end_s: float
    ngspice_end_s: float
    full_scale_uv: float  # by which the host decoded


def save(value: object, path: Path) -> None:
    path.write_bytes(pickle.dumps(value))


def load(path: Path) -> Any:
    return pickle.loads(path.read_bytes())
