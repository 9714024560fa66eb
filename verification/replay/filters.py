"""A streaming filter that follows any smooth response, from millihertz to half its rate.

First-order sections take the slow part, for which a FIR filter would need millions of taps.
A short FIR filter takes what they leave.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy  # each of its parts loads when first used, which keeps a cached run quick
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Curve = NDArray[Any]
Response = Callable[[Curve], Curve]  # of frequency in Hz
Traces = NDArray[np.float64]  # [channel, time]

LAG = 128  # samples by which a filter's output trails the response that it follows
_TAPS = 2 * LAG + 1
_SLOWEST_HZ = 1e-3
_SEGMENT = 16 * LAG  # of the FIR filter's transforms


def interpolated(frequency_hz: Curve, values: Curve) -> Response:
    """A simulated sweep as a function, which holds its end values beyond the sweep."""
    logs = np.log(np.maximum(np.abs(values), 1e-300)) + 1j * np.unwrap(np.angle(values))
    spline = scipy.interpolate.CubicSpline(np.log(frequency_hz), logs)
    return lambda hz: np.exp(spline(np.log(np.clip(hz, frequency_hz[0], frequency_hz[-1]))))


def blocks_dc(response: Response) -> bool:
    """Whether a response is still falling at the slowest frequencies."""
    slowest, faster = np.abs(response(np.array([1, 3]) * _SLOWEST_HZ))
    return bool(slowest < faster / 2)


def _slow_sections(response: Response, rate_hz: float, count: int) -> Curve:
    """Shelves, fitted to the magnitude. One of them is a high-pass if the response blocks DC."""
    hz = np.geomspace(3 * _SLOWEST_HZ, rate_hz / 16, 120)
    wanted = np.log(np.abs(response(hz)))
    # A shelf whose zero is held at 0 Hz is that high-pass.
    zero_is_free = np.arange(count) >= blocks_dc(response)
    start = np.tile(np.log(np.geomspace(0.05, rate_hz / 16, count)), 2)
    if not zero_is_free[0]:
        start[count] = np.log(hz[np.argmax(wanted > wanted.max() - 0.35)])

    def corners(logs: Curve) -> tuple[Curve, Curve]:
        return np.exp(logs[:count]) * zero_is_free, np.exp(logs[count:])

    def misfit(logs: Curve) -> Curve:
        zeros, poles = corners(logs)
        fitted = np.log(np.hypot(hz[:, None], zeros) / np.hypot(hz[:, None], poles)).sum(axis=1)
        # The faint pull to the start keeps spare shelves apart.
        return np.concatenate([fitted - wanted - np.mean(fitted - wanted), 1e-4 * (logs - start)])

    bounds = np.log([_SLOWEST_HZ, rate_hz])
    found = scipy.optimize.least_squares(misfit, start, bounds=bounds, max_nfev=100).x
    # One pole a section: two so near to z = 1 would be lost in rounding.
    zeros, poles = (np.exp(-2 * np.pi * corner / rate_hz) for corner in corners(found))
    one, none = np.ones(count), np.zeros(count)
    return np.column_stack([one, -zeros, none, one, -poles, none])


class Filter:
    """Starts at rest. With `keep_phase` false only the magnitude is followed, as suits noise."""

    def __init__(
        self,
        response: Response,
        rate_hz: float,
        channels: int,
        sections: int = 5,
        keep_phase: bool = True,
    ) -> None:
        self._sections = _slow_sections(response, rate_hz, sections)
        self._rate_hz = rate_hz
        hz = np.fft.rfftfreq(8 * LAG, 1 / rate_hz)
        hz[0] = hz[1] / 8
        rest = response(hz) / self._slow_part(hz)
        pulse = np.fft.irfft(rest if keep_phase else np.abs(rest))
        self._taps = np.roll(pulse, LAG)[:_TAPS] * scipy.signal.windows.tukey(_TAPS, 0.7)
        self._state = np.zeros((sections, channels, 2))
        self._history = np.zeros((channels, _TAPS - 1), np.float32)
        self._bins = np.fft.rfft(self._taps, _SEGMENT).astype(np.complex64)

        hz = np.geomspace(10 * _SLOWEST_HZ, 0.4 * rate_hz, 200)
        fast = scipy.signal.freqz(self._taps, worN=hz, fs=rate_hz)[1]
        made = self._slow_part(hz) * fast * np.exp(2j * np.pi * hz * LAG / rate_hz)
        wanted = response(hz)
        miss = made - wanted if keep_phase else np.abs(made) - np.abs(wanted)
        self.misfit = float(np.abs(miss).max() / np.abs(wanted).max())  # the worst, of the peak

    def _slow_part(self, hz: Curve) -> Curve:
        return np.asarray(scipy.signal.sosfreqz(self._sections, hz, fs=self._rate_hz)[1])

    def __call__(self, block: Traces) -> Traces:
        slow, self._state = scipy.signal.sosfilt(self._sections, block, zi=self._state)
        # Overlap-save in single precision takes a third of the time of scipy's oaconvolve.
        (channels, length), hop = block.shape, _SEGMENT - _TAPS + 1
        rest = np.zeros((channels, -length % hop))
        joined = np.concatenate([self._history, slow, rest], axis=1, dtype=np.float32)
        self._history = joined[:, length : length + _TAPS - 1]
        segments = sliding_window_view(joined, _SEGMENT, axis=1)[:, ::hop]
        bins = scipy.fft.rfft(segments)
        bins *= self._bins
        valid = scipy.fft.irfft(bins, overwrite_x=True)[..., _TAPS - 1 :].astype(float)
        return np.asarray(valid.reshape(channels, -1)[:, :length])
