"""Find where a column that counts samples jumps: rows are lost or doubled there."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

_KINDS_KEPT = 1000


class IndexColumn:
    """Takes a column's values a block at a time, with the line or row of each."""

    def __init__(self, label: str, place: str) -> None:
        self._label, self._place = label, place
        self._last: NDArray[np.float64] = np.empty(0)
        self._step: float | None = None
        self._low, self._high = np.inf, -np.inf
        self._jumps: Counter[tuple[float, float]] = Counter()  # by the values before and after
        self._places: dict[tuple[float, float], int] = {}
        self._unkept = 0

    def add(self, values: NDArray[np.float64], places: NDArray[np.int64]) -> None:
        known = np.isfinite(values)
        values, places = np.concatenate([self._last, values[known]]), places[known]
        self._last = values[-1:]
        if not len(steps := np.diff(values)):
            return
        self._low, self._high = min(self._low, values.min()), max(self._high, values.max())
        if self._step is None:
            self._step = float(np.sort(steps)[len(steps) // 2])
        for at in np.flatnonzero(np.abs(steps - self._step) > self._step / 2).tolist():
            jump = values[at], values[at + 1]
            if jump in self._jumps or len(self._jumps) < _KINDS_KEPT:
                self._jumps[jump] += 1
                self._places.setdefault(jump, int(places[at - len(steps)]))
            else:
                self._unkept += 1

    def notes(self) -> list[str]:
        if self._step is None or self._step <= 0:  # it counts no samples
            return []
        jumps, wrap = self._jumps.copy(), (self._high, self._low)
        period = self._high - self._low + self._step
        # Two recordings joined look like one wrap, unless it is at a binary counter's end.
        if jumps[wrap] > 1 or np.log2(period).is_integer():
            del jumps[wrap]
        if not jumps:
            return []
        first = min(jumps, key=self._places.__getitem__)
        count = jumps.total() + self._unkept
        return [
            f"Warning: {self._label!r} jumps from {first[0]:.15g} to {first[1]:.15g} at "
            f"{self._place} {self._places[first]}"
            + (f", the first of {count} jumps" if count > 1 else "")
            + ". Rows are lost or doubled, and are replayed as if evenly spaced"
        ]
