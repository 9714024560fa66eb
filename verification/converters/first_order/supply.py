"""What the first-order modulator draws while it converts."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from neuro130.verification.converters.first_order.bench import Bench
from neuro130.verification.converters.first_order.conversions import (
    Conversion,
    simulate_conversions,
)
from neuro130.verification.converters.first_order.schedule import Schedule
from neuro130.verification.converters.testbench import Curve

_BITS = 5  # a short conversion has more of its reset, and so errs high


def supply_current(
    bench: Bench, schedule: Schedule, inputs_v: Sequence[float], folder: Path
) -> Curve:
    short = replace(schedule, bits=min(schedule.bits, _BITS))
    conversions = [Conversion(short, volts) for volts in inputs_v]
    run = simulate_conversions(bench.settled(folder / "rest"), conversions, folder)
    end_s = len(conversions) / short.rate_hz
    time_s = np.append(run["time"][run["time"] < end_s], end_s)
    return time_s, -np.interp(time_s, run["time"], run["i(vchannel)"])
