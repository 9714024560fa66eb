"""The default modes and limits of each topology but `bandpass`, from its paper. A light import."""

from neuro130.digital.modes import Mode
from neuro130.verification.amplifier.limits import AmplifierLimits, ModeLimits

_CORNER_TOLERANCE = 0.15

# Eight bits at a gain of 2 have the step of nine, which would break the modulator's power limit.
# The paper asks for 1 Hz or less. At 1 Hz the feedback resistor alone would give 3 µVrms.
TELESCOPIC_MODES = {"wideband": Mode(highpass=0.2, lowpass=8600, bits=8, gain=2, rate=16000)}
TELESCOPIC_LIMITS = AmplifierLimits(
    modes={
        "wideband": ModeLimits(
            noise_band=(1, 10e3), noise=3.99e-6, build_noise=3.99e-6, power=6.73e-6
        )
    },
    lowpass_tolerance=_CORNER_TOLERANCE,
    highpass_tolerance=_CORNER_TOLERANCE,
    highpass_range=None,
    thd=0.01,
    thd_input=40e-3,
    cmrr=None,
    psrr=None,
    area_mm2=0.15,
    unaided_recovery=10e-3,
)

FOLDED_CASCODE_MODES = {
    "spike": Mode(highpass=45, lowpass=5320, bits=7, gain=4, rate=16000),
    "lfp": Mode(highpass=0.39, lowpass=295, bits=11, gain=4, rate=1000),
}
FOLDED_CASCODE_LIMITS = AmplifierLimits(
    modes={
        "spike": ModeLimits(
            noise_band=(10, 98e3), noise=3.06e-6, build_noise=3.06e-6, power=7.56e-6
        ),
        "lfp": ModeLimits(noise_band=(0.2, 1e3), noise=1.66e-6, build_noise=1.66e-6, power=2.08e-6),
    },
    lowpass_tolerance=_CORNER_TOLERANCE,
    highpass_tolerance=_CORNER_TOLERANCE,
    highpass_range=None,
    thd=0.01,
    thd_input=7.3e-3,
    cmrr=66,
    psrr=75,
    area_mm2=0.16,
    folded_current=0.5,
)

# Sampling at 2 kHz puts the lower corner at 480 Hz. The upper one is what 16 kS/s can carry.
AUTOZERO_MODES = {"spike": Mode(highpass=480, lowpass=7000, bits=8, gain=2, rate=16000)}
AUTOZERO_LIMITS = AmplifierLimits(
    modes={
        "spike": ModeLimits(noise_band=(0.5, 1e3), noise=2.7e-6, build_noise=2.7e-6, power=90e-6)
    },
    lowpass_tolerance=_CORNER_TOLERANCE,
    highpass_tolerance=_CORNER_TOLERANCE,
    highpass_range=None,
    thd=0.01,
    thd_input=5e-3,
    cmrr=None,
    psrr=None,
    hum_suppression=20,
    noise_density=90e-9,
)

# The paper's corner, which is under the 0.2 Hz asked for: a higher one costs noise and impedance.
CHOPPER_MODES = {"wideband": Mode(highpass=0.1, lowpass=5000, bits=9, gain=1, rate=16000)}
CHOPPER_LIMITS = AmplifierLimits(
    modes={"wideband": ModeLimits(noise_band=(200, 5e3), noise=2.54e-6, power=2.02e-6 * 1.8)},
    lowpass_tolerance=_CORNER_TOLERANCE,
    highpass_tolerance=_CORNER_TOLERANCE,
    highpass_range=None,
    thd=10 ** (-73 / 20),
    thd_input=40e-3,
    cmrr=None,
    psrr=None,
    # The inputs are not behind a capacitor's DC block: the servo's range is all that they take.
    electrode_offset=50e-3,
    artifact=50e-3,
    lfp_noise=0.58e-6,
    input_impedance=958e6,
    common_artifact=0.52,
    # The paper gives no number for these two.
    offset_residual=1e-3,
    intermodulation=-40,
)
