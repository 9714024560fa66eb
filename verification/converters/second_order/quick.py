"""The converter's part of a build: trim it, measure its model, and hold that to the transistors."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from neuro130.analog.converters.second_order import FULL_SCALE_V
from neuro130.verification.converters.circuits import ConverterCircuits
from neuro130.verification.converters.second_order.bench import Bench
from neuro130.verification.converters.second_order.conversions import Conversion, Level, convert
from neuro130.verification.converters.second_order.limits import SecondOrderLimits
from neuro130.verification.converters.second_order.measure import Characterised, characterise
from neuro130.verification.converters.second_order.model import Model
from neuro130.verification.converters.second_order.spectra import input_noise_v, largest_gap_v
from neuro130.verification.results import Results
from neuro130.verification.results_table import ResultsTable

# A quiet input switches the feedback most, and so takes the most power.
QUIET = Level(0.004, 34)
SHORT_LEVELS = QUIET, Level(-FULL_SCALE_V, 42), Level(FULL_SCALE_V, 42)


def hold_model(
    table: ResultsTable,
    at: str,
    found: Characterised,
    conversions: Sequence[Conversion],
    limits: SecondOrderLimits,
) -> None:
    input_error_v, trace_error = np.abs([found.agreement(each) for each in conversions]).max(axis=0)
    table.hold(f"{at}model_error", input_error_v, "mV", high=limits.model_difference)
    table.hold(f"{at}trace_error", trace_error, "ticks of feedback", high=limits.trace_error)


def quick_check(
    converter: ConverterCircuits, clock_hz: float, limits: SecondOrderLimits, folder: Path
) -> tuple[Model, Results]:
    """At the typical corner. A whole conversion takes half a minute, so these are cut short."""
    print("progress: measuring the modulator", flush=True)
    found = characterise(Bench(converter), clock_hz, folder)
    print("progress: closing its loop", flush=True)
    conversions = convert(found.bench, SHORT_LEVELS, clock_hz, folder / "conversions")
    model, table = found.model, ResultsTable("modulator", converter.source)
    table.note("reference_trim", model.reference_trim, "")
    tolerance = limits.full_scale_tolerance
    table.hold_near("full_scale", model.full_scale_v, "mV", FULL_SCALE_V, tolerance)
    hold_model(table, "", found, conversions, limits)
    table.note("power", max(each.power_w for each in conversions), "µW")
    table.warn("power", "limits.converter.power", None, limits.power)
    modelled = ResultsTable("modulator", "model", table.results)
    modelled.hold("missing_range", largest_gap_v(model), "mV", high=limits.missing_range)
    modelled.note("noise", input_noise_v(model), "µVrms", "the codes, at the modulator's input")
    modelled.warn("noise", "limits.converter.own_noise", None, limits.own_noise)
    return model, table.results
