"""The second-order converter in numpy, with parameters measured on its transistors."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import Mode
from neuro130.digital.second_order_timing import CLOCK_HZ, REFERENCE_RATIO, RESET_TICKS, SPAN, TICKS
from neuro130.verification.converters.model import checked_volts
from neuro130.verification.converters.noise import Floats, NoiseLaw, NoiseStream
from neuro130.verification.converters.second_order.loop import (
    BATCH,
    DECISION_WEIGHTS,
    DECISIONS,
    INPUT_WEIGHTS,
    Draws,
    Loop,
    Singles,
    Tick,
    levels_from_means,
    part_of_ticks,
)
from neuro130.verification.results import Source

CLOCK_JITTER_S = 50e-12  # rms: what the recorded noise and replay assume of the core clock


class Traces(NamedTuple):
    """By decision. 1 is what a tick of feedback puts on the first integrator."""

    first: Floats  # on the first capacitor, as the decision's tick starts
    second: Floats  # the integral, in ticks, of the second stage's input until then
    seen: Floats  # by the comparator: the second stage's input + ratio × that integral


@dataclass(frozen=True)
class Model:
    """What was measured of one modulator. Volts are at its input, and the loop's unit a tick."""

    source: Source = "model"
    reference_trim: int = 0
    reference_v: float = 0.5 * REFERENCE_RATIO  # the small-signal input that equals the feedback
    offset_v: float = 0.0
    input_v: tuple[float, ...] = (-2.0, 2.0)
    effective_v: tuple[float, ...] = (-2.0, 2.0)  # what a linear pair would need for that current
    clock_hz: float = CLOCK_HZ
    ratio: float = 0.35  # tick / (R2 C2)
    lead: float = 0.7  # R1 C1 / tick
    delay: float = 0.6  # from the comparison to the feedback, with the stray poles
    leaks: tuple[float, float] = (2000.0, 85.0)  # the integrators' time constants
    swing: float = math.inf  # where the second stage saturates, as a tanh
    noise: NoiseLaw = NoiseLaw()
    reference_noise: NoiseLaw = NoiseLaw()  # what a full-scale input adds; it falls with the input
    comparator: float = 0.0  # its rms noise, in the unit of `Traces`
    reset: float = 0.0  # rms that the reset leaves on the first integrator, in that unit
    jitter_s: float = CLOCK_JITTER_S  # rms and white, of the feedback's edges
    asymmetry_s: float = 0.0  # by how much a run of ones lasts too long
    head_start: float = 0.0  # by which the first integrator starts before the first feedback's tick

    @property
    def full_scale_v(self) -> float:
        return self.reference_v / REFERENCE_RATIO

    @property
    def rate_hz(self) -> float:
        return self.clock_hz / TICKS

    @property
    def lsb_v(self) -> float:
        return 4 * self.reference_v / SPAN

    @property
    def middle_code(self) -> float:
        return (SPAN - 1) / 4

    @property
    def noisiest_v(self) -> list[float]:
        """Small inputs: quantisation peaks at zero, and jitter where the feedback toggles most."""
        return [-self.offset_v, self.full_scale_v / 10 - self.offset_v]

    @property
    def loop(self) -> Loop:
        asymmetry = self.asymmetry_s * self.clock_hz
        return Loop(self.ratio, self.lead, self.delay, self.leaks, self.swing, asymmetry)

    def at_clock(self, clock_hz: float) -> Self:
        """The same circuit on another clock. Its time constants stay, and the tick changes."""
        faster = clock_hz / self.clock_hz
        return replace(
            self,
            clock_hz=clock_hz,
            ratio=self.ratio / faster,
            lead=self.lead * faster,
            delay=0.5 + (self.delay - 0.5) * faster,
            leaks=(self.leaks[0] * faster, self.leaks[1] * faster),
            swing=self.swing * faster,
            comparator=self.comparator * faster,
            reset=self.reset * faster,
            head_start=self.head_start * faster,
        )

    def volts(self, codes: ArrayLike) -> Floats:
        """As a host would decode them that knew this converter's full scale."""
        return np.asarray((np.asarray(codes) - self.middle_code) * self.lsb_v)

    def codes(self, volts: ArrayLike, seed: int | None = None) -> NDArray[np.uint16]:
        """Of one channel, for volts by conversion (DC), or by conversion and point."""
        given = np.asarray(volts, float)
        return Converters(self, 1, seed).convert(given.reshape(len(given), -1, 1))[:, 0]

    def follow(self, volts: ArrayLike, decisions: Sequence[bool] | None = None) -> Traces:
        """One conversion without noise, of DC or of points. Given decisions replace its own."""
        loop, rows = self.loop, []
        for index, tick in enumerate(next(Converters(self).batches(np.reshape(volts, (1, -1, 1))))):
            rows.append((tick.first[0], tick.second[0], tick.seen[0]))
            if decisions is not None:
                tick.decision[0] = decisions[index]
        return Traces(*(np.array(rows, float) * (2, loop.second_scale, loop.comparator_scale)).T)

    def code_edges_v(self, mode: Mode, digital: DigitalParameters) -> list[float]:
        """Noise spans several codes here, so their edges matter less than the loop's pattern."""
        return self.noisiest_v

    def converters(
        self,
        mode: Mode,
        digital: DigitalParameters,
        channels: int,
        seed: int | None = 0,
        offsets_v: ArrayLike = 0.0,
    ) -> "Converters":
        return Converters(self.at_clock(digital.clock), channels, seed, offsets_v)


def codes_of(decisions: ArrayLike) -> NDArray[np.uint16]:
    """What the decimator makes of decisions whose last axis holds a conversion's 254."""
    return np.asarray(np.asarray(decisions, np.int64) @ DECISION_WEIGHTS >> 1).astype(np.uint16)


class Converters:
    """Those of several channels. Noise carries on between calls, and `seed=None` leaves it out."""

    def __init__(
        self, model: Model, channels: int = 1, seed: int | None = None, offsets_v: ArrayLike = 0.0
    ) -> None:
        self.model, self.channels = model, channels
        self.rate_hz, self.lsb_v, self.middle_code = model.rate_hz, model.lsb_v, model.middle_code
        self._offsets_v = model.offset_v + np.broadcast_to(offsets_v, channels)
        self._noises: list[NoiseStream] = []
        self._thresholds = self._jitter = self._resets = None
        if seed is not None:
            added, relative, thresholds, jitter, resets = np.random.default_rng(seed).spawn(5)
            # A plain mean over this time lets through as much white noise as the weights do.
            window_s = 1 / float(INPUT_WEIGHTS @ INPUT_WEIGHTS) / model.clock_hz
            self._noises = [
                NoiseStream(law, model.rate_hz, window_s, channels, rng)
                for law, rng in ((model.noise, added), (model.reference_noise, relative))
            ]
            self._resets = resets
            if model.comparator:
                self._thresholds = Draws(model.comparator / model.loop.comparator_scale, thresholds)
            if model.jitter_s:
                self._jitter = Draws(model.jitter_s * model.clock_hz, jitter)

    def weights(self, points: int) -> Floats:
        """What each of so many points of a conversion counts for in its code."""
        if points >= TICKS:
            return np.asarray(INPUT_WEIGHTS @ _resampled(np.eye(points)))
        shares = np.bincount(part_of_ticks(points), INPUT_WEIGHTS)
        return np.asarray(shares @ levels_from_means(points))

    def convert(self, volts: ArrayLike) -> NDArray[np.uint16]:
        """Codes by conversion and channel, for volts by conversion, point and channel.

        The points are the input's means over equal parts of a conversion: one will do for DC,
        and 256 are its ticks.
        """
        codes: list[NDArray[np.integer]] = [np.zeros(0, np.uint16)]
        for ticks in self.batches(volts):
            ones = next(ticks).decision.astype(np.uint8)
            total = ones.astype(np.uint16)
            for tick in ticks:
                ones += tick.decision.view(np.uint8)
                total += ones
            codes.append((total + ones) >> 1)
        return np.concatenate(codes, dtype=np.uint16).reshape(-1, self.channels)

    def decisions(self, volts: ArrayLike) -> NDArray[np.bool_]:
        """The bits that `convert` would weigh, by conversion, tick from 2 to 255, and channel."""
        batches = [[tick.decision.copy() for tick in ticks] for ticks in self.batches(volts)]
        bits = np.concatenate([np.zeros((DECISIONS, 0), bool), *batches], axis=1)
        return bits.reshape(DECISIONS, -1, self.channels).transpose(1, 0, 2)

    def batches(self, volts: ArrayLike) -> Iterator[Iterator[Tick]]:
        levels, model = self._levels(checked_volts(volts, self.channels)), self.model
        for first in range(0, levels.shape[1], BATCH):
            batch = levels[:, first : first + BATCH]
            start = (batch[part_of_ticks(len(batch))[RESET_TICKS]] + 1) * model.head_start
            if self._resets and model.reset:
                start += self._resets.standard_normal(batch.shape[1], np.float32) * model.reset
            yield model.loop.ticks(batch, start, self._thresholds, self._jitter)

    def _levels(self, volts: Floats) -> Singles:
        """The input over the feedback: by part, then all else."""
        model, (count, points, _) = self.model, volts.shape
        if count == 0:
            return np.zeros((1, 0), np.float32)
        effective: Floats = np.interp(volts.transpose(1, 0, 2), model.input_v, model.effective_v)
        if points >= TICKS:
            effective = _resampled(effective)
        else:
            effective = np.tensordot(levels_from_means(points), effective, 1)
        effective += self._offsets_v
        if self._noises:
            added, relative = (noise.take(count) for noise in self._noises)
            effective *= 1 + relative / model.full_scale_v
            effective += added
        return (effective / model.reference_v).astype(np.float32).reshape(len(effective), -1)


def _resampled(means: Floats) -> Floats:
    """Means over each tick, from means over at least as many parts along the first axis."""
    if (points := len(means)) == TICKS:
        return means
    edges = np.arange(TICKS + 1)[:, None] * points / TICKS
    overlaps = np.diff(np.clip(edges - np.arange(points), 0, 1), axis=0)
    return np.tensordot(overlaps * TICKS / points, means, 1)
