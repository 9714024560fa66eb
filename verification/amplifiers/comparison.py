"""One topology's column of `neuro130 compare`: the same figures for each, held to its limits."""

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from neuro130.digital.modes import Mode
from neuro130.verification.amplifiers.behaviour_curves import Behaviour
from neuro130.verification.amplifiers.bench import FrontEnd
from neuro130.verification.amplifiers.figures import amplifier_noise, hold_band
from neuro130.verification.amplifiers.limits import AmplifierLimits
from neuro130.verification.amplifiers.performance import Performance
from neuro130.verification.amplifiers.slow_signals import IMPEDANCE_HZ
from neuro130.verification.results import Results
from neuro130.verification.results_table import ResultsTable

_COMPRESSED = 10 ** (-1 / 20)


def largest_artifact_v(behaviour: Behaviour) -> float:
    """The peak differential input at which the gain has fallen by 1 dB. NaN if it never does."""
    ideal_v = behaviour.input_v * behaviour.gain
    kept = ideal_v > 0
    input_v, ratio = behaviour.input_v[kept], behaviour.output_v[kept] / ideal_v[kept]
    fallen = np.flatnonzero(ratio < _COMPRESSED)
    if not fallen.size or not fallen[0]:
        return math.nan
    pair = [fallen[0], fallen[0] - 1]
    return float(np.interp(_COMPRESSED, ratio[pair], input_v[pair]))


def compare_modes(
    front_end: FrontEnd,
    performances: Mapping[str, Performance],
    modes: Mapping[str, Mode],
    limits: AmplifierLimits,
    area_mm2: float,
    folder: Path,
) -> Results:
    """Figures and checks named `<topology>.<mode>.*`, and `<topology>.area`."""
    parameters = front_end.parameters
    table, drawn = (
        ResultsTable(parameters.topology, front_end.source),
        ResultsTable(parameters.topology, "layout"),
    )
    drawn.hold("area", area_mm2, "mm²", high=limits.area_mm2)
    gain_db = parameters.gain_db - limits.gain_tolerance, parameters.gain_db + limits.gain_tolerance
    tolerances = limits.highpass_tolerance, limits.lowpass_tolerance
    for name, mode in modes.items():
        found, own = performances[name], limits.of_mode(name)
        behaviour = front_end.testbench.behaviour(front_end, found, folder / name)
        hold_band(table, name, mode, found, gain_db, tolerances)
        of = amplifier_noise(own.noise_band)
        table.hold(f"{name}.noise", found.noise_v, "µVrms", high=own.noise, of=of)
        table.hold(f"{name}.power", found.power_w, "µW", high=own.power)
        table.hold(f"{name}.nef", found.nef, "", high=own.nef)
        table.note(f"{name}.pef", found.nef**2 * found.corner.supply_v, "")
        table.note(f"{name}.input_impedance", 1 / found.admittance.at(IMPEDANCE_HZ), "MΩ")
        front_end.testbench.hold_slow_signals(table, name, found, limits)
        table.note(f"{name}.largest_artifact", largest_artifact_v(behaviour), "mV")
    return table.results | drawn.results
