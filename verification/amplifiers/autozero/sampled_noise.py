"""Periodic noise of a circuit that samples briefly and then holds, from two frozen analyses.

The output is y(t) + h(k) between the k-th sample and the next. y is the output with the switch
frozen open. h is the charge that the switch leaves behind, as an output voltage; its spectrum is
that of the circuit with the switch frozen closed. Every band of h folds onto the first, which a
plain noise analysis misses. The closed circuit must settle within the sample.
"""

import numpy as np

from neuro130.verification.amplifiers.noise import band_power
from neuro130.verification.amplifiers.response import Curve

_SUMMED_BANDS = 40  # on each side; beyond them the sum is an integral


def hold(frequency_hz: Curve, clock_hz: float) -> Curve:
    """What sampling and holding leaves of a tone, at its own frequency."""
    turns = frequency_hz / clock_hz
    return np.asarray(np.sinc(turns) * np.exp(-1j * np.pi * turns))


def resampled(at_hz: Curve, frequency_hz: Curve, power: Curve) -> Curve:
    logs = np.log(frequency_hz), np.log(np.maximum(power, 1e-300))
    return np.asarray(np.exp(np.interp(np.log(np.maximum(at_hz, 1e-30)), *logs)))


def folded(at_hz: Curve, frequency_hz: Curve, power: Curve, clock_hz: float) -> Curve:
    """The power density that sampling brings to each of `at_hz` from every other band."""
    nearest = np.round(at_hz / clock_hz)[:, None]
    bands = np.arange(-_SUMMED_BANDS, _SUMMED_BANDS + 1)
    sources_hz = np.abs(at_hz[:, None] + (bands - nearest) * clock_hz)
    near = np.where(bands == nearest, 0, resampled(sources_hz, frequency_hz, power)).sum(axis=1)
    beyond_hz = (_SUMMED_BANDS + 0.5) * clock_hz, float(frequency_hz[-1])
    return np.asarray(near + 2 * band_power(frequency_hz, power, beyond_hz) / clock_hz)


def zeroed_power(
    at_hz: Curve, running: tuple[Curve, Curve], held: tuple[Curve, Curve], clock_hz: float
) -> Curve:
    """The output's power density, from (hertz, V²/Hz) of y and of h.

    Within one band, what y and h share cancels as far as the hold follows it, as a signal does.
    """
    kept = hold(at_hz, clock_hz)
    shared = resampled(at_hz, *running)
    own = np.maximum(resampled(at_hz, *held) - shared, 0)
    sampled = own + folded(at_hz, *held, clock_hz)
    return np.asarray(np.abs(1 - kept) ** 2 * shared + np.abs(kept) ** 2 * sampled)
