"""What an auto-zeroed amplifier's clock does: each period starts from the last one's end."""

import numpy as np

from neuro130.verification.replay.filters import Traces


class Zeroer:
    """Takes from each point the level at which its period began. It begins with the first point."""

    def __init__(self, points_a_period: int, before: Traces) -> None:
        """`before` ends with the point ahead of the first."""
        self._period, self._seen = points_a_period, 0
        self._last = self._level = before[:, -1:]

    def __call__(
        self, volts: Traces, noise_v: float = 0, rng: np.random.Generator | None = None
    ) -> Traces:
        """`noise_v` is the rms that the switches add to each level."""
        begins = (self._seen + np.arange(volts.shape[1])) % self._period == 0
        # Each point is a mean, so the moment of the sample lies between two.
        taken = (np.hstack([self._last, volts[:, :-1]]) + volts)[:, begins] / 2
        if rng:
            taken += noise_v * rng.standard_normal(taken.shape)
        levels = np.hstack([self._level, taken])
        self._last, self._level = volts[:, -1:], levels[:, -1:]
        self._seen += volts.shape[1]
        return np.asarray(volts - levels[:, np.cumsum(begins)])
