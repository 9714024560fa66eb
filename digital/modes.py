"""Recording modes: a band, a resolution, a gain and a rate."""

from typing import Annotated

from pydantic import Field

from neuro130.pdk_sky130.parameters import Hertz, Parameters

MAX_GAIN = 4096


class Mode(Parameters):
    highpass: Annotated[Hertz, Field(gt=0)]
    """The amplifier's high-pass corner frequency, at −3 dB."""
    lowpass: Annotated[Hertz, Field(gt=0)]
    """The amplifier's low-pass corner frequency, at −3 dB. Keep it under half the sample rate."""
    bits: int = Field(ge=1, le=16, strict=True)
    """The converter's resolution, in bits. With `second_order` it is 14, and may be left out."""
    gain: int = Field(ge=1, le=MAX_GAIN, strict=True)
    """The converter's gain, which divides its full scale. With `second_order` it is 1, and may be
    left out."""
    rate: Annotated[Hertz, Field(gt=0)]
    """Sample rate of each channel. It must be `clocks.core` / (`gain` × 2^`bits` × a whole
    prescale). With `second_order` it is `clocks.core` / 256 over a whole number up to 256."""


DEFAULT_MODES = {
    "wideband": Mode(highpass=0.2, lowpass=8200, bits=7, gain=1, rate=16000),
    "spike": Mode(highpass=100, lowpass=7000, bits=7, gain=4, rate=16000),
    "lfp": Mode(highpass=0.2, lowpass=200, bits=11, gain=4, rate=1000),
    "ecog": Mode(highpass=0.2, lowpass=200, bits=12, gain=1, rate=1000),
    "eeg": Mode(highpass=0.2, lowpass=140, bits=12, gain=4, rate=500),
}

SECOND_ORDER_MODES = {
    name: DEFAULT_MODES[name].model_copy(update={"bits": 14, "gain": 1, **own})
    for name, own in {
        "wideband": {"lowpass": 7500.0, "rate": 30000.0},
        "spike": {"rate": 30000.0},
        "lfp": {},
        "ecog": {},
        "eeg": {},
    }.items()
}
