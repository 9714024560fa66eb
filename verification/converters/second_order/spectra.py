"""Noise, distortion, response and range of the second-order converter, from its model.

Volts are at the modulator's input.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from neuro130.digital.second_order_timing import CLOCK_HZ
from neuro130.verification.converters.limits import LOWEST_HZ
from neuro130.verification.converters.noise import Floats, rms_above
from neuro130.verification.converters.second_order.loop import INPUT_WEIGHTS
from neuro130.verification.converters.second_order.model import Converters, Model
from neuro130.verification.results import Results, band_text
from neuro130.verification.results_table import ResultsTable

JITTERS_S = (0.0, 20e-12, 50e-12, 100e-12, 200e-12, 500e-12)
_CONVERSIONS = 1 << 17  # over 4 s, which resolves the band's lower edge
_POINTS = 8
_LAST_HARMONIC = 9
_TONE_HZ = 1e3
_LARGE = 10 ** (-1 / 20)  # of full scale, for SNDR
_LEAST_SHOWN = 1e-10  # of full scale
_INL_POINTS = 256
_PASSED_HZ = (1e3, 7.5e3, 15e3)
_ALIASED_HZ = (22.5e3, 30e3, 60e3, 100e3)


class Tone(NamedTuple):
    signal_v: float  # rms, as are the next two
    noise_v: float  # from 0.5 Hz to half the rate, without the harmonics
    distortion_v: float
    full_scale_v: float

    @property
    def thd(self) -> float:
        return self.distortion_v / self.signal_v

    @property
    def sndr_db(self) -> float:
        return 20 * math.log10(self.signal_v / math.hypot(self.noise_v, self.distortion_v))

    @property
    def enob(self) -> float:
        """Referred to full scale."""
        error_v = math.hypot(self.noise_v, self.distortion_v)
        return math.log2(2 * self.full_scale_v / error_v / math.sqrt(12))


def response(hz: ArrayLike, clock_hz: float = CLOCK_HZ) -> Floats:
    """The gain from the input to the codes. Above half their rate it is that of what aliases."""
    turns = np.asarray(hz) / clock_hz
    weighted = np.polynomial.polynomial.polyval(np.exp(-2j * np.pi * turns), INPUT_WEIGHTS)
    return np.asarray(np.abs(weighted * np.sinc(turns)))


def through_weights_v(
    frequency_hz: Floats,
    v2_per_hz: Floats,
    clock_hz: float = CLOCK_HZ,
    lowest_hz: float = LOWEST_HZ,
) -> float:
    """The rms that a density at the input leaves in the codes, with all that aliases."""
    hz = np.geomspace(max(lowest_hz, frequency_hz[0]), frequency_hz[-1], 4000)
    density = np.exp(np.interp(np.log(hz), np.log(frequency_hz), np.log(v2_per_hz)))
    return math.sqrt(np.trapezoid(density * response(hz, clock_hz) ** 2, hz))


def input_noise_v(model: Model, dc_v: float | None = None) -> float:
    """From 0.5 Hz to half the rate, with quantisation and the model's jitter.

    Without `dc_v`, it is the worse of the two small inputs at which noise peaks.
    """
    offsets_v = model.noisiest_v if dc_v is None else [dc_v]
    converters = Converters(model, len(offsets_v), seed=0, offsets_v=offsets_v)
    codes = converters.convert(np.zeros((_CONVERSIONS, 1, len(offsets_v))))
    return rms_above(model.volts(codes), model.rate_hz, LOWEST_HZ)


def noise_against_jitter(model: Model, jitters_s: Iterable[float] = JITTERS_S) -> list[float]:
    return [input_noise_v(replace(model, jitter_s=each)) for each in jitters_s]


def _record(model: Model, period_v: ArrayLike, hz: float) -> tuple[NDArray[np.complex128], int]:
    """The codes' transform in volts, and the tone's bin: the odd one that is nearest to `hz`."""
    given = np.asarray(period_v, float)
    cycles, length = round(hz / model.rate_hz * _CONVERSIONS) | 1, _CONVERSIONS * _POINTS
    orders = np.arange(min(_LAST_HARMONIC, (len(given) - 1) // 2, length // 2 // cycles) + 1)
    bins = np.zeros(length // 2 + 1, complex)
    bins[orders * cycles] = np.fft.rfft(given)[orders] * np.sinc(orders * cycles / length)
    volts = np.fft.irfft(bins * length / len(given)).reshape(-1, _POINTS)
    return np.fft.rfft(model.volts(model.codes(volts, seed=0))), cycles


def spectrum(model: Model, period_v: ArrayLike, hz: float = _TONE_HZ) -> tuple[Floats, Floats]:
    """Hertz, and dB against a full-scale sine, for the same input as `periodic` takes."""
    found, _ = _record(model, period_v, hz)
    peaks = 2 * np.abs(found[1:]) / _CONVERSIONS / model.full_scale_v
    hertz = np.fft.rfftfreq(_CONVERSIONS, 1 / model.rate_hz)[1:]
    return hertz, 20 * np.log10(np.maximum(peaks, _LEAST_SHOWN))


def periodic(model: Model, period_v: ArrayLike, hz: float = _TONE_HZ) -> Tone:
    """For even samples of one period of a waveform, such as an amplifier's output."""
    found, cycles = _record(model, period_v, hz)
    places = np.arange(1, _LAST_HARMONIC + 1) * cycles % _CONVERSIONS
    places = np.minimum(places, _CONVERSIONS - places)
    signal_v, *harmonics_v = math.sqrt(2) * np.abs(found[places]) / _CONVERSIONS
    found[places] = 0
    noise_v = rms_above(np.fft.irfft(found)[:, None], model.rate_hz, LOWEST_HZ)
    return Tone(float(signal_v), noise_v, math.hypot(*harmonics_v), model.full_scale_v)


def tone(model: Model, peak_v: float, hz: float = _TONE_HZ) -> Tone:
    return periodic(model, peak_v * np.sin(np.pi / 2 * np.arange(4)), hz)


def _sweep(model: Model) -> tuple[Floats, Floats]:
    """Steady inputs over the full scale, a tenth of a code apart, and their codes without noise."""
    volts = np.linspace(-1, 1, _CONVERSIONS) * model.full_scale_v
    return volts, model.codes(volts).astype(float)


def inl(model: Model) -> tuple[Floats, Floats]:
    """Code, and LSB from the best line. Each point is a mean, which leaves out quantisation."""
    volts, codes = (each.reshape(_INL_POINTS, -1).mean(axis=1) for each in _sweep(model))
    return codes, codes - np.polyval(np.polyfit(volts, codes, 1), volts)


def largest_gap_v(model: Model) -> float:
    """The widest range that is missing: of outputs that no input gives, or of inputs with one code.

    Noise is left out, since it would hide both. A perfect quantiser gives one code's width.
    """
    volts, codes = _sweep(model)
    given, counts = np.unique(codes, return_counts=True)
    skipped_v = np.diff(given).max(initial=0) * model.lsb_v
    return float(max(skipped_v, counts.max() * (volts[1] - volts[0])))


def figures(model: Model, prefix: str = "converter") -> Results:
    """Of the converter alone. None is judged here."""
    table, band = ResultsTable(prefix, "model"), band_text((LOWEST_HZ, model.rate_hz / 2))
    codes = f"the codes, at the modulator's input, {band}"
    jittered = f"{codes}, with {model.jitter_s * 1e12:g} ps of jitter"
    full, large = (tone(model, share * model.full_scale_v) for share in (1, _LARGE))
    table.note("noise", input_noise_v(model), "µVrms", jittered)
    table.note("noise_at_full_scale", full.noise_v, "µVrms", f"{jittered}, under a full-scale tone")
    table.note("thd", full.thd, "%", "a full-scale tone of 1 kHz")
    for name, value, unit in (("sndr", large.sndr_db, "dB"), ("enob", large.enob, "bits")):
        table.note(name, value, unit, f"a tone of 1 kHz, 1 dB under full scale, {band}")
    table.note("largest_gap", largest_gap_v(model), "mV", "missing range up to full scale")
    for kind, tones_hz in (("response", _PASSED_HZ), ("alias", _ALIASED_HZ)):
        for nominal_hz in tones_hz:
            hz = nominal_hz * model.clock_hz / CLOCK_HZ
            gain_db = 20 * np.log10(response(hz, model.clock_hz))
            table.note(f"{kind}.{hz:.0f}_hz", gain_db, "dB", "the converter alone")
    for jitter_s, noise_v in zip(JITTERS_S, noise_against_jitter(model), strict=True):
        table.note(f"jitter.{jitter_s * 1e12:g}_ps", noise_v, "µVrms", codes)
    return table.results
