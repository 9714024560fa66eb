"""Find each channel's offset in its own samples, and remove it."""

import numpy as np
from numpy.typing import NDArray

from neuro130.digital.averaging import Stretch
from neuro130.pdk_sky130.errors import InputError

MEMORY_S = 16.0  # a high-pass corner of 0.01 Hz, a twentieth of the amplifier's lowest
LOOK_AHEAD_S = 4.0
_LEAST_WEIGHT = 1e-9


class OffsetRemover:
    """Subtracts each channel's running mean: the amplifier passes no DC, so that is the offset.

    In the mean, a sample's weight falls by e in `MEMORY_S`, and a clipped one has none. The first
    `look_ahead_s` are held back, and all lose the mean at their end, so that the start has no
    transient. Gaps take no time. After a restart, use a new one.
    """

    def __init__(self, rate_hz: float, look_ahead_s: float = LOOK_AHEAD_S) -> None:
        if not (0 < rate_hz < np.inf and 0 <= look_ahead_s < np.inf):
            raise InputError(
                f"the rate must be positive and the look-ahead not negative, not {rate_hz:g} S/s"
                f" and {look_ahead_s:g} s"
            )
        self._memory = max(1, round(MEMORY_S * rate_hz))
        self._awaited = round(look_ahead_s * rate_hz)
        self._held: list[Stretch] = []
        self._total: NDArray[np.float64] = np.zeros(1)
        self._weight: NDArray[np.float64] = np.zeros(1)

    @property
    def offsets_uv(self) -> NDArray[np.float64]:
        """Of each channel, as they stand."""
        return self._total / np.maximum(self._weight, _LEAST_WEIGHT)

    def feed(self, stretch: Stretch) -> list[Stretch]:
        """What is ready, in order. Every sample comes out once, here or from `finish`."""
        ready: list[Stretch] = []
        while len(stretch.microvolts):
            rows = min(len(stretch.microvolts), self._awaited or self._memory, self._memory)
            start, microvolts, clipped = stretch
            head = Stretch(start, microvolts[:rows], clipped[:rows])
            stretch = Stretch(start + rows, microvolts[rows:], clipped[rows:])
            means = self._running_means(head)
            if not self._awaited:
                ready.append(head._replace(microvolts=head.microvolts - means))
                continue
            self._held.append(head)
            self._awaited -= rows
            if not self._awaited:
                ready += self.finish()
        return ready

    def finish(self) -> list[Stretch]:
        """Call this at the end, for what was still held back."""
        offsets_uv, ready = self.offsets_uv, []
        while self._held:
            last = self._held.pop()
            ready.append(last._replace(microvolts=last.microvolts - offsets_uv))
        return ready[::-1]

    def _running_means(self, stretch: Stretch) -> NDArray[np.float64]:
        # Later weights grow in place of earlier ones falling, which makes the filter a running sum.
        growth = np.exp(np.arange(1, len(stretch.microvolts) + 1) / self._memory)[:, None]
        counted = growth * ~stretch.clipped if stretch.clipped.any() else growth
        totals = self._total + np.cumsum(counted * stretch.microvolts, axis=0)
        weights = self._weight + np.cumsum(counted, axis=0)
        self._total, self._weight = totals[-1] / growth[-1], weights[-1] / growth[-1]
        means: NDArray[np.float64] = totals / np.maximum(weights, _LEAST_WEIGHT)
        return means
