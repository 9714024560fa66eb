"""What the clock's edges add, which an analysis of its two phases cannot see.

As the feedback's switches open, their channels' charge carries a little of the output to the
input. It is 1% of the boost: enough to turn the input's resistance negative.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from neuro130.pdk_sky130.process.models import Corner
from neuro130.verification.amplifiers.bench import Codes, FrontEnd
from neuro130.verification.amplifiers.chopper.waves import PERIOD_S, metered_inputs, transient

_STEP_V, _QUIET_PERIODS, _PERIODS = 15e-3, 6, 16


class Running(NamedTuple):
    current_a: float  # with the clock's logic
    bias_current_a: float
    input_siemens: float  # between the inputs, in the middle of the band


def measure_running(front_end: FrontEnd, codes: Codes, corner: Corner, folder: Path) -> Running:
    """From the currents before a step of the input, and after it."""
    step_s = (_QUIET_PERIODS + 0.25) * PERIOD_S
    stimulus = metered_inputs(f"{_STEP_V}*min(max((time-{step_s:.9g})*1e6,0),1)")
    setting = front_end, codes, corner, stimulus, _PERIODS * PERIOD_S, folder
    waves = transient(*setting, saved=["v(charge)", "i(vbias)"])
    edges_s = np.arange(_PERIODS + 1) * PERIOD_S
    input_a = np.diff(waves.means(waves.input_coulombs, edges_s)) / PERIOD_S
    own_a, bias_a = (
        float(waves.means(waves.vectors[f"i({meter})"], edges_s)[1:_QUIET_PERIODS].mean())
        for meter in ("vamplifier", "vbias")
    )
    return Running(own_a, bias_a, float(input_a[-1] - input_a[_QUIET_PERIODS - 2]) / _STEP_V)
