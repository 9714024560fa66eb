"""The `chopper` amplifier's paper, default modes and limits."""

from neuro130.analog.amplifiers.chopper import LOW_NOISE_SIZE
from neuro130.digital.modes import Mode
from neuro130.pdk_sky130.parameters import Decibels
from neuro130.verification.amplifiers.limits import AmplifierLimits, Factor, PositiveVolts
from neuro130.verification.amplifiers.published import Paper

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
LOW_NOISE = "low_noise"  # the one mode, by this name, that switches in the large segment
PAPER = {"wideband": _PAPER, LOW_NOISE: _PAPER}
# The paper's high-pass corner: a higher one costs noise and impedance.
_WIDEBAND = Mode(highpass=_PAPER.highpass, lowpass=_PAPER.lowpass, bits=9, gain=1, rate=16e3)
MODES = {"wideband": _WIDEBAND, LOW_NOISE: _WIDEBAND.model_copy(update={"bits": 8, "gain": 2})}
_LOW_NOISE_W = 20e-6


def input_size(mode: str) -> int:
    """The capacitance at the input, and so each conductance there, against that at low power."""
    return LOW_NOISE_SIZE if mode == LOW_NOISE else 1


class ChopperLimits(AmplifierLimits):
    """The paper gives no number for `offset_residual` and `intermodulation`."""

    lfp_noise: PositiveVolts | None = _PAPER.si("lfp_noise")
    """Largest input-referred rms noise of the amplifier alone from 1 to 200 Hz."""
    input_impedance: Factor | None = _PAPER.si("differential_impedance")
    """Smallest differential input impedance at 15 Hz, in ohms. The mode `low_noise`, with six
    times the capacitance, is held to a sixth of it."""
    offset_residual: PositiveVolts | None = 1e-3
    """Largest input-referred offset that the DC servo loop may leave of an
    electrode's offset."""
    common_artifact: PositiveVolts | None = 0.52
    """Peak common-mode input of the two-tone test. Null leaves that test out."""
    intermodulation: Decibels | None = -40.0
    """Largest intermodulation product in the two-tone test, against the small
    tone."""

    DEFAULTS = {
        "modes": {
            "wideband": _PAPER.as_limits(in_build=False),
            LOW_NOISE: _PAPER.as_limits().model_copy(update={"power": _LOW_NOISE_W}),
        },
        "thd": 10 ** (-73 / 20),
        "thd_input": _PAPER.si("thd_input"),
        # The inputs are not behind a DC block: the servo's range is all that they take.
        "electrode_offset": 50e-3,
        "artifact": 50e-3,
    }
    CONDITIONS = {"intermodulation": "common_artifact"}
    SWITCHED_MODES = (LOW_NOISE,)
