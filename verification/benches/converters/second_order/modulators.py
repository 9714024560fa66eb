"""A cocotb model of every channel's second-order modulator: two ideal integrators in a loop.

It takes one step as `sample` rises, and finds the code with two counters, not with weights.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from neuro130.digital.second_order_timing import REFERENCE_RATIO, WEIGHTS
from neuro130.digital.timing import Timing
from neuro130.verification.benches.stand_ins import Conversion, Flags, Levels, StandIns

_LEAD = 1.5  # how much of the first integrator the comparator sees beside the second
_MOST_ERROR = 1.5  # codes: what the integrators may be left with, and the rounding


class Modulators(StandIns):
    def __init__(self, pins: Any) -> None:
        super().__init__(pins, {"sample": 0, "integrator_reset": 1})
        self._played: Iterator[Flags] = iter(())
        self._begin()

    def play(self, decisions: ArrayLike) -> None:
        """Give these in place of the loop's own: by conversion, tick from 2 on, and channel."""
        self._played = iter(np.asarray(decisions, bool).reshape(-1, self._channels))

    def check(self, conversion: Conversion, timing: Timing, enabled: Flags) -> None:
        assert conversion.decisions.tolist() == (enabled * len(WEIGHTS)).tolist()
        error = (timing.microvolts(conversion.codes, 1) - conversion.mean_input) / timing.step_uv(1)
        in_range = enabled & (np.abs(conversion.mean_input) <= 1)
        assert np.all(np.abs(error[in_range]) <= _MOST_ERROR), f"the codes are off by {error}"

    def _begin(self) -> None:
        self._first = self._second = np.zeros(self._channels)
        self._feedback = self._first - 1
        self._decisions = self._ones = self._total = np.zeros(self._channels, np.int64)
        self._steady_input = self._inputs

    def _set_inputs(self, values: Levels) -> None:
        """A conversion in which an input changes has no one level to be held to."""
        self._inputs = values
        self._steady_input = np.where(values == self._steady_input, values, np.nan)

    def _change(self, name: str, high: Flags) -> None:
        before = self._high[name]
        if name == "sample":
            if (rising := high > before).any():
                self._step(rising)
        # A channel that is powered down stays in reset, so any other tells the time.
        elif before.all() and not high.all():
            self._begin()
        elif high.all() and not before.all():
            self._end(self._decisions, (self._total + self._ones) >> 1, self._steady_input)

    def _step(self, rising: Flags) -> None:
        deciding = rising > self._high["integrator_reset"]
        if not deciding.any():
            self._show(np.ones_like(rising))
            return
        self._first = self._first + self._inputs / REFERENCE_RATIO - self._feedback
        self._second = self._second + self._first
        if (decided := next(self._played, None)) is None:
            decided = self._second + _LEAD * self._first > 0
        else:
            self._steady_input = np.full(self._channels, np.nan)
        self._show(decided | ~deciding)
        self._feedback = 2.0 * decided - 1
        self._decisions = self._decisions + deciding
        self._ones = self._ones + (decided & deciding)
        self._total = self._total + self._ones
