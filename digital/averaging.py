"""Average conversions into samples, as a frame's header asks."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from neuro130.digital.timing import FULL_SCALE_UV, Timing


class Stretch(NamedTuple):
    """Consecutive samples of one chip: one row a sample, one column a channel."""

    start: int
    """The first row's number. Sample n is the mean of the conversions from n × averages on."""
    microvolts: NDArray[np.float64]
    clipped: NDArray[np.bool_]
    """Where any of a sample's conversions is."""


class Averager:
    """Takes one chip's codes in pieces of any size. A sample that lacks a conversion is left out.

    After a restart, use a new one.
    """

    def __init__(self, timing: Timing, full_scale_uv: float = FULL_SCALE_UV) -> None:
        self._timing, self._full_scale_uv = timing, full_scale_uv
        self._next = 0
        self._unfinished: NDArray[np.integer] | None = None

    def feed(self, codes: NDArray[np.integer], start: int | None = None) -> Stretch:
        """The samples that these codes complete. Without `start`, they follow the last ones."""
        timing, averages = self._timing, self._timing.averages
        start = self._next if start is None else start
        follows, self._next = start == self._next, start + len(codes)
        if averages == 1:
            microvolts = timing.microvolts(codes, self._full_scale_uv)
            return Stretch(start, microvolts, timing.clipped(codes))
        if follows and self._unfinished is not None:
            codes, start = np.vstack([self._unfinished, codes]), start - len(self._unfinished)
        codes = codes[-start % averages :]
        whole = len(codes) // averages
        self._unfinished = codes[whole * averages :].copy()
        groups = codes[: whole * averages].reshape(whole, averages, codes.shape[1])
        clipped = timing.clipped(groups.min(axis=1)) | timing.clipped(groups.max(axis=1))
        microvolts = timing.microvolts(groups.mean(axis=1), self._full_scale_uv)
        return Stretch(-(-start // averages), microvolts, clipped)
