"""The harness's pads as circuits: what they leak and load, and how long they take.

The GPIO figures are of `sky130_fd_io__top_gpiov2`, simulated. docs/harness.md has the points that
the leakage is fitted to.
"""

import math
from typing import Literal, NamedTuple

from neuro130.pdk_sky130.caravan import BARE_PADS
from neuro130.pdk_sky130.pad_delays import PadDelays

PadKind = Literal["gpio", "bare"]

BOARD_STRAY_F = 5e-12  # on each analog pad: the bond wire, the package and the track
GPIO_DELAYS = PadDelays(input_ns=2.3, output_ns=7.8, load_pf=15)

_VOLTS_PER_KELVIN, _ZERO_C_K = 8.617e-5, 273.15
_FITTED_C, _KELVIN_PER_E_FOLD = 27.0, 15.35
_SLOPE_FACTOR = 1.28
# Above ground the drain lowers the barrier, which multiplies the current by 1 + a·V^b.
_LOWERING, _LOWERING_POWER = 1.96, 0.8


def pad_kind(pad: int) -> PadKind:
    return "bare" if pad in BARE_PADS else "gpio"


class AnalogPad(NamedTuple):
    """A capacitance, beside the weak inversion of a pull-down transistor that is off."""

    farads: float
    off_current_a: float  # at 27 °C

    def currents_a(self, volts: float, temperature_c: float) -> tuple[float, float]:
        """Into the pad and out of it. The difference leaks, and each has shot noise."""
        thermal_v = _VOLTS_PER_KELVIN * (temperature_c + _ZERO_C_K)
        amperes = self.off_current_a * math.exp((temperature_c - _FITTED_C) / _KELVIN_PER_E_FOLD)
        against = math.exp(-abs(volts) / thermal_v)
        if volts >= 0:
            amperes *= 1 + _LOWERING * volts**_LOWERING_POWER
            return amperes, amperes * against
        # Below ground the pad is the source, and so turns the transistor on.
        amperes *= math.exp(-volts / (_SLOPE_FACTOR * thermal_v))
        return amperes * against, amperes


PAD_MODELS: dict[PadKind, AnalogPad] = {
    "gpio": AnalogPad(1.1e-12, 70e-12),
    "bare": AnalogPad(0, 0),  # metal alone, which BOARD_STRAY_F covers
}
