"""What the modulators and the logic draw: in time, and in the part that can lie in band."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import Mode
from neuro130.verification.amplifiers.response import Curve
from neuro130.verification.converters.circuits import ConverterCircuits
from neuro130.verification.converters.model import BehaviouralModel
from neuro130.verification.converters.testbench import ConverterTestbench

# Of the mode's full scale. The first is 1 mV by default, a large field potential.
SIGNAL, LARGEST = 0.2, 0.9
LEVELS = (0, 0, SIGNAL, -SIGNAL, LARGEST, -LARGEST)
STEP_S = 0.25e-9
_PULSE_S = 1e-9  # the base of the triangle in which logic is assumed to draw each edge's charge
_MOST_STEPS = 1 << 20


class Current(NamedTuple):
    amperes: Curve  # in equal steps over `period_s`, after which it repeats
    period_s: float
    in_band_a: float  # rms, with a sine of SIGNAL
    largest_a: float  # the same, with one of LARGEST


def simulated_current(time_s: Curve, amperes: Curve) -> Current:
    """From equal stretches at each of LEVELS. The first only lets the circuit settle.

    A steady input's current repeats with each conversion, and so gives only an offset. A sine
    between a pair of levels moves its mean at the sine's frequency, and at twice that.
    """
    stretches = len(LEVELS)
    charge = np.r_[0, np.cumsum(np.diff(time_s) * (amperes[1:] + amperes[:-1]) / 2)]

    def means(count: int) -> Curve:
        edges_s = np.linspace(time_s[-1] / stretches, time_s[-1], count + 1)
        return np.asarray(np.diff(np.interp(edges_s, time_s, charge)) / np.diff(edges_s))

    period_s = float(time_s[-1]) * (1 - 1 / stretches)
    steps = min(1 << int(np.ceil(np.log2(period_s / STEP_S))), _MOST_STEPS)
    middle, *others = means(stretches - 1)
    high, low = np.reshape(others, (2, 2)).T
    small, large = np.hypot((high - low) / 2, ((high + low) / 2 - middle) / 2) / np.sqrt(2)
    return Current(means(steps), period_s, float(small), float(large))


def modulator_current(
    testbench: ConverterTestbench,
    circuits: ConverterCircuits,
    model: BehaviouralModel,
    mode: Mode,
    digital: DigitalParameters,
    folder: Path,
) -> Current | None:
    inputs_v = [level * model.full_scale_v / mode.gain for level in LEVELS]
    drawn = testbench.supply_current(
        circuits, model.reference_trim, mode, digital, inputs_v, folder
    )
    return None if drawn is None else simulated_current(*drawn)


def clocked_current(mean_a: float, clock_hz: float) -> Current:
    """With no waveform to go by: a pulse at each edge, and a mean that swings from 0 to twice."""
    period_s = 0.5 / clock_hz
    steps = min(int(np.ceil(period_s / STEP_S)), _MOST_STEPS)
    time_s = np.arange(steps) * period_s / steps
    pulse = np.maximum(1 - np.abs(time_s - time_s[steps // 2]) * 2 / _PULSE_S, 0)
    return Current(pulse * mean_a / pulse.mean(), period_s, mean_a, mean_a)


def ripple_v(current: Current, hz: Curve, ohms: Curve) -> Curve:
    """What the current gives through an impedance that is known at `hz`, in the same steps."""
    spectrum = np.fft.rfft(current.amperes)
    lines = np.log(np.maximum(np.arange(len(spectrum)) / current.period_s, hz[0]))
    return np.fft.irfft(spectrum * np.interp(lines, np.log(hz), ohms), len(current.amperes))
