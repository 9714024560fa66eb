"""The modulator's currents at DC, and its loop filter's response."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from neuro130.analog.bias.reference import REFERENCE_TRIM_BITS
from neuro130.analog.converters.second_order import FULL_SCALE_V
from neuro130.digital.second_order_timing import REFERENCE_RATIO
from neuro130.pdk_sky130.tools.ngspice import Vectors
from neuro130.verification.converters.bench import inside
from neuro130.verification.converters.clamp import (
    FINE,
    GAIN_PROBE_V,
    amperes,
    clamp,
    held,
)
from neuro130.verification.converters.noise import Floats
from neuro130.verification.converters.second_order.bench import PARK, Bench

SECOND_CLAMP = f"vsecond {inside('two_p')} {inside('two_n')} 0\nhsecond read_second 0 vsecond 1"
_STEP_V, _STEPS = 0.02, 45  # past the point where the transconductor saturates
_SWING_STEP_V, _SWING_STEPS = 0.04, 10
_TRIM_STEP = 0.0047  # about what a code adds to the reference
_TOP_TRIM = (1 << REFERENCE_TRIM_BITS) - 1
_FILTER_SWEEP = "ac dec 5 100 2meg"


@dataclass(frozen=True)
class Statics:
    input_v: Floats
    current_a: Floats  # midway between the feedback's two states
    feedback_a: float
    second_siemens: float
    saturation_v: float  # across the first integrator, were the second stage linear to its end

    @property
    def siemens(self) -> float:
        low, high = np.interp((-_STEP_V, _STEP_V), self.input_v, self.current_a)
        return float(high - low) / (2 * _STEP_V)

    @property
    def reference_v(self) -> float:
        return self.feedback_a / self.siemens

    @property
    def offset_v(self) -> float:
        return float(np.interp(0, self.input_v, self.current_a)) / self.siemens


class Gain(NamedTuple):
    feedback_a: float
    reference_v: float  # the input that equals the feedback
    offset_v: float


class LoopFilter(NamedTuple):
    """From the feedback's current to the comparator. Times are in seconds."""

    farads: float  # for the current and the voltage of `Statics`
    gain: float  # of the path that feeds the first integrator forward
    lead_s: float  # R1 C1
    second_s: float  # R2 C2
    lag_s: float  # of the stray poles
    leaks_s: tuple[float, float]


def across(run: Vectors, net: str) -> Floats:
    return np.asarray(run[f"v({inside(net)}_p)"] - run[f"v({inside(net)}_n)"])


def gain_analyses(bench: Bench) -> dict[str, str]:
    """For a deck that is clamped and parked: two small inputs, in each state of the feedback."""
    probe = f"dc vinput {-GAIN_PROBE_V} {1.5 * GAIN_PROBE_V} {2 * GAIN_PROBE_V}"
    return {"zero": probe, "one": held("vpark", bench.corner.supply_v, probe)}


def read_gain(runs: Mapping[str, Vectors]) -> Gain:
    zero, one = amperes(runs["zero"]), amperes(runs["one"])
    feedback_a, siemens = (zero - one).mean() / 2, np.diff(zero + one)[0] / (4 * GAIN_PROBE_V)
    offset_v = (zero + one).mean() / 2 / siemens
    return Gain(float(feedback_a), float(feedback_a / siemens), float(offset_v))


def trimmed(bench: Bench, folder: Path) -> Bench:
    """The bench with the reference trim that brings its full scale nearest to FULL_SCALE_V."""
    errors: dict[int, float] = {}
    trim, cards = bench.trim, "\n".join((clamp(), PARK, FINE))
    while trim not in errors:
        trial = replace(bench, trim=trim, voltages=())
        found = read_gain(trial.run({}, cards, gain_analyses(trial), folder / str(trim)))
        errors[trim] = found.reference_v / REFERENCE_RATIO / FULL_SCALE_V - 1
        trim = int(np.clip(round(trim - errors[trim] / _TRIM_STEP), 0, _TOP_TRIM))
    return replace(bench, trim=min(errors, key=lambda code: abs(errors[code])), voltages=())


def measure_statics(bench: Bench, folder: Path) -> Statics:
    end_v = _STEP_V * (_STEPS + 0.5)
    runs = bench.run(
        {},
        "\n".join((clamp(), SECOND_CLAMP, PARK, FINE)),
        {
            # Outward from zero, where the starting voltages hold.
            "rising": f"dc vinput 0 {end_v} {_STEP_V}",
            "falling": f"dc vinput 0 {-end_v} {-_STEP_V}",
            "one": held("vpark", bench.corner.supply_v, "op"),
            "swing": f"dc vclamp 0 {_SWING_STEP_V * (_SWING_STEPS + 0.5)} {_SWING_STEP_V}",
        },
        folder,
    )
    rising, second = amperes(runs["rising"]), runs["swing"]["i(vsecond)"]
    feedback_a = float(rising[0] - amperes(runs["one"])[0]) / 2
    second_siemens = float(second[1] - second[0]) / _SWING_STEP_V
    return Statics(
        input_v=_STEP_V * np.arange(-_STEPS, _STEPS + 1),
        current_a=np.concatenate((amperes(runs["falling"])[:0:-1], rising)) - feedback_a,
        feedback_a=feedback_a,
        second_siemens=second_siemens,
        saturation_v=float(second.max() - second[0]) / second_siemens,
    )


def measure_filter(bench: Bench, feedback_a: float, folder: Path) -> LoopFilter:
    """Fit the loop's law to an AC analysis, in which each integrator is shorted for DC alone."""
    from scipy.optimize import least_squares

    cards = (
        PARK,
        *(f"r{n} {inside(n)}_p {inside(n)}_n 1 ac=1e15" for n in ("sum", "two")),
        # Midway through an edge. At rest one load cascode has so little current that it is slow.
        f"ifeedback {inside('load_n')} {inside('load_p')} {-feedback_a} ac 1",
    )
    run = bench.run({}, "\n".join(cards), {"filter": _FILTER_SWEEP}, folder)["filter"]
    s = 2j * np.pi * run["frequency"].real
    one, total, seen = (across(run, net) for net in ("one", "sum", "seen"))
    farads = float(np.interp(2e5, s.imag, (1 / one).imag / s.imag))
    first_leak_s = farads / float((1 / one[0]).real)
    lead_s = float(np.interp(2e6, s.imag, (total / one).imag / s.imag))
    rest = seen * farads * (s + 1 / first_leak_s) / (1 + s * lead_s)

    def misfit(logs: Floats) -> Floats:
        gain, second_s, leak_s, lag_s = np.exp(logs)
        error = np.log(rest * np.exp(s * lag_s) / gain / (1 + 1 / second_s / (s + 1 / leak_s)))
        return np.concatenate((error.real, error.imag))

    gain, second_s, leak_s, lag_s = np.exp(least_squares(misfit, np.log((1, 4e-7, 1e-5, 2e-8))).x)
    leaks_s = first_leak_s, float(leak_s)
    return LoopFilter(farads, float(gain), lead_s, float(second_s), float(lag_s), leaks_s)
