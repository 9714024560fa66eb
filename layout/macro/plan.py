"""What the floorplan asks of a macro."""

import math
from dataclasses import dataclass
from fnmatch import fnmatchcase

from neuro130.digital.netlist import port_name
from neuro130.pdk_sky130.errors import InputError


@dataclass(frozen=True)
class MacroPlan:
    """`loads` pairs a pattern of port names, such as "column_*", with the farads outside.

    The first pattern that matches an output holds.
    """

    max_height_um: float
    loads: tuple[tuple[str, float], ...] = ()
    default_load_f: float = 40e-15
    utilisation: float = 0.82  # the first attempt; the core widens if it cannot be routed

    def __post_init__(self) -> None:
        if not 0 < self.max_height_um < math.inf:
            raise InputError(f"a macro cannot be {self.max_height_um} µm high")
        if not 0.1 <= self.utilisation <= 1:
            raise InputError(f"a utilisation of {self.utilisation} is not between 0.1 and 1")
        for pattern, farads in (*self.loads, ("*", self.default_load_f)):
            if not 0 <= farads < 1e-9:
                raise InputError(f"the load on {pattern}, {farads} F, is not between 0 and 1 nF")

    def load_f(self, bit: str) -> float:
        matches = (f for pattern, f in self.loads if fnmatchcase(port_name(bit), pattern))
        return next(matches, self.default_load_f)
