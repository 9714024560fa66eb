"""Hold what a sign-off measured against the limits. What is missing fails."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from neuro130.pdk_sky130.process.models import Corner
from neuro130.verification.amplifiers.bench import NOMINAL
from neuro130.verification.amplifiers.campaign import Campaign
from neuro130.verification.amplifiers.figures import amplifier_noise, hold_band
from neuro130.verification.amplifiers.performance import Performance
from neuro130.verification.amplifiers.response import decibels
from neuro130.verification.amplifiers.surroundings import LEAKAGES_A
from neuro130.verification.amplifiers.variation import (
    REJECTION_HZ,
    BandFigures,
    Sample,
    corner_name,
)
from neuro130.verification.jobs import JobFailure
from neuro130.verification.results import Check
from neuro130.verification.results_table import ResultsTable

_IMPEDANCE_HZ = {"10hz": 10.0, "50hz": 50.0, "1khz": 1000.0}
_BUDGET_LINES = 6
_EVENTS = ("start_up", "step_recovery", "pulse_recovery")


def _mode(campaign: Campaign, table: ResultsTable, name: str) -> None:
    limits, own = campaign.limits, campaign.limits.of_mode(name)
    found: Performance | None = campaign.value(f"{name}.performance")
    aim_db = campaign.front_end.parameters.gain_db
    gain_db = aim_db - limits.gain_tolerance, aim_db + limits.gain_tolerance
    tolerances = limits.highpass_tolerance, limits.lowpass_tolerance
    hold_band(table, name, campaign.modes[name], found, gain_db, tolerances)
    noise_v, of = found.noise_v if found else math.nan, amplifier_noise(own.noise_band)
    table.hold(f"{name}.noise", noise_v, "µVrms", high=own.noise, of=of)
    floor_v = found.floor_noise_v if found else math.nan
    table.hold(f"{name}.noise_at_physical_floor", floor_v, "µVrms", high=own.floor_noise, of=of)
    table.hold(f"{name}.power", found.power_w if found else math.nan, "µW", high=own.power)
    table.hold(f"{name}.nef", found.nef if found else math.nan, "", high=own.nef)
    margins = campaign.value(f"{name}.phase_margins", {})
    for loop in campaign.front_end.hints.loops:
        margin = margins.get(loop.name, math.nan)
        table.hold(f"{name}.phase_margin.{loop.name}", margin, "°", low=limits.phase_margin)
    most_thd = limits.thd if name == campaign.widest else None
    table.hold(f"{name}.thd", campaign.value(f"{name}.thd", math.nan), "%", high=most_thd)
    peak_to_peak_v, frequency_hz = campaign.thd_tone(name)
    table.note(f"{name}.thd_input", peak_to_peak_v, "mV")
    table.note(f"{name}.thd_frequency", frequency_hz, "Hz")
    if found:
        table.note(f"{name}.current", found.current_a, "µA")
        table.note(f"{name}.bias_power", found.bias_current_a * NOMINAL.supply_v, "µW")
        table.note(f"{name}.pef", found.nef**2 * NOMINAL.supply_v, "")
        for source, volts in list(found.noise.budget_v.items())[:_BUDGET_LINES]:
            share = amplifier_noise(own.noise_band, "one source in the amplifier")
            table.note(f"{name}.noise_budget.{source}", volts / found.response.gain, "µVrms", share)


def _extreme_mode(campaign: Campaign, table: ResultsTable, name: str) -> None:
    for event in _EVENTS:
        settling = campaign.value(f"{name}.{event}")
        settled_s = settling.settled_s if settling else math.nan
        table.hold(f"{name}.{event}", settled_s, "ms", high=campaign.limits.settling)
    shift, most = campaign.value(f"{name}.corner_shift", math.nan), campaign.limits.corner_shift
    at = f"{1e3 * campaign.supply_drop_v:.3g} mV of drop, in the supply or in the ground"
    table.hold(f"{name}.corner_shift", shift, "%", high=most, at=at)
    of = amplifier_noise(campaign.limits.of_mode(name).noise_band, "amplifier and electrodes")
    for electrode, behind in campaign.value(f"{name}.electrodes", {}).items():
        table.note(f"{name}.electrode.{electrode}.gain", decibels(behind.gain), "dB")
        table.note(f"{name}.electrode.{electrode}.noise", behind.noise_v, "µVrms", of)


def _surroundings(campaign: Campaign, table: ResultsTable) -> None:
    limits = campaign.limits
    found: Performance | None = campaign.value(f"{campaign.widest}.performance")
    if limits.highpass_range:
        lowest, highest = campaign.value("highpass_range", (math.nan, math.nan))
        table.hold("highpass.lowest", lowest, "Hz", high=limits.highpass_range[0])
        table.hold("highpass.highest", highest, "Hz", low=limits.highpass_range[1])
    change_db = campaign.value("offset_gain_change", math.nan)
    table.hold("electrode_offset.gain_change", change_db, "dB", high=limits.offset_gain_change)
    crosstalk_db = decibels(campaign.value("crosstalk", math.nan))
    table.hold("crosstalk", crosstalk_db, "dB", high=limits.crosstalk)
    most_a = limits.powered_down * found.current_a if found else 0
    table.hold("powered_down", campaign.value("powered_down", math.nan), "nA", high=most_a)
    table.note("thd_1mvpp_10hz", campaign.value("slow_thd", math.nan), "%")
    table.note("common_leakage.gain_change", campaign.value("common_leakage", math.nan), "dB")
    for leak in LEAKAGES_A:
        offset_v = campaign.value("leakage", {}).get(leak, math.nan)
        table.note(f"leakage_offset.{leak}", offset_v, "mV")
    if found:
        table.note("input_capacitance", found.input_capacitance_f, "pF")
        for key, hertz in _IMPEDANCE_HZ.items():
            table.note(f"input_impedance.{key}", 1 / found.admittance.at(hertz), "MΩ")


def _column(samples: Sequence[Sample | None], read: Callable[[Sample], float]) -> list[float]:
    return [read(sample) if sample else math.nan for sample in samples]


class _CornerFigure(NamedTuple):
    name: str
    values: list[float]  # by corner or by seed
    unit: str
    most: float | None
    of: str = ""


def _corner_figures(campaign: Campaign, corners: Sequence[Corner]) -> Iterator[_CornerFigure]:
    """All that the corner limits hold. Gain and low-pass count in each sample's worst mode."""
    limits, modes, samples = campaign.limits, campaign.modes, campaign.samples(corners)
    aim_db = campaign.front_end.parameters.gain_db

    def worst(error: Callable[[str, BandFigures], float]) -> list[float]:
        return _column(samples, lambda s: np.abs([error(*each) for each in s.bands.items()]).max())

    gains = worst(lambda _, band: band.gain_db - aim_db)
    yield _CornerFigure("gain_error", gains, "dB", limits.corner_gain_tolerance)
    lows = worst(lambda name, band: band.lowpass_hz / modes[name].lowpass - 1)
    yield _CornerFigure("lowpass_error", lows, "%", limits.corner_lowpass_tolerance)
    for index, name in enumerate(campaign.corner_noise_modes):
        own, found = limits.of_mode(name), campaign.samples(corners, name)
        prefix = f"{name}." if index else ""
        noises, nefs = _column(found, lambda s: s.noise_v), _column(found, lambda s: s.nef)
        of = amplifier_noise(own.noise_band, f"the amplifier alone in {name}")
        yield _CornerFigure(f"{prefix}noise", noises, "µVrms", own.corner_noise, of)
        yield _CornerFigure(f"{prefix}nef", nefs, "", own.corner_nef, f"in {name}")


def _corners(campaign: Campaign, table: ResultsTable) -> None:
    corners = campaign.corners
    samples = campaign.samples(corners)
    table.note("corners.count", len(corners), "")
    for name, values, unit, most, of in _corner_figures(campaign, corners):
        # A NaN counts as the largest.
        worst = int(np.argmax(values))
        at = corner_name(corners[worst])
        table.hold(f"corners.{name}", values[worst], unit, high=most, at=at, of=of)
    highpass = _column(samples, lambda sample: sample.bands[campaign.widest].highpass_hz)
    trims = _column(samples, lambda sample: sample.trim)
    for key, column, unit in (("highpass", highpass, "Hz"), ("trim", trims, "")):
        table.note(f"corners.{key}.lowest", np.min(column), unit)
        table.note(f"corners.{key}.highest", np.max(column), unit)
    table.note("corners.power", np.max(_column(samples, lambda sample: sample.power_w)), "µW")


def _mismatch(campaign: Campaign, table: ResultsTable) -> None:
    """A run that failed counts against the yield, and as no rejection at all."""
    limits, samples = campaign.limits, campaign.samples(campaign.seeds)
    table.note("mismatch.runs", len(samples), "")
    figures = _corner_figures(campaign, campaign.seeds)
    held = [np.array(each.values) <= each.most for each in figures if each.most is not None]
    table.hold("mismatch.yield", float(np.all(held, axis=0).mean()), "%", low=limits.least_yield)
    for kind, least in (("cmrr", limits.cmrr), ("psrr", limits.psrr)):
        for key in REJECTION_HZ:
            column = [getattr(sample, f"{kind}_db")[key] if sample else 0 for sample in samples]
            median = float(np.median(column)) if any(samples) else math.nan
            table.hold(f"{kind}.{key}.median", median, "dB", low=least)
            table.note(f"{kind}.{key}.percentile5", np.percentile(column, 5), "dB")
    gains = _column(samples, lambda sample: sample.bands[campaign.widest].gain_db)
    lows = _column(samples, lambda sample: sample.bands[campaign.widest].lowpass_hz)
    table.note("mismatch.gain_sigma", np.std(gains), "dB")
    table.note("mismatch.lowpass_sigma", np.std(lows) / np.mean(lows), "%")
    highs = _column(samples, lambda sample: sample.bands[campaign.widest].highpass_hz)
    table.note("mismatch.highpass_sigma", np.std(highs) / np.mean(highs), "%")
    table.note("mismatch.offset_sigma", np.std(_column(samples, lambda s: s.offset_v)), "mV")


def judge(campaign: Campaign) -> ResultsTable:
    table = ResultsTable("amplifier", campaign.front_end.source)
    for name in campaign.modes:
        _mode(campaign, table, name)
    for name in campaign.extreme_modes:
        _extreme_mode(campaign, table, name)
    _surroundings(campaign, table)
    _corners(campaign, table)
    _mismatch(campaign, table)
    for job, value in campaign.values.items():
        if isinstance(value, JobFailure):
            table.results.checks[f"amplifier.job.{job}"] = Check("fail", value.cause, value.log)
    return table
