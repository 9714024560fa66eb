"""Hold the small-signal noise to a transient in closed loop, which has no noise of its own.

Every device outside the clocked stages gets a random current of its own white density, magnified
to stand clear of the quantisation. The decisions must then show what the analysis predicts for
those same currents. So a few conversions do, where an rms alone would take hundreds.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from neuro130.digital.second_order_timing import RESET_TICKS
from neuro130.verification.converters.bench import inside
from neuro130.verification.converters.clamp import FINE, amperes, clamp, held
from neuro130.verification.converters.noise import Floats
from neuro130.verification.converters.second_order.bench import PARK
from neuro130.verification.converters.second_order.conversions import Level, convert
from neuro130.verification.converters.second_order.measure import Characterised
from neuro130.verification.converters.second_order.statics import SECOND_CLAMP

_MAGNIFIED = 40
_TICKS = 100  # of each conversion
_SHORTEST = 64  # decisions, from which on every partial code counts
_NUDGE_A = 3e-9  # a step within the solver's tolerance would repeat the last solution


class Injection(NamedTuple):
    """Partial codes, as volts at the input over the magnification."""

    measured_v: Floats
    predicted_v: Floats
    white_v2_per_hz: float  # the density at the input that the prediction stands for


def _transfers(found: Characterised, folder: Path) -> Floats:
    """From each source into the integrators: by the feedback's bit, integrator and source."""
    bench, sources, gate = found.bench, found.noise.sources, inside("source_gate")
    cards = [clamp(), SECOND_CLAMP, PARK, FINE, "vchosen chosen 0 0"]
    cards.append(f"vstill {gate} 0 {dict(bench.voltages)[gate]}")
    cards += [
        f"b{each.name} {each.a} {each.b} i={_NUDGE_A}*(abs(v(chosen)-{index})<0.5)"
        for index, each in enumerate(sources, 1)
    ]
    sweep = f"dc vchosen 0 {len(sources)} 1"
    analyses = {"zero": sweep, "one": held("vpark", bench.corner.supply_v, sweep)}
    runs = bench.run({}, "\n".join(cards), analyses, folder).values()
    currents = np.array([(amperes(run), run["i(vsecond)"]) for run in runs])
    return np.asarray((currents[..., 1:] - currents[..., :1]) / _NUDGE_A)


def _players(found: Characterised, currents_a: Floats, folder: Path) -> str:
    """Straight lines between a value at the start of each tick. They cost no breakpoints."""
    folder.mkdir(parents=True, exist_ok=True)
    times_s = np.arange(len(currents_a)) / found.clock_hz
    cards = []
    for each, column in zip(found.noise.sources, currents_a.T, strict=True):
        np.savetxt(folder / f"{each.name}.txt", np.c_[times_s, column])
        cards += [
            f"a{each.name} [%id({each.a} {each.b})] {each.name}",
            f'.model {each.name} filesource file="{each.name}.txt" amploffset=[0] amplscale=[1]',
        ]
    return "\n".join(cards)


def inject_noise(found: Characterised, conversions: int, seed: int, folder: Path) -> Injection:
    statics, model = found.statics, found.model
    transfers = _transfers(found, folder / "transfers")
    densities = np.array([each.a2_per_hz for each in found.noise.sources])
    draws = np.random.default_rng(seed).standard_normal((conversions * _TICKS + 2, len(densities)))
    currents_a = draws * _MAGNIFIED * np.sqrt(densities * found.clock_hz / 2)
    currents_a[0] = 0
    cards = _players(found, currents_a, folder / "loop")
    levels = [Level(0.0, _TICKS)] * conversions
    means_a = (currents_a[1:] + currents_a[:-1]) / 2
    measured, predicted = [], []
    for index, each in enumerate(
        convert(found.bench, levels, found.clock_hz, folder / "loop", cards)
    ):
        bits = np.r_[0, each.decisions[:-1]]
        own_a = means_a[index * _TICKS + RESET_TICKS : (index + 1) * _TICKS]
        first_a, second_a = np.einsum("tis,ts->it", transfers[bits], own_a)
        first = first_a / statics.feedback_a
        first[0] += model.head_start
        second = second_a / statics.second_siemens / found.unit_v
        weights = np.arange(1, len(bits) + 1).cumsum()
        measured.append(((2 * bits - 1).cumsum().cumsum() / weights)[_SHORTEST:])
        predicted.append(((first.cumsum() + second).cumsum() / weights)[_SHORTEST:])
    to_volts = statics.reference_v / _MAGNIFIED
    white = float(np.mean(transfers[:, 0] ** 2 @ densities)) / statics.siemens**2
    return Injection(np.ravel(measured) * to_volts, np.ravel(predicted) * to_volts, white)
