"""What the first-order modulator draws while it converts."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from neuro130.analog.converters.first_order import FULL_SCALE_V
from neuro130.verification.converters.first_order.bench import Bench
from neuro130.verification.converters.first_order.conversions import (
    Conversion,
    simulate_conversions,
)
from neuro130.verification.converters.first_order.schedule import Schedule
from neuro130.verification.converters.testbench import Curve

_BITS = 5  # a short conversion has more of its reset, and so errs high
# Of the full scale. Nearer to 0 V, the simulated modulator can draw microamperes more.
_OFFSET = 0.06


def supply_current(
    bench: Bench, schedule: Schedule, inputs_v: Sequence[float], folder: Path
) -> Curve:
    short = replace(schedule, bits=min(schedule.bits, _BITS))
    offset_v = _OFFSET * FULL_SCALE_V / short.gain
    conversions = [Conversion(short, volts + offset_v) for volts in inputs_v]
    run = simulate_conversions(bench.settled(folder / "rest"), conversions, folder)
    end_s = len(conversions) / short.rate_hz
    time_s = np.append(run["time"][run["time"] < end_s], end_s)
    return time_s, -np.interp(time_s, run["time"], run["i(vchannel)"])
