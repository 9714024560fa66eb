"""Rebuild the waveform behind an auto-zeroed amplifier, which gives only its input's change."""

import numpy as np
from numpy.typing import NDArray

from neuro130.digital.decoder import Samples
from neuro130.digital.frames import Numbers
from neuro130.pdk_sky130.errors import InputError

USUAL_LEAK = 0.01  # a corner of 3.2 Hz with a 2 kHz clock, where an offset grows a hundredfold


class Accumulator:
    """Adds to each sample the change over all earlier periods of `amplifier_clock`.

    A period must be a whole number of conversions, and at least two. Any offset adds up to a
    ramp, so the sum loses the fraction `leak` in each period: a high-pass corner of
    `leak * frequency / (2 pi)`. The change across a gap is unknown, so use a new Accumulator after
    every Problem.
    """

    def __init__(self, leak: float = 0.0) -> None:
        if not 0 <= leak < 1:
            raise InputError(f"leak must be from 0 to below 1, not {leak}")
        self._kept = 1 - leak
        self._level: NDArray[np.float64] | None = None
        self._recent: NDArray[np.float64] | None = None  # the last two rows
        self._next: int | None = None
        self._begins: Numbers = np.zeros(0, np.int64)  # of the last two periods, from the next row

    def feed(self, samples: Samples) -> NDArray[np.float64]:
        """The microvolts of one chip's next samples."""
        if self._next not in (None, samples.start):
            raise InputError(f"frame {samples.start} does not follow: {self._next} was due")
        self._next = samples.start + len(samples.codes)
        return self.rebuild(samples.microvolts, samples.header["amplifier_pulse"])

    def rebuild(self, changes: NDArray[np.float64], pulses: Numbers) -> NDArray[np.float64]:
        """`pulses` is 1 for each row of `changes` in which a period began."""
        before = np.zeros((2, changes.shape[1])) if self._recent is None else self._recent
        rows = np.vstack([before, changes])
        begins = np.flatnonzero(pulses)
        self._check_periods(begins, len(changes))
        levels = [np.zeros(changes.shape[1]) if self._level is None else self._level]
        # A conversion is the mean over its length, so a period's end lies half a step further on.
        for final in 1.5 * rows[begins + 1] - 0.5 * rows[begins]:
            levels.append(self._kept * levels[-1] + final)
        self._level, self._recent = levels[-1], rows[-2:]
        rebuilt: NDArray[np.float64] = np.array(levels)[np.cumsum(pulses)] + changes
        return rebuilt

    def _check_periods(self, begins: Numbers, rows: int) -> None:
        """Periods that differ by one conversion are of a clock that is out of step."""
        known = np.r_[self._begins, begins]
        self._begins, periods = known[-2:] - rows, np.diff(known)
        if np.any(periods < 2) or np.any(np.abs(np.diff(periods)) == 1):
            raise InputError(
                "the waveform cannot be rebuilt: a period of the amplifier's clock is not a whole"
                " number of conversions, two or more"
            )
