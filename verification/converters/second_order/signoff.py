"""Hold the converter against its limits: on the transistors, and on the model made from them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from neuro130.analog.converters.second_order import FULL_SCALE_V
from neuro130.digital.second_order_timing import BITS
from neuro130.verification.converters.job_groups import Call, Run, gather, grouped
from neuro130.verification.converters.limits import LOWEST_HZ
from neuro130.verification.converters.noise import Floats
from neuro130.verification.converters.second_order import spectra
from neuro130.verification.converters.second_order.conversions import Conversion
from neuro130.verification.converters.second_order.edges import Edges
from neuro130.verification.converters.second_order.injection import Injection
from neuro130.verification.converters.second_order.measure import Characterised
from neuro130.verification.converters.second_order.model import Model
from neuro130.verification.converters.second_order.plan import CORNERS, TYPICAL, Channel, Plan
from neuro130.verification.converters.second_order.quick import hold_model
from neuro130.verification.converters.testbench import ConverterData
from neuro130.verification.recorded_noise import recorded_noise_v
from neuro130.verification.results import Check, Results, band_text
from neuro130.verification.results_table import ResultsTable

_PREFIX = "converter"
_CALIBRATED = "of a die whose reference is trimmed at this supply and temperature"
_AT_FLOOR = "with every transistor's noise raised to its physical floor"
_LEAST_SHOWN_V = 3e-6  # of the noise's budget
_WHITE_HZ = 30e3


def _smooth_v(model: Model, input_v: float) -> float:
    """What the model reads, without its own quantisation error."""
    return float(model.volts(model.codes(input_v + np.linspace(-1e-3, 1e-3, 201))).mean())


def _straight(model: Model) -> Model:
    """For a waveform that has been through the real transconductor already."""
    return replace(model, input_v=Model.input_v, effective_v=Model.effective_v)


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


class _Judge:
    """A figure whose job failed is absent, and that job has its own check, which is not a pass."""

    def __init__(self, plan: Plan, run: Run) -> None:
        self.plan, self.limits, self._run = plan, plan.limits, run
        self.results = Results()
        self.values: dict[str, list[Any]] = {}
        self.circuit = ResultsTable(_PREFIX, plan.circuits.source, self.results)
        self.modelled = ResultsTable(_PREFIX, "model", self.results)

    def gather(self, calls: Iterable[Call]) -> None:
        self.values |= gather(grouped(calls), self._run, self.results)

    def by_corner(self, group: str) -> dict[str, Any]:
        return {name: each for name in CORNERS for each in self.values.get(f"{group}.{name}", ())}

    def jittered(self, model: Model) -> Model:
        return replace(model, jitter_s=self.limits.clock_jitter)

    def noise(self, name: str, channel: Channel) -> None:
        plan, limits, table, at = self.plan, self.limits, self.modelled, f"corner.{name}."
        found = channel.converter
        model, floor = self.jittered(found.model), self.jittered(found.model_at_floor)
        band = band_text((LOWEST_HZ, model.rate_hz / 2))
        of = f"the codes, at the modulator's input, {band}"
        most_v = limits.own_noise if name == TYPICAL else limits.corner_own_noise
        table.hold(f"{at}noise", spectra.input_noise_v(model), "µVrms", high=most_v, of=of)
        table.note(f"{at}noise_at_floor", spectra.input_noise_v(floor), "µVrms", _AT_FLOOR)
        recorded, setting = ResultsTable("recorded", "model", self.results), plan.widest
        chip, key = (plan.modes[setting], plan.digital), f"{setting}.{at}noise"
        volts = recorded_noise_v(channel.amplifier, model, *chip)
        of = "the decoded samples, inputs shorted"
        recorded.hold(key, volts, "µVrms", high=limits.corner_noise, of=of)
        own = channel.amplifier.noise
        raised = replace(channel.amplifier, noise=replace(own, density=own.floor_density))
        recorded.note(f"{key}_at_floor", recorded_noise_v(raised, floor, *chip), "µVrms", _AT_FLOOR)

    def corner(self, name: str, found: Characterised) -> None:
        circuit, limits, model, at = self.circuit, self.limits, found.model, f"corner.{name}."
        circuit.note(f"{at}reference_trim", model.reference_trim, "")
        circuit.note(f"{at}common_mode", found.bench.common_mode_v, "mV")
        aim = FULL_SCALE_V, limits.full_scale_tolerance
        circuit.hold_near(f"{at}full_scale", model.full_scale_v, "mV", *aim, _CALIBRATED)
        gap_v = spectra.largest_gap_v(model)
        self.modelled.hold(f"{at}missing_range", gap_v, "mV", high=limits.missing_range)
        for conversions in self.values.get(f"loop.{name}", ()):
            hold_model(circuit, at, found, conversions, limits)
            power_w = max(each.power_w for each in conversions)
            most_w = limits.power if name == TYPICAL else limits.corner_power
            circuit.hold(f"{at}power", power_w, "µW", high=most_w)
            # Every mode converts at the same rate.
            for mode in self.plan.modes if name == TYPICAL else ():
                circuit.note(f"{mode}.power", power_w, "µW")
        for cycle in self.values.get(f"power.{name}", ()):
            slower_s = max(cycle.start_s, cycle.wake_s)
            circuit.hold(f"{at}start_up", slower_s, "ms", high=limits.start_up)
            circuit.hold(f"{at}powered_down", cycle.powered_down, "%", high=limits.powered_down)

    def clocks(self, name: str, found: Characterised) -> None:
        """At both ends of the range that a spec may choose from."""
        for end, clock_hz in self.plan.clock_ends_hz.items():
            at, moved = f"corner.{name}.{end}_clock.", replace(found, clock_hz=clock_hz)
            model, table = self.jittered(moved.model), self.modelled
            table.note(f"{at}noise", spectra.input_noise_v(model), "µVrms", f"at {clock_hz:.4g} Hz")
            gap_v = spectra.largest_gap_v(model)
            table.hold(f"{at}missing_range", gap_v, "mV", high=self.limits.missing_range)
            for conversions in self.values.get(f"clock.{name}.{end}", ()):
                hold_model(self.circuit, at, moved, conversions, self.limits)

    def _thd(self, model: Model, period_v: Floats) -> float:
        return spectra.periodic(_straight(model), period_v, self.limits.thd_frequency).thd

    def _closed_loop_bend(self, name: str, found: Characterised) -> Floats:
        """A polynomial: what whole conversions read beyond the model. 0 unless they were run."""
        sweep: list[Conversion] = [each for (each,) in self.values.get(f"sweep.{name}", ())]
        if not sweep:
            return np.zeros(1)
        hold_model(self.circuit, f"corner.{name}.sweep.", found, sweep, self.limits)
        errors_v = [found.agreement(each).input_error_v for each in sweep]
        return np.polyfit([each.input_v for each in sweep], errors_v, 3)

    def distortion(self, name: str, found: Characterised) -> None:
        plan, limits = self.plan, self.limits
        tone = f"{limits.thd_input * 1e3:g} mVpp at {limits.thd_frequency:g} Hz"
        of = f"amplifier and converter, {tone}"
        bend, at = self._closed_loop_bend(name, found), f"corner.{name}."
        alone = spectra.tone(found.model, FULL_SCALE_V).thd
        self.modelled.note(f"{at}own_thd", alone, "%", "the converter alone, at full scale")
        for mode in plan.thd_modes if name == TYPICAL else (plan.widest,):
            wanted = {f"{at}thd": limits.corner_thd} if mode == plan.widest else {}
            if name == TYPICAL:
                wanted[f"{mode}.thd"] = limits.of_mode(mode).thd
            for key, most in wanted.items():
                for period_v in self.values.get(f"tone.{name}.{mode}", ()):
                    thd = self._thd(found.model, period_v + np.polyval(bend, period_v))
                    self.modelled.hold(key, thd, "%", high=most, of=of)
                if most and not limits.tests_thd_in(plan.modes[mode]):
                    cause = f"{limits.thd_frequency:g} Hz lies outside the band of {mode}"
                    self.results.checks[f"{_PREFIX}.{key}"] = Check("not run", cause)

    def overload(self, name: str, model: Model, runs: Sequence[Sequence[Conversion]]) -> None:
        first_v, second_v = np.abs(
            [
                [model.volts(each.code) - _smooth_v(model, each.input_v) for each in after]
                for _, *after in runs
            ]
        ).max(axis=0)
        at, of = f"corner.{name}.overload.", "the code's error, at the modulator's input"
        self.circuit.note(f"{at}first_code", first_v, "mV", of)
        self.circuit.hold(
            f"{at}second_code", second_v, "mV", high=self.limits.overload_error, of=of
        )

    def injection(self, name: str, found: Characterised, runs: Sequence[Injection]) -> None:
        measured_v = np.concatenate([each.measured_v for each in runs])
        predicted_v = np.concatenate([each.predicted_v for each in runs])
        analysed = float(found.model.noise.density(np.array(_WHITE_HZ)))
        ratio = _rms(measured_v) / _rms(predicted_v) * math.sqrt(runs[0].white_v2_per_hz / analysed)
        at, tolerance = f"corner.{name}.injected_noise.", self.limits.injected_noise_tolerance
        of = "white noise in closed loop, over the model's"
        self.circuit.hold_near(f"{at}ratio", ratio, "", 1, tolerance, of)
        # What is not predicted adds in power, so this much of it would move the rms by `tolerance`.
        most = math.sqrt((1 + tolerance) ** 2 - 1)
        left = _rms(measured_v - predicted_v) / _rms(predicted_v)
        self.circuit.hold(f"{at}unexplained", left, "%", high=most, of="quantisation included")

    def mismatch(self, found: Characterised, dies: Sequence[Edges]) -> None:
        """A die's trim takes out its shared reference's own error, so the gain leaves that out."""
        limits, table = self.limits, self.circuit
        scales = np.array([each.reference_v / each.bias_reference_v for each in dies])
        offsets_v = np.array([each.offset_v for each in dies])
        asymmetries_s = np.array([each.asymmetry_s for each in dies])
        table.note("mismatch.runs", len(dies), "")
        table.hold("mismatch.offset_sigma", offsets_v.std(ddof=1), "mV", high=limits.offset_sigma)
        spread = scales.std(ddof=1) / scales.mean()
        table.hold("mismatch.gain_sigma", spread, "%", high=limits.gain_sigma)
        spread_s = asymmetries_s.std(ddof=1)
        table.hold("mismatch.asymmetry_sigma", spread_s, "ps", high=limits.asymmetry_sigma)
        table.note("mismatch.asymmetry_mean", asymmetries_s.mean(), "ps")
        worst = replace(found.model, asymmetry_s=float(max(asymmetries_s, key=abs)))
        of = "with the most unequal edges of these runs"
        noise_v = spectra.input_noise_v(self.jittered(worst))
        self.modelled.note("mismatch.noise", noise_v, "µVrms", of)
        for period_v in self.values.get(f"tone.{TYPICAL}.{self.plan.widest}", ()):
            self.modelled.note("mismatch.thd", self._thd(worst, period_v), "%", of)

    def budget(self, found: Characterised) -> None:
        noise = found.noise
        parts = {"transistors": noise.idle, "reference_at_full_scale": noise.reference}
        for name, density in (parts | noise.budget).items():
            volts = spectra.through_weights_v(noise.frequency_hz, density + 1e-40, found.clock_hz)
            if volts >= _LEAST_SHOWN_V:
                self.circuit.note(f"noise_budget.{name}", volts, "µVrms")


def signoff(plan: Plan, run: Run) -> tuple[ConverterData, Results]:
    judge, data = _Judge(plan, run), ConverterData()
    judge.gather(plan.amplifier_calls())
    amplifiers = {TYPICAL: plan.performances[plan.widest], **judge.by_corner("amplifier")}
    judge.gather(plan.model_calls(amplifiers))
    channels: dict[str, Channel] = judge.by_corner("model")
    judge.gather(plan.test_calls(channels))
    for name, channel in channels.items():
        found = channel.converter
        judge.corner(name, found)
        judge.noise(name, channel)
        judge.clocks(name, found)
        judge.distortion(name, found)
        if runs := judge.values.get(f"overload.{name}"):
            judge.overload(name, found.model, runs)
        if runs := judge.values.get(f"injection.{name}"):
            judge.injection(name, found, runs)
    if TYPICAL not in channels:
        return data, judge.results
    found = channels[TYPICAL].converter
    data.model = model = judge.jittered(found.model)
    data.inl[f"{BITS} bits"] = spectra.inl(model)
    for period_v in judge.values.get(f"tone.{TYPICAL}.{plan.widest}", ()):
        tone = period_v, plan.limits.thd_frequency
        data.spectra[plan.widest] = spectra.spectrum(_straight(model), *tone)
    judge.budget(found)
    if dies := judge.values.get("mismatch"):
        judge.mismatch(found, dies)
    return data, judge.results | spectra.figures(model, _PREFIX)
