"""The `chopper` amplifier's paper, default modes and limits. A light import."""

from functools import partial

from neuro130.digital.modes import Mode
from neuro130.verification.amplifier.scaling import scaled_limits
from neuro130.verification.amplifiers.published import Goals, Paper, plain_limits

_PAPER = Paper(
    gain=26.06,
    highpass=0.1,
    lowpass=5000,
    noise=2.54,
    noise_band=(200, 5e3),
    power=3.636,
    nef=2.07,
    supply=1.8,
    lfp_noise=0.58,
    differential_impedance=958,
    thd=100 * 10 ** (-73.22 / 20),
    thd_input=40,
)
_LIMITS = plain_limits(
    modes={"wideband": _PAPER.as_limits(in_build=False)},
    thd=10 ** (-73 / 20),
    thd_input=_PAPER.si("thd_input"),
    # The inputs are not behind a capacitor's DC block: the servo's range is all that they take.
    electrode_offset=50e-3,
    artifact=50e-3,
    lfp_noise=_PAPER.si("lfp_noise"),
    input_impedance=_PAPER.si("differential_impedance"),
    common_artifact=0.52,
    # The paper gives no number for these two.
    offset_residual=1e-3,
    intermodulation=-40,
)

GOALS = Goals(
    # The paper's high-pass corner: a higher one costs noise and impedance.
    {"wideband": Mode(highpass=_PAPER.highpass, lowpass=_PAPER.lowpass, bits=9, gain=1, rate=16e3)},
    partial(scaled_limits, _LIMITS),
    {"wideband": _PAPER},
    paper_is="simulated in another process",
    own_limits=(
        "lfp_noise",
        "input_impedance",
        "offset_residual",
        "common_artifact",
        "intermodulation",
    ),
    conditions={"intermodulation": "common_artifact"},
)
