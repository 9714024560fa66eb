"""Where the codes change: on the model's ramp, and from conversions at transistor level."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from neuro130.verification.converters.first_order.bench import Bench
from neuro130.verification.converters.first_order.conversions import Conversion, Outcome, convert
from neuro130.verification.converters.first_order.model import ConverterModel, ModelConverter
from neuro130.verification.converters.first_order.schedule import Schedule
from neuro130.verification.converters.noise import Floats

_OVERDRIVE = 1.04  # of the ramp, so that a compressed modulator still reaches its end codes
_RAMP_POINTS = 1 << 15
_MOST_CODE_SLOTS = 1 << 24  # all codes up to 12 bits; above that, a window about the middle


@dataclass(frozen=True)
class Linearity:
    """In codes. A code that the ramp never gave has a DNL of -1."""

    codes: Floats  # each but the lowest
    inl: Floats  # of the step up to each code, against the line through the ends
    dnl: Floats  # of each of `codes` but the highest
    count_error: float  # the worst within full scale, against a perfect converter

    @property
    def missing(self) -> int:
        return int(np.sum(self.dnl <= -1))


def model_linearity(model: ConverterModel, schedule: Schedule) -> Linearity:
    middle = schedule.decisions / 2
    half = min(1 << schedule.bits, _MOST_CODE_SLOTS >> schedule.bits) // 2
    points = min(_RAMP_POINTS, 16 * half * 16)
    ramp = np.linspace(-1, 1, points) * (half * _OVERDRIVE + 1)
    volts = ramp * model.lsb_v(schedule)
    counts = ModelConverter(model, schedule, seed=None).convert(volts[:, None, None])[:, 0]
    codes = middle + 0.5 + np.arange(1 - half, half)
    # Counting the points below each code also serves where the codes do not rise steadily.
    steps = np.searchsorted(np.sort(counts), codes).astype(float)
    width = (steps[-1] - steps[0]) / (len(steps) - 1) if len(steps) > 1 else 1.0
    errors = (counts - (middle + ramp))[np.abs(ramp) <= min(half, middle)]
    with np.errstate(invalid="ignore", divide="ignore"):
        inl, dnl = (steps - steps[0]) / width - (codes - codes[0]), np.diff(steps) / width - 1
    return Linearity(codes, inl, dnl, float(np.abs(errors).max()))


@dataclass(frozen=True)
class Reading:
    """One conversion at transistor level. All but `supply_a` are in codes."""

    conversion: Conversion
    ideal: float
    count: int
    fine: float  # the count, and what the integrator still holds
    model_error: float
    supply_a: float


def _fine_code(model: ConverterModel, schedule: Schedule, outcome: Outcome) -> float:
    signs = 2 * np.array((0.5, *outcome.decisions[:-1])) - 1
    charge = signs.sum() - model.late_share(schedule) * signs[-1]
    charge += outcome.sums_v[-1] / model.step_v(schedule)
    return float(schedule.decisions * (1 + charge / (schedule.decisions - schedule.early)) / 2)


def _model_error(model: ConverterModel, conversion: Conversion, outcome: Outcome) -> float:
    """The worst gap between the integrators, or by which a decision went against the model's."""
    converter = ModelConverter(model, conversion.schedule, seed=None)
    sums_v = converter.follow(conversion.input_v, outcome.decisions)
    against_v = np.where(outcome.decisions, -1, 1) * (sums_v - model.threshold_v)
    worst_v = max(np.abs(sums_v - outcome.sums_v).max(), against_v.max())
    return float(worst_v) / (2 * model.step_v(conversion.schedule))


def reading(model: ConverterModel, conversion: Conversion, outcome: Outcome) -> Reading:
    schedule = conversion.schedule
    return Reading(
        conversion,
        float(model.ideal_codes(schedule, conversion.input_v)),
        outcome.count,
        _fine_code(model, schedule, outcome),
        _model_error(model, conversion, outcome),
        outcome.supply_a,
    )


def read_levels(
    bench: Bench, model: ConverterModel, levels: Sequence[tuple[Schedule, float]], folder: Path
) -> list[Reading]:
    """Convert each level, which is a share of its own schedule's full scale, from -1 to 1."""
    conversions = [
        Conversion(schedule, level * model.full_scale_v / schedule.gain)
        for schedule, level in levels
    ]
    outcomes = convert(bench, conversions, folder)
    return [reading(model, *pair) for pair in zip(conversions, outcomes, strict=True)]


def end_point_errors(readings: Sequence[Reading]) -> Floats:
    """Of the fine codes of a rising sweep, against the line through its ends."""
    ideal, fine = np.array([(each.ideal, each.fine) for each in readings]).T
    return np.asarray(fine - np.interp(ideal, ideal[[0, -1]], fine[[0, -1]]))


def bracketed_linearity(counts: Sequence[int]) -> tuple[float, float, int]:
    """The most that INL and DNL can be, and the missing codes, from a count at each code's middle.

    Each step lies between two neighbouring inputs, and no more is known of it.
    """
    given, codes = np.array(counts), np.arange(1, len(counts))
    inputs = np.arange(len(counts))
    below = np.array([inputs[given < code].max(initial=-len(counts)) for code in codes])
    above = np.array([inputs[given >= code].min(initial=2 * len(counts)) for code in codes])
    inl = np.abs(np.array((below, above)) - (codes - 0.5)).max()
    widest = (above[1:] - below[:-1]).max()
    return float(inl), float(widest - 1), len(set(inputs.tolist()) - set(counts))
