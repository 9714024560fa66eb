"""Hold the converter against its limits: on the transistors, and on the model made from them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from neuro130.analog.converters.first_order import FULL_SCALE_V, ModulatorParameters
from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import Mode
from neuro130.verification.converters.circuits import ConverterCircuits
from neuro130.verification.converters.first_order.bench import Bench
from neuro130.verification.converters.first_order.calibration import FullScales
from neuro130.verification.converters.first_order.chain import (
    AmplifierOutput,
    large_tone,
    shorted_noise,
    spectrum,
)
from neuro130.verification.converters.first_order.limits import FirstOrderLimits
from neuro130.verification.converters.first_order.linearity import (
    Linearity,
    Reading,
    bracketed_linearity,
    end_point_errors,
    model_linearity,
)
from neuro130.verification.converters.first_order.measure import Characterised
from neuro130.verification.converters.first_order.model import ConverterModel, ModelConverter
from neuro130.verification.converters.first_order.offset_loop import drift_v_per_s, model_settling
from neuro130.verification.converters.first_order.plan import (
    CORNERS,
    GAIN_LEVEL,
    GAINS,
    SWEEP_LEVELS,
    TYPICAL,
    Plan,
)
from neuro130.verification.converters.first_order.quick import judge_sweep
from neuro130.verification.converters.first_order.schedule import Schedule
from neuro130.verification.converters.job_groups import Run, gather
from neuro130.verification.converters.limits import LOWEST_HZ
from neuro130.verification.converters.testbench import ConverterData
from neuro130.verification.jobs import Job
from neuro130.verification.results import WARNING, Check, Results, band_text
from neuro130.verification.results_table import ResultsTable

_PREFIX = "converter"
_CALIBRATED = "of a die whose reference is trimmed at this supply and temperature"
_TRIMMED_ONCE = "of a die whose reference is trimmed at 1.8 V and 27 °C"
_UNTRIMMED = "of a die that keeps the reference_trim of tuning.json"


class _Judge:
    def __init__(self, plan: Plan, run: Run) -> None:
        self.plan, self.limits, self._run = plan, plan.limits, run
        self.results, self.data = Results(), ConverterData()
        self.circuit = ResultsTable(_PREFIX, plan.bench.converter.source, self.results)
        self.modelled = ResultsTable(_PREFIX, "model", self.results)

    def gather(self, groups: Mapping[str, list[Job]]) -> dict[str, list[Any]]:
        return gather(groups, self._run, self.results)

    def linearity(self, name: str, found: Linearity, inl: float | None) -> None:
        self.modelled.hold(f"{name}inl", np.abs(found.inl).max(), "LSB", high=inl)
        worst = np.abs(found.dnl).max(initial=0)
        self.modelled.hold(f"{name}dnl", worst, "LSB", high=self.limits.dnl)
        self.modelled.hold(f"{name}missing_codes", found.missing, "", high=0)

    def keep(self, name: str, found: Linearity) -> None:
        self.data.inl[name] = found.codes, found.inl
        self.data.dnl[name] = found.codes[:-1], found.dnl

    def corner(self, name: str, found: Characterised, values: Mapping[str, list[Any]]) -> None:
        circuit, limits, model, at = self.circuit, self.limits, found.model, f"corner.{name}."
        circuit.note(f"{at}reference_trim", model.reference_trim, "")
        tolerance = limits.full_scale_tolerance
        circuit.hold_near(
            f"{at}full_scale", model.full_scale_v, "mV", FULL_SCALE_V, tolerance, _CALIBRATED
        )
        circuit.note(f"{at}frozen_drift", 1e3 * drift_v_per_s(found), "mV/s")
        self.linearity(at, model_linearity(model, self.plan.sweep), limits.inl)
        for readings in values.get(f"ticks.{name}", ()):
            worst = max(each.model_error for each in readings)
            circuit.hold(f"{at}model_error", worst, "LSB", high=limits.model_error)
        for cycle in values.get(f"power.{name}", ()):
            circuit.hold(
                f"{at}start_up", max(cycle.start_s, cycle.wake_s), "ms", high=limits.start_up
            )
            circuit.hold(f"{at}powered_down", cycle.powered_down, "%", high=limits.powered_down)

    def uncalibrated(self, corners: Mapping[str, FullScales]) -> None:
        """Reported and not judged: the limit is for a die that is calibrated as it is used."""
        tolerance, beyond = self.limits.full_scale_tolerance, []
        for name, found in corners.items():
            at = f"corner.{name}.full_scale"
            self.circuit.note(f"{at}_trimmed_once", found.trimmed_once_v, "mV", _TRIMMED_ONCE)
            self.circuit.note(f"{at}_untrimmed", found.untrimmed_v, "mV", _UNTRIMMED)
            if not abs(error := found.trimmed_once_v / FULL_SCALE_V - 1) <= tolerance:
                beyond.append(f"{error:+.2%} at {name}")
        if beyond:
            self.results.notes[f"{WARNING}{_PREFIX}.full_scale_trimmed_once"] = (
                f"Warning: the full scale {_TRIMMED_ONCE} is off by {', '.join(beyond)}"
                f" ({self.circuit.source}). To hold the {100 * tolerance:g}% of"
                " limits.converter.full_scale_tolerance, calibrate each die at the supply and the"
                " temperature of its use."
            )

    def sweep(self, model: ConverterModel, values: Mapping[str, list[Any]]) -> None:
        self.keep("7 bits", found := model_linearity(model, self.plan.sweep))
        self.linearity("", found, self.limits.inl)
        if not (readings := _readings(values, "sweep")):
            return
        judged = judge_sweep(_PREFIX, model, self.plan.sweep, readings, self.limits)
        self.results.checks.update(judged.checks)
        self.results.figures.update(judged.figures)
        errors = np.abs(end_point_errors(readings))
        self.circuit.hold("sweep_inl", errors.max(), "LSB", high=self.limits.inl)
        ideal, fine = np.array([(each.ideal, each.fine) for each in readings]).T
        self.data.sweep = ideal, fine - ideal
        unit = _slope([readings[SWEEP_LEVELS.index(at)] for at in (-GAIN_LEVEL, GAIN_LEVEL)])
        for gain in GAINS:
            if pair := _readings(values, f"gain{gain}"):
                tolerance = self.limits.gain_tolerance
                self.circuit.hold_near(f"gain{gain}", _slope(pair) / unit, "", gain, tolerance)

    def whole_runs(self, model: ConverterModel, values: Mapping[str, list[Any]]) -> None:
        """The 12-bit checks, and what only a full sign-off runs."""
        for schedule in self.plan.spots:
            found = model_linearity(model, schedule)
            self.linearity(f"spot.gain{schedule.gain}.", found, self.limits.spot_inl)
        for each in _readings(values, "spots"):
            schedule, volts = each.conversion.schedule, each.conversion.input_v
            expected = int(ModelConverter(model, schedule, seed=None).convert([[[volts]]])[0, 0])
            at = f"spot.gain{schedule.gain}."
            self.circuit.note(f"{at}count_error", each.count - each.ideal, "LSB")
            error = abs(each.count - expected)
            self.circuit.hold(f"{at}model_error", error, "LSB", high=self.limits.spot_error)
        if readings := _readings(values, "codes"):
            inl, dnl, missing = bracketed_linearity([each.count for each in readings])
            self.circuit.hold("every_code.inl_bound", inl, "LSB", high=self.limits.inl)
            self.circuit.hold("every_code.dnl_bound", dnl, "LSB", high=self.limits.dnl)
            self.circuit.hold("every_code.missing_codes", missing, "", high=0)
            worst = np.abs(end_point_errors(readings)).max()
            self.circuit.hold("every_code.inl", worst, "LSB", high=self.limits.inl)
            ideal, fine = np.array([(each.ideal, each.fine) for each in readings]).T
            self.data.sweep = ideal, fine - ideal

    def offset(self, found: Characterised, values: Mapping[str, list[Any]]) -> None:
        model, sweep, most = found.model, self.plan.sweep, self.limits.offset_left
        runs = {"model": model_settling(model, sweep, self.plan.offset_v(found))}
        self.modelled.hold("offset_loop.model_left", runs["model"].left, "LSB", high=most)
        for settling in values.get("offset_loop", ()):
            runs["transistors"] = settling
            self.circuit.hold("offset_loop.left", settling.left, "LSB", high=most)
        for name, settling in runs.items():
            self.data.offset_loop[name] = np.arange(len(settling.errors)) * 1.0, settling.errors
        step_v = np.interp(model.pump_step_v(sweep), model.store_v, model.correction_v)
        range_v = model.correction_range_v(sweep)
        self.circuit.note("offset_loop.step", step_v, "mV")
        self.circuit.note("offset_loop.range", range_v, "mV")
        if chips := values.get("mismatch"):
            offsets_v, full_scales_v = np.array(chips).T
            self.circuit.note("mismatch.offset_sigma", offsets_v.std(ddof=1), "mV")
            self.circuit.hold("mismatch.offset", np.abs(offsets_v).max(), "mV", high=range_v)
            spread = full_scales_v.std(ddof=1) / model.full_scale_v
            self.circuit.note("mismatch.full_scale_sigma", spread, "%")

    def timings(self, found: Characterised, readings: Sequence[Reading]) -> None:
        """One short conversion on each mode's own tick and gain."""
        worst = max(each.model_error for each in readings)
        self.circuit.hold("modes_model_error", worst, "LSB", high=self.limits.model_error)
        for name, mode in self.plan.modes.items():
            own = Schedule.of(mode, self.plan.digital)
            for each in readings:
                schedule = each.conversion.schedule
                if (schedule.gain, schedule.prescale) == (own.gain, own.prescale):
                    power_w = each.supply_a * found.bench.corner.supply_v
                    self.circuit.hold(f"{name}.power", power_w, "µW", high=self.limits.power)

    def mode(self, name: str, model: ConverterModel, amplifier: AmplifierOutput) -> None:
        mode, table, limits = self.plan.modes[name], self.modelled, self.limits
        schedule, own = Schedule.of(mode, self.plan.digital), limits.of_mode(name)
        self.keep(name, found := model_linearity(model, schedule))
        table.note(f"{name}.inl", np.abs(found.inl).max(), "LSB")
        table.note(f"{name}.dnl", np.abs(found.dnl).max(initial=0), "LSB")
        lsb_v = model.lsb_v(schedule) / amplifier.gain
        shorted = shorted_noise(model, schedule, amplifier)
        band = band_text((LOWEST_HZ, mode.rate / 2))
        of = f"amplifier and converter, in the codes, {band}"
        table.hold(f"{name}.noise_lsb", shorted, "LSB", high=own.noise_lsb, of=of)
        table.hold(f"{name}.noise", shorted * lsb_v, "µVrms", high=own.noise, of=of)
        alone_v = shorted_noise(model, schedule, None) * lsb_v
        of = f"the converter alone, referred to the electrodes, {band}"
        table.note(f"{name}.own_noise", alone_v, "µVrms", of)
        top_hz = min(mode.lowpass, mode.rate / 2)
        large = large_tone(model, schedule, amplifier, max(top_hz / 8, math.sqrt(top_hz)))
        table.note(f"{name}.sndr", large.sndr_db, "dB")
        table.note(f"{name}.enob", large.enob, "bits")
        if limits.tests_thd_in(mode):
            peak_v = limits.thd_input / 2 * amplifier.gain
            small = spectrum(model, schedule, amplifier, peak_v, limits.thd_frequency)
            table.hold(f"{name}.thd", small.thd, "%", high=own.thd)
            against_full_scale = small.power[1:] / (schedule.decisions**2 / 8)
            decibels = 10 * np.log10(np.maximum(against_full_scale, 1e-20))
            self.data.spectra[name] = small.frequency_hz[1:], decibels
        elif own.thd is not None:
            cause = f"{limits.thd_frequency:g} Hz lies outside the band of {name}"
            self.results.checks[f"{_PREFIX}.{name}.thd"] = Check("not run", cause)


def _readings(values: Mapping[str, list[Any]], group: str) -> list[Reading]:
    return [each for readings in values.get(group, ()) for each in readings]


def _slope(pair: Sequence[Reading]) -> float:
    low, high = pair
    return (high.fine - low.fine) / (high.conversion.input_v - low.conversion.input_v)


def signoff(
    converter: ConverterCircuits,
    parameters: ModulatorParameters,
    amplifiers: Mapping[str, AmplifierOutput],
    modes: Mapping[str, Mode],
    digital: DigitalParameters,
    limits: FirstOrderLimits,
    run: Run,
    full: bool = False,
) -> tuple[ConverterData, Results]:
    """`amplifiers` has one entry a mode. `full` adds every code and 12 bits at transistor level."""
    common_v = round(float(np.mean([amplifiers[name].common_mode_v for name in modes])), 3)
    plan = Plan(Bench(converter, common_mode_v=common_v), parameters, modes, digital, limits, full)
    judge = _Judge(plan, run)
    models = judge.gather(plan.first_jobs())
    corners = {name: found for name in CORNERS for found in models.get(f"model.{name}", ())}
    values = judge.gather(plan.second_jobs(corners))
    for name, found in corners.items():
        judge.corner(name, found, values)
    judge.uncalibrated({n: each for n in corners for each in values.get(f"full_scales.{n}", ())})
    if typical := corners.get(TYPICAL):
        judge.data.model = model = typical.model
        judge.sweep(model, values)
        judge.whole_runs(model, values)
        judge.offset(typical, values)
        if readings := _readings(values, "modes"):
            judge.timings(typical, readings)
        for name in modes:
            judge.mode(name, model, amplifiers[name])
    return judge.data, judge.results
