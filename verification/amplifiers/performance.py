"""An amplifier's small-signal performance at one setting, in one run."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from neuro130.digital.amplifier_clock import AmplifierClock
from neuro130.pdk_sky130.process.models import Corner
from neuro130.pdk_sky130.tools.ngspice import Vectors
from neuro130.verification.amplifiers.bench import NOMINAL, Codes, FrontEnd, bench, run
from neuro130.verification.amplifiers.noise import (
    NOISE_BAND_HZ,
    Noise,
    efficiency_factor,
    noise_analyses,
    probes,
    read_noise,
)
from neuro130.verification.amplifiers.response import SWEEP, Response, input_admittance

NOISE_SWEEP = "dec 8 10m 180k"


class Zeroing(NamedTuple):
    clock: AmplifierClock
    noise_v: float  # rms at the output, that the switches leave in each zero


@dataclass(frozen=True)
class Performance:
    codes: Codes
    corner: Corner
    response: Response
    admittance: Response
    noise: Noise
    current_a: float  # all that one amplifier draws
    bias_current_a: float
    voltages: dict[str, float]  # the operating point, by ngspice's node names

    def in_time(self) -> tuple["Performance", Zeroing | None]:
        """For a model in time: the curves between two zeros, and the zeroing if there is any."""
        return self, None

    @property
    def noise_v(self) -> float:
        """The output noise over the mid-band gain."""
        return self.noise.output_v / self.response.gain

    @property
    def floor_noise_v(self) -> float:
        return self.noise.floor_output_v / self.response.gain

    @property
    def power_w(self) -> float:
        return self.current_a * self.corner.supply_v

    @property
    def nef(self) -> float:
        band_hz = self.response.lowpass_hz - self.response.highpass_hz
        return efficiency_factor(self.noise_v, self.current_a, band_hz, self.corner)

    @property
    def input_capacitance_f(self) -> float:
        """Of each input to ground, in the middle of the band."""
        middle_hz = float(np.sqrt(self.response.lowpass_hz * self.response.highpass_hz))
        return self.admittance.at(middle_hz) / (2 * np.pi * middle_hz)


def node_voltages(op: Vectors) -> dict[str, float]:
    """Of the bench's own nets, and of those one level down."""
    nodes = {name[2:-1]: value for name, value in op.items() if name.startswith("v(")}
    return {name: float(v[0]) for name, v in nodes.items() if name.count(".") < 2}


def performance_run(
    front_end: FrontEnd, codes: Codes, corner: Corner, band_hz: tuple[float, float] | None = None
) -> tuple[str, dict[str, str]]:
    """A netlist and its analyses, to which a caller may add. `band_hz` shortens the noise sweep."""
    amplifier = front_end.amplifier
    netlist = bench(front_end, codes, corner, in_amplifier=probes(amplifier))
    sweep = f"dec 6 {band_hz[0]:g} {band_hz[1] * 1.5:g}" if band_hz else NOISE_SWEEP
    return netlist, {"ac": SWEEP, **noise_analyses(amplifier, sweep)}


def read_performance(
    front_end: FrontEnd,
    codes: Codes,
    corner: Corner,
    band_hz: tuple[float, float],
    results: Mapping[str, Vectors],
) -> Performance:
    op = results["op"]
    return Performance(
        codes,
        corner,
        Response.of(results["ac"]),
        input_admittance(results["ac"]),
        read_noise(front_end.amplifier, results, corner, band_hz),
        float(op["i(vamplifier)"][0]),
        float(op["i(vbias)"][0]),
        node_voltages(op),
    )


def measure_performance(
    front_end: FrontEnd,
    codes: Codes,
    corner: Corner = NOMINAL,
    band_hz: tuple[float, float] = NOISE_BAND_HZ,
    *,
    folder: Path,
) -> Performance:
    """`band_hz` is the band over which the noise counts."""
    results = run(*performance_run(front_end, codes, corner), corner, folder)
    return read_performance(front_end, codes, corner, band_hz, results)
