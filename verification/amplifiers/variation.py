"""Corners, each chip with its own trim, and seeded mismatch."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from neuro130.pdk_sky130.process.models import Corner, Spread
from neuro130.verification.amplifiers.bench import Codes, FrontEnd, drive, run, set_codes
from neuro130.verification.amplifiers.limits import AmplifierLimits
from neuro130.verification.amplifiers.performance import performance_run, read_performance
from neuro130.verification.amplifiers.response import Response, decibels, differential_output
from neuro130.verification.amplifiers.tuner import response_analyses, sweep_name
from neuro130.verification.amplifiers.warm_start import solved

REJECTION_HZ = {"50hz": 50.0, "1khz": 1000.0}
_REJECTION_SWEEP = "ac lin 3 50 1k"
_EXTREMES: tuple[Spread, ...] = ("low", "high")


class BandFigures(NamedTuple):
    gain_db: float
    highpass_hz: float
    lowpass_hz: float

    @classmethod
    def of(cls, response: Response) -> "BandFigures":
        return cls(response.gain_db, response.highpass_hz, response.lowpass_hz)


@dataclass(frozen=True)
class Sample:
    """One chip under one condition. All but `bands` are of one mode, the first."""

    corner: Corner
    trim: int
    bands: dict[str, BandFigures]  # by mode
    noise_v: float
    nef: float
    power_w: float
    offset_v: float  # at the output
    common_v: float  # at the output
    cmrr_db: dict[str, float]  # by REJECTION_HZ; empty without mismatch
    psrr_db: dict[str, float]


def chips(limits: AmplifierLimits) -> Iterator[Corner]:
    """The corners of manufacture, at the supply and the temperature at which a chip is trimmed."""
    for process, resistors, capacitors in itertools.product(limits.processes, _EXTREMES, _EXTREMES):
        yield Corner(process, resistors, capacitors)


def conditions(chip: Corner, limits: AmplifierLimits) -> Iterator[Corner]:
    for supply_v, temperature_c in itertools.product(limits.supplies, limits.temperatures):
        yield replace(chip, supply_v=supply_v, temperature_c=temperature_c)


def chip_name(corner: Corner) -> str:
    return f"{corner.process}_r{corner.resistors}_c{corner.capacitors}"


def corner_name(corner: Corner) -> str:
    if corner.mismatch_seed is not None:
        return f"seed{corner.mismatch_seed}"
    return f"{chip_name(corner)}_{corner.supply_v:g}v_{corner.temperature_c:g}c".replace(".", "p")


def measure_sample(
    front_end: FrontEnd,
    settings: Mapping[str, Codes],
    corner: Corner,
    band_hz: tuple[float, float],
    folder: Path,
) -> Sample:
    """All in one run of the simulator, so that every figure is of the same random chip."""
    codes = next(iter(settings.values()))
    if not front_end.amplifier_start:
        front_end = solved(front_end, codes, corner, folder)
    netlist, analyses = performance_run(front_end, codes, corner, band_hz)
    drives = {"cmrr": drive(in_p=1, in_n=1), "psrr": drive(ripple=1)}
    others = [other for other in settings.values() if other != codes]
    analyses |= response_analyses(front_end, others)
    if corner.mismatch_seed is not None:
        restore = set_codes(front_end, codes)
        analyses |= {k: f"{restore}\n{lines}\n{_REJECTION_SWEEP}" for k, lines in drives.items()}
    results = run(netlist, analyses, corner, folder)
    found = read_performance(front_end, codes, corner, band_hz, results)
    responses = {each: Response.of(results[sweep_name(each)]) for each in others}
    responses[codes] = found.response

    def rejection(name: str) -> dict[str, float]:
        if name not in results:
            return {}
        leaked = results[name]["frequency"].real, np.abs(differential_output(results[name]))
        return {
            key: float(decibels(found.response.at(hertz)) - decibels(np.interp(hertz, *leaked)))
            for key, hertz in REJECTION_HZ.items()
        }

    out_p, out_n = found.voltages["out_p"], found.voltages["out_n"]
    return Sample(
        corner,
        codes.trim,
        {name: BandFigures.of(responses[each]) for name, each in settings.items()},
        found.noise_v,
        found.nef,
        found.power_w,
        out_p - out_n,
        (out_p + out_n) / 2,
        rejection("cmrr"),
        rejection("psrr"),
    )
