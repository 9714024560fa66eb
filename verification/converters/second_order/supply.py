"""What the second-order modulator draws while it converts."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from neuro130.verification.converters.second_order.bench import Bench
from neuro130.verification.converters.second_order.conversions import (
    EDGE_S,
    Level,
    sequencer,
    steps,
)
from neuro130.verification.converters.testbench import Curve

_TICKS = 32  # of each conversion


def supply_current(bench: Bench, clock_hz: float, inputs_v: Sequence[float], folder: Path) -> Curve:
    *starts_s, end_s = _TICKS * np.arange(len(inputs_v) + 1) / clock_hz
    sources = sequencer([Level(volts, _TICKS) for volts in inputs_v], clock_hz)
    sources["input"] = steps(inputs_v, starts_s, 20 * EDGE_S)
    analysis = {"current": f"set xtrtol=7\ntran {0.25 / clock_hz} {end_s}"}
    run = bench.settled(folder / "rest").run(sources, ".save i(vchannel)", analysis, folder)
    return run["current"]["time"], -run["current"]["i(vchannel)"]
