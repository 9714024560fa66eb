"""Recording modes: a band, a resolution, a gain and a rate."""

from typing import Annotated

from pydantic import Field

from neuro130.pdk_sky130.parameters import Hertz, Parameters

MAX_GAIN = 4096


class Mode(Parameters):
    highpass: Annotated[Hertz, Field(gt=0)]
    """The amplifier's lower corner."""
    lowpass: Annotated[Hertz, Field(gt=0)]
    """The amplifier's upper corner."""
    bits: int = Field(ge=1, le=16, strict=True)
    """The converter's resolution."""
    gain: int = Field(ge=1, le=MAX_GAIN, strict=True)
    """The converter's gain."""
    rate: Annotated[Hertz, Field(gt=0)]
    """Samples a second, on each channel."""


DEFAULT_MODES = {
    "wideband": Mode(highpass=0.2, lowpass=8200, bits=7, gain=1, rate=16000),
    "spike": Mode(highpass=100, lowpass=7000, bits=7, gain=4, rate=16000),
    "lfp": Mode(highpass=0.2, lowpass=200, bits=11, gain=4, rate=1000),
    "ecog": Mode(highpass=0.2, lowpass=200, bits=12, gain=1, rate=1000),
    "eeg": Mode(highpass=0.2, lowpass=140, bits=12, gain=4, rate=500),
}
