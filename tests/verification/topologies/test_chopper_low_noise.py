"""The chopper's second mode: it meets the noise that the first misses, and is judged on its own."""

from dataclasses import replace
from pathlib import Path

import pytest

from neuro130.digital.tuning import Band, Tuning
from neuro130.scripts.commands.replay import chip_model
from neuro130.scripts.flows import replay
from neuro130.scripts.spec import Spec
from neuro130.verification.amplifiers import quick
from neuro130.verification.amplifiers.bench import NOMINAL, Codes, FrontEnd
from neuro130.verification.amplifiers.campaign import Campaign
from neuro130.verification.amplifiers.chopper.performance import performance
from neuro130.verification.amplifiers.chopper.testbench import ChopperTestbench
from neuro130.verification.amplifiers.signoff import signoff
from neuro130.verification.jobs import JobFailure

# Near those that tuning finds for the schematic; the slow test tunes.
CODES = {"wideband": Codes(211, 91, segments=7), "low_noise": Codes(177, 99, segments=6)}
NOISE_ROWS = {"low_noise.noise", "low_noise.lfp_noise"}
FEW = {"processes": ["tt"], "supplies": [1.8], "temperatures": [27], "mismatch_runs": 1}


def spec_of(**modes):
    return Spec(amplifier={"topology": "chopper"}, modes=modes, limits={"amplifier": FEW})


def tuning_of(codes):
    bands = {n: Band(0.1, 5e3, c.highpass, c.lowpass, c.segments) for n, c in codes.items()}
    return Tuning(32, bands, {}, {})


def missed(results):
    failed = (name for name, check in results.checks.items() if check.status != "pass")
    return {name.partition(".")[2] for name in failed}


@pytest.fixture(scope="module")
def front_end():
    return FrontEnd.schematic(spec_of().amplifier)


@pytest.fixture(scope="module")
def found(front_end, tmp_path_factory):
    return {
        name: performance(
            front_end, codes, NOMINAL, (200, 5e3), folder=tmp_path_factory.mktemp("f")
        )
        for name, codes in CODES.items()
    }


def signed_off(front_end, spec, values):
    """The results, and the jobs that were asked for. A job that `values` lacks has failed."""
    asked = []

    def run(jobs):
        asked.extend(job.name.removeprefix("amplifier.") for job in jobs)
        failure = JobFailure("not run", None)
        return {job.name: values.get(job.name.removeprefix("amplifier."), failure) for job in jobs}

    tuning = tuning_of({name: CODES.get(name, CODES["wideband"]) for name in spec.modes})
    return signoff(front_end, tuning, spec.modes, spec.amplifier_limits, run)[1], set(asked)


@pytest.mark.slow
@pytest.mark.parametrize(("codes_of", "misses"), [("low_noise", set()), ("wideband", NOISE_ROWS)])
def test_both_rows_are_met_and_fail_on_the_first_modes_codes(
    front_end, found, codes_of, misses, monkeypatch, tmp_path
):
    spec, by_codes = spec_of(), {each.codes: each for each in found.values()}
    tuning = tuning_of(CODES | {"low_noise": CODES[codes_of]})
    testbench = type(front_end.testbench)
    monkeypatch.setattr(testbench, "tune", lambda *_: tuning)
    monkeypatch.setattr(
        testbench, "performance", lambda _, __, codes, *___, folder: by_codes[codes]
    )
    monkeypatch.setattr(quick, "write_front_end", lambda *_: None)
    assert missed(quick.quick_check(front_end, spec.modes, None, tmp_path)[1]) == misses

    values = {"wideband.performance": found["wideband"], "low_noise.performance": found[codes_of]}
    failed = missed(signed_off(front_end, spec, values)[0])
    assert failed & NOISE_ROWS == misses
    assert {"wideband.noise", "wideband.lfp_noise"} <= failed
    assert not failed & {"wideband.power", "low_noise.power"}


@pytest.mark.slow
def test_the_second_mode_gets_every_test_of_the_first(front_end, found):
    values = {f"{name}.performance": each for name, each in found.items()}
    values |= {f"trim.tt_r{r}_c{c}": 32 for r in ("low", "high") for c in ("low", "high")}
    asked = signed_off(front_end, spec_of(), values)[1]
    first = {job.removeprefix("wideband.") for job in asked if job.startswith("wideband.")}
    second = {job.removeprefix("low_noise.") for job in asked if job.startswith("low_noise.")}
    assert second == first | {"two_tones", "method_errors", "offset_gain_change"}
    assert {"sample.seed0.low_noise", "sample.tt_rlow_chigh_1p8v_27c.low_noise"} <= asked


def test_a_bench_of_the_second_mode_that_never_ran_fails(front_end):
    checks = signed_off(front_end, spec_of(), {})[0].checks
    own = {name: check for name, check in checks.items() if ".low_noise." in name}
    for key in ("noise", "lfp_noise", "thd", "growth.corners", "offset_residual.falling"):
        assert f"amplifier.low_noise.{key}" in own
    assert all(check.status == "fail" for check in own.values())


@pytest.mark.parametrize(
    ("modes", "widest", "tested"),
    [
        ({}, "wideband", ["wideband", "low_noise"]),
        ({"wideband": {"lowpass": 3e3}}, "wideband", ["wideband", "low_noise"]),
        ({"low_noise": None}, "wideband", ["wideband"]),
        ({"wideband": None}, "low_noise", ["low_noise"]),
        (
            {
                "wideband": None,
                "own": {"highpass": 1, "lowpass": 4e3, "bits": 8, "gain": 1, "rate": 16e3},
            },
            "own",
            ["own", "low_noise"],
        ),
    ],
)
def test_the_second_mode_takes_no_limit_away_from_a_specs_own(modes, widest, tested):
    spec = spec_of(**modes)
    campaign = Campaign(None, None, spec.modes, {}, spec.amplifier_limits)
    assert (campaign.widest, campaign.extreme_modes) == (widest, tested)


def test_like_corners_are_told_apart_by_the_modes_name():
    tuning = tuning_of(CODES)
    codes = [tuning.band(0.1, 5e3, name).lowpass for name in ("low_noise", "wideband", None)]
    assert codes == [CODES[name].lowpass for name in ("low_noise", "wideband", "wideband")]


def test_replay_tunes_the_mode_under_its_name(monkeypatch):
    asked = []

    def note(function, *arguments):
        asked.append((function, arguments))
        raise LookupError

    def tune(_, __, modes, ___):
        raise LookupError(*modes)

    monkeypatch.setattr(replay, "call", note)
    monkeypatch.setattr(ChopperTestbench, "tune", tune)
    with pytest.raises(LookupError):
        chip_model(spec_of(), "low_noise")
    ((function, (front_end, mode, _, name)),) = asked
    with pytest.raises(LookupError, match="low_noise"):
        function(front_end, mode, Path(), name)


@pytest.mark.slow
def test_tuning_switches_in_the_large_segment_for_that_mode_alone(front_end, tmp_path):
    modes = dict(reversed(spec_of().modes.items()))
    tuning = front_end.testbench.tune(front_end, modes, tmp_path)
    states = [(name, Codes.of(tuning, name).bit("lowpass[6]")) for name in tuning.bands]
    assert states == [("wideband", 1), ("low_noise", 0)]
    codes = Codes.of(tuning, "low_noise")
    tuned = performance(front_end, codes, NOMINAL, (200, 5e3), folder=tmp_path / "tuned")
    assert tuned.response.lowpass_hz == pytest.approx(5e3, rel=0.05)
    assert replace(tuned.noise, band_hz=(1, 200)).output_v / tuned.response.gain < 0.58e-6
    assert tuned.input_siemens > 0
