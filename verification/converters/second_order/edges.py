"""The feedback's edges, and with them all that differs between two channels of a die."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from neuro130.verification.converters.bench import inside
from neuro130.verification.converters.clamp import clamp
from neuro130.verification.converters.second_order.bench import PARK, Bench
from neuro130.verification.converters.second_order.conversions import EDGE_S, sample_clock, steps
from neuro130.verification.converters.second_order.statics import gain_analyses, read_gain

# Both have two ones, so they differ only by a pair of edges. Repeating the first cancels a drift.
_ONE_RUN, _TWO_RUNS = (1, 1, 0), (1, 0, 1)
_BLOCKS = tuple((*block, 0) for block in (_ONE_RUN, _TWO_RUNS, _ONE_RUN))
_FORCE_V = 0.1
# No race is close here, so the steps may be long. Picoseconds need each one solved finely.
_OPTIONS = ".option abstol=1e-10 vntol=1e-5 reltol=1e-4 chgtol=1e-14 trtol=100"
_CHARGE_F = 1e-9
_CHARGE = f"""bcharge 0 charge i=v(read)*u(time-{EDGE_S})
ccharge charge 0 {_CHARGE_F}
rcharge charge 0 1e12"""


class Edges(NamedTuple):
    asymmetry_s: float  # by how much a run of ones lasts too long
    delay_s: float  # from the fall of `sample` until the switches cross
    offset_v: float
    reference_v: float  # the input that equals the feedback
    bias_reference_v: float


def measure_edges(bench: Bench, clock_hz: float, folder: Path) -> Edges:
    """A source at the comparator's inputs dictates the decisions. One run is one random die."""
    decisions, tick_s = [0, *(bit for block in _BLOCKS for bit in block), 1], 1 / clock_hz
    levels_v = [_FORCE_V * (2 * bit - 1) for bit in decisions]
    force = steps(levels_v, tick_s * np.arange(len(decisions)))
    dictation = f"vforce {inside('seen_p')} {inside('seen_n')} {force}"
    end_s = tick_s * len(decisions)
    runs = bench.run(
        {"sample": sample_clock(clock_hz)},
        "\n".join((clamp(), PARK, _CHARGE, dictation, _OPTIONS)),
        gain_analyses(bench) | {"edges": f"alter rpark 1e12\ntran {tick_s / 8} {end_s}"},
        folder,
        solve=True,
    )
    gain, run = read_gain(runs), runs["edges"]
    # Each block's feedback comes a tick after its decisions, and is read as late as can be.
    marks_s = tick_s * (2 + len(_BLOCKS[0]) * np.arange(len(_BLOCKS) + 1))
    first, middle, last = _CHARGE_F * np.diff(np.interp(marks_s, run["time"], run["v(charge)"]))
    switched = run[f"v({inside('bit_p')})"] > run[f"v({inside('bit_n')})"]
    after_s = run["time"][switched & (run["time"] > 2 * tick_s)].min(initial=np.inf)
    return Edges(
        asymmetry_s=float(((first + last) / 2 - middle) / (2 * gain.feedback_a)),
        delay_s=float(after_s - 2 * tick_s),
        offset_v=gain.offset_v,
        reference_v=gain.reference_v,
        bias_reference_v=float(runs["zero"]["v(bias_reference)"][0]),
    )
