"""What the `chopper` amplifier switches in for low noise, beside a larger copy of its first stage.

It has no other use for the second range of `lowpass`, so that range's bit is the switch.
"""

from collections.abc import Iterator
from itertools import pairwise

from neuro130.analog.bias.generator import COUNT_BITS, LOWPASS
from neuro130.analog.parts import capacitor, inverter, tail_source
from neuro130.pdk_sky130.circuit import Device, Fet, Resistor

LOW_POWER = LOWPASS[COUNT_BITS]
ADDED = "added_"  # begins the names of all that is idle at low power
_ON = "low_noise"
_MILLER_F = 64e-12


def _nmos(name: str, drain: str, gate: str, source: str, w_um: float, l_um: float = 0.5) -> Fet:
    return Fet(ADDED + name, "nfet_01v8", drain, gate, source, "vssa", w_um, l_um)


def _tail(name: str, top: str, fingers: int, switch_fingers: int) -> tuple[Fet, Fet]:
    """Switched at the drain, so that idle fingers couple no swing of `top` into the bias."""
    feed = f"{ADDED}{name}_feed"
    ends = top, LOW_POWER, feed, "vdda"
    return (
        tail_source(ADDED + name, feed, "supply", fingers),
        Fet(f"{ADDED}{name}_switch", "pfet_01v8", *ends, 4, 0.5, switch_fingers),
    )


def _joint(net: str, side: str, rest: str, nmos_um: float, pmos_um: float = 0) -> Iterator[Fet]:
    """Joins a net to its added twin, which else lies at `rest`."""
    own, twin = f"{net}_{side}", f"{ADDED}{net}_{side}"
    yield _nmos(f"{net}_nmos_{side}", twin, _ON, own, nmos_um, 0.15)
    if pmos_um:
        ends = twin, LOW_POWER, own, "vdda"
        yield Fet(f"{ADDED}{net}_pmos_{side}", "pfet_01v8_lvt", *ends, pmos_um, 0.35)
    yield _nmos(f"{net}_park_{side}", twin, LOW_POWER, rest, 0.42)


def _second_stage(side: str) -> Iterator[Device]:
    """More load for its larger current, and more Miller capacitance, which keeps the band."""
    chain = f"out_{side}", f"{ADDED}load_middle_{side}", f"{ADDED}load_foot_{side}"
    for index, (drain, source) in enumerate(pairwise(chain)):
        ends = drain, "common", source, "vssa"
        yield Fet(f"{ADDED}load{index}_{side}", "nfet_01v8", *ends, 5, 20, 2)
    yield _nmos(f"load_switch_{side}", chain[-1], _ON, "vssa", 1)
    nulled = f"{ADDED}nulled_{side}"
    yield capacitor(f"{ADDED}miller_{side}", nulled, f"{ADDED}out_{side}", _MILLER_F)
    yield Resistor(
        f"{ADDED}nulling_{side}", "res_xhigh_po", f"{ADDED}sum_{side}", nulled, "vssa", 14
    )


def low_noise_parts() -> Iterator[Device]:
    yield from inverter(_ON, LOW_POWER)
    yield from _tail("tail", f"{ADDED}top", 240, 10)
    yield from _tail("second_tail", "second_top", 22, 2)
    yield from _tail("servo_tail", "servo_top", 6, 2)
    for side in "pn":
        yield from _joint("chopped", side, "vssa", 4, 2)
        for net in ("fed", "cancel"):
            yield from _joint(net, side, "vssa", 0.42, 0.42)
        for net in ("blocked", "sum"):
            yield from _joint(net, side, "bias_common", 1)
        yield from _joint("out", side, "bias_common", 2, 1)
        yield from _second_stage(side)
