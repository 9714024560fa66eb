"""The `autozero` amplifier's paper, default modes and limits. A light import."""

from functools import partial

from neuro130.digital.modes import Mode
from neuro130.verification.amplifier.scaling import scaled_limits
from neuro130.verification.amplifiers.published import Goals, Paper, plain_limits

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
_LIMITS = plain_limits(
    modes={"spike": _PAPER.as_limits()},
    thd=0.01,
    thd_input=5e-3,
    hum_suppression=20,
    noise_density=90e-9,
)

GOALS = Goals(
    # Sampling at 2 kHz puts the lower corner at 480 Hz. The upper one is what 16 kS/s can carry.
    {"spike": Mode(highpass=480, lowpass=7000, bits=8, gain=2, rate=16000)},
    partial(scaled_limits, _LIMITS),
    {"spike": _PAPER},
    own_limits=("hum_suppression", "noise_density"),
)
