"""The scale by which both replay and decode turn codes into µV."""

from neuro130.analog.amplifiers.parameters import AmplifierParameters
from neuro130.analog.converters.first_order import FULL_SCALE_V


def nominal_full_scale_uv(amplifier: AmplifierParameters) -> float:
    """At the electrodes, for a converter's gain of 1. It is what an uncalibrated host assumes."""
    return 1e6 * FULL_SCALE_V / amplifier.gain
