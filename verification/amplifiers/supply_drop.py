"""How far the drop along the supplies, from the bias generator to a channel, moves its corner."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from neuro130.pdk_sky130.process.models import Corner
from neuro130.verification.amplifiers.bench import Codes, FrontEnd
from neuro130.verification.amplifiers.performance import Performance

_MODULATOR_A = 15e-6  # more than any of the modulators may draw


def worst_drop_v(front_end: FrontEnd, amplifier_a: float) -> float:
    """Supply and ground together: all that `tapeout` lets pass, or a column's own if it is more."""
    # KLayout is slow to import, and every command loads this module.
    from neuro130.verification.electrical.supply import LIMIT_V

    return max(LIMIT_V, (amplifier_a + _MODULATOR_A) * front_end.drop_ohms)


def measure_corner_shift(
    lowpass_hz: Callable[[FrontEnd, Codes, Corner, Path], float],
    front_end: FrontEnd,
    found: Performance,
    drop_v: float,
    folder: Path,
) -> float:
    """The larger change of the upper corner, with all the drop in the supply or in the ground."""
    at_rest = lowpass_hz(front_end, found.codes, found.corner, folder / "none")
    lowered = replace(found.corner, supply_v=found.corner.supply_v - drop_v)
    shifts = [
        lowpass_hz(replace(front_end, drops_v=drops), found.codes, lowered, folder / rail) / at_rest
        for rail, drops in {"vdda": (drop_v, 0.0), "vssa": (0.0, drop_v)}.items()
    ]
    return float(np.max(np.abs(np.array(shifts) - 1)))
