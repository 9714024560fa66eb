"""The channels as the logic sees them: controls and a tone go in, and codes come out."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from neuro130.digital.frames import Numbers
from neuro130.digital.timing import Timing

Floats = NDArray[np.float64]
POINTS = 1024  # of a period
PARTS = 32  # of a conversion


class Controls(NamedTuple):
    """The analog side's pins. In a channel bit's value, channel k has bit k."""

    enable: int
    channel_reset: int
    impedance_test: int
    test_signal: int
    watch: int
    tone_size: int
    tone_positive: int
    tone_negative: int
    direct_drive: int
    drive_from_pads: int
    pad_source: int
    master_override: int
    lowpass: int
    highpass: int
    segments: int
    trim: int
    reference_trim: int


class AnalogSide(ABC):
    """Always in its steady state: it has no memory of an earlier setting."""

    @abstractmethod
    def period_v(self, controls: Controls, period_s: float, level: int) -> Floats:
        """The converters' inputs by point and channel, from a rise of the tone on.

        With a period of 0, the tone rests at `level`.
        """

    @abstractmethod
    def convert(self, volts: Floats, timing: Timing) -> Numbers:
        """Codes by conversion and channel, for means by conversion, part and channel."""

    def codes(
        self, controls: Controls, timing: Timing, clock_hz: float, half: int, starts: Numbers
    ) -> Numbers:
        """Of conversions that start so many clocks after a rise of the tone.

        A `half` period of 0 or -1 is a tone that rests low or high.
        """
        period = 2 * max(half, 0)
        table = self.period_v(controls, period / clock_hz, int(half < 0))
        clocks = starts[:, None] + np.linspace(0, timing.clocks, PARTS + 1)
        turns, within = np.divmod(clocks / (period or timing.clocks), 1)
        areas = np.vstack([0 * table[0], np.cumsum(table, axis=0)]) / len(table)
        places = np.linspace(0, 1, len(areas))
        swept = np.dstack([np.interp(within, places, a) + turns * a[-1] for a in areas.T])
        return self.convert(np.diff(swept, axis=1) * PARTS * (period / timing.clocks or 1), timing)
