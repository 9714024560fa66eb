"""The `chopper` amplifier under large signals: distortion, two tones, and its saturation."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from neuro130.pdk_sky130.process.models import Corner
from neuro130.verification.amplifiers.behaviour_curves import Behaviour
from neuro130.verification.amplifiers.bench import Codes, FrontEnd
from neuro130.verification.amplifiers.chopper.model import CLOCK_HZ
from neuro130.verification.amplifiers.chopper.waves import PERIOD_S, inputs, sine, transient
from neuro130.verification.amplifiers.performance import Performance

LEAD_PERIODS = 13  # sixteen time constants of the 5 kHz corner
_HARMONICS = range(1, 10)
# In 100 periods: the paper's 750 Hz and 1 kHz, and every product of the two up to 5 kHz.
_TWO_TONE_PERIODS, _ARTIFACT, _SIGNAL, _HIGHEST = 100, 3, 4, 20
_ARTIFACT_V, _SIGNAL_V = 20e-3, 1e-3
_RAMP_PERIODS, _OVERDRIVE_V, _LAG_HZ = 30, 2.4, 300


def measure_thd(
    front_end: FrontEnd,
    codes: Codes,
    corner: Corner,
    peak_to_peak_v: float,
    frequency_hz: float,
    folder: Path,
) -> float:
    """At the nearest tone whose cycle is whole periods of the clock."""
    periods = round(CLOCK_HZ / frequency_hz)
    stimulus = inputs(sine(peak_to_peak_v / 2, CLOCK_HZ / periods))
    end_s = (LEAD_PERIODS + periods) * PERIOD_S
    waves = transient(front_end, codes, corner, stimulus, end_s, folder)
    levels = np.abs(waves.phasors(waves.output_v, periods, _HARMONICS))
    return float(np.linalg.norm(levels[1:]) / levels[0])


class TwoTones(NamedTuple):
    gain_change: float  # of the small tone, as a ratio to its gain alone
    intermodulation: float  # the strongest product of both tones, against the small one
    harmonic: float  # the strongest harmonic of the artifact, against the artifact


def measure_two_tones(
    front_end: FrontEnd, found: Performance, common_v: float, folder: Path
) -> TwoTones:
    """The common mode swings from 0 V to twice its peak: the switches need it within the rails."""
    cycle_hz = CLOCK_HZ / _TWO_TONE_PERIODS
    artifact_hz, signal_hz = _ARTIFACT * cycle_hz, _SIGNAL * cycle_hz
    tones = f"{sine(_ARTIFACT_V, artifact_hz)}+{sine(_SIGNAL_V, signal_hz)}"
    stimulus = inputs(tones, f"{common_v:.6g}+{sine(common_v, artifact_hz)}")
    end_s = (LEAD_PERIODS + _TWO_TONE_PERIODS) * PERIOD_S
    waves = transient(front_end, found.codes, found.corner, stimulus, end_s, folder)
    cycles = range(1, _HIGHEST + 1)
    phasors = waves.phasors(waves.output_v, _TWO_TONE_PERIODS, cycles)
    levels = dict(zip(cycles, np.abs(phasors).tolist(), strict=True))
    artifact, signal = levels.pop(_ARTIFACT), levels.pop(_SIGNAL)
    return TwoTones(
        signal / _SIGNAL_V / found.response.at(signal_hz),
        max(level for cycle, level in levels.items() if cycle % _ARTIFACT) / signal,
        max(level for cycle, level in levels.items() if not cycle % _ARTIFACT) / artifact,
    )


def behaviour(front_end: FrontEnd, found: Performance, folder: Path) -> Behaviour:
    """The large-signal curve is a ramp's, less the lag of the low-pass corner."""
    response = found.response
    lead_s, ramp_s = 5 * PERIOD_S, _RAMP_PERIODS * PERIOD_S
    slope = _OVERDRIVE_V / response.gain / ramp_s
    stimulus = inputs(f"{slope:.6g}*max(time-{lead_s:.9g},0)")
    waves = transient(front_end, found.codes, found.corner, stimulus, lead_s + ramp_s, folder)
    edges_s = np.arange(-1, _RAMP_PERIODS + 1) * PERIOD_S
    rest_v, *means_v = waves.means(waves.output_v, lead_s + edges_s)
    lag_s = -np.angle(response.complex_at(_LAG_HZ)) / (2 * np.pi * _LAG_HZ)
    elapsed_s = edges_s[2:] - PERIOD_S / 2
    ideal_v = slope * (elapsed_s - lag_s * (1 - np.exp(-elapsed_s / lag_s)))
    # The first two means are the filter's own start.
    input_v, output_v = ideal_v[2:], np.maximum.accumulate(np.array(means_v) - rest_v)[2:]
    return Behaviour(
        response.frequency_hz,
        response.transfer,
        found.admittance.transfer,
        found.noise.density,
        np.r_[-input_v[::-1], 0, input_v],
        np.r_[-output_v[::-1], 0, output_v],
        response.gain,
    )
