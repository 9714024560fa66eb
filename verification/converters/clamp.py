"""A modulator's currents, read through a short across its integrator."""

import numpy as np

from neuro130.pdk_sky130.tools.ngspice import Vectors
from neuro130.verification.converters.bench import inside
from neuro130.verification.converters.noise import Floats

FINE = ".option reltol=1e-5"  # the signal is a small difference of larger currents
GAIN_PROBE_V = 0.0625


def clamp(waveform: str = "0") -> str:
    """A source across the integrator. The node `read` shows its current as volts."""
    return f"vclamp {inside('sum_p')} {inside('sum_n')} {waveform}\nhread read 0 vclamp 1"


def held(source: str, volts: float, analysis: str) -> str:
    """An analysis during which one source leaves 0 V."""
    return f"alter {source} {volts}\n{analysis}\nalter {source} 0"


def amperes(run: Vectors) -> Floats:
    """Half the difference between the halves' currents, positive where `sum_p` would rise."""
    return np.array(run["i(vclamp)"], dtype=float)
