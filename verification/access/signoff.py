"""Judge each function of test access on the transistors."""

import cmath
import math
from collections.abc import Iterator, Mapping
from typing import Any

from neuro130.pdk_sky130.caravan_pads import BOARD_STRAY_F
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.pdk_sky130.process.models import Corner
from neuro130.verification.access import channel
from neuro130.verification.access.channel import Setup
from neuro130.verification.access.constants import Access
from neuro130.verification.access.shared import measure_shared
from neuro130.verification.amplifiers.bench import NOMINAL, FrontEnd
from neuro130.verification.amplifiers.quick import Tuned
from neuro130.verification.amplifiers.warm_start import hinted
from neuro130.verification.jobs import Job, JobFailure, RunJobs
from neuro130.verification.results import Check, Results
from neuro130.verification.results_table import ResultsTable

PREFIX = "test_access"
# The ends of the range, each with its `tone_size`: a large contact, and a microelectrode.
ELECTRODES = {
    "50k": (cmath.rect(50e3, math.radians(-45)), 3),
    "5meg": (cmath.rect(5e6, math.radians(-84)), 2),
}
_CORNERS = {
    "typical": NOMINAL,
    "slow": Corner("ss", supply_v=1.62, temperature_c=0),  # where the switches conduct least
    "fast": Corner("ff", supply_v=1.98, temperature_c=50),  # and where they leak most
}
# The unit, the least and the most.
_SHARED_LIMITS: dict[str, tuple[str, float | None, float | None]] = {
    "off_current": ("nA", None, 100e-9),
    "pad_error": ("mV", None, 15e-3),
    "watch_error": ("mV", None, 15e-3),
    "tone_error": ("mV", None, 5e-3),
    "override_error": ("%", None, 0.25),
    "override_reach": ("%", 0.1, None),
}
_MOST_IMPEDANCE_ERROR, _MOST_SIGNAL_ERROR, _MOST_DRIVE_ERROR_V = 0.1, 0.03, 5e-3


def jobs(setup: Setup, full: bool) -> Iterator[Job]:
    front_end, support, access = setup
    for name, corner in _CORNERS.items():
        if full or corner == NOMINAL:
            yield Job(f"shared.{name}", measure_shared, (front_end, support, access.codes, corner))
    yield Job("signal", channel.measure_signal, (setup,))
    for name, electrode in ELECTRODES.items():
        yield Job(f"impedance.{name}", channel.measure_electrode, (setup, *electrode))
    yield Job("direct_drive", channel.measure_direct_drive, (setup,))


def judge(setup: Setup, values: Mapping[str, Any]) -> Results:
    """Of the jobs in `values`. An electrode is judged against the test signal."""
    table, access = ResultsTable(PREFIX, setup.front_end.source), setup.access
    failed = {name: value for name, value in values.items() if isinstance(value, JobFailure)}
    for name, failure in failed.items():
        table.results.checks[f"{PREFIX}.{name}"] = Check("fail", failure.cause, failure.log)
    found = {name: value for name, value in values.items() if name not in failed}

    if shared := {name: found[key] for name in _CORNERS if (key := f"shared.{name}") in found}:
        for key, (unit, low, high) in _SHARED_LIMITS.items():
            value, corner = (min if low else max)((each[key], c) for c, each in shared.items())
            table.hold(key, value, unit, low, high, at=f"the {corner} corner")
    if "direct_drive" in found:
        table.hold("direct_drive_error", found["direct_drive"], "mV", high=_MOST_DRIVE_ERROR_V)
    if "signal" not in found:
        return table.results
    signal, shown = found["signal"]
    error = abs(signal / (access.gain * access.constants.signal) - 1)
    table.hold("signal_error", error, "%", high=_MOST_SIGNAL_ERROR, of="against tuning.json")
    table.hold("watched_signal_error", abs(shown / signal - 1), "%", high=_MOST_SIGNAL_ERROR)
    for name, (ohms, _) in ELECTRODES.items():
        if (key := f"impedance.{name}") in found:
            read = access.constants.impedance(found[key] / signal, BOARD_STRAY_F)
            of = "magnitude and phase together, at the amplifier's output"
            table.hold(f"{key}.error", abs(read / ohms - 1), "%", high=_MOST_IMPEDANCE_ERROR, of=of)
    return table.results


def setup_of(front_end: FrontEnd, support: Circuit, tuned: Tuned, access: Access) -> Setup:
    nearest = min(
        tuned.performances.values(), key=lambda each: abs(each.codes.lowpass - access.codes.lowpass)
    )
    return Setup(hinted(front_end.testbench.steady(front_end), nearest.voltages), support, access)


def sign_off_access(
    front_end: FrontEnd, support: Circuit, tuned: Tuned, access: Access, run: RunJobs, full: bool
) -> Results:
    setup = setup_of(front_end, support, tuned, access)
    return judge(setup, run([*jobs(setup, full)]))
