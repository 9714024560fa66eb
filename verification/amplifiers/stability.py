"""Phase margins, by Tian's double injection, which leaves each loop closed and loaded."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from neuro130.analog.amplifiers.hints import Loop
from neuro130.pdk_sky130.circuit import Circuit, Fet
from neuro130.pdk_sky130.netlist.spice import node
from neuro130.pdk_sky130.process.models import Corner
from neuro130.verification.amplifiers.bench import Codes, FrontEnd, bench, run
from neuro130.verification.amplifiers.response import Curve, decibels

_POINTS_A_DECADE = 10
_SWEEP = f"ac dec {_POINTS_A_DECADE} 1m 100meg"
# A gain above this is the inverse of a difference too small to give its phase.
_MOST_RESOLVED = 1e4
_QUIET_INPUT = "vin_p in_p 0 0\nvin_n in_n 0 0"


def _cuts(loop: Loop) -> Iterator[tuple[str, tuple[str, ...], int]]:
    yield f"cut_{loop.name}", loop.gates, 1
    if loop.twin_gates:
        yield f"twin_{loop.name}", loop.twin_gates, loop.twin_sign


def _with_probes(circuit: Circuit, loops: tuple[Loop, ...]) -> tuple[Circuit, list[str]]:
    parts, cards = {part.name: part for part in circuit.parts}, []
    for cut, names, _ in (each for loop in loops for each in _cuts(loop)):
        fets = [part for name in names if isinstance(part := parts[name], Fet)]
        (driver,) = {fet.g for fet in fets}
        parts |= {fet.name: replace(fet, g=cut) for fet in fets}
        cards += [f"v{cut} {cut} {node(driver)} dc 0 ac 0", f"i{cut} 0 {cut} dc 0 ac 0"]
    return replace(circuit, parts=tuple(parts.values())), cards


def _injection(loop: Loop, kind: str) -> str:
    def drive(level: int) -> list[str]:
        return [f"alter @{kind}.xa.{kind}{c}[acmag]={level * sign}" for c, _, sign in _cuts(loop)]

    return "\n".join((*drive(1), _SWEEP, *drive(0)))


def phase_margin_deg(loop_gain: Curve) -> float:
    """The least margin at any unity crossing. NaN if there is none, or if the loop latches."""
    loop_gain = loop_gain[np.argmax(np.abs(loop_gain) < _MOST_RESOLVED) :]
    level, phase = decibels(loop_gain), np.degrees(np.unwrap(np.angle(loop_gain)))
    crossings = np.flatnonzero((level[:-1] > 0) != (level[1:] > 0))
    if not crossings.size:
        return float("nan")
    if level[0] > 0:
        # Negative feedback lags a quarter turn for each 20 dB a decade; a latch is half a turn off.
        expected = 90 * (level[1] - level[0]) * _POINTS_A_DECADE / 20
        phase -= 360 * round((phase[0] - expected) / 360)
        if abs(phase[0] - expected) > 90:
            return float("nan")
    part = level[crossings] / (level[crossings] - level[crossings + 1])
    at_unity = phase[crossings] + part * (phase[crossings + 1] - phase[crossings])
    return float(np.min(180 - np.abs(at_unity)))


def measure_phase_margins(
    front_end: FrontEnd, codes: Codes, corner: Corner, folder: Path
) -> dict[str, float]:
    """In degrees, by loop."""
    loops = front_end.hints.loops
    probed, cards = _with_probes(front_end.amplifier, loops)
    netlist = bench(
        replace(front_end, amplifier=probed), codes, corner, _QUIET_INPUT, in_amplifier=cards
    )
    analyses = {f"{kind}_{loop.name}": _injection(loop, kind) for loop in loops for kind in "vi"}
    results = run(netlist, analyses, corner, folder)
    margins = {}
    for loop in loops:
        voltage, current = f"v(xa.cut_{loop.name})", f"i(v.xa.vcut_{loop.name})"
        series, shunt = results[f"v_{loop.name}"], results[f"i_{loop.name}"]
        cross = series[current] * shunt[voltage] - series[voltage] * shunt[current]
        returned = 2 * cross + series[voltage] + shunt[current]
        margins[loop.name] = phase_margin_deg(returned / (1 - returned))
    return margins
