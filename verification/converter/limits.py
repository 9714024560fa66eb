"""What the converter must achieve."""

from typing import Annotated

from pydantic import Field

from neuro130.pdk_sky130.parameters import Hertz, Parameters, Seconds, Volts, Watts

Fraction = Annotated[float, Field(gt=0, le=1)]
Lsb = Annotated[float, Field(gt=0)]
PositiveVolts = Annotated[Volts, Field(gt=0)]


class ChainLimits(Parameters):
    """For the amplifier and the converter together. What is left out is reported, not judged."""

    noise: PositiveVolts | None = None
    """The most rms noise at the electrodes, with the inputs shorted."""
    noise_lsb: Lsb | None = None
    """The same, in codes."""
    thd: Fraction | None = None
    """The most harmonic distortion."""


class ConverterLimits(Parameters):
    """An LSB is one code at 7 bits, unless the key says otherwise."""

    modes: dict[str, ChainLimits] = {
        "wideband": ChainLimits(noise_lsb=0.9),
        "lfp": ChainLimits(thd=0.003),
        "eeg": ChainLimits(noise=2.0e-6),
    }
    """Noise and distortion, by mode."""
    thd_input: PositiveVolts = 1e-3
    """At the electrodes, peak to peak."""
    thd_frequency: Annotated[Hertz, Field(gt=0)] = 50.0
    """Of that input."""
    count_error: Lsb = 1.0
    """The most by which a count may miss a DC input."""
    inl: Lsb = 1.0
    """Against the line through the ends, at every corner."""
    dnl: Lsb = 1.0
    """At every corner."""
    full_scale_tolerance: Fraction = 0.01
    """Once trimmed, at every corner."""
    gain_tolerance: Fraction = 0.02
    """Of the gains 4 and 16, against a gain of 1."""
    spot_inl: Lsb = 4.0
    """At 12 bits and the typical corner, in codes of 12 bits. `dnl` holds there too."""
    spot_error: Lsb = 2.0
    """The most between the model's count and that of the transistors, in codes of 12 bits."""
    offset: Annotated[float, Field(gt=0, le=0.25)] = 0.1
    """That the offset loop must take out, as a share of the whole range of codes."""
    offset_left: Lsb = 1.0
    """The most that it may leave."""
    model_error: Lsb = 0.25
    """The most between the model's integrator and that of the transistors, in any slot."""
    power: Annotated[Watts, Field(gt=0)] = 18e-6
    """The most that one modulator may draw."""
    powered_down: Fraction = 0.01
    """The most that a disabled modulator may draw, against one that is enabled."""
    start_up: Annotated[Seconds, Field(gt=0, le=1e-3)] = 1e-3
    """The longest start from 0 V, and from power-down."""
    mismatch_runs: int = Field(default=40, ge=2, le=10000, strict=True)
    """Seeded 0, 1, 2 and so on. The offset of each must lie within the loop's range."""
