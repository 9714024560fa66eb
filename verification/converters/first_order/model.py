"""The converter in numpy: the modulator's loop, slot by slot, with measured parameters."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import Mode
from neuro130.verification.converters.first_order.schedule import Schedule
from neuro130.verification.converters.model import checked_volts
from neuro130.verification.converters.noise import Floats, NoiseLaw, NoiseStream
from neuro130.verification.results import Source

OffsetLoop = Literal["clear", "track", "freeze"]
Singles = NDArray[np.float32]
_BATCH = 1 << 14  # conversions that run side by side, few enough to stay in the cache


@dataclass(frozen=True)
class ConverterModel:
    """What was measured of one modulator. It serves every mode. Volts are at its input."""

    source: Source
    reference_trim: int
    full_scale_v: float  # at a gain of 1, and for small signals
    offset_v: float
    input_v: tuple[float, ...]
    effective_v: tuple[float, ...]  # what a linear modulator would need for the same current
    imbalance: float  # the upward reference is 1 + this, and the downward one 1 - this
    slew_v_per_s: float  # of the integrator, under the reference
    leak_s: float  # the integrator's time constant
    reference_edge_s: float  # a reference pulse acts for this much longer than it lasts
    reference_lag_s: float
    threshold_v: float  # of the comparator, across the integrator
    pump_v_per_s: float  # across the offset store
    pump_edge_s: float
    pump_loss: float  # the share of the store that each pulse takes away
    store_v: tuple[float, ...]
    correction_v: tuple[float, ...]  # what the store adds to the input
    noise: NoiseLaw
    reference_noise: NoiseLaw  # what a full-scale input adds; it falls with the input

    def pump_step_v(self, schedule: Schedule) -> float:
        return self.pump_v_per_s * (1 / schedule.clock_hz + self.pump_edge_s)

    def correction_range_v(self, schedule: Schedule) -> float:
        """The largest offset that the loop can take out, where a pulse loses what it brings."""
        store_v = self.pump_step_v(schedule) / max(self.pump_loss, 1e-9)
        return float(np.interp(store_v, self.store_v, self.correction_v))

    def step_v(self, schedule: Schedule) -> float:
        """How far a tick of reference moves the integrator. A code is worth two."""
        return self.slew_v_per_s * schedule.tick_s

    def late_share(self, schedule: Schedule) -> float:
        """The part of a reference pulse that comes too late for the next comparison."""
        late_s = schedule.tick_s + self.reference_lag_s - (1 - schedule.early) * schedule.slot_s
        return max(0.0, late_s / schedule.tick_s)

    def lsb_v(self, schedule: Schedule) -> float:
        return 2 * self.full_scale_v / schedule.gain / schedule.decisions

    def ideal_codes(self, schedule: Schedule, volts: ArrayLike) -> Floats:
        """What a perfect converter of the same full scale would give, before it rounds."""
        return np.asarray(schedule.decisions / 2 + np.asarray(volts) / self.lsb_v(schedule))

    def edges_v(self, schedule: Schedule) -> list[float]:
        """A dead zone could hide the noise at zero, so one edge lies at a tenth of full scale."""
        codes = sorted({0, schedule.decisions // 20})
        return [each * self.lsb_v(schedule) - self.offset_v for each in codes]

    def code_edges_v(self, mode: Mode, digital: DigitalParameters) -> list[float]:
        return self.edges_v(Schedule.of(mode, digital))

    def converters(
        self,
        mode: Mode,
        digital: DigitalParameters,
        channels: int,
        seed: int | None = 0,
        offsets_v: ArrayLike = 0.0,
    ) -> "ModelConverter":
        return ModelConverter(self, Schedule.of(mode, digital), channels, seed, offsets_v)


class ModelConverter:
    """The converters of several channels. Noise and the offset loop carry on between calls.

    `seed=None` leaves the noise out. `offsets_v` adds an offset, for all channels or for each.
    """

    def __init__(
        self,
        model: ConverterModel,
        schedule: Schedule,
        channels: int = 1,
        seed: int | None = 0,
        offsets_v: ArrayLike = 0.0,
        offset_loop: OffsetLoop = "clear",
    ) -> None:
        self.model, self.schedule, self.channels = model, schedule, channels
        self.rate_hz, self.lsb_v = schedule.rate_hz, model.lsb_v(schedule)
        self.middle_code = schedule.decisions / 2
        self.offset_loop = offset_loop
        self.store_v = np.zeros(channels)
        self._offsets_v = model.offset_v + np.broadcast_to(offsets_v, channels)
        self._noises = []
        if seed is not None:
            laws, window_s = (
                (model.noise, model.reference_noise),
                schedule.decisions * schedule.slot_s,
            )
            self._noises = [
                NoiseStream(law, schedule.rate_hz, window_s, channels, rng)
                for law, rng in zip(laws, np.random.default_rng(seed).spawn(2), strict=True)
            ]

    def convert(self, volts: ArrayLike) -> NDArray[np.uint16]:
        """Codes by conversion and channel, for volts by conversion, point and channel.

        The points are the input's means over equal parts of a conversion. One will do for DC.
        """
        drive = self._drive(volts)
        codes = np.empty(drive.shape[1], np.uint16)
        for start in range(0, len(codes), _BATCH):
            batch = drive[:, start : start + _BATCH]
            count = np.zeros(batch.shape[1], np.float32)
            for decision, _ in self._slots(batch):
                count += decision
            codes[start : start + _BATCH] = count
        return codes.reshape(-1, self.channels)

    def decisions(self, volts: ArrayLike) -> NDArray[np.bool_]:
        """The bits that `convert` would count, by conversion, slot and channel."""
        slots = np.array([decision > 0 for decision, _ in self._slots(self._drive(volts))])
        return slots.reshape(len(slots), -1, self.channels).transpose(1, 0, 2)

    def follow(self, input_v: float, decisions: Sequence[bool]) -> Floats:
        """The integrator's volts at each decision of one channel, if the decisions are these."""
        sums = []
        slots = self._slots(self._drive([[[input_v]]]))
        for given, (decision, total) in zip(decisions, slots, strict=True):
            sums.append(float(total[0]))
            decision[0] = given
        return np.asarray(np.array(sums) * self.model.step_v(self.schedule))

    def _point_of_slots(self, points: int) -> NDArray[np.intp]:
        slots = self.schedule.decisions + 1
        return ((np.arange(1, slots) + 0.5) * points / slots).astype(np.intp)

    def _drive(self, volts: ArrayLike) -> Singles:
        """What the input adds in a slot, in ticks of reference: by point, then all else."""
        model, given = self.model, checked_volts(volts, self.channels)
        if len(given) == 0:
            return np.zeros((1, 0), np.float32)
        effective = np.interp(given, model.input_v, model.effective_v)
        points, slots = given.shape[1], self.schedule.decisions + 1
        if points > slots:
            fine = np.repeat(effective, slots, axis=1)
            effective = fine.reshape(len(given), slots, points, -1).mean(axis=2)
            points = slots
        effective += self._offsets_v
        if self._noises:
            added, relative = (noise.take(len(given))[:, None] for noise in self._noises)
            effective *= 1 + relative / model.full_scale_v
            effective += added
        effective += self._corrections_v(effective)[:, None]
        effective *= self.schedule.gain / model.full_scale_v
        return np.ascontiguousarray(effective.transpose(1, 0, 2), np.float32).reshape(points, -1)

    def _corrections_v(self, effective: Floats) -> Floats:
        """The top bit steers the pump. It is taken from the mean input, ahead of the slots."""
        model, schedule, points = self.model, self.schedule, effective.shape[1]
        curve = np.array(model.store_v), np.array(model.correction_v)
        if self.offset_loop == "clear":
            self.store_v = np.zeros(self.channels)
        if self.offset_loop != "track":
            return np.asarray(np.interp(self.store_v[None], *curve))
        weights = np.bincount(self._point_of_slots(points), minlength=points) / schedule.decisions
        middle_v = -model.imbalance * model.full_scale_v / schedule.gain
        means_v = (effective * weights[:, None]).sum(axis=1) - middle_v
        step_v, kept = model.pump_step_v(schedule), 1 - model.pump_loss
        corrections_v = np.empty(means_v.shape)
        for index, mean_v in enumerate(means_v):
            corrections_v[index] = now_v = np.interp(self.store_v, *curve)
            self.store_v = kept * self.store_v - np.copysign(step_v, mean_v + now_v)
        return corrections_v

    def _slots(self, drive: Singles) -> Iterator[tuple[Singles, Singles]]:
        """Each decision and the sum that gave it, in arrays that the next slot overwrites."""
        model, schedule = self.model, self.schedule
        kept = float(np.exp(-schedule.slot_s / model.leak_s))
        drive = drive * np.float32((1 - kept) * model.leak_s / schedule.slot_s)
        # At a gain of 1 the pulses touch, and the edges of one run cancel those of the next.
        pulse = 1 + (model.reference_edge_s / schedule.tick_s if schedule.gain > 1 else 0)
        pulse *= kept ** (1 - 0.5 / schedule.gain)
        late, threshold = model.late_share(schedule), model.threshold_v / model.step_v(schedule)

        first, *others = self._point_of_slots(len(drive))
        total = drive[first] * (1 - schedule.early)
        decision, fall, owed = (np.zeros_like(total) for _ in range(3))
        # Every slot takes the upward pulse, and a high decision then takes both away.
        up = pulse * (1 + model.imbalance)
        drive += up
        owed += up * late
        np.greater(total, threshold, out=decision)
        yield decision, total
        for point in others:
            total *= kept
            total += drive[point]
            total -= np.multiply(decision, 2 * pulse * (1 - late), out=fall)
            if late:
                total -= owed
                np.multiply(decision, 2 * pulse * late, out=owed)
            np.greater(total, threshold, out=decision)
            yield decision, total
