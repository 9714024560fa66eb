"""The `chopper` amplifier's sign-off: its own jobs, those that it replaces, and their judge."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from neuro130.verification.amplifiers import stability, surroundings, transients, tuner
from neuro130.verification.amplifiers.autozero.performance import Unclocked
from neuro130.verification.amplifiers.campaign import Campaign
from neuro130.verification.amplifiers.chopper import large_signal, performance, settling
from neuro130.verification.amplifiers.chopper import surroundings as chopped
from neuro130.verification.amplifiers.chopper.method_check import Errors, measure_errors
from neuro130.verification.amplifiers.chopper.tuner import pick_trim
from neuro130.verification.amplifiers.response import decibels
from neuro130.verification.amplifiers.slow_signals import hold_slow_signals
from neuro130.verification.jobs import Job
from neuro130.verification.results_table import ResultsTable

_REPLACED: dict[Callable[..., Any], Callable[..., Any]] = {
    tuner.pick_trim: pick_trim,
    stability.measure_phase_margins: performance.phase_margins,
    transients.measure_thd: large_signal.measure_thd,
    transients.measure_start_up: settling.measure_start_up,
    transients.measure_recovery: settling.measure_recovery,
    surroundings.measure_electrodes: chopped.measure_electrodes,
    surroundings.measure_offset_gain_change: chopped.measure_offset_gain_change,
    surroundings.measure_leakage: chopped.measure_leakage,
    surroundings.measure_common_leakage: chopped.measure_common_leakage,
    surroundings.measure_crosstalk: chopped.measure_crosstalk,
}
_TOO_LONG = ("slow_thd",)  # a cycle of 10 Hz is 2500 periods of the clock
_OFFSETS = {"rising": "step_recovery", "falling": "falling_offset", "at_start_up": "start_up"}
_MOST_GAIN_ERROR, _MOST_FOLDING_ERROR, _MOST_ERROR_S = 0.02, 0.05, 0.15e-9


def with_clock_running(campaign: Campaign, jobs: list[Job]) -> list[Job]:
    """A common job that has no replacement is taken out: its figure would be false."""
    kept = []
    for job in (job for job in jobs if job.name not in _TOO_LONG):
        if job.function is surroundings.measure_powered_down:
            # The clock's logic has no supply then.
            front_end, *others = job.arguments
            kept.append(replace(job, arguments=(Unclocked.of(front_end), *others)))
        elif job.function in _REPLACED or job.function.__module__.startswith(__package__):
            kept.append(replace(job, function=_REPLACED.get(job.function, job.function)))
    return kept


def chopper_jobs(campaign: Campaign) -> Iterator[Job]:
    limits, name = campaign.limits, campaign.widest
    if found := campaign.value(f"{name}.performance"):
        common = campaign.front_end, found
        yield Job("method_errors", measure_errors, common)
        step = limits.settling, -limits.artifact, None, True
        yield Job(f"{name}.falling_offset", settling.measure_recovery, (*common, *step))
        if limits.common_artifact:
            yield Job(
                "two_tones", large_signal.measure_two_tones, (*common, limits.common_artifact)
            )


def _servo(campaign: Campaign, table: ResultsTable) -> None:
    for name, job in _OFFSETS.items():
        found = campaign.value(f"{campaign.widest}.{job}")
        alive = found and math.isfinite(found.settled_s)
        left_v = abs(found.residual_v) if alive else math.nan
        table.hold(f"offset_residual.{name}", left_v, "mV", high=campaign.limits.offset_residual)


def _two_tones(campaign: Campaign, table: ResultsTable) -> None:
    if (limits := campaign.limits).common_artifact:
        change, product, harmonic = decibels(np.array(campaign.value("two_tones", [math.nan] * 3)))
        most_db = limits.gain_tolerance
        table.hold("two_tones.gain_change", change, "dB", -most_db, most_db)
        table.hold("two_tones.intermodulation", product, "dB", high=limits.intermodulation)
        table.note("two_tones.artifact_harmonic", harmonic, "dB")


def _stability(campaign: Campaign, table: ResultsTable) -> None:
    """Of every loop at once: no mode may grow."""
    name = campaign.widest
    behind = campaign.value(f"{name}.electrodes", {})
    groups = {
        "typical": [campaign.value(f"{mode}.performance") for mode in campaign.modes],
        "corners": campaign.samples(campaign.corners),
        "mismatch": campaign.samples(campaign.seeds),
        "electrodes": [*behind.values()] or [None],
    }

    def column(group: str, figure: str) -> list[float]:
        return [getattr(each, figure) if each else math.nan for each in groups[group]]

    for group in groups:
        table.hold(f"growth.{group}", np.max(column(group, "growth_per_s")), "1/s", high=0)
    least_s = {g: np.min(column(g, "input_siemens")) for g in ("typical", "corners", "mismatch")}
    for group, siemens in least_s.items():
        # Positive, by more than the method may be wrong.
        table.hold(f"input_conductance.{group}", siemens * 1e9, "nS", low=_MOST_ERROR_S * 1e9)
    for electrode, each in behind.items():
        peaking_db = decibels(each.response.gain / each.gain)
        table.note(f"{name}.electrode.{electrode}.peaking", peaking_db, "dB")


def _method(campaign: Campaign, table: ResultsTable) -> None:
    errors = campaign.value("method_errors", Errors(*[math.nan] * 4))
    table.hold("periodic_method.gain_error", errors.gain, "%", high=_MOST_GAIN_ERROR)
    table.hold("periodic_method.folding_error", errors.folding, "%", high=_MOST_FOLDING_ERROR)
    error_ns, most_ns = errors.input_siemens * 1e9, _MOST_ERROR_S * 1e9
    table.hold("periodic_method.conductance_error", error_ns, "nS", high=most_ns)
    table.note("ripple", errors.ripple_v, "mV")


def judge_chopper(campaign: Campaign, table: ResultsTable) -> None:
    name = campaign.widest
    hold_slow_signals(table, name, campaign.value(f"{name}.performance"), campaign.limits)
    for part in (_servo, _two_tones, _stability, _method):
        part(campaign, table)
