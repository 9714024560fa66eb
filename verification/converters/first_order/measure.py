"""Measure every parameter of the behavioural model on the transistors."""

from dataclasses import dataclass
from pathlib import Path

from neuro130.verification.converters.first_order.bench import Bench
from neuro130.verification.converters.first_order.model import ConverterModel
from neuro130.verification.converters.first_order.pulses import (
    measure_edge,
    measure_pulses,
    measure_threshold,
)
from neuro130.verification.converters.first_order.statics import (
    Statics,
    measure_noise,
    measure_statics,
    trimmed,
)
from neuro130.verification.converters.noise import Floats, NoiseLaw


@dataclass(frozen=True)
class Characterised:
    bench: Bench  # trimmed and settled
    statics: Statics
    model: ConverterModel


def _odd(from_zero: Floats) -> tuple[float, ...]:
    return (*(-from_zero[:0:-1]).tolist(), *from_zero.tolist())


def characterise(untrimmed: Bench, folder: Path) -> Characterised:
    bench = trimmed(untrimmed, folder / "trim").settled(folder / "rest")
    statics = measure_statics(bench, folder / "statics")
    noise = measure_noise(bench, statics, folder / "noise")
    pulses = measure_pulses(bench, statics, folder / "pulses")
    model = ConverterModel(
        source=bench.converter.source,
        reference_trim=bench.trim,
        full_scale_v=statics.full_scale_v,
        offset_v=statics.offset_v,
        input_v=tuple(statics.input_v.tolist()),
        effective_v=tuple((statics.current_a / statics.siemens - statics.offset_v).tolist()),
        imbalance=statics.up_a / statics.reference_a - 1,
        slew_v_per_s=statics.reference_a / pulses.farads,
        leak_s=pulses.farads / statics.leak_siemens,
        reference_edge_s=measure_edge(bench, statics, pulses, folder / "edge"),
        reference_lag_s=pulses.reference_lag_s,
        threshold_v=measure_threshold(bench, folder / "threshold"),
        pump_v_per_s=pulses.pump_v_per_s,
        pump_edge_s=pulses.pump_edge_s,
        pump_loss=pulses.pump_loss,
        store_v=_odd(statics.store_v),
        correction_v=_odd(statics.correction_a / statics.siemens),
        noise=NoiseLaw.fit(noise.frequency_hz, noise.idle_v2_per_hz),
        reference_noise=NoiseLaw.fit(noise.frequency_hz, noise.reference_v2_per_hz),
    )
    return Characterised(bench, statics, model)
