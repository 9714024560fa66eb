"""The `folded_cascode` amplifier's paper, default modes and limits."""

from neuro130.digital.modes import Mode
from neuro130.verification.amplifiers.limits import AmplifierLimits, Fraction
from neuro130.verification.amplifiers.published import Paper

_SPIKE = Paper(
    gain=40.8,
    highpass=45,
    lowpass=5320,
    noise=3.06,
    noise_band=(10, 98e3),
    power=7.56,
    nef=2.67,
    supply=2.8,
    area=0.16,
    thd=1,
    thd_input=7.3,
    cmrr=66,
    psrr=75,
)
_LFP = Paper(
    gain=40.9,
    highpass=0.392,
    lowpass=295,
    noise=1.66,
    noise_band=(0.2, 1e3),
    power=2.08,
    nef=3.21,
    supply=_SPIKE.supply,
    area=_SPIKE.area,
)
PAPER = {"spike": _SPIKE, "lfp": _LFP}
MODES = {
    "spike": Mode(highpass=_SPIKE.highpass, lowpass=_SPIKE.lowpass, bits=7, gain=4, rate=16000),
    "lfp": Mode(highpass=0.39, lowpass=_LFP.lowpass, bits=11, gain=4, rate=1000),
}


class FoldedCascodeLimits(AmplifierLimits):
    folded_current: Fraction | None = 0.5
    """Smallest current of a folded branch in any Monte Carlo run, as a
    fraction of its design value."""

    DEFAULTS = {
        "modes": {"spike": _SPIKE.as_limits(), "lfp": _LFP.as_limits()},
        "thd": _SPIKE.si("thd"),
        "thd_input": _SPIKE.si("thd_input"),
        "cmrr": _SPIKE.cmrr,
        "psrr": _SPIKE.psrr,
        "area_mm2": _SPIKE.area,
    }
