"""Measure every parameter of the behavioural model on the transistors, and hold it to them."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from neuro130.verification.amplifiers.noise import thermal_energy
from neuro130.verification.converters.bench import inside
from neuro130.verification.converters.noise import Floats, NoiseLaw
from neuro130.verification.converters.second_order.bench import Bench
from neuro130.verification.converters.second_order.conversions import Conversion, Level, convert
from neuro130.verification.converters.second_order.edges import Edges, measure_edges
from neuro130.verification.converters.second_order.loop import DECISIONS
from neuro130.verification.converters.second_order.model import Model
from neuro130.verification.converters.second_order.noise import (
    Noise,
    comparator_noise_v,
    measure_noise,
)
from neuro130.verification.converters.second_order.spectra import through_weights_v
from neuro130.verification.converters.second_order.statics import (
    LoopFilter,
    Statics,
    measure_filter,
    measure_statics,
    trimmed,
)

_NUDGE_V, _NUDGE_S = 1e-3, 5e-9
_LEAD_LEVEL = Level(0.15, 14)  # no check of the model uses this input


class Agreement(NamedTuple):
    """Given the transistors' decisions, the model's comparator must see what theirs does."""

    input_error_v: float  # what must be added to its input for that
    trace_error: float  # the rms that is then left, in ticks of feedback


def _law(frequency_hz: Floats, v2_per_hz: Floats, clock_hz: float) -> NoiseLaw:
    """Scaled so that it leaves as much in the codes as the density does."""
    law = NoiseLaw.fit(frequency_hz, v2_per_hz)
    wanted, given = (
        through_weights_v(frequency_hz, each, clock_hz) ** 2
        for each in (v2_per_hz, law.density(frequency_hz))
    )
    return replace(law, white=law.white * wanted / given, flicker=law.flicker * wanted / given)


@dataclass(frozen=True)
class Characterised:
    bench: Bench  # trimmed and settled
    clock_hz: float
    statics: Statics
    loop: LoopFilter
    edges: Edges
    noise: Noise
    extra_lead_s: float = 0.0  # from the latches, whose edges couple into the comparator's inputs

    @property
    def unit_v(self) -> float:
        """What a tick of feedback puts across the first integrator."""
        return self.statics.feedback_a / self.loop.farads / self.clock_hz

    @property
    def reset_s(self) -> float:
        """The time constant of the first integrator's reset, whose switch carries the feedback."""
        at_rest = dict(self.bench.voltages)
        left_v = at_rest[inside("one_p")] - at_rest[inside("one_n")]
        return left_v / self.statics.feedback_a * self.loop.farads

    @property
    def model(self) -> Model:
        statics, loop, clock_hz, unit_v = self.statics, self.loop, self.clock_hz, self.unit_v
        hz = self.noise.frequency_hz
        return Model(
            source=self.bench.converter.source,
            reference_trim=self.bench.trim,
            reference_v=statics.reference_v,
            offset_v=statics.offset_v,
            input_v=tuple(statics.input_v.tolist()),
            effective_v=tuple((statics.current_a / statics.siemens - statics.offset_v).tolist()),
            clock_hz=clock_hz,
            ratio=1 / loop.second_s / clock_hz,
            lead=(loop.lead_s + self.extra_lead_s) * clock_hz,
            delay=0.5 + (self.edges.delay_s + loop.lag_s) * clock_hz,
            leaks=(loop.leaks_s[0] * clock_hz, loop.leaks_s[1] * clock_hz),
            swing=statics.saturation_v / unit_v,
            noise=_law(hz, self.noise.idle, clock_hz),
            reference_noise=_law(hz, self.noise.reference, clock_hz),
            comparator=comparator_noise_v(self.bench) / loop.gain / unit_v,
            reset=math.sqrt(thermal_energy(self.bench.corner) / loop.farads) / unit_v,
            head_start=(self.edges.delay_s + loop.lag_s + self.reset_s) * clock_hz,
            asymmetry_s=self.edges.asymmetry_s,
        )

    @property
    def model_at_floor(self) -> Model:
        """With every transistor's noise raised to its physical floor."""
        noise = self.noise
        idle, reference = (
            _law(noise.frequency_hz, each, self.clock_hz)
            for each in (noise.idle_floor, noise.reference_floor)
        )
        return replace(self.model, noise=idle, reference_noise=reference)

    def _misfit(self, conversion: Conversion, nudge_v: float = 0.0) -> Floats:
        """What the transistors' comparator sees beyond the model's."""
        count = len(conversion.decisions)
        decisions = [*conversion.decisions, *(False,) * (DECISIONS - count)]
        seen = self.model.follow(conversion.input_v + nudge_v, decisions).seen[:count]
        return conversion.seen_v / self.loop.gain / self.unit_v - seen

    def _fit(self, misfit: Floats, slope: Floats, *others: Floats) -> tuple[float, float]:
        """How much of `slope` the misfit holds, and the rms that is left.

        Both integrators' starts are fitted too, since the reset switches leave a little.
        """
        kept = np.exp(-np.arange(len(misfit)) / self.clock_hz / self.loop.leaks_s[1])
        shapes = np.column_stack((slope, kept, np.ones(len(misfit)), *others))
        sizes = np.linalg.lstsq(shapes, misfit, rcond=None)[0]
        return float(sizes[0]), float(np.sqrt(np.mean((misfit - shapes @ sizes) ** 2)))

    def agreement(self, conversion: Conversion) -> Agreement:
        misfit = self._misfit(conversion)
        slope = (misfit - self._misfit(conversion, _NUDGE_V)) / _NUDGE_V
        # What the last feedbacks leave unsettled counts in the trace's error. In so short a
        # conversion it would also pass for a millivolt of input.
        fed = np.r_[-1.0, -1.0, 2 * conversion.decisions[:-1] - 1]
        input_error_v, _ = self._fit(misfit, slope, fed[1:], fed[:-1])
        return Agreement(input_error_v, self._fit(misfit, slope)[1])

    def with_lead_of(self, conversion: Conversion) -> "Characterised":
        """With the lead that a closed loop shows, which no small-signal analysis holds."""
        misfit = self._misfit(conversion)
        nudged = replace(self, extra_lead_s=self.extra_lead_s + _NUDGE_S)
        more_s, _ = self._fit(misfit, (misfit - nudged._misfit(conversion)) / _NUDGE_S)
        return replace(self, extra_lead_s=self.extra_lead_s + more_s)


def characterise(untrimmed: Bench, clock_hz: float, folder: Path) -> Characterised:
    bench = trimmed(untrimmed, folder / "trim").settled(folder / "rest")
    statics = measure_statics(bench, folder / "statics")
    loop = measure_filter(bench, statics.feedback_a, folder / "filter")
    edges = measure_edges(bench, clock_hz, folder / "edges")
    noise = measure_noise(bench, statics, loop, clock_hz, folder / "noise")
    (conversion,) = convert(bench, [_LEAD_LEVEL], clock_hz, folder / "lead")
    return Characterised(bench, clock_hz, statics, loop, edges, noise).with_lead_of(conversion)
