"""Gain, corners and input impedance, from a small-signal sweep."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from neuro130.pdk_sky130.tools.ngspice import Vectors

Curve = NDArray[Any]
SWEEP = "ac dec 12 1m 1meg"


def differential_output(vectors: Vectors, prefix: str = "out") -> Curve:
    return np.asarray(vectors[f"v({prefix}_p)"] - vectors[f"v({prefix}_n)"])


def decibels(ratio: Any) -> Any:
    with np.errstate(divide="ignore"):
        return 20 * np.log10(np.abs(ratio))


@dataclass(frozen=True)
class Response:
    """The differential output over the differential input. A corner off the sweep is NaN."""

    frequency_hz: Curve
    transfer: Curve

    @classmethod
    def of(cls, sweep: Vectors) -> "Response":
        return cls(sweep["frequency"].real.copy(), differential_output(sweep))

    @property
    def gain(self) -> float:
        """The mid-band gain, taken as the peak, so that peaking shows as a gain error."""
        return float(np.abs(self.transfer).max())

    @property
    def gain_db(self) -> float:
        return float(decibels(self.gain))

    def _corner_hz(self, direction: int) -> float:
        # Beside a single pole this is a straight line against the logarithm of frequency.
        excess = np.maximum(np.abs(self.gain / self.transfer) ** 2 - 1, 1e-12)
        level = -np.log(excess)[::direction]
        octaves = np.log2(self.frequency_hz)[::direction]
        peak = int(np.argmax(level))
        below = np.flatnonzero(level[peak:] < 0)
        if not below.size:
            return float("nan")
        pair = [peak + below[0], peak + below[0] - 1]
        return float(2 ** np.interp(0, level[pair], octaves[pair]))

    @property
    def highpass_hz(self) -> float:
        return self._corner_hz(-1)

    @property
    def lowpass_hz(self) -> float:
        return self._corner_hz(1)

    def at(self, frequency_hz: float) -> float:
        """The magnitude at one frequency."""
        return abs(self.complex_at(frequency_hz))

    def complex_at(self, frequency_hz: float) -> complex:
        logs = np.log(np.abs(self.transfer)) + 1j * np.unwrap(np.angle(self.transfer))
        return complex(np.exp(np.interp(np.log(frequency_hz), np.log(self.frequency_hz), logs)))


def input_admittance(sweep: Vectors) -> Response:
    """Of each input to ground, under a differential drive."""
    current = sweep["i(vin_n)"] - sweep["i(vin_p)"]
    return Response(sweep["frequency"].real.copy(), current / differential_output(sweep, "in"))
