"""A linear model of a die's analog side, with made-up constants, in which faults can be planted."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from neuro130.analog.bias.generator import TRIM_BASE, TRIM_RESET
from neuro130.digital.access_constants import AccessConstants
from neuro130.digital.design import DigitalParameters
from neuro130.digital.frames import Numbers
from neuro130.digital.modes import Mode
from neuro130.digital.timing import Timing
from neuro130.digital.tuning import Tuning
from neuro130.verification.benches.settings import Settings
from neuro130.verification.host_calls.analog_side import (
    PARTS,
    POINTS,
    AnalogSide,
    Controls,
    Floats,
)

GAIN, FULL_SCALE_V = 100, 0.5
LINES_V = {"bias_common": 0.66, "bias_reference": 1.2, "bias_tail": 1.6}
ACCESS = AccessConstants(
    frequency_hz=1000.0,
    injector_farads=0.1e-12,
    signal_ratio=1.6e-3,
    signal_degrees=0.0,
    input_farads=20e-12,
    input_siemens=15e-9,
    floor_ohms=(0.0, -8e3),
    tone_shares=(0.0, 1 / 16, 1 / 4, 1.0),
    drive_shares=(5 / 16, 7 / 16),
    pad_offset_v=0.0,
    pad_sources=("nothing", "watch", "ladder", *LINES_V),
)
_BUFFER_OFFSET_V = 0.02
_HARMONICS = np.arange(1, POINTS // 2, 2)


def made_up_tuning(parameters: DigitalParameters, modes: Mapping[str, Mode]) -> Tuning:
    return replace(
        Settings(parameters=parameters, modes=dict(modes)).tuning,
        trim=TRIM_RESET,
        full_scale_uv=1e6 * FULL_SCALE_V / GAIN,
        full_scale_v=FULL_SCALE_V,
        amplifier_reset_s=20e-6,
        test_access=ACCESS,
    )


@dataclass
class Die(AnalogSide):
    """Each figure is against the typical die's. A mapping has the channels that differ."""

    tuning: Tuning
    channels: int
    amplifier_gains: Mapping[int, float] = field(default_factory=dict)
    corners: Mapping[int, float] = field(default_factory=dict)
    converter_gains: Mapping[int, float] = field(default_factory=dict)  # at 0 it gives code 0
    offsets_uv: Mapping[int, float] = field(default_factory=dict)  # of the amplifiers
    electrodes_ohms: Mapping[int, complex] = field(default_factory=dict)  # in series, at 1 kHz
    bias: float = 1.0  # the master current
    tail: float = 1.0  # the amplifiers' share of it
    reference: float = 1.0
    ladder: float = 1.0
    drive_load: float = 0.0  # the share of the direct drive that each watched channel takes
    supply_v: float = 1.8
    stray_farads: float = 5e-12
    noise_uv: float = 2.0
    _random: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    def _each(self, values: Mapping[int, float], usual: float = 1.0) -> Floats:
        return np.array([values.get(k, usual) for k in range(self.channels)])

    def _bits(self, word: int) -> Floats:
        return np.array([word >> k & 1 for k in range(self.channels)], float)

    def _electrodes(self, hertz: Floats) -> NDArray[np.complex128]:
        """From the tone to each input, by harmonic and channel."""
        given = np.array([self.electrodes_ohms.get(k, 1e-3) for k in range(self.channels)], complex)
        turning, falling = 2j * np.pi * hertz[:, None], ACCESS.frequency_hz / hertz[:, None]
        siemens = ACCESS.input_siemens + turning * (ACCESS.input_farads + self.stray_farads)
        ohms = 1 / (1 / (given.real + 1j * given.imag * falling) + siemens)
        floor_ohms = 1j * ACCESS.floor_ohms[1] * falling
        return np.asarray(turning * ACCESS.injector_farads * (ohms + floor_ohms))

    def _amplified_v(self, controls: Controls, period_s: float) -> Floats:
        bands = self.tuning.bands.values()
        band = next((each for each in bands if each.lowpass == controls.lowpass), None)
        current = self.bias * self.tail * (TRIM_BASE + controls.trim) / (TRIM_BASE + TRIM_RESET)
        if band is None or not current:
            return np.zeros((1, self.channels))
        input_v = 1e-6 * self._each(self.offsets_uv, 0)[None]
        if period_s:
            hertz, sides = _HARMONICS / period_s, controls.tone_positive + controls.tone_negative
            way = self._bits(controls.test_signal) * sides * ACCESS.signal_ratio + (
                self._bits(controls.impedance_test) * controls.tone_positive
            ) * self._electrodes(hertz)
            way /= 1 + 1j * np.outer(
                hertz, 1 / (band.lowpass_hz * current * self._each(self.corners))
            )
            way /= (1 - 1j * band.highpass_hz / hertz)[:, None]
            step_v = self.ladder * self.supply_v * ACCESS.tone_shares[controls.tone_size]
            spectrum = np.zeros((POINTS // 2 + 1, self.channels), complex)
            spectrum[_HARMONICS] = way * (POINTS * step_v / (1j * np.pi * _HARMONICS))[:, None]
            input_v = input_v + np.fft.irfft(spectrum, axis=0)
        awake = self._bits(controls.enable & ~controls.channel_reset)
        return np.asarray(GAIN * self._each(self.amplifier_gains) * awake * input_v)

    def _driven_v(self, controls: Controls, high: NDArray[np.bool_]) -> Floats:
        levels_v = self.ladder * self.supply_v * np.array(ACCESS.drive_shares)
        plus_v, minus_v = (
            levels_v[high * controls.tone_positive],
            levels_v[~high * controls.tone_negative],
        )
        if controls.drive_from_pads & 1:
            lines_v = LINES_V | {"ladder": self.ladder * self.supply_v * 3 / 8}
            plus_v = lines_v.get(ACCESS.pad_sources[controls.pad_source], 0) + _BUFFER_OFFSET_V
        watched = self._bits(controls.watch)
        return np.outer(plus_v - minus_v, watched / (1 + self.drive_load * watched.sum()))

    def period_v(self, controls: Controls, period_s: float, level: int) -> Floats:
        if controls.direct_drive:
            return self._driven_v(controls, np.array([1, 0] if period_s else [level], bool))
        return self._amplified_v(controls, period_s)

    def convert(self, volts: Floats, timing: Timing) -> Numbers:
        weights = np.arange(PARTS, 0, -1) - 0.5 if timing.fixed_frame_rate else None
        gains = self._each(self.converter_gains) * (self.bias > 0)
        input_uv = 1e6 / GAIN * np.average(volts, 1, weights) * gains / self.reference
        input_uv += self._random.normal(0, self.noise_uv, input_uv.shape)
        full_scale_uv = 1e6 * FULL_SCALE_V / GAIN
        codes = (input_uv - timing.microvolts(np.zeros(1), full_scale_uv)) / timing.step_uv(
            full_scale_uv
        )
        return np.asarray(np.clip(codes.round(), 0, timing.top_code) * (gains > 0), np.int64)
