"""The checks that only the `chopper` amplifier has."""

import math

import numpy as np

from neuro130.verification.amplifiers.campaign import Campaign
from neuro130.verification.amplifiers.chopper.defaults import ChopperLimits, input_size
from neuro130.verification.amplifiers.chopper.method_check import Errors
from neuro130.verification.amplifiers.response import decibels
from neuro130.verification.results_table import ResultsTable

_OFFSETS = {"rising": "step_recovery", "falling": "falling_offset", "at_start_up": "start_up"}
_MOST_GAIN_ERROR, _MOST_FOLDING_ERROR, _MOST_ERROR_S = 0.02, 0.05, 0.15e-9


def tested_modes(campaign: Campaign) -> dict[str, str]:
    """One for each state of the circuit, with what the names of its jobs and checks begin with."""
    return {name: f"{name}." for name in campaign.switched_modes} | {campaign.widest: ""}


def _servo(campaign: Campaign, table: ResultsTable, mode: str, prefix: str) -> None:
    most_v = campaign.limits_as(ChopperLimits).offset_residual
    for name, job in _OFFSETS.items():
        found = campaign.value(f"{mode}.{job}")
        alive = found and math.isfinite(found.settled_s)
        left_v = abs(found.residual_v) if alive else math.nan
        table.hold(f"{prefix}offset_residual.{name}", left_v, "mV", high=most_v)


def _two_tones(campaign: Campaign, table: ResultsTable, _: str, prefix: str) -> None:
    if (limits := campaign.limits_as(ChopperLimits)).common_artifact:
        name, most_db = f"{prefix}two_tones", limits.gain_tolerance
        change, product, harmonic = decibels(np.array(campaign.value(name, [math.nan] * 3)))
        table.hold(f"{name}.gain_change", change, "dB", -most_db, most_db)
        table.hold(f"{name}.intermodulation", product, "dB", high=limits.intermodulation)
        table.note(f"{name}.artifact_harmonic", harmonic, "dB")


def _stability(campaign: Campaign, table: ResultsTable, mode: str, prefix: str) -> None:
    """Of every loop at once: no mode may grow."""
    behind = campaign.value(f"{mode}.electrodes", {})
    alike = (name for name in campaign.modes if input_size(name) == input_size(mode))
    groups = {
        "typical": [campaign.value(f"{name}.performance") for name in alike],
        "corners": campaign.samples(campaign.corners, mode),
        "mismatch": campaign.samples(campaign.seeds, mode),
        "electrodes": [*behind.values()] or [None],
    }

    def column(group: str, figure: str) -> list[float]:
        return [getattr(each, figure) if each else math.nan for each in groups[group]]

    for group in groups:
        table.hold(f"{prefix}growth.{group}", np.max(column(group, "growth_per_s")), "1/s", high=0)
    # Positive, by more than the method may be wrong.
    least_ns = _MOST_ERROR_S * input_size(mode) * 1e9
    for group in ("typical", "corners", "mismatch"):
        found_ns = np.min(column(group, "input_siemens")) * 1e9
        table.hold(f"{prefix}input_conductance.{group}", found_ns, "nS", low=least_ns)
    for electrode, each in behind.items():
        peaking_db = decibels(each.response.gain / each.gain)
        table.note(f"{mode}.electrode.{electrode}.peaking", peaking_db, "dB")


def _method(campaign: Campaign, table: ResultsTable, mode: str, prefix: str) -> None:
    errors = campaign.value(f"{prefix}method_errors", Errors(*[math.nan] * 4))
    name = f"{prefix}periodic_method"
    table.hold(f"{name}.gain_error", errors.gain, "%", high=_MOST_GAIN_ERROR)
    table.hold(f"{name}.folding_error", errors.folding, "%", high=_MOST_FOLDING_ERROR)
    error_ns, most_ns = errors.input_siemens * 1e9, _MOST_ERROR_S * input_size(mode) * 1e9
    table.hold(f"{name}.conductance_error", error_ns, "nS", high=most_ns)
    table.note(f"{prefix}ripple", errors.ripple_v, "mV")


def _as_the_widest(campaign: Campaign, table: ResultsTable, mode: str, prefix: str) -> None:
    """Limits that the common judge holds in the widest mode alone."""
    if prefix:
        limits, change = campaign.limits, campaign.value(f"{mode}.offset_gain_change", math.nan)
        table.hold(f"{mode}.thd", campaign.value(f"{mode}.thd", math.nan), "%", high=limits.thd)
        name = f"{mode}.electrode_offset.gain_change"
        table.hold(name, change, "dB", high=limits.offset_gain_change)


def judge_chopper(campaign: Campaign, table: ResultsTable) -> None:
    for mode, prefix in tested_modes(campaign).items():
        for part in (_servo, _two_tones, _stability, _method, _as_the_widest):
            part(campaign, table, mode, prefix)
