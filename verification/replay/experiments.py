"""The measures by which the paper's experiments are judged. Traces are one channel, in µV."""

from typing import NamedTuple

import numpy as np
from scipy import signal

from neuro130.verification.replay.filters import Curve

_LARGE_SIGMAS = 5
_DETECTED_SIGMAS = 4
_TOLERANCE_S = 0.25e-3
_SPIKE_S = -0.75e-3, 1.25e-3
_SAME_SHAPE = 0.9
ALPHA_HZ = 8, 13


def troughs(trace: Curve, rate_hz: float, sigmas: float = _LARGE_SIGMAS) -> Curve:
    """The samples of the negative peaks beyond `sigmas` of the noise, at least 1 ms apart."""
    # Medians of 7-bit codes would move in whole steps, so they are taken with a step of dither.
    step = np.diff(np.unique(trace)).min()
    spread = trace + step * np.random.default_rng(0).uniform(-0.5, 0.5, len(trace))
    middle = np.median(spread)
    sigma = np.median(np.abs(spread - middle)) / 0.6745
    distance = max(1, round(1e-3 * rate_hz))
    return np.asarray(signal.find_peaks(middle - trace, sigmas * sigma, distance=distance)[0])


class Spikes(NamedTuple):
    large: int  # in the input
    recovered: int
    at_same_threshold: int  # of those, the ones that are still large
    spurious: int  # large in the output, with no detected peak in the input
    offsets_s: Curve
    shapes: Curve  # of the recovered ones in the output, by [spike, sample]


def _near(times: Curve, others: Curve) -> Curve:
    return np.asarray((np.abs(times[:, None] - others) <= _TOLERANCE_S).any(axis=1))


def recovered_spikes(given: Curve, given_hz: float, output: Curve, output_hz: float) -> Spikes:
    """A large spike is recovered if the output has a detected peak then, of the same shape."""
    large = troughs(given, given_hz) / given_hz
    detected = troughs(output, output_hz, _DETECTED_SIGMAS)
    still_large = troughs(output, output_hz) / output_hz
    reach = np.arange(*(round(edge * output_hz) for edge in _SPIKE_S))
    given_alike = signal.resample_poly(given, round(output_hz), round(given_hz))
    shapes, found = [], np.zeros(len(large), bool)
    for index, time in enumerate(large):
        for peak in detected[np.abs(detected / output_hz - time) <= _TOLERANCE_S]:
            shape = output.take(peak + reach, mode="clip")
            original = given_alike.take(peak + reach, mode="clip")
            if np.corrcoef(shape, original)[0, 1] >= _SAME_SHAPE:
                shapes.append(shape)
                found[index] = True
    return Spikes(
        len(large),
        int(found.sum()),
        int(_near(large[found], still_large).sum()),
        int((~_near(still_large, troughs(given, given_hz, _DETECTED_SIGMAS) / given_hz)).sum()),
        reach / output_hz,
        np.array(shapes),
    )


def spectrum(trace: Curve, rate_hz: float, span_s: tuple[float, float]) -> tuple[Curve, Curve]:
    """Frequency, and power in µV²/Hz, of a stretch."""
    part = trace[round(span_s[0] * rate_hz) : round(span_s[1] * rate_hz)]
    hz, power = signal.welch(part, rate_hz, nperseg=round(2 * rate_hz), detrend="linear")
    return hz, power


def alpha_uv(trace: Curve, rate_hz: float, span_s: tuple[float, float]) -> float:
    hz, power = spectrum(trace, rate_hz, span_s)
    return float(np.sqrt(power[(hz >= ALPHA_HZ[0]) & (hz <= ALPHA_HZ[1])].sum() * hz[1]))
