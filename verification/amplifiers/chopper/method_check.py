"""Hold the periodic analysis to a transient of the same circuit, in every sign-off."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from neuro130.analog.amplifiers.chopper import LOW_NOISE_SIZE
from neuro130.analog.amplifiers.chopper_low_noise import LOW_POWER
from neuro130.verification.amplifiers.bench import FrontEnd
from neuro130.verification.amplifiers.chopper.large_signal import LEAD_PERIODS
from neuro130.verification.amplifiers.chopper.model import (
    CLOCK_HZ,
    DIFFERENTIAL,
    OUTPUT,
    admittance_of,
    measure_model,
)
from neuro130.verification.amplifiers.chopper.performance import ChoppedPerformance
from neuro130.verification.amplifiers.chopper.waves import PERIOD_S, metered_inputs, sine, transient

_PERIODS = 50
_SLOW, _FAST = 1, 9  # cycles in those periods: 500 Hz and 4.5 kHz, at the input
_TONE_V = {_SLOW: 10e-3, _FAST: 1e-3}
# By cycles: the band from which a current across the first stage's outputs folds to there.
_FOLDED = {4: 1, 6: 3}
_FOLDED_A = 2e-9


class Errors(NamedTuple):
    """Of the periodic analysis, against the transient."""

    gain: float
    folding: float
    input_siemens: float  # between the inputs
    ripple_v: float  # no error: the peak at the output, at the clock's frequency and twice that


def measure_errors(front_end: FrontEnd, found: ChoppedPerformance, folder: Path) -> Errors:
    cycle_hz = CLOCK_HZ / _PERIODS
    tones = "+".join(sine(volts, cycles * cycle_hz) for cycles, volts in _TONE_V.items())
    # The same at the output, against a first stage that may be larger.
    folded_a = _FOLDED_A * (1 if found.codes.bit(LOW_POWER) else LOW_NOISE_SIZE)
    folded = (sine(folded_a, c * cycle_hz + band * CLOCK_HZ) for c, band in _FOLDED.items())
    waves = transient(
        *(front_end, found.codes, found.corner, metered_inputs(tones)),
        end_s=(LEAD_PERIODS + _PERIODS) * PERIOD_S,
        folder=folder / "transient",
        saved=["v(charge)"],
        in_amplifier=[f"bfolded first_n first_p i={'+'.join(folded)}"],
        step_s=PERIOD_S / 80,
    )
    driven = measure_model(front_end, found.codes, found.corner, folder).driven

    def error(cycles: int, currents: dict[str, float], peak: float, band: int = 0) -> float:
        output = driven.sensitivity(OUTPUT, np.array([cycles * cycle_hz]))
        seen = waves.phasors(waves.output_v, _PERIODS, [cycles]) / peak
        return float(abs(output.transfer(currents, band) / seen - 1)[0])

    coulombs, time_s = waves.input_coulombs, waves.vectors["time"]
    # The clock also pumps a steady current.
    ends = waves.means(coulombs, time_s[-1] - np.array([_PERIODS + 1, _PERIODS, 1, 0]) * PERIOD_S)
    coulombs = coulombs - time_s * (ends[2] - ends[0]) / (_PERIODS * PERIOD_S)
    slow_hz = _SLOW * cycle_hz
    seen = 2j * np.pi * slow_hz * waves.phasors(coulombs, _PERIODS, [_SLOW]) / _TONE_V[_SLOW]
    stated = admittance_of(driven, np.array([slow_hz])).transfer / 2 + found.edge_siemens
    across = {"xa.first_p": 1.0, "xa.first_n": -1.0}
    return Errors(
        max(error(cycles, DIFFERENTIAL, volts) for cycles, volts in _TONE_V.items()),
        max(error(cycles, across, folded_a, band) for cycles, band in _FOLDED.items()),
        float(abs((stated - seen).real)[0]),
        float(np.abs(waves.phasors(waves.output_v, _PERIODS, [_PERIODS, 2 * _PERIODS])).sum()),
    )
