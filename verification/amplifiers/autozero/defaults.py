"""The `autozero` amplifier's paper, default modes and limits."""

from neuro130.digital.modes import Mode
from neuro130.pdk_sky130.parameters import Decibels
from neuro130.verification.amplifiers.limits import AmplifierLimits, Factor
from neuro130.verification.amplifiers.published import Paper

_PAPER = Paper(
    gain=39,
    highpass=600,
    lowpass=100e3,
    noise=2.7,
    noise_band=(0.5, 1e3),  # the paper gives the upper edge alone
    power=90,
    nef=3.7,
    supply=1.5,
    area=0.1125,
)
PAPER = {"spike": _PAPER}
# Sampling at 2 kHz puts the lower corner at 480 Hz. The upper one is what 16 kS/s can carry.
MODES = {"spike": Mode(highpass=480, lowpass=7000, bits=8, gain=2, rate=16000)}


class AutozeroLimits(AmplifierLimits):
    hum_suppression: Decibels | None = 20.0
    """Smallest attenuation of 60 Hz against the mid-band gain, before the host
    accumulates."""
    noise_density: Factor | None = 90e-9
    """Largest input-referred noise density of the amplifier alone at 1 Hz, in
    V/√Hz."""

    DEFAULTS = {"modes": {"spike": _PAPER.as_limits()}, "thd": 0.01, "thd_input": 5e-3}
