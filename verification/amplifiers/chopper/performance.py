"""The `chopper` amplifier's response, noise, current and stability."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from neuro130.pdk_sky130.process.models import Corner
from neuro130.verification.amplifiers.bench import NOMINAL, Codes, FrontEnd
from neuro130.verification.amplifiers.chopper.edges import measure_running
from neuro130.verification.amplifiers.chopper.model import (
    CLOCK_HZ,
    DIFFERENTIAL,
    HELD_OHMS,
    OUTPUT,
    SWEEP_HZ,
    Model,
    admittance_of,
    measure_model,
    network,
    noise_of,
    response_of,
    source,
)
from neuro130.verification.amplifiers.noise import NOISE_BAND_HZ, efficiency_factor
from neuro130.verification.amplifiers.performance import Performance
from neuro130.verification.amplifiers.response import Response, decibels
from neuro130.verification.amplifiers.slow_signals import IMPEDANCE_HZ
from neuro130.verification.amplifiers.stability import phase_margin_deg
from neuro130.verification.amplifiers.variation import REJECTION_HZ, BandFigures, Sample
from neuro130.verification.periodic.elements import GROUND, Element, resistor


@dataclass(frozen=True)
class ChoppedPerformance(Performance):
    growth_per_s: float  # of the least damped mode
    edge_siemens: float  # what the clock's edges add between the inputs. `admittance` holds it

    @property
    def nef(self) -> float:
        """Over the band in which the noise counts."""
        low_hz, high_hz = self.noise.band_hz
        return efficiency_factor(self.noise_v, self.current_a, high_hz - low_hz, self.corner)

    @property
    def input_siemens(self) -> float:
        """Between the inputs. Where it is negative, a capacitive electrode can oscillate."""
        return self.admittance.complex_at(IMPEDANCE_HZ).real / 2


@dataclass(frozen=True)
class ChoppedSample(Sample):
    growth_per_s: float
    input_siemens: float


def _performance(
    model: Model, codes: Codes, corner: Corner, band_hz: tuple[float, float], folder: Path
) -> ChoppedPerformance:
    running = measure_running(model.front_end, codes, corner, folder / "running")
    driven = model.driven
    output, by_phases = driven.sensitivity(OUTPUT, SWEEP_HZ), admittance_of(driven)
    edge_siemens = running.input_siemens - by_phases.complex_at(IMPEDANCE_HZ).real / 2
    return ChoppedPerformance(
        codes,
        corner,
        response_of(output),
        Response(SWEEP_HZ, by_phases.transfer + 2 * edge_siemens),
        noise_of(output, band_hz),
        running.current_a,
        running.bias_current_a,
        model.voltages,
        driven.growth_per_s,
        edge_siemens,
    )


def performance(
    front_end: FrontEnd,
    codes: Codes,
    corner: Corner = NOMINAL,
    band_hz: tuple[float, float] = NOISE_BAND_HZ,
    *,
    folder: Path,
) -> ChoppedPerformance:
    model = measure_model(front_end, codes, corner, folder)
    return _performance(model, codes, corner, band_hz, folder)


def measure_response(front_end: FrontEnd, codes: Codes, corner: Corner, folder: Path) -> Response:
    driven = measure_model(front_end, codes, corner, folder).driven
    return response_of(driven.sensitivity(OUTPUT, SWEEP_HZ))


def _rejections_db(model: Model) -> list[dict[str, float]]:
    """Of the common mode, and of the supply."""
    supply = resistor("supply", "vdd", GROUND, HELD_OHMS)
    whole = network(model.on_shared_bias, source("p"), source("n"), [supply])
    output = whole.sensitivity(OUTPUT, np.array([*REJECTION_HZ.values()]))
    ratios = (
        decibels(output.transfer(DIFFERENTIAL) / output.transfer(unwanted))
        for unwanted in (dict.fromkeys(DIFFERENTIAL, 1.0), {"vdd": 1.0})
    )
    return [dict(zip(REJECTION_HZ, each.tolist(), strict=True)) for each in ratios]


def sample(
    front_end: FrontEnd,
    settings: Mapping[str, Codes],
    corner: Corner,
    band_hz: tuple[float, float],
    folder: Path,
) -> ChoppedSample:
    codes = next(iter(settings.values()))
    model = measure_model(front_end, codes, corner, folder)
    found = _performance(model, codes, corner, band_hz, folder)
    bands = {
        name: BandFigures.of(
            found.response
            if each == codes
            else measure_response(front_end, each, corner, folder / name)
        )
        for name, each in settings.items()
    }
    cmrr, psrr = ({}, {}) if corner.mismatch_seed is None else _rejections_db(model)
    out_p, out_n = found.voltages["out_p"], found.voltages["out_n"]
    figures = found.noise_v, found.nef, found.power_w, out_p - out_n, (out_p + out_n) / 2
    return ChoppedSample(
        corner, codes.trim, bands, *figures, cmrr, psrr, found.growth_per_s, found.input_siemens
    )


def phase_margins(
    front_end: FrontEnd, codes: Codes, corner: Corner, folder: Path
) -> dict[str, float]:
    """By a voltage in series with the feedback, whose femtofarads do not load the output."""
    (loop,) = front_end.hints.loops
    switches = {f"xa.{name}" for name in (*loop.gates, *loop.twin_gates)}
    cuts = {net: f"cut_{net}" for net in OUTPUT}

    def behind_cut(element: Element) -> Element:
        return element.on(cuts) if element.name in switches else element

    elements = map(behind_cut, measure_model(front_end, codes, corner, folder).on_quiet_lines)
    joints = (resistor("joint", net, cut, HELD_OHMS) for net, cut in cuts.items())
    whole = network(elements, joints, source("p"), source("n"))
    fed = {cuts[net]: sign for net, sign in OUTPUT.items()}
    injected = fed | {net: -sign for net, sign in OUTPUT.items()}
    sweep_hz = SWEEP_HZ[SWEEP_HZ < CLOCK_HZ / 2]
    returned, sent = (whole.sensitivity(at, sweep_hz).transfer(injected) for at in (OUTPUT, fed))
    return {loop.name: phase_margin_deg(-returned / sent)}
