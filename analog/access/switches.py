"""Static gates and analog switches, on the analog supply."""

from collections.abc import Iterator
from itertools import pairwise

from neuro130.pdk_sky130.circuit import Fet

_GATE_UM = 0.42, 0.5


def nmos(name: str, d: str, g: str, s: str = "vssa", w_um: float = _GATE_UM[0]) -> Fet:
    return Fet(name, "nfet_01v8", d, g, s, "vssa", w_um, _GATE_UM[1])


def pmos(name: str, d: str, g: str, s: str = "vdda", w_um: float = _GATE_UM[0]) -> Fet:
    return Fet(name, "pfet_01v8", d, g, s, "vdda", w_um, _GATE_UM[1])


def _stack(output: str, rail: str, count: int) -> Iterator[tuple[str, str]]:
    return pairwise((output, *(f"{output}_stack{k}" for k in range(1, count)), rail))


def nand(output: str, *inputs: str) -> Iterator[Fet]:
    """Of one input, an inverter."""
    for k, (given, ends) in enumerate(
        zip(inputs, _stack(output, "vssa", len(inputs)), strict=True)
    ):
        yield pmos(f"{output}_up{k}", output, given)
        yield nmos(f"{output}_down{k}", ends[0], given, ends[1])


def nor(output: str, *inputs: str) -> Iterator[Fet]:
    for k, (given, ends) in enumerate(
        zip(inputs, _stack(output, "vdda", len(inputs)), strict=True)
    ):
        yield pmos(f"{output}_up{k}", ends[0], given, ends[1])
        yield nmos(f"{output}_down{k}", output, given)


def pass_gate(
    name: str, ends: tuple[str, str], on: str, off: str, w_um: float = _GATE_UM[0]
) -> tuple[Fet, Fet]:
    """For any level. A low-threshold PMOS would leak more than a bias line carries."""
    a, b = ends
    return nmos(f"{name}_low", a, on, b, w_um), pmos(f"{name}_high", a, off, b, w_um)
