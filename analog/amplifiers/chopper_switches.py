"""The switches of the `chopper` amplifier, and the logic that clocks them."""

from collections.abc import Iterator

from neuro130.analog.amplifiers.hints import Clock
from neuro130.analog.amplifiers.stages import HALVES
from neuro130.pdk_sky130.circuit import Fet

# 328 cycles of the 8.192 MHz clock: the even number that comes nearest to 25 kHz.
CLOCK = Clock("amplifier_clock", period_s=328 / 8.192e6, high_s=164 / 8.192e6)
_GATE_UM = 0.42, 0.15


def _up(name: str, drain: str, gate: str, source: str = "supply") -> Fet:
    return Fet(name, "pfet_01v8", drain, gate, source, "vdda", *_GATE_UM)


def _down(name: str, drain: str, gate: str) -> Fet:
    return Fet(name, "nfet_01v8", drain, gate, "vssa", "vssa", *_GATE_UM)


def _inverter(output: str, source: str) -> tuple[Fet, Fet]:
    return _up(f"clock_{output}_up", output, source), _down(f"clock_{output}_down", output, source)


def clock_phases() -> Iterator[Fet]:
    """`straight` while the clock is low, else `crossed`, and the complement of each.

    Each waits for the other to end: were both on, they would short the electrodes.
    """
    yield from _inverter("unclocked", CLOCK.port)
    for phase, other, ended in (
        ("straight", "crossed", CLOCK.port),
        ("crossed", "straight", "unclocked"),
    ):
        due, stack = f"{phase}_due", f"{phase}_stack"
        yield _up(f"clock_{phase}_wait_up", stack, other)
        yield _up(f"clock_{phase}_begin_up", due, ended, stack)
        yield _down(f"clock_{phase}_wait_down", due, other)
        yield _down(f"clock_{phase}_begin_down", due, ended)
        yield from _inverter(f"{phase}_low", due)
        yield from _inverter(phase, f"{phase}_low")


def chopper(name: str, source: str, target: str, nmos_um: float, pmos_um: float) -> Iterator[Fet]:
    """Joins the pair of nets `source` to the pair `target`, straight or crossed.

    An ordinary NMOS leaks little at 0 V. A low-threshold PMOS takes over from it above 0.7 V.
    """
    for side, other in HALVES:
        for phase, start in (("straight", side), ("crossed", other)):
            d, s = f"{target}_{side}", f"{source}_{start}"
            yield Fet(
                f"{name}_{phase}_nmos_{side}", "nfet_01v8", d, phase, s, "vssa", nmos_um, 0.15
            )
            if pmos_um:
                ends = d, f"{phase}_low", s, "vdda"
                yield Fet(f"{name}_{phase}_pmos_{side}", "pfet_01v8_lvt", *ends, pmos_um, 0.35)
