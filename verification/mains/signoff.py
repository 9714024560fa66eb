"""The driven ground over corners: its margin, its hum, its current limit and its off state."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from neuro130.pdk_sky130.circuit import Circuit
from neuro130.pdk_sky130.process.models import Corner
from neuro130.verification.amplifiers.bench import NOMINAL, Codes, FrontEnd
from neuro130.verification.amplifiers.electrodes import MICROELECTRODE
from neuro130.verification.amplifiers.input_paths import LinearAmplifier
from neuro130.verification.amplifiers.limits import AmplifierLimits
from neuro130.verification.amplifiers.performance import Performance
from neuro130.verification.amplifiers.variation import chips, conditions, corner_name
from neuro130.verification.jobs import Job, JobFailure, RunJobs
from neuro130.verification.mains.body import BODY_F, MAINS_A, Body, two_port
from neuro130.verification.mains.driver import Driver, driver_in, measure_driver
from neuro130.verification.mains.limits import HarnessLimits
from neuro130.verification.mains.reference import Montage, Pads, typical_pads
from neuro130.verification.results import Figure, Results, Source, within
from neuro130.verification.verdicts import verdict

GROUND_OHMS = (1e3, 3e3, 10e3, 30e3, 100e3)
BODIES_F = (20e-12, BODY_F)
MOST_ERROR_V = 0.05
LEAST_CURRENT_A = 5 * MAINS_A
_NAME = "driven_ground"


class Setting(NamedTuple):
    corner: Corner
    mode: str

    @property
    def name(self) -> str:
        return f"{corner_name(self.corner)}.{self.mode}"


def widest_mode(performances: Mapping[str, Performance]) -> str:
    """The first, of those whose upper corners are alike."""
    corners = {name: each.response.lowpass_hz for name, each in performances.items()}
    return next(name for name, hertz in corners.items() if hertz >= 0.95 * max(corners.values()))


def montages(given: Montage) -> list[Montage]:
    """The spec's electrodes, and 1 MΩ ones with the same reference and ground."""
    return [*dict.fromkeys((given._replace(electrode=MICROELECTRODE), given))]


def judge_drivers(
    drivers: Mapping[str, Driver],
    amplifier: LinearAmplifier,
    pads: Pads,
    montage: Montage,
    limits: HarnessLimits,
    source: Source,
) -> Results:
    """Each figure is the worst of `drivers`, and names the one that gave it."""
    inputs = two_port(amplifier)
    bodies = [Body(inputs, pads, each) for each in montages(montage)]
    hums = [(body, body.hum_per_ohm_v(amplifier)) for body in bodies]

    def margin_on(given: Sequence[Body]) -> Callable[[Driver], float]:
        cases = [
            replace(body, montage=body.montage._replace(ground_ohms=ohms), farads=farads)
            for body, ohms, farads in itertools.product(given, GROUND_OHMS, BODIES_F)
        ]
        return lambda driver: float(np.min([case.phase_margin(driver) for case in cases]))

    def worst(of: Callable[[Driver], float], unit: str, sign: int = 1) -> Figure:
        values = {name: of(driver) for name, driver in drivers.items()}
        at = max(values, key=lambda n: math.inf if math.isnan(values[n]) else sign * values[n])
        return Figure(values[at], unit, source, f"at {at}")

    small = Body(inputs, pads, Montage(MICROELECTRODE, 1, montage.ground_ohms))
    figures = {
        "phase_margin": worst(margin_on(bodies), "°", -1),
        "phase_margin.small_reference": worst(margin_on([small]), "°", -1),
        "hum": worst(lambda d: 1e6 * max(volts * body.ohms(d) for body, volts in hums), "µV"),
        "current": worst(lambda d: 1e6 * max(d.source_a, d.sink_a), "µA"),
        "least_current": worst(lambda d: 1e6 * min(d.source_a, d.sink_a), "µA", -1),
        "off_current": worst(lambda d: 1e9 * d.off_a, "nA"),
        "error": worst(lambda d: 1e3 * d.error_v, "mV"),
        "most_power": worst(lambda d: 1e6 * d.power_w, "µW"),
    }
    bounds = {
        "phase_margin": (limits.ground_phase_margin, None),
        "hum": (None, 1e6 * limits.hum),
        "current": (None, 1e6 * limits.ground_current),
        "least_current": (1e6 * LEAST_CURRENT_A, None),
        "off_current": (None, 1e9 * limits.ground_off_current),
        "error": (None, 1e3 * MOST_ERROR_V),
    }
    return Results(
        {f"{_NAME}.{name}": within(figures[name], *bound) for name, bound in bounds.items()},
        {f"{_NAME}.{name}": figure for name, figure in figures.items()},
    )


def _is_extreme(corner: Corner, limits: AmplifierLimits) -> bool:
    """The most current and speed, or the least. Each figure that is near its limit follows them."""
    end = max if corner.resistors == "low" else min
    at_end = corner.supply_v == end(limits.supplies) and corner.temperature_c == end(
        limits.temperatures
    )
    return at_end and corner.capacitors == corner.resistors


def settings(limits: AmplifierLimits, modes: Sequence[str], full: bool) -> Iterable[Setting]:
    """A mode only moves the target, so the corners take the modes in turn."""
    corners = [corner for chip in chips(limits) for corner in conditions(chip, limits)]
    corners = [corner for corner in corners if full or _is_extreme(corner, limits)]
    # The count of ones in its index pairs each mode with each supply, temperature and spread.
    turns = (Setting(c, modes[n.bit_count() % len(modes)]) for n, c in enumerate(corners))
    return (Setting(NOMINAL, modes[0]), *turns)


def sign_off_ground(
    block: Circuit,
    front_end: FrontEnd,
    performances: Mapping[str, Performance],
    montage: Montage,
    amplifier_limits: AmplifierLimits,
    limits: HarnessLimits,
    run: RunJobs,
    full: bool,
    folder: Path,
) -> Results:
    """`block` holds the driver. The amplifiers and the pads that it meets are typical ones."""
    driver, widest = driver_in(block), widest_mode(performances)
    narrowest = min(performances, key=lambda name: performances[name].response.lowpass_hz)
    codes: dict[str, Codes] = {name: performances[name].codes for name in (widest, narrowest)}
    jobs = {
        each.name: Job(
            f"{_NAME}.{each.name}",
            measure_driver,
            (driver, front_end, codes[each.mode], each.corner),
        )
        for each in settings(amplifier_limits, [*codes], full)
    }
    values = run([*jobs.values()])
    found = {name: values[job.name] for name, job in jobs.items()}
    failed = {name: value for name, value in found.items() if isinstance(value, JobFailure)}
    faults = [f"{name}: {failure.cause}" for name, failure in failed.items()]
    log = next((failure.log for failure in failed.values()), None)
    results = Results({f"{_NAME}.runs": verdict(faults, f"all {len(jobs)} gave a result", log)})
    if not (drivers := {name: value for name, value in found.items() if name not in failed}):
        return results
    amplifier = front_end.testbench.linear_model(front_end, performances[widest], folder)
    source: Source = "extracted" if driver.parasitics else "schematic"
    pads = typical_pads(front_end.channels)
    return results | judge_drivers(drivers, amplifier, pads, montage, limits, source)
