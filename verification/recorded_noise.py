"""The noise in the samples that a host decodes: amplifier, converter and accumulation together."""

from collections.abc import Iterable, Mapping

import numpy as np

from neuro130.digital.accumulator import USUAL_LEAK, Accumulator
from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import Mode
from neuro130.verification.amplifiers.behaviour_curves import Behaviour, small_signal_behaviour
from neuro130.verification.amplifiers.electrodes import DEFAULT_ELECTRODE, ELECTRODES, Electrode
from neuro130.verification.amplifiers.performance import Performance
from neuro130.verification.amplifiers.response import Curve
from neuro130.verification.converters.limits import LOWEST_HZ, ConverterLimits
from neuro130.verification.converters.model import BehaviouralModel
from neuro130.verification.converters.noise import rms_above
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


def _output_noise_v(
    amplifier: Behaviour,
    electrode: Electrode | None,
    rate_hz: float,
    points: int,
    rng: np.random.Generator,
) -> Curve:
    """Means over steps of 1/rate_hz. Only the phases are random, so one record has the rms."""
    density = loaded_response(amplifier, electrode)[1]
    hz = np.fft.rfftfreq(points, 1 / rate_hz)[1:]
    coarse_hz = np.geomspace(hz[0], hz[-1], 400)
    images_hz = coarse_hz, rate_hz - coarse_hz, rate_hz + coarse_hz
    folded = sum(np.abs(density(image) * np.sinc(image / rate_hz)) ** 2 for image in images_hz)
    sizes = np.sqrt(np.interp(hz, coarse_hz, folded) * rate_hz * points / 2)
    return np.fft.irfft(np.r_[0, sizes * np.exp(2j * np.pi * rng.random(len(hz)))], points)


def quiet_record_v(
    amplifier: Behaviour,
    model: BehaviouralModel,
    mode: Mode,
    digital: DigitalParameters,
    electrode: Electrode | None,
) -> Curve:
    """Samples with no signal, over the amplifier's gain: by conversion, and by the code's edge."""
    edges_v = model.code_edges_v(mode, digital)
    converter = model.converters(mode, digital, len(edges_v), offsets_v=edges_v)
    rate_hz = converter.rate_hz
    rng, count, zeroing = np.random.default_rng(0), _conversions(rate_hz), amplifier.zeroing
    volts = _output_noise_v(amplifier, electrode, _POINTS * rate_hz, _POINTS * count, rng)
    period = zeroing.clock.conversions(rate_hz) if zeroing else 0
    if zeroing:
        longer = np.resize(volts, _POINTS * (count + _SETTLING_PERIODS * period))[None]
        volts = Zeroer(_POINTS * period, volts[None])(longer, zeroing.noise_v, rng)[0]
    codes = converter.convert(np.repeat(volts.reshape(-1, _POINTS, 1), len(edges_v), axis=2))
    samples = codes.astype(np.float64) - converter.middle_code
    if zeroing:
        pulses = (np.arange(len(samples)) % period == 0).astype(np.int64)
        samples = Accumulator(USUAL_LEAK).rebuild(samples, pulses)
    return np.asarray(samples[-count:] * converter.lsb_v / amplifier.gain)


def recorded_noise(
    performances: Mapping[str, Performance],
    model: BehaviouralModel,
    modes: Mapping[str, Mode],
    digital: DigitalParameters,
    electrode: str = DEFAULT_ELECTRODE,
) -> Results:
    """From each mode's typical amplifier. `noise_with_drift` holds all of the record's band."""
    table = ResultsTable("recorded", "model")
    for name, mode in modes.items():
        amplifier = small_signal_behaviour(performances[name])
        # An amplifier that could not be measured has failed its own checks.
        measured = np.isfinite([amplifier.noise_density, amplifier.transfer]).all()
        shorted, behind = (
            quiet_record_v(amplifier, model, mode, digital, tip)
            if measured
            else np.full((2, 1), np.nan)
            for tip in (None, ELECTRODES[electrode])
        )
        rate_hz = model.converters(mode, digital, 1, seed=None).rate_hz
        slowest_hz = rate_hz / _conversions(rate_hz)
        lowest_hz = max(LOWEST_HZ, slowest_hz)
        samples = "decoded and accumulated" if amplifier.zeroing else "decoded"
        for key, record_v, inputs, from_hz in (
            ("noise", shorted, "inputs shorted", lowest_hz),
            ("noise_with_electrode", behind, f"behind {electrode} electrodes", lowest_hz),
            ("noise_with_drift", shorted, "inputs shorted", slowest_hz),
        ):
            of = f"the {samples} samples, {inputs}, {band_text((from_hz, rate_hz / 2))}"
            # The first bin stands for all that is slower, too.
            volts = rms_above(record_v, rate_hz, from_hz if from_hz > slowest_hz else 0)
            table.note(f"{name}.{key}", volts, "µVrms", of)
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
