"""The `bandpass` amplifier's paper and default limits."""

from neuro130.analog.amplifiers.bandpass import BandpassParameters, supply_scale
from neuro130.verification.amplifiers.limits import AmplifierLimits, ModeLimits, PositiveVolts
from neuro130.verification.amplifiers.published import ChipFigure, Paper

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
PAPER = {"wideband": _WIDEBAND, "eeg": _EEG}
CHIP_FIGURES = (
    ChipFigure("Whole channel's THD", "0.3% at 1 mVpp and 50 Hz", "converter.lfp.thd", "lfp"),
    ChipFigure("Whole channel's noise", "0.9 LSB", "converter.wideband.noise_lsb", "wideband"),
    ChipFigure("Power", "1.8 mW for 16 channels", "core.power"),
    ChipFigure("Area", "9 mm² for 16 channels, with pads", "core.area"),
)


class BandpassLimits(AmplifierLimits):
    artifact_residue: PositiveVolts = 100e-6
    """Largest input-referred error 20 ms after 10 mV for 1 ms on one input, without a reset."""

    DEFAULTS = {
        "modes": {
            "wideband": ModeLimits(
                noise=1.94e-6,
                floor_noise=1.94e-6,
                build_noise=2.1e-6,
                corner_noise=2.2e-6,
                power=20e-6,
                nef=2.7,
                corner_nef=3.0,
            ),
            "eeg": ModeLimits(noise=1.65e-6, power=1.1e-6, nef=3.2),
        },
        "lowpass_tolerance": 0.1,
        "highpass_tolerance": 0.2,
        "highpass_range": (0.2, 100.0),
        "cmrr": 76.0,
        "psrr": 76.0,
    }

    @classmethod
    def supply_scale(cls, parameters: BandpassParameters) -> float:
        return supply_scale(parameters)
