"""A linear circuit whose values change with the phase of a clock."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from neuro130.verification.amplifiers.response import Curve

GROUND = "0"
_TWO_ENDS = np.array([[[1.0, -1.0], [-1.0, 1.0]]])


@dataclass(frozen=True)
class Element:
    """Each value has one entry for each phase, or one for all.

    Its noise is a current between its first two nets, in A²/Hz.
    """

    name: str
    nets: tuple[str, ...]
    siemens: Curve  # [phase, the terminal that the current enters, the terminal that moves]
    farads: Curve  # likewise, of charge
    white: tuple[float, ...] = (0.0,)
    floor: tuple[float, ...] = (0.0,)  # the least white noise that physics allows
    flicker: tuple[float, ...] = (0.0,)  # at 1 Hz
    flicker_exponent: float = 1.0

    def on(self, nets: Mapping[str, str]) -> "Element":
        """A net that `nets` leaves out stays."""
        return replace(self, nets=tuple(nets.get(net, net) for net in self.nets))

    def scaled(self, factor: float) -> "Element":
        """Without its noise."""
        return Element(self.name, self.nets, self.siemens * factor, self.farads * factor)


def resistor(name: str, a: str, b: str, *ohms: float, energy: float = 0) -> Element:
    """With `ohms` in each phase. It is silent unless `energy` gives kT."""
    siemens = 1 / np.array(ohms)
    white = tuple((4 * energy * siemens).tolist())
    return Element(name, (a, b), siemens[:, None, None] * _TWO_ENDS, 0 * _TWO_ENDS, white)


def capacitor(name: str, a: str, b: str, farads: float) -> Element:
    return Element(name, (a, b), 0 * _TWO_ENDS, farads * _TWO_ENDS)
