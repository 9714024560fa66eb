"""The figures that `build`, `signoff` and `compare` all give of an amplifier."""

import math

from neuro130.digital.modes import Mode
from neuro130.verification.amplifiers.performance import Performance
from neuro130.verification.results import band_text
from neuro130.verification.results_table import ResultsTable


def amplifier_noise(band_hz: tuple[float, float], what: str = "the amplifier alone") -> str:
    """What a noise figure is of."""
    return f"{what}, input-referred, {band_text(band_hz)}"


def hold_band(
    table: ResultsTable,
    name: str,
    mode: Mode,
    found: Performance | None,
    gain_db: tuple[float, float],
    tolerances: tuple[float, float],
) -> None:
    """Judge a mode's gain against its two ends, and its high-pass and low-pass corners."""
    gain, highpass, lowpass = math.nan, math.nan, math.nan
    if found:
        response = found.response
        gain, highpass, lowpass = response.gain_db, response.highpass_hz, response.lowpass_hz
    table.hold(f"{name}.gain", gain, "dB", *gain_db)
    table.hold_near(f"{name}.highpass", highpass, "Hz", mode.highpass, tolerances[0])
    table.hold_near(f"{name}.lowpass", lowpass, "Hz", mode.lowpass, tolerances[1])
