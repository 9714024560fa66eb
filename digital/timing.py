"""The timing law: how long a conversion takes, what its code means, and which rates there are."""

import math
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, ClassVar, Self

from neuro130.digital.modes import Mode
from neuro130.digital.registers import FRAME_FORMAT, TIMING

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

FULL_SCALE_UV = 5000.0  # at the electrodes, with a 40 dB amplifier and a converter's gain of 1
RATE_TOLERANCE = 1e-9


def most_prescale(clock_hz: float, longest_tick_s: float) -> int:
    """In a longer tick, the reference drives the modulator's integrator out of its swing."""
    return int(min(longest_tick_s * clock_hz, TIMING["prescale"].most))


@dataclass(frozen=True)
class Timing:
    """The TIMING register, and what the first-order converter makes of it.

    A converter with another timing law gives its `ConverterLogic` a subclass.
    """

    bits: int
    gain: int = 1
    prescale: int = 1

    frame_format: ClassVar[int] = FRAME_FORMAT
    """By which a header names this law."""
    usual_clock_hz: ClassVar[float] = 8.192e6
    """The core clock that is assumed where nothing states one."""
    fixed_frame_rate: ClassVar[bool] = False
    """Whether the chip converts at one rate in every mode, and the decoder makes lower ones."""
    removes_offset: ClassVar[bool] = False
    """Whether the host is to remove each channel's offset, since the chip has no loop for it."""

    def __post_init__(self) -> None:
        TIMING.pack(asdict(self))

    @property
    def clocks(self) -> int:
        """Core clocks in a conversion. Every conversion is a frame."""
        return self.prescale * self.gain << self.bits

    @property
    def tick_clocks(self) -> int:
        """Core clocks in a tick of the modulator."""
        return self.prescale

    @property
    def averages(self) -> int:
        """Conversions that the decoder averages into a sample."""
        return 1

    @property
    def top_code(self) -> int:
        """The code of positive full scale, and the number of decisions in a conversion."""
        return (1 << self.bits) - 1

    def rate(self, clock_hz: float) -> float:
        """Of samples, after any averaging."""
        return clock_hz / (self.clocks * self.averages)

    def frame_rate(self, clock_hz: float) -> float:
        """Of conversions."""
        return clock_hz / self.clocks

    def microvolts(
        self, codes: "NDArray[np.number]", full_scale_uv: float = FULL_SCALE_UV
    ) -> "NDArray[np.float64]":
        scaled = (codes * 2.0 / self.top_code - 1) * (full_scale_uv / self.gain)
        return scaled.astype("float64", copy=False)

    def step_uv(self, full_scale_uv: float = FULL_SCALE_UV) -> float:
        """From one code of a conversion to the next."""
        return 2 * full_scale_uv / self.gain / self.top_code

    def response(self, cycles_a_clock: float) -> float:
        """The size at which a conversion reads a tone, of its true size."""
        angle = math.pi * cycles_a_clock * self.top_code * self.gain * self.prescale
        return abs(math.sin(angle) / angle) if angle else 1.0

    def clipped(self, codes: "NDArray[np.integer]") -> "NDArray[np.bool_]":
        """Where a code cannot be trusted, since the input may lie beyond the range."""
        return (codes <= 0) | (codes >= self.top_code)

    @classmethod
    def _exact_prescale(cls, mode: Mode, clock_hz: float) -> float:
        return clock_hz / (mode.rate * cls(mode.bits, mode.gain).clocks)

    @classmethod
    def _most_prescale(cls, clock_hz: float, longest_tick_s: float) -> int:
        return most_prescale(clock_hz, longest_tick_s)

    @classmethod
    def of(cls, mode: Mode, clock_hz: float) -> Self:
        """For a mode without `obstacles`."""
        return cls(mode.bits, mode.gain, round(cls._exact_prescale(mode, clock_hz)))

    @classmethod
    def nearest_rate(cls, mode: Mode, clock_hz: float, longest_tick_s: float) -> float:
        """That the mode's bits and gain allow."""
        fastest = cls(mode.bits, mode.gain).rate(clock_hz)
        prescale = min(round(fastest / mode.rate), cls._most_prescale(clock_hz, longest_tick_s))
        return fastest / max(prescale, 1)

    @classmethod
    def obstacles(cls, mode: Mode, clock_hz: float) -> list[str]:
        """Why this clock cannot give the mode's rate, with a remedy."""
        obstacles = []
        prescale, most = cls._exact_prescale(mode, clock_hz), TIMING["prescale"].most
        fastest = prescale * mode.rate
        given = f"{mode.bits} bits at gain {mode.gain} on a {clock_hz / 1e6:.10g} MHz clock"
        if prescale < 1 - RATE_TOLERANCE:
            obstacles.append(
                f"{given} give at most {fastest:.10g} S/s, not {mode.rate:.10g}:"
                " lower the rate, the bits or the gain"
            )
        elif prescale > most * (1 + RATE_TOLERANCE):
            obstacles.append(
                f"{given} give at least {fastest / most:.10g} S/s, not {mode.rate:.10g}, since"
                f" the prescaler ends at {most}: raise the rate, the bits or the gain"
            )
        elif not math.isclose(prescale, round(prescale), rel_tol=RATE_TOLERANCE):
            below, above = fastest / math.ceil(prescale), fastest / math.floor(prescale)
            obstacles.append(
                f"{given} cannot give exactly {mode.rate:.10g} S/s:"
                f" the nearest rates are {below:.12g} and {above:.12g}"
            )
        return obstacles
