"""The offset loop: closed round the transistors, and on the model."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from neuro130.analog.parts import mim_farads
from neuro130.pdk_sky130.circuit import Capacitor
from neuro130.verification.converters.first_order.bench import Bench
from neuro130.verification.converters.first_order.conversions import Conversion, convert
from neuro130.verification.converters.first_order.linearity import reading
from neuro130.verification.converters.first_order.measure import Characterised
from neuro130.verification.converters.first_order.model import ConverterModel, ModelConverter
from neuro130.verification.converters.first_order.schedule import Schedule
from neuro130.verification.converters.noise import Floats

_MOST_STEPS = 400
_SPARE_STEPS = 8
_TRACKING_GAIN = 16  # so that the comparator's own offset hardly counts


@dataclass(frozen=True)
class Settling:
    """In codes of the schedule that was asked for."""

    errors: Floats  # the offset that is left after each step
    left: float  # the worst, once settled


def model_settling(model: ConverterModel, schedule: Schedule, offset_v: float) -> Settling:
    """Both signs of the offset. The curve is of the one that was given."""
    offsets_v = np.array((offset_v, -offset_v))
    converter = ModelConverter(model, schedule, 2, offsets_v=offsets_v, offset_loop="track")
    codes = converter.convert(np.zeros((2 * _MOST_STEPS, 1, 2))) - schedule.decisions / 2
    return Settling(codes[:_MOST_STEPS, 0], float(np.abs(codes[_MOST_STEPS:]).max()))


def _steps_needed(model: ConverterModel, schedule: Schedule, offset_v: float) -> int:
    store_v = np.interp(abs(offset_v), model.correction_v, model.store_v)
    last_step_v = model.pump_step_v(schedule) - model.pump_loss * store_v
    steps = math.ceil(store_v / last_step_v) + _SPARE_STEPS if last_step_v > 0 else _MOST_STEPS
    return min(steps, _MOST_STEPS)


def circuit_settling(
    bench: Bench, model: ConverterModel, schedule: Schedule, offset_v: float, folder: Path
) -> Settling:
    """Track at 1 bit, where a step takes two slots, then freeze the loop and convert once.

    docs/digital.md shows a host doing the same.
    """
    tracking = Conversion(replace(schedule, bits=1, gain=_TRACKING_GAIN), offset_v, "track")
    frozen = Conversion(schedule, offset_v, "freeze")
    steps = [tracking] * _steps_needed(model, schedule, offset_v)
    *tracked, last = convert(bench, [*steps, frozen], folder)
    corrections_v = np.interp([each.store_v for each in tracked], model.store_v, model.correction_v)
    middle = schedule.decisions / 2
    left = max(abs(last.count - middle), abs(reading(model, frozen, last).fine - middle))
    return Settling(np.asarray((offset_v + corrections_v) / model.lsb_v(schedule)), left)


def drift_v_per_s(found: Characterised) -> float:
    """Of a frozen correction, at the input, if one half of the store leaked and the other did not.

    The models hold no gate leakage, and the simulator's own adds about a femtoampere.
    """
    store, statics = found.bench.converter.modulator.part("offset_p"), found.statics
    assert isinstance(store, Capacitor)
    gain = statics.correction_a[1] / statics.siemens / statics.store_v[1]
    return float(gain * statics.store_leak_a / (store.units * mim_farads(store.side_um)))
