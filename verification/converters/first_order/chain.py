"""Noise and distortion of a whole channel: the amplifier's noise density, then the model."""

from dataclasses import dataclass

import numpy as np

from neuro130.verification.amplifiers.performance import Performance
from neuro130.verification.converters.bench import COMMON_MODE_V
from neuro130.verification.converters.first_order.model import ConverterModel, ModelConverter
from neuro130.verification.converters.first_order.schedule import Schedule
from neuro130.verification.converters.limits import LOWEST_HZ
from neuro130.verification.converters.noise import Floats

_RECORD_S = 8.0
_LEAST_CONVERSIONS = 1024
_POINTS = 16
_MOST_SLOTS = 1 << 27
_MOST_POINTS = 1 << 22
_HARMONICS = range(2, 10)
_LOBE = np.arange(-2, 3)  # the bins over which a Hann window spreads a tone, and a little more
_LARGE = 10 ** (-1 / 20)


@dataclass(frozen=True)
class AmplifierOutput:
    """What the converter sees of the amplifier in one mode."""

    gain: float
    frequency_hz: Floats
    noise_density: Floats  # V/√Hz at its output
    common_mode_v: float = COMMON_MODE_V

    @classmethod
    def of(cls, found: Performance) -> "AmplifierOutput":
        common_v = (found.voltages["out_p"] + found.voltages["out_n"]) / 2
        return cls(found.response.gain, found.noise.frequency_hz, found.noise.density, common_v)


@dataclass(frozen=True)
class Spectrum:
    """The power in each bin of the codes, in LSB², and the bin of the input if it is a tone."""

    frequency_hz: Floats
    power: Floats
    tone: int = 0

    def _near(self, harmonic: int) -> Floats:
        length = 2 * (len(self.power) - 1)
        folded = min(harmonic * self.tone % length, -harmonic * self.tone % length)
        return self.power[np.clip(folded + _LOBE, 0, len(self.power) - 1)]

    @property
    def rms(self) -> float:
        """The bin at the band's edge counts for half."""
        step_hz = self.frequency_hz[1]
        share = np.clip((self.frequency_hz - LOWEST_HZ) / step_hz + 0.5, 0, 1)
        share[:2] = 0  # the window spreads DC this far
        return float(np.sqrt(share @ self.power))

    @property
    def thd(self) -> float:
        """With the noise that lies under the harmonics."""
        return float(np.sqrt(sum(self._near(k).sum() for k in _HARMONICS) / self._near(1).sum()))

    @property
    def sndr_db(self) -> float:
        signal = self._near(1).sum()
        return float(10 * np.log10(signal / (self.rms**2 - signal)))

    @property
    def enob(self) -> float:
        """Of a tone 1 dB below full scale, referred to full scale."""
        return (self.sndr_db + 1 - 1.76) / 6.02


def _amplifier_noise(amplifier: AmplifierOutput, rate_hz: float, shape: tuple[int, int]) -> Floats:
    """Means over steps of 1/rate_hz. What lies above their Nyquist rate is folded in."""
    hz = np.fft.rfftfreq(shape[0], 1 / rate_hz)[1:]
    curve = np.log(amplifier.frequency_hz), 2 * np.log(amplifier.noise_density)
    density = np.zeros(len(hz) + 1)
    for image_hz in (hz, rate_hz - hz, rate_hz + hz):
        v2_per_hz = np.exp(np.interp(np.log(image_hz), *curve))
        density[1:] += v2_per_hz * np.sinc(image_hz / rate_hz) ** 2
    white = np.fft.rfft(np.random.default_rng(1).standard_normal(shape), axis=0)
    return np.fft.irfft(white * np.sqrt(density * rate_hz / 2)[:, None], shape[0], axis=0)


def spectrum(
    model: ConverterModel,
    schedule: Schedule,
    amplifier: AmplifierOutput | None,
    peak_v: float = 0.0,
    tone_hz: float = 0.0,
    offset_v: float = 0.0,
) -> Spectrum:
    """A tone at the modulator, or nothing. It is moved to the nearest odd bin of the record."""
    conversions = max(_LEAST_CONVERSIONS, 2 * round(_RECORD_S * schedule.rate_hz / 2))
    points = max(1, min(_POINTS, schedule.decisions + 1, _MOST_POINTS // conversions))
    room = min(_MOST_SLOTS // (conversions << schedule.bits), _MOST_POINTS // conversions // points)
    channels = min(max(room, 1), 16)
    tone = round(tone_hz / schedule.rate_hz * conversions) | 1 if peak_v else 0
    turns = tone * (np.arange(conversions * points) + 0.5) / (conversions * points)
    volts = np.repeat(peak_v * np.sin(2 * np.pi * turns)[:, None], channels, axis=1)
    if amplifier is not None:
        volts += _amplifier_noise(amplifier, schedule.rate_hz * points, (len(volts), channels))
    converter = ModelConverter(model, schedule, channels, offsets_v=offset_v)
    codes = converter.convert(volts.reshape(-1, points, channels))
    window = np.hanning(conversions + 1)[:-1, None]
    bins = np.fft.rfft((codes - codes.mean(axis=0)) * window, axis=0)
    power = 2 * np.mean(np.abs(bins) ** 2, axis=1) / (conversions * np.sum(window**2))
    return Spectrum(np.fft.rfftfreq(conversions, 1 / schedule.rate_hz), power, tone)


def shorted_noise(
    model: ConverterModel, schedule: Schedule, amplifier: AmplifierOutput | None
) -> float:
    """In LSB."""
    offsets_v = model.edges_v(schedule)
    return max(spectrum(model, schedule, amplifier, offset_v=each).rms for each in offsets_v)


def large_tone(
    model: ConverterModel, schedule: Schedule, amplifier: AmplifierOutput | None, tone_hz: float
) -> Spectrum:
    """One decibel below full scale."""
    return spectrum(
        model, schedule, amplifier, _LARGE * model.full_scale_v / schedule.gain, tone_hz
    )
