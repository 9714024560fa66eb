"""What every converter must achieve. Each architecture has a subclass, with its own keys."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field

from neuro130.digital.modes import Mode
from neuro130.pdk_sky130.parameters import Hertz, Parameters, Volts
from neuro130.verification.limits import overlaid

LOWEST_HZ = 0.5  # of a channel's noise band, as for the amplifier's own noise
Fraction = Annotated[float, Field(gt=0, le=1)]
Lsb = Annotated[float, Field(gt=0)]
PositiveVolts = Annotated[Volts, Field(gt=0)]


class ChainLimits(Parameters):
    """For the amplifier and the converter together. What is left out is reported, not judged."""

    noise: PositiveVolts | None = None
    """Largest rms noise in the recorded samples, referred to the electrodes, from 0.5 Hz to half
    the sample rate, with the inputs shorted."""
    noise_lsb: Lsb | None = None
    """Largest rms noise in the converter's codes from 0.5 Hz to half the sample rate, with the
    inputs shorted, in this mode's LSB."""
    thd: Fraction | None = None
    """Largest total harmonic distortion (THD) in the converter's codes, as a fraction."""


class ConverterLimits(Parameters):
    modes: dict[str, ChainLimits] = {}
    """Limits on a whole channel's noise and distortion, by mode. A mode without them is reported,
    not judged."""
    thd_input: PositiveVolts = 1e-3
    """Peak-to-peak input at the electrodes in the converter's THD test."""
    thd_frequency: Annotated[Hertz, Field(gt=0)] = 50.0
    """Input frequency of the converter's THD test. It must lie in the band of each mode that has a
    `thd` limit."""

    DEFAULTS: ClassVar[Mapping[str, Any]] = {}
    """An architecture's own values for the keys above."""
    ONLY_IN_FULL: ClassVar[tuple[str, ...]] = ()
    """The keys that only `signoff --full` judges."""
    OF_DEFAULT_AMPLIFIER: ClassVar[tuple[str, ...]] = ()
    """The keys whose defaults hold only behind the default amplifier. Behind another they are
    off."""

    @classmethod
    def in_force(cls, given: "ConverterLimits | None" = None) -> Self:
        """The defaults, but for the keys that `given` sets."""
        return cls(**overlaid(cls.model_validate(cls.DEFAULTS), given))

    def tests_thd_in(self, mode: Mode) -> bool:
        return mode.highpass < self.thd_frequency < min(mode.lowpass, mode.rate / 2)

    def of_mode(self, name: str) -> ChainLimits:
        return self.modes.get(name, ChainLimits())
