"""The `bandpass` amplifier's paper, default modes and limits. A light import."""

from neuro130.analog.amplifiers.bandpass import supply_scale
from neuro130.analog.amplifiers.parameters import AmplifierParameters
from neuro130.digital.modes import DEFAULT_MODES
from neuro130.verification.amplifier.scaling import scaled_limits
from neuro130.verification.amplifiers.limits import AmplifierLimits
from neuro130.verification.amplifiers.published import ChipFigure, Goals, Paper

_EEG = Paper(
    gain=39.6,
    highpass=0.2,
    lowpass=140,
    noise=1.65,
    noise_band=(0.5, 50e3),
    power=1.1,
    nef=3.2,
    supply=3.3,
)
_WIDEBAND = _EEG._replace(
    lowpass=8200, noise=1.94, power=40, nef=2.9, thd=1, thd_input=9.4, cmrr=76, psrr=76
)


def _limits(parameters: AmplifierParameters) -> AmplifierLimits:
    return scaled_limits(AmplifierLimits(), parameters, supply_scale(parameters))


GOALS = Goals(
    DEFAULT_MODES,
    _limits,
    {"wideband": _WIDEBAND, "eeg": _EEG},
    paper_is="measured on silicon, in 0.5 µm CMOS at 3.3 V",
    chip_figures=(
        ChipFigure("Whole channel's THD", "0.3% at 1 mVpp and 50 Hz", "converter.lfp.thd", "lfp"),
        ChipFigure("Whole channel's noise", "0.9 LSB", "converter.wideband.noise_lsb", "wideband"),
        ChipFigure("Power", "1.8 mW for 16 channels", "core.power"),
        ChipFigure("Area", "9 mm² for 16 channels, with pads", "core.area"),
    ),
)
