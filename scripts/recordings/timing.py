"""Find the sample rate from a time column, and the first place where that column is uneven."""

import math
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.recordings.headings import Column, seconds_in
from neuro130.scripts.recordings.options import ReadOptions, choose_rate

# Without a unit, times are taken as seconds only if milliseconds would mean 50 kS/s or more.
_SURELY_SECONDS_HZ = 50
_SLOWEST_WAVEFORM_HZ = 10


class TimeColumn:
    """Takes a column's values a block at a time, with the line or row of each."""

    def __init__(self, column: Column, place: str, wraps_at: float | None = None) -> None:
        self.column = column
        self._place = place
        self._wraps_at = wraps_at
        self._last: NDArray[np.float64] = np.empty(0)
        self._first_missing: int | None = None
        self._steps = 0
        self._span = 0.0
        self._shortest = (math.inf, 0)
        self._longest = (-math.inf, 0)

    def add(self, times: NDArray[np.float64], places: NDArray[np.int64]) -> None:
        if self._first_missing is None and not (known := np.isfinite(times)).all():
            self._first_missing = int(places[np.argmin(known)])
        steps = np.diff(np.concatenate([self._last, times]))
        self._last = times[-1:]
        if not len(steps):
            return
        if self._wraps_at:
            steps[steps < -self._wraps_at / 2] += self._wraps_at
        steps[~np.isfinite(steps)] = 0
        places = places[-len(steps) :]
        self._steps += len(steps)
        self._span += steps.sum()
        self._shortest = min(self._shortest, (steps.min(), places[steps.argmin()]))
        self._longest = max(self._longest, (steps.max(), places[steps.argmax()]))

    def _unevenness(self) -> str | None:
        if self._first_missing is not None:
            return f"{self.column.label!r} holds no time at {self._place} {self._first_missing}"
        mean = self._span / self._steps
        step, place = max(self._longest, self._shortest, key=lambda found: abs(found[0] - mean))
        if abs(step - mean) < mean / 2:
            return None
        return (
            f"{self.column.label!r} steps by {step:.6g} at {self._place} {place}, "
            f"against {mean:.6g} on average"
        )

    def _rate_hz(self) -> float | None:
        rate = self._steps / self._span / (seconds_in(self.column.unit) or 1)
        if self.column.doubt or (not seconds_in(self.column.unit) and rate < _SURELY_SECONDS_HZ):
            return None
        # Rounded times leave the rate uncertain: take the roundest value that they allow.
        doubt = rate * ((self._longest[0] - self._shortest[0]) / self._span + 1e-9)
        return next(r for n in range(18) if abs((r := float(f"{rate:.{n}e}")) - rate) <= doubt)

    def require_waveform(self, path: Path) -> None:
        """Refuse rows that come too seldom to be samples. No --scale could help them."""
        if not self._steps or self._unevenness() or (rate_hz := self._rate_hz()) is None:
            return
        if rate_hz < _SLOWEST_WAVEFORM_HZ:
            raise InputError(
                f"{path}: {self.column.label!r} gives one row every {1 / rate_hz:g} s, or "
                f"{rate_hz:g} Hz, which is too slow for a waveform. Such rows are summaries: "
                "export the recording at its full rate"
            )

    def choose_rate(
        self, path: Path, stated_hz: float | None, options: ReadOptions
    ) -> tuple[float, str]:
        """The rate from --rate, else from the file's header, else from this column."""
        if not self._steps:
            raise InputError(f"{path}: it holds fewer than two samples")
        uneven = self._unevenness()
        measured_hz = None if uneven else self._rate_hz()
        if options.rate_hz is not None or stated_hz is not None:
            rate_hz, note = choose_rate(path, stated_hz or measured_hz, options)
            disagree = stated_hz and measured_hz and abs(measured_hz / stated_hz - 1) > 0.01
            if disagree and options.rate_hz is None:
                raise InputError(
                    f"{path}: its header says {stated_hz:g} Hz, but {self.column.label!r} "
                    f"gives {measured_hz:g} Hz: give --rate HZ"
                )
            return rate_hz, note + (f". Rows are taken as even, though {uneven}" if uneven else "")
        if uneven:
            raise InputError(f"{path}: {uneven}: give --rate HZ to take the rows as evenly spaced")
        if measured_hz is None:
            raise InputError(
                f"{path}: {self.column.label!r} steps by {self._span / self._steps:.6g} "
                f"and {self.column.doubt or 'states no unit'}: give --rate HZ"
            )
        self.require_waveform(path)
        assumed = "" if seconds_in(self.column.unit) else ", taken as seconds"
        return measured_hz, f"Rate: {measured_hz:g} Hz, from {self.column.label!r}{assumed}"
