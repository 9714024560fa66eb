"""What the first-order converter must achieve."""

from typing import Annotated

from pydantic import Field

from neuro130.pdk_sky130.parameters import Seconds, Watts
from neuro130.verification.converters.limits import ChainLimits, ConverterLimits, Fraction, Lsb


class FirstOrderLimits(ConverterLimits):
    count_error: Lsb = 1.0
    """Largest error of the converter's code for a DC input, in 7-bit LSB."""
    inl: Lsb = 1.0
    """Largest end-point integral nonlinearity (INL) at any PVT corner, in 7-bit LSB."""
    dnl: Lsb = 1.0
    """Largest differential nonlinearity (DNL) in LSB: at 7 bits at any PVT corner, and at 12 bits
    at the typical one."""
    full_scale_tolerance: Fraction = 0.01
    """Largest error of the converter's full scale at any PVT corner, as a fraction, of a die whose
    reference is trimmed at that corner's own supply and temperature. `signoff` warns if one trim at
    1.8 V and 27 °C would not hold it."""
    gain_tolerance: Fraction = 0.02
    """Largest error of the converter's gains 4 and 16 against its gain 1, as a fraction."""
    spot_inl: Lsb = 4.0
    """Largest INL at 12 bits and the typical corner, in 12-bit LSB."""
    spot_error: Lsb = 2.0
    """Largest difference between the behavioural model's code and the transistors', in 12-bit LSB.
    Only `signoff --full` measures it."""
    offset: Annotated[float, Field(gt=0, le=0.25)] = 0.1
    """Input offset that the offset loop must cancel, as a fraction of the whole range of codes."""
    offset_left: Lsb = 1.0
    """Largest residual offset after the offset loop settles, in 7-bit LSB."""
    model_error: Lsb = 0.25
    """Largest difference between the behavioural model's integrator and the transistors' at any
    decision, in LSB."""
    power: Annotated[Watts, Field(gt=0)] = 18e-6
    """Largest power of one modulator, in every mode at the typical corner."""
    powered_down: Fraction = 0.01
    """Largest supply current of a disabled modulator, as a fraction of an enabled one's."""
    start_up: Annotated[Seconds, Field(gt=0, le=1e-3)] = 1e-3
    """Longest time that the modulator may take to start from 0 V, or from power-down, at any PVT
    corner."""
    mismatch_runs: int = Field(default=40, ge=2, le=10000, strict=True)
    """Number of Monte Carlo runs of the modulator. Each one's offset must lie within the
    offset loop's range."""

    DEFAULTS = {
        "modes": {
            "wideband": ChainLimits(noise_lsb=0.9),
            "lfp": ChainLimits(thd=0.003),
            "eeg": ChainLimits(noise=2.0e-6),
        }
    }
    ONLY_IN_FULL = ("spot_error",)
