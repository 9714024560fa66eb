"""Transistors, resistors and gates in the sizes that every modulator uses."""

from neuro130.pdk_sky130.circuit import Fet, Resistor

HALVES = (("p", "n"), ("n", "p"))
_STRIP_UM = 54.0


def nmos(name: str, d: str, g: str, s: str, w: float, length: float, fingers: int = 1) -> Fet:
    return Fet(name, "nfet_01v8", d, g, s, "vssa", w, length, fingers)


def pmos(name: str, d: str, g: str, s: str, w: float, length: float, fingers: int = 1) -> Fet:
    return Fet(name, "pfet_01v8", d, g, s, "vdda", w, length, fingers)


def low_nmos(name: str, d: str, g: str, s: str, w: float, length: float, fingers: int = 1) -> Fet:
    return Fet(name, "nfet_01v8_lvt", d, g, s, "vssa", w, length, fingers)


def low_pmos(name: str, d: str, g: str, s: str, w: float, length: float, fingers: int = 1) -> Fet:
    return Fet(name, "pfet_01v8_lvt", d, g, s, "vdda", w, length, fingers)


def follower(name: str, d: str, g: str, s: str, w: float, length: float, fingers: int) -> Fet:
    """In a well of its own: the body effect would cost headroom and linearity."""
    return Fet(name, "pfet_01v8_lvt", d, g, s, s, w, length, fingers)


def n_switch(name: str, d: str, g: str, s: str = "vssa", w: float = 0.42) -> Fet:
    return nmos(name, d, g, s, w, 0.15)


def p_switch(name: str, d: str, g: str, s: str = "vdda", w: float = 0.84) -> Fet:
    return pmos(name, d, g, s, w, 0.15)


def strips(name: str, a: str, b: str, segments: int) -> Resistor:
    """Equal strips, so that the ratio of two such resistors holds in every process."""
    return Resistor(name, "res_high_po", a, b, "vssa", _STRIP_UM, segments)


def inverter(output: str, given: str, rise_w_um: float = 0.84) -> tuple[Fet, ...]:
    return (
        p_switch(f"rise_{output}", output, given, w=rise_w_um),
        n_switch(f"fall_{output}", output, given),
    )


def nor(
    output: str,
    first: str,
    second: str,
    rise_l_um: float = 0.15,
    fall_l_um: float = 0.15,
    rise_w_um: float = 0.84,
) -> tuple[Fet, ...]:
    between = f"stack_{output}"
    return (
        pmos(f"first_rise_{output}", output, first, between, rise_w_um, rise_l_um),
        pmos(f"second_rise_{output}", between, second, "vdda", rise_w_um, rise_l_um),
        nmos(f"first_fall_{output}", output, first, "vssa", 0.42, fall_l_um),
        nmos(f"second_fall_{output}", output, second, "vssa", 0.42, fall_l_um),
    )
