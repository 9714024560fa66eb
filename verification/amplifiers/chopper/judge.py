"""The checks that only the `chopper` amplifier has."""

import math

import numpy as np

from neuro130.verification.amplifiers.campaign import Campaign
from neuro130.verification.amplifiers.chopper.defaults import ChopperLimits
from neuro130.verification.amplifiers.chopper.method_check import Errors
from neuro130.verification.amplifiers.response import decibels
from neuro130.verification.results_table import ResultsTable

_OFFSETS = {"rising": "step_recovery", "falling": "falling_offset", "at_start_up": "start_up"}
_MOST_GAIN_ERROR, _MOST_FOLDING_ERROR, _MOST_ERROR_S = 0.02, 0.05, 0.15e-9


def _servo(campaign: Campaign, table: ResultsTable) -> None:
    most_v = campaign.limits_as(ChopperLimits).offset_residual
    for name, job in _OFFSETS.items():
        found = campaign.value(f"{campaign.widest}.{job}")
        alive = found and math.isfinite(found.settled_s)
        left_v = abs(found.residual_v) if alive else math.nan
        table.hold(f"offset_residual.{name}", left_v, "mV", high=most_v)


def _two_tones(campaign: Campaign, table: ResultsTable) -> None:
    if (limits := campaign.limits_as(ChopperLimits)).common_artifact:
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
    for part in (_servo, _two_tones, _stability, _method):
        part(campaign, table)
