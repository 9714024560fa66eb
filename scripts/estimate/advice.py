"""What would do better, for a mode that wastes its amplifier or that the chip cannot give."""

import math
from collections.abc import Iterator, Mapping

from neuro130.digital.conversion import mode_obstacles, most_prescale, timing_for
from neuro130.digital.modes import MAX_GAIN, Mode
from neuro130.scripts.catalog import Converter
from neuro130.scripts.spec import Spec
from neuro130.verification.amplifiers.quick import Tuned
from neuro130.verification.converters.model import BehaviouralModel
from neuro130.verification.recorded_noise import recorded_noise_v
from neuro130.verification.results import Figure

_WASTE = 1.5  # times the amplifier's noise
_WORTH = 0.8  # of the noise, for a change to be named
_LEAST_RANGE_UV = 1000  # what spikes, field potentials and an offset need
_ADVISED = 1.0  # of the amplifier's noise: the largest step that another converter may have


def _step_uv(mode: Mode, spec: Spec) -> float:
    return timing_for(mode, spec.digital).step_uv(spec.nominal_full_scale_uv)


def _finer_modes(mode: Mode, spec: Spec) -> Iterator[Mode]:
    """Of the same band and rate: the finest that keeps the range, and the finest that is usable."""
    digital = spec.digital
    longest = most_prescale(digital.clock, spec.adc.longest_tick_s)
    tried = (
        mode.model_copy(update={"bits": bits, "gain": 1 << doublings})
        for bits in range(1, digital.max_bits + 1)
        for doublings in range(MAX_GAIN.bit_length())
    )
    possible = [
        each
        for each in tried
        if not mode_obstacles(each, digital) and timing_for(each, digital).tick_clocks <= longest
    ]
    for most_gain in (mode.gain, spec.nominal_full_scale_uv / _LEAST_RANGE_UV):
        allowed = [mode, *(each for each in possible if each.gain <= most_gain)]
        yield min(allowed, key=lambda each: round(_step_uv(each, spec), 1))


def _other_converters(mode: Mode, spec: Spec, amplifier_uv: float) -> Iterator[str]:
    for other in spec.registry(Converter).working():
        clocked = spec.amplifier_part.hints.clocks and not other.takes_clocked_amplifiers
        fast = [each for each in other.modes.values() if each.rate >= mode.rate]
        if other.name != spec.adc.architecture and fast and not clocked:
            own = min(fast, key=lambda each: each.rate)
            full_scale_uv = 1e6 * other.full_scale_v / spec.amplifier.gain
            step_uv = other.logic.timing(own.bits, own.gain).step_uv(full_scale_uv)
            if step_uv < min(_ADVISED * amplifier_uv, _step_uv(mode, spec)):
                yield (
                    f"`adc.architecture: {other.name}` has steps of {step_uv:.2g} µV over"
                    f" ±{full_scale_uv / own.gain:.0f} µV at {own.rate:g} S/s"
                )


def _wasted(
    name: str, spec: Spec, tuned: Tuned, model: BehaviouralModel, noise_uv: float
) -> Iterator[str]:
    mode, found = spec.modes[name], tuned.performances[name]
    amplifier_uv, remedies, best_uv = 1e6 * found.noise_v, [], noise_uv
    if not noise_uv > _WASTE * amplifier_uv:
        return
    for finer in (each for each in _finer_modes(mode, spec) if each != mode):
        finer_uv = 1e6 * recorded_noise_v(found, model, finer, spec.digital.without_block())
        if finer_uv < _WORTH * best_uv:
            best_uv = finer_uv
            remedies.append(
                f"`bits: {finer.bits}` with `gain: {finer.gain}` gives {finer_uv:.3g} µVrms over"
                f" ±{spec.nominal_full_scale_uv / finer.gain:.0f} µV"
            )
    remedies += _other_converters(mode, spec, amplifier_uv)
    yield (
        f"{name} wastes the amplifier: it records {noise_uv:.3g} µVrms, where the amplifier has"
        f" {amplifier_uv:.3g}. {'; '.join(remedies) or 'A lower rate or more gain_db would help'}."
    )


def _out_of_reach(name: str, spec: Spec, tuned: Tuned) -> Iterator[str]:
    mode, response = spec.modes[name], tuned.performances[name].response
    for corner in ("highpass", "lowpass"):
        wanted, got = getattr(mode, corner), getattr(response, f"{corner}_hz")
        if not abs(got / wanted - 1) <= getattr(spec.amplifier_limits, f"{corner}_tolerance"):
            hertz = getattr(tuned.tuning, f"{corner}_hz").values()
            span = f" Its codes span {min(hertz):.3g} to {max(hertz):.3g} Hz." if hertz else ""
            nearest = f"ask for {got:.3g} Hz" if math.isfinite(got) else "widen the band"
            yield (
                f"{name} cannot have its {corner} of {wanted:g} Hz from this amplifier: {nearest},"
                f" or try another `amplifier.topology`.{span}"
            )


def advice(
    spec: Spec, tuned: Tuned, model: BehaviouralModel, figures: Mapping[str, Figure]
) -> dict[str, str]:
    """As notes, one for each mode that has any."""
    notes = {}
    for name in spec.modes:
        shorted, behind = (
            figures[f"recorded.{name}.{k}"].value for k in ("noise", "noise_with_electrode")
        )
        lines = [*_out_of_reach(name, spec, tuned), *_wasted(name, spec, tuned, model, shorted)]
        if behind > _WASTE * shorted:
            lines.append(
                f"In {name}, the electrodes set the noise, at {behind:.3g} µVrms: only a lower"
                " impedance or a narrower band would lower it much."
            )
        if lines:
            notes[f"advice.{name}"] = " ".join(lines)
    return notes
