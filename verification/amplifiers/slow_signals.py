"""How an amplifier serves field potentials."""

import math
from dataclasses import replace

from neuro130.verification.amplifiers.figures import amplifier_noise
from neuro130.verification.amplifiers.performance import Performance
from neuro130.verification.results_table import ResultsTable

IMPEDANCE_HZ = 15
LFP_BAND_HZ = 1, 200


def hold_lfp_noise(
    table: ResultsTable, name: str, found: Performance | None, most_v: float | None
) -> None:
    noise_v = math.nan
    if found:
        noise_v = replace(found.noise, band_hz=LFP_BAND_HZ).output_v / found.response.gain
    table.hold(f"{name}.lfp_noise", noise_v, "µVrms", high=most_v, of=amplifier_noise(LFP_BAND_HZ))


def hold_slow_signals(
    table: ResultsTable,
    name: str,
    found: Performance | None,
    most_noise_v: float | None = None,
    least_ohms: float | None = None,
) -> None:
    """The noise in the band of field potentials, and the impedance that they meet."""
    hold_lfp_noise(table, name, found, most_noise_v)
    ohms = 2 / found.admittance.at(IMPEDANCE_HZ) if found else math.nan
    table.hold(f"{name}.differential_impedance", ohms, "MΩ", low=least_ohms)
