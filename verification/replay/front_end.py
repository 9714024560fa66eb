"""From the electrodes to the modulator's input: response, noise and saturation."""

import math
from collections.abc import Callable, Iterator
from itertools import starmap
from typing import NamedTuple

import numpy as np

from neuro130.digital.modes import Mode
from neuro130.verification.amplifiers.behaviour_curves import Behaviour
from neuro130.verification.amplifiers.electrodes import Electrode
from neuro130.verification.amplifiers.noise import BOLTZMANN
from neuro130.verification.replay.filters import (
    LAG,
    Curve,
    Filter,
    Response,
    Traces,
    blocks_dc,
    interpolated,
)
from neuro130.verification.replay.recording import Recording
from neuro130.verification.replay.resampling import Resampled, electrode_offsets
from neuro130.verification.replay.zeroing import Zeroer

_BODY_KELVIN = 310.15
_POINTS = (4, 8, 16)  # in a conversion
_SATURATED = 0.9  # of the small-signal output


class Amplified(NamedTuple):
    """Each point is the mean over its part of a conversion."""

    output_v: Traces
    saturated: Curve
    linear_v: Traces  # with neither noise nor saturation
    ideal_uv: Traces  # the input through first-order corners at exactly the mode's band


def _impedance(electrode: Electrode | None, hz: Curve) -> Curve:
    if electrode is None:
        return np.zeros(len(hz), complex)
    interface = 1 / electrode.parallel_ohms + 2j * np.pi * hz * electrode.capacitance_f
    return np.asarray(electrode.series_ohms + 1 / interface)


def loaded_response(amplifier: Behaviour, electrode: Electrode | None) -> tuple[Response, Response]:
    """The gain, and the output noise in V/√Hz, with one such electrode at each input."""
    hz = amplifier.frequency_hz
    impedance = _impedance(electrode, hz)
    transfer = amplifier.transfer / (1 + impedance * amplifier.admittance)
    thermal = np.sqrt(2 * 4 * BOLTZMANN * _BODY_KELVIN * impedance.real) * np.abs(transfer)
    return interpolated(hz, transfer), interpolated(hz, np.hypot(amplifier.noise_density, thermal))


def ideal_band(mode: Mode) -> Response:
    return lambda hz: 1j * hz / (1j * hz + mode.highpass) / (1 + 1j * hz / mode.lowpass)


class FrontEnd:
    """Sample n is centred on the recording's time n / rate: that is where its weights balance."""

    def __init__(
        self,
        recording: Recording,
        mode: Mode,
        amplifier: Behaviour,
        electrode: Electrode | None,
        rng: np.random.Generator,
        weights: Callable[[int], Curve] = lambda points: np.full(points, 1 / points),
        averages: int = 1,
    ) -> None:
        """`weights` are those of a conversion's points, and a sample `averages` conversions."""
        # Enough points to carry what the recording holds above half the conversions' rate.
        fast_hz = mode.rate * averages
        self.points = next((n for n in _POINTS if n * fast_hz >= recording.rate_hz), _POINTS[-1])
        self._rate_hz = rate_hz = self.points * fast_hz
        self.weights = weights(self.points)
        centre = float(self.weights @ np.arange(self.points)) + self.points * (averages - 1) / 2
        self._amplifier, self._rng = amplifier, rng
        self.offsets_uv = electrode_offsets(recording, mode.highpass)
        self._input = Resampled(recording, rate_hz, self.offsets_uv, centre)
        advance, run_up = math.modf(self._input.origin + LAG - centre)
        self._run_up = int(run_up)

        def on_grid(response: Response) -> Response:
            return lambda hz: (
                response(hz) * np.sinc(hz / rate_hz) * np.exp(2j * np.pi * hz / rate_hz * advance)
            )

        transfer, noise = loaded_response(amplifier, electrode)
        width = len(recording.labels)
        self._signal = Filter(on_grid(transfer), rate_hz, width)
        self._ideal = Filter(on_grid(ideal_band(mode)), rate_hz, width, sections=2)
        self._noise = Filter(on_grid(noise), rate_hz, width, sections=7, keep_phase=False)
        dc_gain = 0.0 if blocks_dc(transfer) else transfer(np.zeros(1)).real
        self._settled_v = (dc_gain * self.offsets_uv * 1e-6)[:, None]
        self.misfit = self._signal.misfit

    def _filtered(self, input_uv: Traces) -> tuple[Traces, Traces, Traces]:
        """The output without noise and with it, and the ideal recorder's."""
        linear_v = self._signal(input_uv) * 1e-6 + self._settled_v
        white = self._rng.standard_normal(input_uv.shape[::-1]).T * math.sqrt(self._rate_hz / 2)
        return linear_v, linear_v + self._noise(white), self._ideal(input_uv)

    def _limited(self, linear_v: Traces, driven_v: Traces, ideal_uv: Traces) -> Amplified:
        amplifier = self._amplifier
        size_v = np.abs(driven_v)
        rising = amplifier.input_v >= 0
        curve = amplifier.input_v[rising] * amplifier.gain, np.abs(amplifier.output_v[rising])
        limited_v = np.interp(size_v, *curve)
        saturated = limited_v < _SATURATED * size_v
        output_v = np.copysign(limited_v, driven_v)
        return Amplified(output_v, saturated, linear_v, ideal_uv)

    def blocks(self, conversions: int) -> Iterator[Amplified]:
        """Endless blocks of this many conversions."""
        blocks = map(self._filtered, self._input.blocks(self._run_up, conversions * self.points))
        *run_up, _ = next(blocks)
        if not (zeroing := self._amplifier.zeroing):
            return starmap(self._limited, blocks)
        points = self.points * zeroing.clock.conversions(self._rate_hz / self.points)
        linear, driven = (Zeroer(points, before) for before in run_up)
        return (
            self._limited(linear(linear_v), driven(driven_v, zeroing.noise_v, self._rng), ideal_uv)
            for linear_v, driven_v, ideal_uv in blocks
        )
