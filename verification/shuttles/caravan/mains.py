"""Crosstalk and hum through the wrapper's own pads and wires, at the typical corner."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from neuro130.analog.driven_ground import DRIVE
from neuro130.layout.frames.caravan.framed import Framed
from neuro130.layout.frames.caravan.pinout import REFERENCE
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.verification.amplifiers.bench import NOMINAL, FrontEnd
from neuro130.verification.amplifiers.input_paths import InputPath, LinearAmplifier
from neuro130.verification.amplifiers.noise import band_power
from neuro130.verification.amplifiers.performance import Performance
from neuro130.verification.amplifiers.response import Curve, decibels
from neuro130.verification.mains.body import Body, hum_v, two_port
from neuro130.verification.mains.driver import Driver, driver_in, measure_driver
from neuro130.verification.mains.limits import HarnessLimits
from neuro130.verification.mains.reference import (
    WIRE,
    Montage,
    Pads,
    common_gains,
    crosstalk,
    mains_rejection_db,
    paths,
)
from neuro130.verification.mains.signoff import judge_drivers, montages, widest_mode
from neuro130.verification.results import WARNING, Figure, Results, within
from neuro130.verification.shuttles.caravan.inputs import input_path
from neuro130.verification.shuttles.caravan.leakage import LoadedPad, measure_protection
from neuro130.verification.shuttles.caravan.wires import measure_wires
from neuro130.verification.shuttles.wrapper_results import of_wrapper

_NO_PAD = (
    "Warning: `ground_drive` has no pad, so the ground cannot be driven: see tapeout.mains.hum."
)


class Inputs(NamedTuple):
    """A channel in the wrapper, in the mode with the widest band."""

    amplifier: LinearAmplifier
    found: Performance
    pads: Pads  # the channel's is the worst in use
    coupling_f: float  # the most between two electrodes' wires
    band_hz: Curve  # across the pass bands of all modes
    has_ground: bool


def measure_wrapper_inputs(
    framed: Framed, front_end: FrontEnd, performances: Mapping[str, Performance], folder: Path
) -> Inputs:
    wires, results = measure_wires(framed)
    protection = measure_protection(framed.protection, NOMINAL, folder / "protection")

    def path(signal: str) -> InputPath:
        return input_path(WIRE, LoadedPad(wires[signal].pad, protection), wires[signal])

    channels = [path(signal) for signal in wires if signal.startswith("electrode_")]
    worst = max(channels, key=lambda each: each.pad_farads + each.wire_farads)
    reference = path(REFERENCE)._replace(copies=len(channels))
    found = performances[widest_mode(performances)]
    lowest_hz = min(each.response.highpass_hz for each in performances.values())
    return Inputs(
        front_end.testbench.linear_model(front_end, found, folder / "amplifier"),
        found,
        Pads(worst, reference, path(DRIVE) if DRIVE in wires else worst),
        1e-15 * results.figures["tapeout.wires.coupling"].value,
        np.geomspace(lowest_hz, found.response.lowpass_hz, 15),
        DRIVE in wires,
    )


def judge_crosstalk(inputs: Inputs, montage: Montage, label: str, limit_db: float) -> Results:
    """The reference's share and that of the wires' coupling add in phase."""
    hz, others = inputs.band_hz, inputs.pads.reference.copies - 1
    if not others:
        return Results()
    shared = crosstalk(inputs.amplifier, inputs.pads, montage, hz)
    ohms = np.abs(paths(inputs.pads, montage)[0].source(hz)[1])
    coupled = 2 * np.pi * hz * inputs.coupling_f * ohms
    of = (
        f"behind {label} electrodes, with a reference of {montage.reference_area:g} times their"
        " area (electrode.reference_area)"
    )
    one = Figure(float(decibels((shared + coupled).max())), "dB", "model", of)
    every = Figure(float(decibels(others * shared.max())), "dB", "model", "from all others at once")
    return Results(
        {"crosstalk": within(one, high=limit_db)}, {"crosstalk": one, "crosstalk.all": every}
    )


def added_noise_v(inputs: Inputs, cases: Sequence[Montage], driver: Driver) -> float:
    """The driver's noise moves the body, and so passes as hum does."""
    found, powers = inputs.found, []
    low, high = found.noise.band_hz
    near = (driver.frequency_hz > low / 2) & (driver.frequency_hz < high * 2)
    hz = driver.frequency_hz[near]
    for montage in cases:
        on_body = Body(two_port(inputs.amplifier), inputs.pads, montage).noise_v(driver)[near]
        common, own = common_gains(inputs.amplifier, inputs.pads, montage, hz)
        powers.append(band_power(hz, (on_body * common / own.max()) ** 2, found.noise.band_hz))
    return math.sqrt(max(powers))


def check_mains(
    inputs: Inputs,
    block: Circuit,
    front_end: FrontEnd,
    montage: Montage,
    label: str,
    crosstalk_db: float,
    limits: HarnessLimits,
    folder: Path,
) -> Results:
    """`block` holds the driven ground."""
    amplifier, pads, cases = inputs.amplifier, inputs.pads, montages(montage)
    of = f"behind {label} electrodes that are 15% apart"
    figures = {
        "mains.rejection": Figure(mains_rejection_db(amplifier, pads, montage), "dB", "model", of),
        "mains.hum": Figure(
            1e6 * max(hum_v(amplifier, pads, each) for each in cases),
            "µV",
            "model",
            "its peak with a plain ground, behind 1 MΩ electrodes or the spec's",
        ),
    }
    results = judge_crosstalk(inputs, montage, label, crosstalk_db) | Results(figures=figures)
    if not inputs.has_ground:
        return of_wrapper(results | Results(notes={f"{WARNING}tapeout.driven_ground": _NO_PAD}))
    driver = measure_driver(driver_in(block), front_end, inputs.found.codes, NOMINAL, folder)
    results |= judge_drivers({"tt": driver}, amplifier, pads, montage, limits, "model")
    noise = Figure(1e6 * added_noise_v(inputs, cases, driver), "µVrms", "model")
    return of_wrapper(results | Results(figures={"driven_ground.added_noise": noise}))
