"""What single pulses do to the integrator, the offset store and the comparator."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from neuro130.pdk_sky130.errors import ToolError
from neuro130.pdk_sky130.tools.ngspice import Vectors
from neuro130.verification.converters.bench import HIGH, inside
from neuro130.verification.converters.clamp import clamp
from neuro130.verification.converters.first_order.bench import Bench
from neuro130.verification.converters.first_order.conversions import EDGE_S, Conversion, convert
from neuro130.verification.converters.first_order.schedule import Schedule
from neuro130.verification.converters.first_order.statics import Statics
from neuro130.verification.converters.noise import Floats

_WINDOW_S = 1e-6
_PULSE_S = 200e-9  # two lengths, this and its double, part a pulse's edges from its current
_EDGE_LEVEL = 0.97
_STROBES = 8
# Long steps damp a latch's regeneration, and blur its decision by a few millivolts.
_REGENERATION_OPTIONS = ".option chgtol=1e-16 reltol=1e-4"
_STROBE_S = 100e-9
_THRESHOLD_STEP_V = 3e-3


@dataclass(frozen=True)
class Pulses:
    farads: float  # half-difference current over the slope of sum_p - sum_n
    reference_lag_s: float
    pump_v_per_s: float  # across the store, while the pump runs
    pump_edge_s: float
    pump_loss: float  # the share of the store that the pump's own capacitance takes in a pulse


def _pulses(*spans_s: tuple[float, float]) -> str:
    corners = (
        f"{start} 0 {start + EDGE_S} {HIGH} {start + length} {HIGH} {start + length + EDGE_S} 0"
        for start, length in spans_s
    )
    return f"pwl(0 0 {' '.join(corners)})"


def _across(run: Vectors, net: str, *times_s: float) -> Floats:
    volts = run[f"v({inside(net)}_p)"] - run[f"v({inside(net)}_n)"]
    return np.asarray(np.interp(times_s, run["time"], volts))


def measure_pulses(bench: Bench, statics: Statics, folder: Path) -> Pulses:
    """Four reference pulses, two pump pulses, and one more once the store is well filled."""
    at = _WINDOW_S * np.array((0.5, 1.5, 2.5, 3.5, 4.5, 5.5, 6.5, 16.5, 17.5))
    short, long = _PULSE_S, 2 * _PULSE_S
    filling = at[7] - at[6] - _WINDOW_S
    sources = {
        "input": str(-statics.offset_v),
        "integrator_reset": _pulses((EDGE_S, at[0] / 2), (at[4] + short, at[-1])),
        "offset_clear": _pulses((EDGE_S, at[0] / 2)),
        "reference_up": _pulses((at[0], short), (at[2], long)),
        "reference_down": _pulses((at[1], short), (at[3], long)),
        "pump_up": _pulses((at[4], short), (at[6], filling), (at[7], short)),
        "pump_down": _pulses((at[5], long)),
    }
    analysis = {"pulses": f"tran {_WINDOW_S / 5} {at[-1]}"}
    run = bench.run(sources, ".option reltol=1e-4", analysis, folder)["pulses"]
    moves_v = np.diff(_across(run, "sum", *at))
    short_v, long_v = (moves_v[0] - moves_v[1]) / 2, (moves_v[2] - moves_v[3]) / 2
    v_per_s = (long_v - short_v) / (long - short)
    up_v, down_v = (np.diff(_across(run, "sum", start, start + long))[0] for start in at[2:4])
    stores_v = _across(run, "store", *at)
    first_v, second_v, _, last_v = np.diff(stores_v[4:])
    pump_v_per_s = (-second_v - first_v) / (long - short)
    return Pulses(
        farads=float(statics.reference_a / v_per_s),
        reference_lag_s=float(long - (up_v - down_v) / 2 / v_per_s),
        pump_v_per_s=float(pump_v_per_s),
        pump_edge_s=float(first_v / pump_v_per_s - short),
        pump_loss=float((first_v - last_v) / stores_v[7]),
    )


def measure_edge(bench: Bench, statics: Statics, pulses: Pulses, folder: Path) -> float:
    """How much longer a reference pulse acts than it lasts.

    In closed loop, since the comparator's recovery meets the start of every pulse. Near full scale
    the pulses are of one sign; those that follow a change of sign come in pairs, and cancel.
    """
    schedule = Schedule(bits=3, gain=4, prescale=1)
    input_v = -_EDGE_LEVEL * statics.full_scale_v / schedule.gain - statics.offset_v
    (outcome,) = convert(bench, [Conversion(schedule, input_v)], folder)
    if outcome.count:
        raise ToolError("the modulator decides high on a low input", folder / "ngspice.log")
    gained_c = np.diff(outcome.sums_v)[1:].mean() * pulses.farads
    input_c = np.interp(input_v, statics.input_v, statics.current_a) * schedule.slot_s
    return float((gained_c - input_c) / statics.up_a - schedule.tick_s)


def measure_threshold(bench: Bench, folder: Path) -> float:
    """Where the comparator turns, as the integrator rises."""
    end_s, reach_v = _STROBES * _STROBE_S, _STROBES * _THRESHOLD_STEP_V / 2
    starts_s = _STROBE_S * (0.5 + np.arange(_STROBES))
    ramp = clamp(f"pwl(0 {-reach_v} {end_s} {reach_v})")
    run = bench.run(
        {"sample": _pulses(*((start, 0.4 * _STROBE_S) for start in starts_s))},
        f"{ramp}\n{_REGENERATION_OPTIONS}",
        {"threshold": f"tran {_STROBE_S / 4} {end_s}"},
        folder,
    )["threshold"]
    taken_v = np.interp(starts_s + 0.4 * _STROBE_S, run["time"], run["v(decision)"])
    high = taken_v > bench.corner.supply_v / 2
    if high[0] or not high[-1]:
        cause = f"the comparator does not turn within {reach_v * 1e3:g} mV of zero"
        raise ToolError(cause, folder / "ngspice.log")
    return float(_STROBES / 2 - high.sum()) * _THRESHOLD_STEP_V
