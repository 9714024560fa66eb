"""The sign-off's verdicts, on made-up measurements with one planted fault each."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from neuro130.analog.parameters import AmplifierParameters
from neuro130.digital.modes import DEFAULT_MODES
from neuro130.digital.tuning import Band, Tuning
from neuro130.verification.amplifiers.bandpass.imperfections import Leaky
from neuro130.verification.amplifiers.bench import NOMINAL, Codes, FrontEnd
from neuro130.verification.amplifiers.limits import AmplifierLimits
from neuro130.verification.amplifiers.noise import Noise
from neuro130.verification.amplifiers.performance import Performance
from neuro130.verification.amplifiers.response import Response
from neuro130.verification.amplifiers.signoff import signoff
from neuro130.verification.amplifiers.transients import Settling
from neuro130.verification.amplifiers.variation import BandFigures, Sample
from neuro130.verification.jobs import JobFailure

HZ = np.geomspace(1e-3, 1e6, 109)
FRONT_END = FrontEnd.schematic(AmplifierParameters())
MODES = {name: DEFAULT_MODES[name] for name in ("wideband", "eeg")}
TUNING = Tuning(32, {n: Band(m.highpass, m.lowpass, 1, 2) for n, m in MODES.items()}, {}, {})
LIMITS = AmplifierLimits(processes=("ss",), mismatch_runs=5)
LOOPS = [loop.name for loop in FRONT_END.hints.loops]
CORNER = "sample.ss_rlow_chigh_1p62v_50c"
FAILURE = JobFailure("ngspice did not converge", Path("job.log"))


def performance(
    mode="wideband", gain=100, highpass=1, lowpass=1, noise_v=1.5e-6, current=1, floor=1
):
    high_hz, low_hz = MODES[mode].highpass * highpass, MODES[mode].lowpass * lowpass
    response = Response(HZ, gain / (1 + high_hz / (1j * HZ)) / (1 + 1j * HZ / low_hz))
    density = np.full_like(HZ, noise_v * gain / math.sqrt(50e3))
    admittance = Response(HZ, 2j * np.pi * HZ * 40e-12)
    noise, current_a = (
        Noise(HZ, density, floor * density, {}, {}),
        current * MODES[mode].lowpass * 1.2e-9,
    )
    return Performance(Codes(2, 1), NOMINAL, response, admittance, noise, current_a, 1e-5, {})


def settling(until_s=0.04):
    time_s = np.linspace(0, 0.08, 81)
    return Settling(time_s, time_s, 1.0 * (time_s < until_s), 0 * time_s, 0)


def sample(gain_db=40, lowpass_hz=140, **changes):
    bands = {"wideband": BandFigures(40, 0.2, 8200), "eeg": BandFigures(gain_db, 0.2, lowpass_hz)}
    rejection = {"50hz": 90, "1khz": 90}
    return replace(
        Sample(NOMINAL, 32, bands, 2e-6, 2.5, 2e-5, 0, 0.7, rejection, rejection), **changes
    )


def good(job):
    first, _, last = job.partition(".")
    if last == "performance":
        return performance(first)
    values = {
        **dict.fromkeys(("start_up", "step_recovery", "pulse_recovery"), settling()),
        **dict.fromkeys(("thd", "slow_thd", "offset_gain_change", "common_leakage"), 1e-3),
        "phase_margins": dict.fromkeys(LOOPS, 80),
        "electrodes": {},
        "leakage": {"10fa": 0.02, "100fa": 0.3},
        "highpass_range": (0.05, 500),
        "powered_down": 1e-12,
        "crosstalk": 1e-5,
        "corner_shift": 0.01,
        "artifact_residue": 1e-5,
        "leaky": Leaky(2e-6, 0.02, 0.2),
        "trim": 30,
        "settling": (0.04, 0.04),
        "sample": sample(),
    }
    return values[last if first in MODES else first]


def sign_off(faults, seen=None):
    def run(jobs):
        names = {job.name: job.name.removeprefix("amplifier.") for job in jobs}
        if seen is not None:
            seen.update({names[job.name]: job for job in jobs})
        return {name: faults[own] if own in faults else good(own) for name, own in names.items()}

    return signoff(FRONT_END, TUNING, MODES, LIMITS, run)


def failed(results):
    return {n.removeprefix("amplifier.") for n, c in results.checks.items() if c.status != "pass"}


def most_seeds(value):
    return {f"sample.seed{seed}": value for seed in range(3)}


FAULTS = [
    ({"eeg.performance": performance("eeg", gain=93)}, {"eeg.gain"}),
    ({"eeg.performance": performance("eeg", highpass=1.3)}, {"eeg.highpass"}),
    ({"eeg.performance": performance("eeg", lowpass=0.88)}, {"eeg.lowpass"}),
    ({"eeg.performance": performance("eeg", noise_v=1.7e-6)}, {"eeg.noise"}),
    ({"eeg.performance": performance("eeg", current=3)}, {"eeg.nef"}),
    ({"eeg.performance": performance("eeg", current=4, noise_v=1e-6)}, {"eeg.power"}),
    ({"wideband.performance": performance(gain=107)}, {"wideband.gain"}),
    ({"wideband.performance": performance(highpass=0.7)}, {"wideband.highpass"}),
    ({"wideband.performance": performance(lowpass=1.12)}, {"wideband.lowpass"}),
    ({"wideband.performance": performance(noise_v=1.96e-6, floor=0.9)}, {"wideband.noise"}),
    ({"wideband.performance": performance(floor=1.3)}, {"wideband.noise_at_physical_floor"}),
    ({"artifact_residue.10mv": 101e-6, "artifact_residue.100mv": 1}, {"artifact_residue.10mv"}),
    ({"wideband.performance": performance(current=1.15)}, {"wideband.power"}),
    ({"wideband.performance": performance(noise_v=1.93e-6, current=1.12)}, {"wideband.nef"}),
    ({"wideband.thd": 0.006}, {"wideband.thd"}),
    ({"highpass_range": (0.21, 99)}, {"highpass.lowest", "highpass.highest"}),
    ({"offset_gain_change": 0.11}, {"electrode_offset.gain_change"}),
    ({"settling.ss_rhigh_chigh_1p62v_20c": (0.06, 0.04)}, {"corners.start_up"}),
    ({"settling.ss_rhigh_chigh_1p62v_20c": (0.04, 0.06)}, {"corners.step_recovery"}),
    ({"crosstalk": 1.1e-3}, {"crosstalk"}),
    ({"powered_down": 1e-6}, {"powered_down"}),
    ({CORNER: sample(gain_db=38.9)}, {"corners.gain_error"}),
    ({CORNER: sample(lowpass_hz=162)}, {"corners.lowpass_error"}),
    ({CORNER: sample(lowpass_hz=math.nan)}, {"corners.lowpass_error"}),
    ({CORNER: sample(noise_v=2.21e-6)}, {"corners.noise"}),
    ({CORNER: sample(nef=3.01)}, {"corners.nef"}),
    ({"sample.seed4": sample(gain_db=41.1)}, {"mismatch.yield"}),
    ({"sample.seed4": sample(noise_v=math.nan)}, {"mismatch.yield"}),
    (most_seeds(sample(cmrr_db={"50hz": 75, "1khz": 90})), {"cmrr.50hz.median"}),
    (most_seeds(sample(cmrr_db={"50hz": 90, "1khz": 75})), {"cmrr.1khz.median"}),
    (
        most_seeds(sample(psrr_db={"50hz": 75, "1khz": 75})),
        {"psrr.50hz.median", "psrr.1khz.median"},
    ),
]
for name in MODES:
    margins = {f"{name}.phase_margins": dict.fromkeys(LOOPS, 59)}
    FAULTS.append((margins, {f"{name}.phase_margin.{loop}" for loop in LOOPS}))
    FAULTS.append(({f"{name}.corner_shift": 0.031}, {f"{name}.corner_shift"}))
    for event in ("start_up", "step_recovery", "pulse_recovery"):
        FAULTS.append(({f"{name}.{event}": settling(0.052)}, {f"{name}.{event}"}))


def test_good_measurements_pass_and_every_check_has_a_planted_fault():
    report, results = sign_off({})
    assert results.passed
    assert (len(report.corners), len(report.mismatch), len(report.settling)) == (16, 5, 6)
    assert results.figures["amplifier.input_impedance.1khz"].value == pytest.approx(3.98, abs=0.01)
    planted = {f"amplifier.{name}" for _, names in FAULTS for name in names}
    assert planted == set(results.checks)


@pytest.mark.parametrize(("faults", "expected"), FAULTS)
def test_a_fault_fails_its_own_check_alone(faults, expected):
    assert failed(sign_off(faults)[1]) == expected


def test_each_corner_runs_at_its_chips_trim_and_the_worst_is_named():
    seen = {}
    _, results = sign_off({"trim.ss_rlow_chigh": 11, CORNER: sample(nef=3.5)}, seen)
    assert {codes.trim for codes in seen[CORNER].arguments[1].values()} == {11}
    assert "ss_rlow_chigh_1p62v_50c" in results.checks["amplifier.corners.nef"].detail


def test_each_reset_has_an_event_of_its_own():
    sign_off({}, seen := {})
    ports = [seen[f"eeg.{e}_recovery"].arguments[0].reset_port for e in ("step", "pulse")]
    assert ports == ["channel_reset", "amplifier_reset"]


def test_a_failed_mismatch_run_is_named_and_stays_in_the_statistics():
    _, results = sign_off({"sample.seed2": FAILURE})
    assert failed(results) == {"job.sample.seed2", "mismatch.yield"}
    assert results.checks["amplifier.job.sample.seed2"].log == FAILURE.log
    assert results.figures["amplifier.mismatch.yield"].value == pytest.approx(80)
    assert results.figures["amplifier.cmrr.50hz.percentile5"].value < 76


def test_a_failed_trim_fails_every_corner_check():
    _, results = sign_off({"trim.ss_rhigh_clow": FAILURE})
    corners = {f"corners.{key}" for key in ("gain_error", "lowpass_error", "noise", "nef")}
    assert failed(results) == {"job.trim.ss_rhigh_clow", *corners}


def test_nothing_passes_when_nothing_runs():
    _, results = signoff(
        FRONT_END, TUNING, MODES, LIMITS, lambda jobs: {job.name: FAILURE for job in jobs}
    )
    assert {check.status for check in results.checks.values()} == {"fail"}
    assert set(sign_off({})[1].checks) < set(results.checks)
