"""What the second-order converter must achieve."""

from typing import Annotated

from pydantic import Field

from neuro130.pdk_sky130.parameters import Seconds, Watts
from neuro130.verification.converters.limits import (
    ChainLimits,
    ConverterLimits,
    Fraction,
    PositiveVolts,
)

_Watts = Annotated[Watts, Field(gt=0)]


class SecondOrderLimits(ConverterLimits):
    own_noise: PositiveVolts = 110e-6
    """Largest rms noise of the converter alone at its own input, from 0.5 Hz to half the rate of
    conversions, with quantisation and `clock_jitter`, at the typical corner."""
    corner_own_noise: PositiveVolts = 125e-6
    """Largest rms noise of the converter alone, as `own_noise`, at any PVT corner."""
    corner_noise: PositiveVolts | None = 2.4e-6
    """Largest rms noise in the recorded samples of the widest mode, referred to the electrodes, at
    any PVT corner."""
    corner_thd: Fraction | None = 0.001
    """Largest THD of a whole channel in the widest mode, at any PVT corner."""
    clock_jitter: Annotated[Seconds, Field(ge=0, le=2e-9)] = 50e-12
    """White rms jitter of the core clock's edges, with which every noise is judged."""
    power: _Watts = 25e-6
    """Largest power of one modulator, at the typical corner."""
    corner_power: _Watts = 30e-6
    """Largest power of one modulator, at any PVT corner."""
    logic_power: _Watts = 15e-6
    """Largest power of one channel's logic, with its wires and its readout."""
    channel_power: _Watts | None = 60e-6
    """Largest power of one channel: its amplifier, its modulator and its logic."""
    area_mm2: Annotated[float, Field(gt=0)] = 0.03
    """Largest area of one modulator, in mm²."""
    full_scale_tolerance: Fraction = 0.01
    """Largest error of the converter's full scale at any PVT corner, as a fraction, of a die whose
    reference is trimmed at that corner's own supply and temperature."""
    model_difference: PositiveVolts = 500e-6
    """Largest difference between the inputs that the transistors and the behavioural model read, at
    the modulator's input. A code is 87 µV."""
    trace_error: Fraction = 0.15
    """Largest rms difference between what the transistors' comparator sees and what the model's
    does, in ticks of feedback."""
    overload_error: PositiveVolts = 250e-6
    """Largest error of the second code after an overload, at the modulator's input, against the
    model's."""
    missing_range: PositiveVolts = 350e-6
    """Widest range up to full scale, at the modulator's input, of outputs that no input gives or of
    inputs that give one code, without noise. A code is 87 µV."""
    injected_noise_tolerance: Fraction = 0.1
    """Largest difference, as a fraction, between the noise of a closed-loop transient with injected
    noise and what the small-signal analysis predicts for it."""
    offset_sigma: PositiveVolts = 8e-3
    """Largest standard deviation of the modulator's offset, at its input."""
    gain_sigma: Fraction = 0.01
    """Largest standard deviation of the modulator's gain, as a fraction."""
    asymmetry_sigma: Annotated[Seconds, Field(gt=0)] = 100e-12
    """Largest standard deviation of the time by which the feedback's two edges differ."""
    powered_down: Fraction = 0.01
    """Largest supply current of a disabled modulator, as a fraction of an enabled one's."""
    start_up: Annotated[Seconds, Field(gt=0, le=1e-3)] = 1e-3
    """Longest time that the modulator may take to start from 0 V, or from power-down, at any PVT
    corner."""
    mismatch_runs: int = Field(default=40, ge=2, le=10000, strict=True)
    """Number of Monte Carlo runs of the modulator."""

    DEFAULTS = {
        "modes": {"wideband": ChainLimits(noise=2.15e-6, thd=0.0007)},
        "thd_input": 9.4e-3,
        "thd_frequency": 1000.0,
    }
    OF_DEFAULT_AMPLIFIER = ("modes", "corner_noise", "corner_thd", "channel_power")
