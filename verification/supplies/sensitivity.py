"""How much of a ripple on each of its rails an amplifier with mismatch passes to its output."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from neuro130.verification.amplifiers.bench import NEVER_S, FrontEnd, bench, run
from neuro130.verification.amplifiers.performance import Performance
from neuro130.verification.amplifiers.response import Curve, differential_output
from neuro130.verification.amplifiers.warm_start import hinted

RAILS = ("vripple", "vhigh", "vlow")  # both supplies; the amplifier's own; its own ground
SEEDS = range(3)
_STIMULUS = """\
vhigh high vdd_amplifier dc 0 ac 0
vlow low 0 dc 0 ac 0
vin_p in_p low 0
vin_n in_n low 0"""


def is_simulated(front_end: FrontEnd) -> bool:
    """An amplifier that has no gain unless its clock runs has no small-signal sweep."""
    clocks = front_end.testbench.steady(front_end).hints.clocks
    return all(clock.delay_s >= NEVER_S for clock in clocks)


def rail_gains(front_end: FrontEnd, found: Performance, hz: Curve, folder: Path) -> Curve:
    """[rail, frequency], against the bias generator's ground: the most of any of SEEDS.

    One that cannot be simulated is taken to pass each ripple whole.
    """
    if not is_simulated(front_end):
        return np.ones((len(RAILS), len(hz)))
    steady = hinted(front_end.testbench.steady(front_end), found.voltages)
    sweep = f"ac dec 4 {hz[0] / 2:g} {hz[-1] * 2:g}"
    analyses = {
        rail: "\n".join((*(f"alter @{each}[acmag]={int(each == rail)}" for each in RAILS), sweep))
        for rail in RAILS
    }
    gains = []
    for seed in SEEDS:
        corner = replace(found.corner, mismatch_seed=seed)
        netlist = bench(steady, found.codes, corner, _STIMULUS, rails=("high", "low"))
        sweeps = run(netlist, analyses, corner, folder / f"seed{seed}").values()
        curves = ((each["frequency"].real, np.abs(differential_output(each))) for each in sweeps)
        gains.append([np.interp(hz, *curve) for curve in curves])
    return np.asarray(np.max(gains, axis=0))
