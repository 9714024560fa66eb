"""The converter's part of a build: trim it, measure its model, and hold it to a DC sweep."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from neuro130.analog.converters.first_order import FULL_SCALE_V
from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import Mode
from neuro130.verification.converters.circuits import ConverterCircuits
from neuro130.verification.converters.first_order.bench import Bench
from neuro130.verification.converters.first_order.limits import FirstOrderLimits
from neuro130.verification.converters.first_order.linearity import (
    Reading,
    model_linearity,
    read_levels,
)
from neuro130.verification.converters.first_order.measure import characterise
from neuro130.verification.converters.first_order.model import ConverterModel
from neuro130.verification.converters.first_order.schedule import Schedule
from neuro130.verification.results import Results
from neuro130.verification.results_table import ResultsTable

SWEEP_BITS = 7
SHORT_BITS, SHORT_LEVEL = 4, 0.7
_LEVELS = (-0.93, 0.41)


def sweep_schedule(modes: Mapping[str, Mode], digital: DigitalParameters) -> Schedule:
    """Seven bits at a gain of 1, on the longest tick of any mode, which swings furthest."""
    prescale = max(Schedule.of(mode, digital).prescale for mode in modes.values())
    return Schedule(SWEEP_BITS, 1, prescale, digital.clock)


def mode_levels(
    modes: Mapping[str, Mode], digital: DigitalParameters
) -> list[tuple[Schedule, float]]:
    """A short conversion at each gain and tick that a mode has. Those two set the power."""
    schedules = (replace(Schedule.of(mode, digital), bits=SHORT_BITS) for mode in modes.values())
    return [(each, SHORT_LEVEL) for each in dict.fromkeys(schedules)]


def judge_sweep(
    prefix: str,
    model: ConverterModel,
    schedule: Schedule,
    readings: Sequence[Reading],
    limits: FirstOrderLimits,
) -> Results:
    results = Results()
    circuit, modelled = (
        ResultsTable(prefix, model.source, results),
        ResultsTable(prefix, "model", results),
    )
    circuit.note("reference_trim", model.reference_trim, "")
    tolerance = limits.full_scale_tolerance
    circuit.hold_near("full_scale", model.full_scale_v, "mV", FULL_SCALE_V, tolerance)
    worst = max(abs(each.count - each.ideal) for each in readings)
    circuit.hold("count_error", worst, "LSB", high=limits.count_error)
    worst = max(each.model_error for each in readings)
    circuit.hold("model_error", worst, "LSB", high=limits.model_error)
    worst = model_linearity(model, schedule).count_error
    modelled.hold("ramp_error", worst, "LSB", high=limits.count_error)
    return results


def quick_check(
    converter: ConverterCircuits,
    modes: Mapping[str, Mode],
    digital: DigitalParameters,
    limits: FirstOrderLimits,
    folder: Path,
) -> tuple[ConverterModel, Results]:
    """At the typical corner. The model holds the reference trim and the measured full scale.

    Whole conversions are dear, so two run on the transistors, and the model must follow their
    every slot. The model, made from a DC sweep of the transistors, then covers every code.
    """
    print("progress: measuring the modulator", flush=True)
    found, schedule = characterise(Bench(converter), folder), sweep_schedule(modes, digital)
    print("progress: converting at 7 bits", flush=True)
    levels = [(schedule, level) for level in _LEVELS]
    readings = read_levels(found.bench, found.model, levels, folder / "conversions")
    results = judge_sweep("modulator", found.model, schedule, readings, limits)
    in_modes = read_levels(found.bench, found.model, mode_levels(modes, digital), folder / "modes")
    power_w = max(each.supply_a for each in in_modes) * found.bench.corner.supply_v
    table = ResultsTable("modulator", converter.source, results)
    table.note("power", power_w, "µW", "in the mode that takes most")
    table.warn("power", "limits.converter.power", None, limits.power)
    return found.model, results
