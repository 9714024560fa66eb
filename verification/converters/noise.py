"""White and flicker noise: fitted to a simulated density, and played back as a stream."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]

_FLICKER_FIT_HZ = (1.0, 100.0)
_WHITE_FIT_HZ = 30e3
_LOWEST_HZ = 0.01  # below this the stream's flicker noise is flat
_POLE_RATIO = 4.0


@dataclass(frozen=True)
class NoiseLaw:
    """A one-sided density of `white + flicker / f^exponent`, in V²/Hz."""

    white: float = 0.0
    flicker: float = 0.0
    exponent: float = 1.0

    @classmethod
    def fit(cls, frequency_hz: Floats, v2_per_hz: Floats) -> "NoiseLaw":
        hz = np.array((*_FLICKER_FIT_HZ, _WHITE_FIT_HZ))
        low, middle, high = np.exp(np.interp(np.log(hz), np.log(frequency_hz), np.log(v2_per_hz)))
        exponent = np.log((low - high) / (middle - high)) / np.log(hz[1] / hz[0])
        flicker = (low - high) * hz[0] ** exponent
        white = max(0.0, high - flicker / hz[2] ** exponent)
        return cls(float(white), float(flicker), float(exponent))

    def density(self, frequency_hz: Floats) -> Floats:
        return self.white + self.flicker / frequency_hz**self.exponent


class NoiseStream:
    """The noise's mean over each conversion. The values do not depend on how they are asked for."""

    def __init__(
        self,
        law: NoiseLaw,
        rate_hz: float,
        window_s: float,
        channels: int,
        rng: np.random.Generator,
    ) -> None:
        self._rng, self._channels = rng, channels
        self._white_v = np.sqrt(law.white / (2 * window_s))
        # A ladder of poles, each with a zero above it, gives any slope up to that of one pole.
        lowest_hz = min(_LOWEST_HZ, rate_hz / 1000)
        count = int(np.log(rate_hz / lowest_hz) / np.log(_POLE_RATIO)) + 1
        corners = 2 * np.pi * lowest_hz / rate_hz * _POLE_RATIO ** np.arange(count)
        poles, zeros = np.exp(-corners), np.exp(-corners * _POLE_RATIO ** (law.exponent / 2))
        probe_hz = rate_hz / 100
        turn = np.exp(2j * np.pi * probe_hz / rate_hz)
        gain = np.prod(np.abs((turn - zeros) / (turn - poles)))
        self._flicker_v = np.sqrt(law.flicker / probe_hz**law.exponent * rate_hz / 2) / gain
        self._sections = np.array([(1, -z, 0, 1, -p, 0) for p, z in zip(poles, zeros, strict=True)])
        self._state = np.zeros((count, 2, channels))

    def take(self, conversions: int) -> Floats:
        """Volts, by conversion and channel."""
        from scipy.signal import sosfilt

        draws = self._rng.standard_normal((conversions, 2, self._channels))
        flicker, self._state = sosfilt(self._sections, draws[:, 1], axis=0, zi=self._state)
        return np.asarray(self._white_v * draws[:, 0] + self._flicker_v * flicker)


def rms_above(record_v: Floats, rate_hz: float, lowest_hz: float) -> float:
    """Of the worst column. A bin on the band's edge counts for half."""
    hz = np.fft.rfftfreq(len(record_v), 1 / rate_hz)
    kept = np.sqrt(np.clip((hz - lowest_hz) / hz[1] + 0.5, 0, 1))[:, None]
    in_band = np.fft.irfft(kept * np.fft.rfft(record_v, axis=0), len(record_v), axis=0)
    return float(in_band.std(axis=0).max())
