"""Choose a tone, and find it again in the frames."""

import math
from numbers import Integral
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from neuro130.digital.access_constants import AccessConstants
from neuro130.digital.frames import Numbers
from neuro130.digital.registers import TEST_TONE
from neuro130.digital.testing.state import require_within
from neuro130.digital.timing import Timing
from neuro130.pdk_sky130.errors import InputError

Floats = NDArray[np.float64]
Phasors = NDArray[np.complex128]
FUNDAMENTAL = 4 / math.pi  # of a square wave between -1 and 1
_LONGEST_HALF = TEST_TONE["tone_half_period"].most
_FEWEST_PERIODS, _MOST_PERIODS = 8, 4096


def slowest_hz(clock_hz: float) -> float:
    return clock_hz / (2 * _LONGEST_HALF)


def half_period(clock_hz: float, frequency_hz: float) -> int:
    require_within("frequency_hz", frequency_hz, slowest_hz(clock_hz), clock_hz / 2)
    return round(clock_hz / frequency_hz / 2)


def signal_uv(access: AccessConstants, size: int, supply_v: float) -> float:
    """The peak of the test signal, with both sides on."""
    return 1e6 * supply_v * access.tone_shares[size] * access.signal_ratio


def largest_signal(access: AccessConstants, room_uv: float, supply_v: float) -> int:
    """The `tone_size` whose test signal fits, or 0."""
    sizes = range(len(access.tone_shares))
    return max(size for size in sizes if not size or signal_uv(access, size, supply_v) <= room_uv)


def require_periods(periods: int) -> None:
    require_within("periods", periods, _FEWEST_PERIODS, _MOST_PERIODS)
    if not isinstance(periods, Integral) or periods % 2:
        raise InputError(f"periods must be an even whole number, not {periods!r}")


class Tone(NamedTuple):
    """Each half of `frames` holds whole periods, and no two of its frames have one phase.

    No harmonic then aliases onto the tone or into its window, and the phases dither the converter.
    """

    timing: Timing
    clock_hz: float
    half_period: int
    frames: int

    @classmethod
    def near(cls, frequency_hz: float, periods: int, timing: Timing, clock_hz: float) -> "Tone":
        half = periods // 2
        exact = half * timing.frame_rate(clock_hz) / frequency_hz
        most = 2 * half * _LONGEST_HALF // timing.clocks
        counts = range(1, min(most, math.ceil(exact) + 2 * half) + 1, 2)
        fitting = (count for count in counts if math.gcd(count, half) == 1)
        if (count := min(fitting, key=lambda each: abs(each - exact), default=1)) <= 2 * half:
            raise InputError(
                f"conversions at {timing.frame_rate(clock_hz):g} S/s are too slow for a test tone"
                f" of {max(frequency_hz, slowest_hz(clock_hz)):.4g} Hz"
            )
        return cls(timing, clock_hz, round(count * timing.clocks / (2 * half)), 2 * count)

    @property
    def frequency_hz(self) -> float:
        return self.clock_hz / (2 * self.half_period)

    def phasors(self, counters: Numbers, microvolts: Floats) -> Phasors:
        """Each channel's peak, with its phase against a fixed point of the tone.

        A fit, since frames may be missing. Its window keeps mains hum and slow waves out.
        """
        angle = np.pi * (counters * self.timing.clocks % (2 * self.half_period)) / self.half_period
        place = (counters - counters[0] + 0.5) / (counters[-1] - counters[0] + 1)
        window = np.sin(np.pi * place)[:, None]  # squared by the fit, it is Hann's
        shapes = np.column_stack([np.cos(angle), -np.sin(angle), np.ones(len(place)), place])
        real, imaginary, *_ = np.linalg.lstsq(window * shapes, window * microvolts, rcond=None)[0]
        return np.asarray(real + 1j * imaginary)
