"""A recording on the model's finer time grid, with a mirrored run-up and run-out."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
import soxr

from neuro130.pdk_sky130.errors import InputError
from neuro130.verification.replay.filters import LAG, Traces
from neuro130.verification.replay.recording import Recording, Samples

_MAX_RATIO = 2000  # the resampler's buffers grow with it
_RUN_UP_ROWS = 32
_MAX_ROWS = 1 << 16


def electrode_offsets(recording: Recording, highpass_hz: float) -> Samples:
    """The level, in µV, to which the amplifier has settled as the recording starts."""
    rows = math.ceil(recording.rate_hz / (2 * math.pi * highpass_hz))
    return np.asarray(np.median(recording.read(0, min(rows, _MAX_ROWS)), axis=0))


def _mirrored(recording: Recording, start: int, stop: int) -> Samples:
    last = recording.length - 1
    rows = last - np.abs(np.arange(start, stop) % (2 * last) - last)
    return np.asarray(recording.read(int(rows.min()), int(rows.max()) + 1)[rows - rows.min()])


class Resampled:
    """Endless blocks in µV about `offsets_uv`. The recording's first row is at point `origin`."""

    def __init__(
        self, recording: Recording, rate_hz: float, offsets_uv: Samples, lead: float = 0
    ) -> None:
        """`lead` is how many points before that row the first sample needs."""
        self._recording, self._rate_hz, self._offsets_uv = recording, rate_hz, offsets_uv
        self._ratio = rate_hz / recording.rate_hz
        if not 1 / _MAX_RATIO <= self._ratio <= _MAX_RATIO:
            pace = "slow" if self._ratio > 1 else "fast"
            raise InputError(
                f"{recording.path}: {recording.rate_hz:g} Hz is too {pace} for this mode: "
                "check --rate and --mode"
            )
        self._run_up = max(_RUN_UP_ROWS, math.ceil(max(2 * LAG, LAG + lead) / self._ratio))
        self.origin = self._run_up * self._ratio

    def blocks(self, first: int, later: int) -> Iterator[Traces]:
        """One block of `first` points, then blocks of `later` points."""
        recording = self._recording
        width = len(recording.labels)
        stream = soxr.ResampleStream(recording.rate_hz, self._rate_hz, width, "float32")
        rows = min(math.ceil(later / self._ratio), _MAX_ROWS)
        starts = itertools.count(-self._run_up, rows)
        ready = np.zeros((0, width), np.float32)
        for size in itertools.chain([first], itertools.repeat(later)):
            while len(ready) < size:
                start = next(starts)
                values = _mirrored(recording, start, start + rows) - self._offsets_uv
                more = stream.resample_chunk(np.ascontiguousarray(values, np.float32))
                ready = np.concatenate([ready, more])
            yield np.ascontiguousarray(ready[:size].T, float)
            ready = ready[size:]
