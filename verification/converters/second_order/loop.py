"""The second-order loop, tick by tick, for many conversions side by side.

Within the loop a tick is 1 and the feedback is ±1. Each conversion starts from a reset, so none
depends on another, and numpy takes a tick of thousands of them in each call.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from neuro130.digital.second_order_timing import RESET_TICKS, TICKS, WEIGHTS

Singles = NDArray[np.float32]
Doubles = NDArray[np.float64]

DECISIONS = TICKS - RESET_TICKS
DECISION_WEIGHTS = np.array(WEIGHTS)
# A tick's input is answered by the feedback of that tick, which the decision before it set.
INPUT_WEIGHTS = np.r_[np.zeros(RESET_TICKS), DECISION_WEIGHTS + 1] / (DECISION_WEIGHTS + 1).sum()
BATCH = 1 << 14  # conversions side by side, few enough to stay in the cache
_POOL = 1 << 18


def part_of_ticks(points: int) -> NDArray[np.intp]:
    """Which of so many equal parts of a conversion each tick lies in."""
    return ((np.arange(TICKS) + 0.5) * points / TICKS).astype(np.intp)


@cache
def levels_from_means(points: int) -> Doubles:
    """A matrix from the input's means over equal parts to the level that the loop gets in each.

    The weights fall within a part too, so its plain mean would lose 1% of a tone at a quarter of
    the rate, with four parts. The level is the weighted mean of a smooth curve with those means.
    """
    from scipy.interpolate import CubicSpline

    integrals = np.tri(points + 1, points, -1) / points
    curve = CubicSpline(np.linspace(0, 1, points + 1), integrals)
    by_tick = np.diff(curve(np.linspace(0, 1, TICKS + 1)), axis=0) * TICKS
    shares = (part_of_ticks(points) == np.arange(points)[:, None]) * INPUT_WEIGHTS
    totals = shares.sum(axis=1, keepdims=True)
    return np.asarray(shares @ by_tick / np.where(totals > 0, totals, 1))


class Draws:
    """Normal deviates for the noise of single ticks, as slices from random places in a pool.

    Fresh ones for each tick would take ten times as long as the loop.
    """

    def __init__(self, rms: float, rng: np.random.Generator) -> None:
        pool = rng.standard_normal(_POOL + BATCH, np.float32)
        self._pool, self._rng = (pool - pool.mean()) * np.float32(rms), rng

    def rows(self, count: int) -> list[Singles]:
        return [self._pool[at : at + count] for at in self._rng.integers(_POOL, size=DECISIONS)]


class Tick(NamedTuple):
    """The next tick overwrites the arrays. A caller may change the decision before it does."""

    decision: NDArray[np.bool_]
    seen: Singles  # by the comparator, over `Loop.comparator_scale`
    first: Singles  # as the tick starts, over 2
    second: Singles  # as the tick starts, over `Loop.second_scale`


@dataclass(frozen=True)
class Loop:
    """(1 + lead·s)(1 + ratio/s) / s, a comparator, and feedback that is `delay` late."""

    ratio: float
    lead: float
    delay: float
    leaks: tuple[float, float]
    swing: float
    asymmetry: float

    @property
    def comparator_scale(self) -> float:
        return 2 * (1 + self.ratio * (1 - self.delay))

    @property
    def second_scale(self) -> float:
        return self.comparator_scale / self.ratio

    def ticks(
        self,
        levels: Singles,
        start: Singles,
        thresholds: Draws | None = None,
        jitter: Draws | None = None,
    ) -> Iterator[Tick]:
        """For the input's levels by part and conversion, and what the reset leaves.

        All is at half size, so that a decision of 0 or 1 is its own feedback.
        """
        count, early = levels.shape[1], 1 - self.delay
        inputs = (levels + np.float32(1)) * np.float32(0.5)
        # The second stage's input is taken as its mean over the tick, and the rest put back here.
        unseen = early - 0.5 + self.ratio * early * (early / 2 - 0.5)
        to_mean, to_seen, to_second, kept_first, kept_second, swing, per_swing, skew = (
            np.array(each, np.float32)  # a plain number would be converted in every call
            for each in (
                0.5 + self.lead,
                2 * unseen / self.comparator_scale,
                2 / self.second_scale,
                *(math.exp(-1 / leak) for leak in self.leaks),
                self.swing / 2,
                2 / self.swing,
                -self.asymmetry / 2,
            )
        )
        first, second, fed, fed_next, error, mean, seen = np.zeros((7, count), np.float32)
        first += start / 2
        decision = np.zeros(count, bool)
        tick = Tick(decision, seen, first, second)
        levels_of, late_by = (
            draws.rows(count) if draws else None for draws in (thresholds, jitter)
        )
        for index, part in enumerate(part_of_ticks(len(levels))[RESET_TICKS:].tolist()):
            np.subtract(inputs[part], fed, out=error)
            np.multiply(error, to_mean, out=mean)
            mean += first
            if math.isfinite(self.swing):
                mean *= per_swing
                np.tanh(mean, out=mean)
                mean *= swing
            np.multiply(error, to_seen, out=seen)
            seen += mean
            seen += second
            np.greater(seen, levels_of[index] if levels_of else 0, out=decision)
            yield tick
            second *= kept_second
            mean *= to_second
            second += mean
            first *= kept_first
            first += error
            np.copyto(fed_next, decision.view(np.uint8))
            if late_by or self.asymmetry:
                edge = np.subtract(fed_next, fed, out=error)
                late = np.multiply(edge, skew, out=mean)
                if late_by:
                    late += late_by[index]
                late *= edge
                first += late
            fed, fed_next = fed_next, fed
