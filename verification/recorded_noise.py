"""The noise in the samples that a host decodes: amplifier, converter and accumulation together."""

from collections.abc import Iterable, Mapping

import numpy as np

from neuro130.digital.accumulator import USUAL_LEAK, Accumulator
from neuro130.digital.conversion import timing_for
from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import Mode
from neuro130.digital.sampler import Sampler
from neuro130.verification.amplifiers.behaviour_curves import Behaviour, small_signal_behaviour
from neuro130.verification.amplifiers.electrodes import DEFAULT_ELECTRODE, ELECTRODES, Electrode
from neuro130.verification.amplifiers.performance import Performance
from neuro130.verification.amplifiers.response import Curve
from neuro130.verification.converters.limits import LOWEST_HZ, ConverterLimits
from neuro130.verification.converters.model import BehaviouralModel, WeighsItsInput
from neuro130.verification.converters.noise import rms_above
from neuro130.verification.replay.filters import Response
from neuro130.verification.replay.front_end import loaded_response
from neuro130.verification.replay.zeroing import Zeroer
from neuro130.verification.results import Results, band_text, within
from neuro130.verification.results_table import ResultsTable

RECORD_S = 10.0
_CONVERSIONS = 1 << 10, 1 << 18  # the fewest and the most in a record
_POINTS = 4  # in a conversion
_SETTLING_PERIODS = round(10 / USUAL_LEAK)  # of the accumulator, which multiplies an offset


def _conversions(rate_hz: float) -> int:
    return int(np.clip(round(RECORD_S * rate_hz), *_CONVERSIONS))


def _with_density(v2_per_hz: Curve, rate_hz: float, count: int, rng: np.random.Generator) -> Curve:
    """Given in each bin but the first. Only the phases are random, so one record has the rms."""
    sizes = np.sqrt(v2_per_hz * rate_hz * count / 2)
    return np.fft.irfft(np.r_[0, sizes * np.exp(2j * np.pi * rng.random(len(sizes)))], count)


def _output_noise_v(
    density: Response, rate_hz: float, points: int, rng: np.random.Generator
) -> Curve:
    """Means over steps of 1/rate_hz."""
    hz = np.fft.rfftfreq(points, 1 / rate_hz)[1:]
    coarse_hz = np.geomspace(hz[0], hz[-1], 400)
    images_hz = coarse_hz, rate_hz - coarse_hz, rate_hz + coarse_hz
    folded = sum(np.abs(density(image) * np.sinc(image / rate_hz)) ** 2 for image in images_hz)
    return _with_density(np.interp(hz, coarse_hz, folded), rate_hz, points, rng)


def _weighted_noise_v(
    density: Response, weights: Curve, rate_hz: float, count: int, rng: np.random.Generator
) -> Curve:
    """Each conversion's weighted mean, with every alias up to half the rate of the weights.

    Weights with no notch let in noise from far above the band, which a few points cannot carry.
    """
    hz = np.fft.rfftfreq(count, 1 / rate_hz)[1:]
    coarse_hz = np.geomspace(hz[0], hz[-1], 400)
    images_hz = np.abs(
        coarse_hz + rate_hz * np.fft.fftfreq(len(weights), 1 / len(weights))[:, None]
    )
    turns = images_hz / (rate_hz * len(weights))
    gain = np.polynomial.polynomial.polyval(np.exp(2j * np.pi * turns), weights) * np.sinc(turns)
    folded = (np.abs(density(images_hz) * gain) ** 2).sum(axis=0)
    return _with_density(np.interp(hz, coarse_hz, folded), rate_hz, count, rng)


def quiet_record_v(
    amplifier: Behaviour,
    model: BehaviouralModel,
    mode: Mode,
    digital: DigitalParameters,
    electrode: Electrode | None,
) -> Curve:
    """Samples with no signal, over the amplifier's gain: by sample, and by the code's edge."""
    edges_v, timing = model.code_edges_v(mode, digital), timing_for(mode, digital)
    converter = model.converters(mode, digital, len(edges_v), offsets_v=edges_v)
    rate_hz, density = converter.rate_hz, loaded_response(amplifier, electrode)[1]
    rng, count, zeroing = np.random.default_rng(0), _conversions(rate_hz), amplifier.zeroing
    if isinstance(converter, WeighsItsInput) and not zeroing:
        weights = converter.weights(timing.clocks)
        volts = _weighted_noise_v(density, weights, rate_hz, count, rng)[:, None]
    else:
        volts = _output_noise_v(density, _POINTS * rate_hz, _POINTS * count, rng)
        period = zeroing.clock.conversions(rate_hz) if zeroing else 0
        if zeroing:
            longer = np.resize(volts, _POINTS * (count + _SETTLING_PERIODS * period))[None]
            volts = Zeroer(_POINTS * period, volts[None])(longer, zeroing.noise_v, rng)[0]
        volts = volts.reshape(-1, _POINTS)
    codes = converter.convert(np.repeat(volts[..., None], len(edges_v), axis=2))
    if timing.removes_offset or timing.averages > 1:
        host = Sampler(timing, digital.clock, model.full_scale_v / amplifier.gain)
        return np.vstack([each.microvolts for each in (*host.feed(codes), *host.finish())])
    samples = codes.astype(np.float64) - converter.middle_code
    if zeroing:
        pulses = (np.arange(len(samples)) % period == 0).astype(np.int64)
        samples = Accumulator(USUAL_LEAK).rebuild(samples, pulses)
    return np.asarray(samples[-count:] * converter.lsb_v / amplifier.gain)


def _record_v(
    performance: Performance,
    model: BehaviouralModel,
    mode: Mode,
    digital: DigitalParameters,
    electrode: Electrode | None,
) -> Curve:
    amplifier = small_signal_behaviour(performance)
    # An amplifier that could not be measured has failed its own checks.
    if not np.isfinite([amplifier.noise_density, amplifier.transfer]).all():
        return np.full((2, 1), np.nan)
    return quiet_record_v(amplifier, model, mode, digital, electrode)


def _slowest_hz(mode: Mode, digital: DigitalParameters) -> float:
    rate_hz = timing_for(mode, digital).frame_rate(digital.clock)
    return rate_hz / _conversions(rate_hz)


def _rms_v(record_v: Curve, mode: Mode, digital: DigitalParameters, lowest_hz: float) -> float:
    # The first bin stands for all that is slower, too.
    return rms_above(record_v, mode.rate, lowest_hz * (lowest_hz > _slowest_hz(mode, digital)))


def recorded_noise_v(
    performance: Performance, model: BehaviouralModel, mode: Mode, digital: DigitalParameters
) -> float:
    """`recorded.<mode>.noise` alone, in volts: for the amplifier and the model of any corner."""
    return _rms_v(_record_v(performance, model, mode, digital, None), mode, digital, LOWEST_HZ)


def recorded_noise(
    performances: Mapping[str, Performance],
    model: BehaviouralModel,
    modes: Mapping[str, Mode],
    digital: DigitalParameters,
    electrode: str = DEFAULT_ELECTRODE,
    circuit: Electrode | None = None,
) -> Results:
    """From each mode's typical amplifier. `noise_with_drift` holds all of the record's band.

    `electrode` names one of `ELECTRODES`, or is the label of `circuit`.
    """
    table = ResultsTable("recorded", "model")
    for name, mode in modes.items():
        shorted, behind = (
            _record_v(performances[name], model, mode, digital, tip)
            for tip in (None, circuit or ELECTRODES[electrode])
        )
        slowest_hz = _slowest_hz(mode, digital)
        lowest_hz = max(LOWEST_HZ, slowest_hz)
        samples = "decoded"
        if small_signal_behaviour(performances[name]).zeroing:
            samples += " and accumulated"
        elif timing_for(mode, digital).averages > 1:
            samples += " and averaged"
        for key, record_v, inputs, from_hz in (
            ("noise", shorted, "inputs shorted", lowest_hz),
            ("noise_with_electrode", behind, f"behind {electrode} electrodes", lowest_hz),
            ("noise_with_drift", shorted, "inputs shorted", slowest_hz),
        ):
            of = f"the {samples} samples, {inputs}, {band_text((from_hz, mode.rate / 2))}"
            table.note(f"{name}.{key}", _rms_v(record_v, mode, digital, from_hz), "µVrms", of)
    return table.results


def judged(recorded: Results, modes: Iterable[str], limits: ConverterLimits) -> Results:
    """A mode's noise limit holds for the samples too, to which accumulation adds."""
    most_v = {f"recorded.{name}.noise": limits.of_mode(name).noise for name in modes}
    checks = {key: within(recorded.figures[key], high=v * 1e6) for key, v in most_v.items() if v}
    return recorded | Results(checks)


def with_warnings(recorded: Results, modes: Iterable[str], limits: ConverterLimits) -> Results:
    table = ResultsTable("recorded", "model", recorded | Results())
    for name in modes:
        limit = f"limits.converter.modes.{name}.noise"
        table.warn(f"{name}.noise", limit, None, limits.of_mode(name).noise)
    return table.results
