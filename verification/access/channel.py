"""Test access from end to end: the support block drives one amplifier, read as a host would."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from neuro130.analog.access.channel import BUSES, CONTROLS
from neuro130.analog.access.tone import DRIVE_STEPS, LADDER_STEPS
from neuro130.pdk_sky130.caravan_pads import BOARD_STRAY_F
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.pdk_sky130.tools.ngspice import Vectors
from neuro130.verification.access.bench import PROBE, Script, Setting, support_cards
from neuro130.verification.access.constants import TONE_HZ, Access
from neuro130.verification.amplifiers.bench import NOMINAL, TIMEOUT_S, FrontEnd, bench
from neuro130.verification.amplifiers.response import Curve, differential_output
from neuro130.verification.amplifiers.transients import run_transient

SIGNAL_SIZE = 2
_PERIODS, _POINTS = 2, 4000  # the first period settles, and the last is read
_STEPS_A_PERIOD = 200
_SHORTED = "vin_p in_p 0 0\nvin_n in_n 0 0"
_PAD_LEVELS_V = (0.85, 0.45)


class Setup(NamedTuple):
    front_end: FrontEnd
    support: Circuit
    access: Access


def run_script(setup: Setup, script: Script, stimulus: str, step_s: float, folder: Path) -> Vectors:
    wired = (*BUSES, *CONTROLS, *setup.support.ports)
    front_end = replace(setup.front_end, wired=wired)
    saved = ".save v(out_p) v(out_n) v(test_pad_p) v(test_pad_n)"
    cards = "\n".join((support_cards(setup.support, script, NOMINAL), stimulus, saved))
    netlist = bench(front_end, setup.access.codes, NOMINAL, cards)
    return run_transient(netlist, step_s, script.end_s, NOMINAL, folder, TIMEOUT_S)


def _phasor(time_s: Curve, volts: Curve) -> complex:
    """Of the last period, without its drift. A square wave from 0 to 1 V gives 1."""
    at_s = (_PERIODS - 1 + np.arange(_POINTS + 1) / _POINTS) / TONE_HZ + 0.25 / TONE_HZ
    samples = np.interp(at_s, time_s, volts)
    # Means over 4% of a period, since a clocked amplifier has ripple.
    ends = np.interp(
        np.add.outer(at_s[[0, -1]], np.linspace(-0.04, 0, 160) / TONE_HZ), time_s, volts
    )
    samples -= np.linspace(ends[0].mean(), ends[1].mean(), _POINTS + 1)
    turns = np.exp(-2j * np.pi * (TONE_HZ * at_s - 0.25))
    return complex(1j * np.pi * np.mean((samples * turns)[:-1]))


def _toned(setup: Setup, setting: Setting, stimulus: str, folder: Path) -> Vectors:
    """The tone first rises a quarter of a period in, so that a period ends just before an edge."""
    quarters = [0, *(1, 1, 0, 0) * _PERIODS]
    script = Script([{**setting, "test_tone": level} for level in quarters], 0.25 / TONE_HZ)
    return run_script(setup, script, stimulus, 1 / TONE_HZ / _STEPS_A_PERIOD, folder)


def _step_v(setup: Setup, size: int) -> float:
    return NOMINAL.supply_v * setup.access.constants.tone_shares[size]


def measure_signal(setup: Setup, folder: Path) -> tuple[complex, complex]:
    """The output for each volt of one side's tone; and the same as the test pads show it."""
    setting = {"tone_size": SIGNAL_SIZE, "tone_positive": 1, "tone_negative": 1, "test_signal": 1}
    watched = {**setting, "watch": 1, "pad_source": 1}
    found = _toned(setup, watched, f"{_SHORTED}\n{PROBE}", folder)
    at_pads = found["v(test_pad_p)"] - found["v(test_pad_n)"]
    output, shown = (_phasor(found["time"], v) for v in (differential_output(found), at_pads))
    swing_v = 2 * _step_v(setup, SIGNAL_SIZE)
    return output / swing_v, shown / swing_v


def measure_electrode(setup: Setup, ohms: complex, size: int, folder: Path) -> complex:
    """The output for each volt of the tone, behind a resistor and a capacitor of that impedance."""
    farads = -1 / (2 * math.pi * TONE_HZ * ohms.imag)
    stimulus = (
        f"rseries 0 tip {ohms.real:.6g}\nrparallel tip in_p 100g\nctip tip in_p {farads:.6g}",
        f"cstray in_p 0 {BOARD_STRAY_F:.6g}\nvin_n in_n 0 0\n{PROBE}",
    )
    setting = {"tone_size": size, "tone_positive": 1, "impedance_test": 1}
    found = _toned(setup, setting, "\n".join(stimulus), folder)
    return _phasor(found["time"], differential_output(found)) / _step_v(setup, size)


def measure_direct_drive(setup: Setup, folder: Path) -> float:
    """The worst error at the modulator's input, from the ladder and from the pads."""
    driving = {"direct_drive": 1, "watch": 1}
    toned = {**driving, "tone_positive": 1, "tone_negative": 1}
    ladder_v = NOMINAL.supply_v * (DRIVE_STEPS[1] - DRIVE_STEPS[0]) / LADDER_STEPS
    steps: Sequence[tuple[Setting, float]] = (
        ({**toned, "test_tone": 1}, ladder_v),
        (toned, -ladder_v),
        (driving, 0.0),
        ({**driving, "drive_from_pads": 3}, _PAD_LEVELS_V[0] - _PAD_LEVELS_V[1]),
    )
    # The amplifier's own nodes take the first step to run down.
    script = Script([{}, steps[0][0], *(setting for setting, _ in steps)], 300e-6)
    pads = (f"vpad_{s} test_pad_{s} 0 {v}" for s, v in zip("pn", _PAD_LEVELS_V, strict=True))
    found = run_script(setup, script, "\n".join((_SHORTED, *pads)), script.step_s / 20, folder)
    found["output"] = differential_output(found)
    got = script.settled(found, "output")[2:]
    return max(abs(volts - wanted) for volts, (_, wanted) in zip(got, steps, strict=True))
