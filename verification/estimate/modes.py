"""What each mode records: its step, range, aliasing and link rate."""

from collections.abc import Mapping

import numpy as np

from neuro130.digital.conversion import min_serial_clock, timing_for
from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import Mode
from neuro130.verification.amplifiers.performance import Performance
from neuro130.verification.converters.model import BehaviouralModel, WeighsItsInput
from neuro130.verification.results import Results
from neuro130.verification.results_table import ResultsTable

_IMAGES = 8  # of the band, round multiples of the rate


def worst_alias_db(
    found: Performance, model: BehaviouralModel, mode: Mode, digital: DigitalParameters
) -> float:
    """The largest gain, against mid-band, of a tone above half the rate that lands in the band."""
    timing, response = timing_for(mode, digital), found.response
    inside_hz = np.linspace(-1, 1, 41) * min(mode.lowpass, mode.rate / 2)
    hertz = (mode.rate * np.arange(1, _IMAGES + 1)[:, None] + inside_hz).ravel()
    converter = model.converters(mode, digital, 1, seed=None)
    window = np.sinc(hertz / mode.rate)
    if isinstance(converter, WeighsItsInput):
        weights = np.tile(converter.weights(timing.clocks), timing.averages)
        turns = np.outer(hertz, np.arange(len(weights))) / digital.clock
        window = np.exp(2j * np.pi * turns) @ weights / weights.sum()
    gain = np.interp(hertz, response.frequency_hz, np.abs(response.transfer)) / response.gain
    return float(20 * np.log10(np.max(gain * np.abs(window))))


def mode_figures(
    performances: Mapping[str, Performance],
    model: BehaviouralModel,
    modes: Mapping[str, Mode],
    digital: DigitalParameters,
) -> Results:
    table = ResultsTable("recorded", model.source)
    for name, mode in modes.items():
        found, timing = performances[name], timing_for(mode, digital)
        full_scale_uv = 1e6 * model.full_scale_v / found.response.gain
        table.note(
            f"{name}.range", full_scale_uv / timing.gain, "µV", "each way, at the electrodes"
        )
        table.note(f"{name}.step", timing.step_uv(full_scale_uv), "µV", "of one conversion")
        table.note(f"{name}.rate", mode.rate, "S/s")
        alias_db = worst_alias_db(found, model, mode, digital)
        table.note(
            f"{name}.alias", alias_db, "dB", "the most gain of a tone that folds into the band"
        )
        table.note(
            f"{name}.link_rate", min_serial_clock(timing, digital), "Hz", "least serial clock"
        )
    return table.results
