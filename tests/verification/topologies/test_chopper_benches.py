"""The chopper's defining behaviour, on its schematic and on copies with a planted fault."""

import inspect
import math
import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from neuro130.analog.parameters import AmplifierParameters
from neuro130.pdk_sky130.netlist.spice import node
from neuro130.verification.amplifier.goals import default_modes
from neuro130.verification.amplifiers.bench import NOMINAL, Codes, FrontEnd
from neuro130.verification.amplifiers.campaign import Campaign
from neuro130.verification.amplifiers.chopper import large_signal, method_check, settling, waves
from neuro130.verification.amplifiers.chopper.large_signal import TwoTones
from neuro130.verification.amplifiers.chopper.method_check import Errors
from neuro130.verification.amplifiers.chopper.performance import measure_response, performance
from neuro130.verification.amplifiers.chopper.surroundings import measure_offset_gain_change
from neuro130.verification.amplifiers.limits import AmplifierLimits
from neuro130.verification.amplifiers.response import Response, decibels
from neuro130.verification.amplifiers.testbench import Testbench
from neuro130.verification.amplifiers.transients import CONFIGURED_S
from neuro130.verification.amplifiers.variation import corner_name
from neuro130.verification.results_table import ResultsTable

PARAMETERS = AmplifierParameters(topology="chopper")
TESTBENCH = FrontEnd.schematic(PARAMETERS).testbench
MODES = {"wideband": default_modes(PARAMETERS)["wideband"]}  # the other has its own tests
FEW = AmplifierLimits(processes=["tt"], supplies=[1.8], temperatures=[27], mismatch_runs=1)
LIMITS = TESTBENCH.limits.in_force(PARAMETERS, FEW)
CODES = Codes(213, 89, segments=7)  # near those that tuning finds; the slow test tunes


def schematic(*missing, **changes):
    """Without the `missing` pairs of parts. `changes` gives, by pair, the fields to replace."""
    front_end = FrontEnd.schematic(PARAMETERS)
    roles = ((re.sub("_[pn]$", "", part.name), part) for part in front_end.amplifier.parts)
    parts = tuple(replace(p, **changes.get(role, {})) for role, p in roles if role not in missing)
    return replace(front_end, amplifier=replace(front_end.amplifier, parts=parts))


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    return performance(schematic(), CODES, NOMINAL, (200, 5e3), folder=tmp_path_factory.mktemp("f"))


def failures(values):
    campaign = Campaign(schematic(), None, MODES, {"wideband": CODES}, LIMITS, dict(values))
    table = ResultsTable("own", "schematic")
    TESTBENCH.judge(campaign, table)
    checks = table.results.checks
    return {name[4:] for name, check in checks.items() if check.status != "pass"}, len(checks)


def test_gain_band_current_and_impedance_are_the_papers(found):
    assert found.response.gain_db == pytest.approx(26, abs=0.5)
    assert found.response.highpass_hz == pytest.approx(0.1, rel=0.15)
    assert found.response.lowpass_hz == pytest.approx(5e3, rel=0.2)
    assert 1.8e-6 < found.current_a < 2.02e-6
    assert 0 < found.input_siemens < 1 / LIMITS.input_impedance
    assert found.growth_per_s < 0


def test_chopping_leaves_little_flicker_noise_at_ten_hertz(found):
    slow, fast = np.interp([10, 1e3], found.noise.frequency_hz, found.noise.density)
    assert slow < 1.5 * fast
    assert next(iter(found.noise.budget_v)) == "input.thermal"
    assert found.noise_v < found.floor_noise_v < 1.3 * found.noise_v


@pytest.mark.slow
def test_without_the_boost_the_input_is_twenty_megohms(tmp_path):
    weak = performance(schematic("boost_capacitor"), CODES._replace(segments=0), folder=tmp_path)
    assert 1 / weak.input_siemens == pytest.approx(20e6, rel=0.05)
    assert "wideband.differential_impedance" in failures({"wideband.performance": weak})[0]


@pytest.mark.slow
def test_a_servo_of_the_wrong_sign_grows(tmp_path):
    front_end = schematic()
    crossed = {"cancel_p": "cancel_n", "cancel_n": "cancel_p"}
    parts = tuple(
        replace(part, outer=crossed[part.outer]) if "servo_capacitor" in part.name else part
        for part in front_end.amplifier.parts
    )
    front_end = replace(front_end, amplifier=replace(front_end.amplifier, parts=parts))
    assert performance(front_end, CODES, folder=tmp_path).growth_per_s > 0.1


def test_a_bench_that_never_ran_fails():
    failed, count = failures({})
    assert len(failed) == count == 17


def settled(residual_v=0.5e-3, last_error_v=0.0):
    time_s, error_v = np.arange(100) * 40e-6, np.r_[np.zeros(99), last_error_v]
    return settling.ServoSettling(time_s, 0 * time_s, error_v, 0 * time_s, 1e-3, residual_v)


def test_each_check_fails_on_its_own_miss(found):
    quiet = replace(found, noise=replace(found.noise, density=found.noise.density / 2))
    campaign = Campaign(None, None, MODES, {}, LIMITS)
    corner, seed = (f"sample.{corner_name(c[0])}" for c in (campaign.corners, campaign.seeds))
    behind = SimpleNamespace(growth_per_s=-1, gain=19, response=found.response)
    tones, errors = TwoTones(1, 1e-3, 1e-3), Errors(0.01, 0.01, 1e-10, 0)
    good = {f"sample.{corner_name(c)}": quiet for c in (*campaign.corners, *campaign.seeds)}
    good |= {f"wideband.{e}": settled() for e in ("start_up", "step_recovery", "falling_offset")}
    good |= {"wideband.performance": quiet, "wideband.electrodes": {"tip": behind}}
    good |= {"two_tones": tones, "method_errors": errors}
    assert failures(good)[0] == set()

    def admitting(factor):
        hz, siemens = found.admittance.frequency_hz, found.admittance.transfer
        return replace(quiet, admittance=Response(hz, factor * siemens))

    growing = replace(quiet, growth_per_s=0.01)
    faults = [
        ("wideband.lfp_noise", "wideband.performance", found),
        ("wideband.differential_impedance", "wideband.performance", admitting(20)),
        ("input_conductance.typical", "wideband.performance", admitting(-1)),
        ("input_conductance.corners", corner, admitting(-1)),
        ("input_conductance.mismatch", seed, admitting(-1)),
        ("growth.typical", "wideband.performance", growing),
        ("growth.corners", corner, growing),
        ("growth.mismatch", seed, growing),
        (
            "growth.electrodes",
            "wideband.electrodes",
            {"tip": SimpleNamespace(**vars(behind) | {"growth_per_s": 1})},
        ),
        ("offset_residual.rising", "wideband.step_recovery", settled(1.1e-3)),
        ("offset_residual.falling", "wideband.falling_offset", settled(-1.1e-3)),
        ("offset_residual.at_start_up", "wideband.start_up", settled(0, last_error_v=1e-4)),
        ("two_tones.gain_change", "two_tones", tones._replace(gain_change=0.9)),
        ("two_tones.intermodulation", "two_tones", tones._replace(intermodulation=0.02)),
        ("periodic_method.gain_error", "method_errors", errors._replace(gain=0.03)),
        ("periodic_method.folding_error", "method_errors", errors._replace(folding=0.06)),
        ("periodic_method.conductance_error", "method_errors", errors._replace(input_siemens=1e-9)),
    ]
    for check, job, value in faults:
        assert failures(good | {job: value})[0] == {check}
    assert len(faults) == failures(good)[1]


def test_a_short_run_that_never_settles_has_no_settling_time():
    assert settled().settled_s == 1e-3
    assert math.isnan(settled(last_error_v=1e-4).settled_s)


@pytest.mark.parametrize("allowed_s", [0.05, 0.004])
def test_start_up_has_no_codes_and_no_clock_until_the_host_writes(allowed_s, found, monkeypatch):
    def refuse(netlist, *_):
        raise LookupError(netlist)

    monkeypatch.setattr(waves, "run_transient", refuse)
    with pytest.raises(LookupError) as deck:
        settling.measure_start_up(schematic(), found, allowed_s, None)
    (netlist,) = deck.value.args
    assert f"b{node('segments[0]')} " in netlist and "vconfigured" in netlist
    assert float(re.search(r"pulse\(0 1.8 (\S+)", netlist)[1]) >= CONFIGURED_S


def test_no_common_bench_sees_the_clock_frozen():
    """A test that is added to the common testbench must be replaced here, or left out."""
    methods = inspect.getmembers(Testbench, inspect.isfunction)
    common = {name for name, each in methods if "folder" in inspect.signature(each).parameters}
    common.remove("corner_shift")  # it measures by `lowpass_hz`
    assert common - vars(type(TESTBENCH)).keys() == {"highpass_range"} <= set(TESTBENCH.left_out)


@pytest.mark.slow
def test_tuning_finds_the_band_and_a_positive_resistance(tmp_path):
    tuning = TESTBENCH.tune(schematic(), MODES, tmp_path)
    tuned = performance(schematic(), Codes.of(tuning, "wideband"), folder=tmp_path / "tuned")
    assert tuned.response.highpass_hz == pytest.approx(0.1, rel=0.05)
    assert tuned.response.lowpass_hz == pytest.approx(5e3, rel=0.05)
    assert 0 < tuned.input_siemens < 1 / LIMITS.input_impedance
    assert tuning.amplifier_clock.frequency_hz == pytest.approx(25e3, rel=0.002)


@pytest.mark.slow
def test_a_demodulator_that_stands_still_leaves_no_gain(tmp_path):
    gates = {"straight": "supply", "crossed": "vssa"}
    stuck = {f"demodulator_{way}_nmos": {"g": net} for way, net in gates.items()}
    assert measure_response(schematic(**stuck), CODES, NOMINAL, tmp_path).at(100) < 2


@pytest.mark.slow
def test_an_offset_beyond_the_servos_range_moves_the_gain(found, tmp_path):
    changes_db = [measure_offset_gain_change(schematic(), found, v, tmp_path) for v in (0.05, 0.16)]
    assert changes_db[0] < LIMITS.offset_gain_change < changes_db[1]


@pytest.mark.slow
@pytest.mark.parametrize(("missing", "removed"), [((), True), (("servo_capacitor",), False)])
def test_only_the_servo_removes_an_offset(found, missing, removed, tmp_path):
    step = LIMITS.settling, 0.02, None, True
    after = settling.measure_recovery(schematic(*missing), found, *step, tmp_path)
    assert (abs(after.residual_v) < LIMITS.offset_residual) == removed


@pytest.mark.slow
@pytest.mark.parametrize(("fingers", "clean"), [(4, True), (1, False)])
def test_a_starved_second_stage_distorts(fingers, clean, tmp_path):
    front_end = schematic(second_tail={"fingers": fingers})
    thd = large_signal.measure_thd(front_end, CODES, NOMINAL, LIMITS.thd_input, 1e3, tmp_path)
    assert (thd < LIMITS.thd) == clean


@pytest.mark.slow
@pytest.mark.parametrize(("common_v", "clean"), [(0.52, True), (0.85, False)])
def test_too_much_common_mode_mixes_the_two_tones(found, common_v, clean, tmp_path):
    tones = large_signal.measure_two_tones(schematic(), found, common_v, tmp_path)
    assert (decibels(tones.intermodulation) < LIMITS.intermodulation) == clean


@pytest.mark.slow
def test_the_transient_shows_up_an_analysis_of_another_circuit(found, tmp_path, monkeypatch):
    measure = method_check.measure_model
    other = schematic("boost_capacitor", miller={"units": 2})
    monkeypatch.setattr(method_check, "measure_model", lambda _, *rest: measure(other, *rest))
    values = {"method_errors": method_check.measure_errors(schematic(), found, tmp_path)}
    assert len([name for name in failures(values)[0] if "periodic_method" in name]) == 3
