"""A modulator's currents, read through a short across its integrator, and the trim they give."""

from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from neuro130.analog.bias.reference import REFERENCE_TRIM
from neuro130.pdk_sky130.netlist.spice import node
from neuro130.pdk_sky130.tools.ngspice import Vectors
from neuro130.verification.converters.bench import ModulatorBench, inside
from neuro130.verification.converters.noise import Floats

AnyBench = TypeVar("AnyBench", bound=ModulatorBench)

FINE = ".option reltol=1e-5"  # the signal is a small difference of larger currents
GAIN_PROBE_V = 0.0625
_TRIM_STRIDE = 9


def clamp(waveform: str = "0") -> str:
    """A source across the integrator. The node `read` shows its current as volts."""
    return f"vclamp {inside('sum_p')} {inside('sum_n')} {waveform}\nhread read 0 vclamp 1"


def held(source: str, volts: float, analysis: str) -> str:
    """An analysis during which one source leaves 0 V."""
    return f"alter {source} {volts}\n{analysis}\nalter {source} 0"


def amperes(run: Vectors) -> Floats:
    """Half the difference between the halves' currents, positive where `sum_p` would rise."""
    return np.array(run["i(vclamp)"], dtype=float)


def trimmed_to(aim_v: float, bench: AnyBench, switch: str, cards: str, folder: Path) -> AnyBench:
    """With the trim at which the source `switch`, raised, moves as much current as `aim_v` does."""
    supply_v, top = bench.corner.supply_v, (1 << len(REFERENCE_TRIM)) - 1
    bits = (
        f"btrim{bit} {node(port)} 0 v={supply_v}*"
        f"(floor((v(code)+0.5)/{1 << bit})-2*floor((v(code)+0.5)/{2 << bit}))"
        for bit, port in enumerate(REFERENCE_TRIM)
    )
    sweep = f"dc vcode 0 {top} {_TRIM_STRIDE}"
    runs = bench.run(
        dict.fromkeys(map(node, REFERENCE_TRIM), ""),
        "\n".join((clamp(), cards, FINE, "vcode code 0 0", *bits)),
        {
            "low": held("vinput", -GAIN_PROBE_V, sweep),
            "high": held("vinput", GAIN_PROBE_V, sweep),
            "up": held(switch, supply_v, sweep),
        },
        folder,
    )
    low, high, up = (amperes(runs[name]) for name in ("low", "high", "up"))
    moved_v = np.abs(up - (high + low) / 2) * 2 * GAIN_PROBE_V / (high - low)
    by_code = np.interp(np.arange(top + 1), np.arange(0, top + 1, _TRIM_STRIDE), moved_v)
    return replace(bench, trim=int(np.argmin(np.abs(by_code - aim_v))), voltages=())
