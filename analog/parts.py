"""Small pieces that the amplifiers and the bias generator share."""

import math
from collections.abc import Iterable

from neuro130.pdk_sky130.circuit import Capacitor, Device, Fet

# Two stacked 2 fF/µm² plates, each a little wider than drawn.
_MIM_F_PER_UM2 = 4e-15
_MIM_OVERSIZE_UM = 0.15
MAX_MIM_SIDE_UM = 30.0


def mim_farads(side_um: float) -> float:
    return _MIM_F_PER_UM2 * (side_um + _MIM_OVERSIZE_UM) ** 2


def mim_side_um(farads: float) -> float:
    """The side of the unit nearest to `farads`, on a 10 nm grid."""
    return round(math.sqrt(farads / _MIM_F_PER_UM2) - _MIM_OVERSIZE_UM, 2)


def capacitor(name: str, inner: str, outer: str, farads: float) -> Capacitor:
    """A capacitor that need not match one of another size, in as few units as will do."""
    units = math.ceil(farads / mim_farads(MAX_MIM_SIDE_UM))
    return Capacitor(name, inner, outer, mim_side_um(farads / units), units)


def even(count: float) -> int:
    """The nearest finger count that can be drawn with a common centroid."""
    return max(2, 2 * round(count / 2))


def bias_lines(parts: Iterable[Device]) -> list[str]:
    """The nets that the bias generator shares with the channels."""
    return sorted({net for part in parts for net in part.nets if net.startswith("bias_")})


def inverter(name: str, source: str) -> tuple[Fet, Fet]:
    """Drives the net `name` to the complement of a static control."""
    return (
        Fet(f"{name}_up", "pfet_01v8", name, source, "vdda", "vdda", 1, 0.5),
        Fet(f"{name}_down", "nfet_01v8", name, source, "vssa", "vssa", 1, 0.5),
    )


def pass_gate(name: str, a: str, b: str, on: str, off: str) -> tuple[Fet, Fet]:
    """For a static bias at any level. `off` is the complement of `on`."""
    return (
        Fet(f"{name}_nmos", "nfet_01v8", a, on, b, "vssa", 0.5, 0.5),
        Fet(f"{name}_pmos", "pfet_01v8_lvt", a, off, b, "vdda", 1, 0.5),
    )


def level_shifter(name: str, drain: str, gate: str, source: str, l_um: float, fingers: int) -> Fet:
    """Its gate lies about 0.25 V below its source, which leaves room under `bias_tail`."""
    return Fet(name, "pfet_01v8_lvt", drain, gate, source, source, 10, l_um, fingers)


def tail_source(name: str, drain: str, source: str, fingers: int) -> Fet:
    """On `bias_tail`, each finger gives a current in proportion to the low-pass corner."""
    return Fet(name, "pfet_01v8", drain, "bias_tail", source, "vdda", 2, 2, fingers)


def supply_switch(name: str, drain: str, off: str, fingers: int) -> Fet:
    return Fet(name, "pfet_01v8", drain, off, "vdda", "vdda", 10, 0.5, fingers)


def pseudo_resistor(name: str, quiet: str, driven: str, fingers: int) -> Fet:
    """Teraohms, set by `bias_highpass`. The well leaks, so it sits on the driven end."""
    return Fet(name, "pfet_g5v0d10v5", quiet, "bias_highpass", driven, driven, 2, 6, fingers)


def leakage_floor(name: str, quiet: str, source: str = "bias_common", fingers: int = 1) -> Fet:
    """Next to open at rest, but catches a node that leakage pulls 0.1 V below `bias_common`.

    A pseudo-resistor cannot: its current saturates near 10 fA in that direction.
    """
    return Fet(name, "nfet_g5v0d10v5", quiet, "bias_floor", source, "vssa", 0.5, 4, fingers)


def current_limit(name: str, quiet: str, driven: str, fingers: int = 1) -> Fet:
    """However far `driven` rises, it passes only some tens of times what a pseudo-resistor does
    at rest. `bias_limit` keeps that ratio at every `highpass` code.
    """
    return Fet(name, "nfet_g5v0d10v5", driven, "bias_limit", quiet, "vssa", 1, 1, fingers)


def reset_switch(name: str, quiet: str, driven: str, fingers: int) -> Fet:
    """Hundreds of megohms a finger in reset: a closed switch would make the amplifier ring."""
    return Fet(name, "nfet_g5v0d10v5", quiet, "bias_reset", driven, "vssa", 0.5, 0.5, fingers)
