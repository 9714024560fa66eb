"""The `telescopic` amplifier's paper, default modes and limits."""

from typing import Annotated

from pydantic import Field

from neuro130.digital.modes import Mode
from neuro130.pdk_sky130.parameters import Seconds
from neuro130.verification.amplifiers.limits import AmplifierLimits
from neuro130.verification.amplifiers.published import Paper

_PAPER = Paper(
    gain=22.53,
    highpass=0.0412,
    lowpass=8600,
    noise=3.99,
    noise_band=(1, 10e3),
    power=6.73,
    nef=2.04,
    supply=None,
    area=0.15,
)
PAPER = {"wideband": _PAPER}
# Eight bits at a gain of 2 have the step of nine, which would break the modulator's power limit.
# The paper asks for 1 Hz or less. At 1 Hz the feedback resistor alone gives 3 µVrms.
MODES = {"wideband": Mode(highpass=0.2, lowpass=_PAPER.lowpass, bits=8, gain=2, rate=16000)}


class TelescopicLimits(AmplifierLimits):
    unaided_recovery: Annotated[Seconds, Field(gt=0, le=10)] | None = 10e-3
    """Longest recovery from a 1 ms artifact, without a reset."""

    DEFAULTS = {
        "modes": {"wideband": _PAPER.as_limits()},
        "thd": 0.01,
        "thd_input": 40e-3,
        "area_mm2": _PAPER.area,
    }
