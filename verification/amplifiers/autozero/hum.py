"""The `autozero` amplifier in time, clock and all: a tone under hum, and its rebuilding."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from neuro130.analog.amplifiers.autozero import CLOCK
from neuro130.digital.accumulator import Accumulator
from neuro130.digital.conversion import Timing
from neuro130.digital.decoder import Decoder, Problem
from neuro130.digital.frames import encode
from neuro130.pdk_sky130.errors import ToolError
from neuro130.verification.amplifiers.autozero.defaults import AutozeroLimits
from neuro130.verification.amplifiers.autozero.performance import (
    CLOCK_HZ,
    ZeroedPerformance,
)
from neuro130.verification.amplifiers.autozero.sampled_noise import hold, resampled
from neuro130.verification.amplifiers.bench import FrontEnd, bench, run
from neuro130.verification.amplifiers.campaign import Campaign
from neuro130.verification.amplifiers.performance import Performance
from neuro130.verification.amplifiers.response import Curve, decibels, differential_output
from neuro130.verification.amplifiers.transients import CLOCKED_OPTIONS
from neuro130.verification.results_table import ResultsTable

HUM_HZ, TONE_HZ, FOLDING_HZ = 60.0, 500.0, 4300.0
# Peak volts. The third tone is there to be folded to 300 Hz, which tests the noise method.
_TONES = {HUM_HZ: 5e-3, TONE_HZ: 0.5e-3, FOLDING_HZ: 0.2e-3}
_PERIODS, _SKIPPED, _CONVERSIONS = 22, 2, 8
_FINE = 40  # points in a conversion
_TIMING = Timing(bits=12, gain=1, prescale=1)
_FULL_SCALE_V = 0.5
_MOST_FOLDING_ERROR = 0.05


class UnderHum(NamedTuple):
    hum_gain: float  # at 60 Hz, before accumulation
    tone_gain: float  # at 500 Hz, after it
    folding_error: float  # of the method's folded tone, against the transient's


def _amplitudes(time_s: Curve, volts: Curve, tones_hz: list[float]) -> dict[float, float]:
    """By a fit that also takes out an offset, and the ramp that accumulation makes of it."""
    phases = 2 * np.pi * np.outer(time_s, tones_hz)
    drift = np.vander(time_s / time_s[-1], 2)
    fit = np.linalg.lstsq(np.c_[np.sin(phases), np.cos(phases), drift], volts, rcond=None)[0]
    count = len(tones_hz)
    return dict(zip(tones_hz, np.hypot(fit[:count], fit[count : 2 * count]).tolist(), strict=True))


def rebuilt_v(means_v: Curve) -> Curve:
    """The conversions as the host gets them: quantised, framed, decoded and accumulated."""
    codes = np.round(_TIMING.top_code * (1 + np.clip(means_v / _FULL_SCALE_V, -1, 1)) / 2)
    pulses = (np.arange(len(codes)) % _CONVERSIONS == 0).astype(int)
    stream = encode(codes.astype(np.uint16)[:, None], _TIMING, amplifier_pulse=pulses)
    decoder, accumulator = Decoder(_FULL_SCALE_V * 1e6), Accumulator()
    events = (*decoder.feed(stream), *decoder.finish())
    runs = [accumulator.feed(event) for event in events if not isinstance(event, Problem)]
    return np.asarray(np.vstack(runs)[:, 0] / 1e6)


def measure_under_hum(front_end: FrontEnd, found: ZeroedPerformance, folder: Path) -> UnderHum:
    end_s, step_s = _PERIODS * CLOCK.period_s, 1 / FOLDING_HZ / 30
    tones = " + ".join(
        f"{v / 2:g} * sin({2 * math.pi * hz:.9g} * time)" for hz, v in _TONES.items()
    )
    cards = [
        f"bin_p in_p 0 v={tones}",
        "ein_n 0 in_n in_p 0 1",
        ".save v(out_p) v(out_n)",
        CLOCKED_OPTIONS,
    ]
    netlist = bench(front_end, found.codes, found.corner, "\n".join(cards))
    analysis = {"tran": f"tran {step_s:.6g} {end_s:.6g} 0 {step_s:.6g}"}
    waves = run(netlist, analysis, found.corner, folder)["tran"]
    if waves["time"][-1] < 0.999 * end_s:
        raise ToolError("the transient ended early", folder / "ngspice.log")
    points = _CONVERSIONS * _FINE
    time_s = (np.arange(_SKIPPED * points, _PERIODS * points) + 0.5) * CLOCK.period_s / points
    output_v = np.interp(time_s, waves["time"], differential_output(waves))
    images = {abs(hertz + band * CLOCK_HZ) for hertz in _TONES for band in range(-6, 7)}
    raw = _amplitudes(time_s, output_v, sorted(images))
    middles_s, means_v = (each.reshape(-1, _FINE).mean(axis=1) for each in (time_s, output_v))
    rebuilt = _amplitudes(middles_s, rebuilt_v(means_v), sorted(h for h in images if h < 5e3))
    alias_hz = FOLDING_HZ % CLOCK_HZ
    held = abs(hold(np.array(alias_hz), CLOCK_HZ)) * found.unclocked.response.at(FOLDING_HZ)
    return UnderHum(
        raw[HUM_HZ] / _TONES[HUM_HZ],
        rebuilt[TONE_HZ] / _TONES[TONE_HZ],
        float(held * _TONES[FOLDING_HZ] / raw[alias_hz] - 1),
    )


def judge_hum(campaign: Campaign, table: ResultsTable) -> None:
    limits, aim_db = campaign.limits_as(AutozeroLimits), campaign.front_end.parameters.gain_db
    found: Performance | None = campaign.value(f"{campaign.widest}.performance")
    hum = campaign.value("hum", UnderHum(math.nan, math.nan, math.nan))
    gain, density = math.nan, math.nan
    if found:
        noise, gain = found.noise, found.response.gain
        density = float(resampled(np.array(1.0), noise.frequency_hz, noise.density)) / gain
    most = limits.noise_density and limits.noise_density * 1e9
    of = "the amplifier alone, input-referred, at 1 Hz"
    table.hold("noise_density.1hz", density * 1e9, "nV/√Hz", high=most, of=of)
    table.hold("hum.suppression", decibels(gain / hum.hum_gain), "dB", low=limits.hum_suppression)
    ends_db = aim_db - limits.gain_tolerance, aim_db + limits.gain_tolerance
    table.hold("hum.rebuilt_tone_gain", decibels(hum.tone_gain), "dB", *ends_db)
    table.hold("noise_method.folding_error", abs(hum.folding_error), "%", high=_MOST_FOLDING_ERROR)
