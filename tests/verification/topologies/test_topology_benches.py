"""Each topology's defining behaviour, on its schematic and on a copy with a planted fault."""

import math
from dataclasses import replace

import numpy as np
import pytest

from neuro130.analog.parameters import AmplifierParameters
from neuro130.layout.analog.draw import draw_block
from neuro130.pdk_sky130.process.models import Corner
from neuro130.scripts.catalog import Amplifier, Registry
from neuro130.scripts.engine.jobs import JobRunner
from neuro130.verification.amplifier.goals import default_modes
from neuro130.verification.amplifiers import surroundings, transients
from neuro130.verification.amplifiers.autozero.hum import UnderHum, rebuilt_v
from neuro130.verification.amplifiers.autozero.performance import ZeroedPerformance
from neuro130.verification.amplifiers.bench import NOMINAL, Codes, FrontEnd
from neuro130.verification.amplifiers.campaign import Campaign
from neuro130.verification.amplifiers.folded_cascode.testbench import measure_folded_shares
from neuro130.verification.amplifiers.limits import AmplifierLimits
from neuro130.verification.amplifiers.quick import quick_check
from neuro130.verification.physical import check_block, describe
from neuro130.verification.results_table import ResultsTable

AMPLIFIERS = Registry(Amplifier)
OTHERS = [name for name in AMPLIFIERS.names if name != "bandpass"]
# Near those that tuning finds; the slow test tunes.
CODES = {
    "telescopic": {"wideband": Codes(236, 36)},
    "folded_cascode": {"spike": Codes(237, 156), "lfp": Codes(39, 50)},
    "autozero": {"spike": Codes(236, 40)},
}


def schematic(name, **changes):
    """`changes` gives, by part, the fields to replace."""
    front_end = FrontEnd.schematic(AmplifierParameters(topology=name))
    parts = tuple(replace(p, **changes.get(p.name, {})) for p in front_end.amplifier.parts)
    return replace(front_end, amplifier=replace(front_end.amplifier, parts=parts))


def campaign_of(front_end):
    parameters = front_end.parameters
    limits = front_end.testbench.limits.in_force(parameters, AmplifierLimits(mismatch_runs=1))
    return Campaign(front_end, None, default_modes(parameters), CODES[parameters.topology], limits)


def measured(front_end, folder):
    campaign, testbench = campaign_of(front_end), front_end.testbench
    for name, codes in campaign.settings.items():
        band_hz = campaign.limits.of_mode(name).noise_band
        found = testbench.performance(front_end, codes, NOMINAL, band_hz, folder=folder / name)
        campaign.values[f"{name}.performance"] = found
    return campaign


def verdicts(campaign, folder=None):
    """The topology's own checks, after its own jobs if there is a folder for them."""
    testbench, table = campaign.front_end.testbench, ResultsTable("own", "schematic")
    if folder:
        campaign.values.update(JobRunner(folder, store=folder)(list(testbench.own_jobs(campaign))))
    testbench.judge(campaign, table)
    return {name[4:]: check.status for name, check in table.results.checks.items()}


def test_the_large_signal_curve_compresses_no_small_signal(tmp_path):
    campaign = measured(schematic("folded_cascode"), tmp_path)
    front_end, found = campaign.front_end, campaign.value("spike.performance")
    curves = front_end.testbench.behaviour(front_end, found, tmp_path / "ramp")
    small_v = np.geomspace(1e-6, 1e-3, 20)
    output_v = np.interp(small_v, curves.input_v, curves.output_v)
    assert output_v == pytest.approx(curves.gain * small_v, rel=0.015)


@pytest.mark.parametrize("name", CODES)
def test_gain_noise_and_power_are_the_papers(name, tmp_path):
    campaign = measured(schematic(name), tmp_path)
    for mode in campaign.modes:
        found, limits = campaign.value(f"{mode}.performance"), campaign.limits.of_mode(mode)
        assert found.response.gain_db == pytest.approx(
            campaign.front_end.parameters.gain_db, abs=0.5
        )
        assert found.response.lowpass_hz == pytest.approx(campaign.modes[mode].lowpass, rel=0.15)
        assert limits.noise / 2 < found.noise_v < limits.noise
        assert found.power_w < limits.power


@pytest.mark.parametrize("name", CODES)
def test_a_bench_that_never_ran_fails(name):
    assert set(verdicts(campaign_of(schematic(name))).values()) == {"fail"}


def test_the_telescopic_forgets_a_pulse(tmp_path):
    found = verdicts(measured(schematic("telescopic"), tmp_path), tmp_path)
    assert found == {"unaided_recovery.rising": "pass", "unaided_recovery.falling": "pass"}


def test_without_its_limiters_it_stores_the_pulse(tmp_path):
    shorted = {f"limiter_{side}": {"g": "vssa"} for side in "pn"}
    found = verdicts(measured(schematic("telescopic", **shorted), tmp_path), tmp_path)
    assert set(found.values()) == {"fail"}


def test_the_folded_branches_carry_a_sixteenth_under_mismatch(tmp_path):
    front_end, corner = schematic("folded_cascode"), Corner(mismatch_seed=3)
    shares = measure_folded_shares(front_end, CODES["folded_cascode"], corner, tmp_path)
    assert shares == pytest.approx({"spike": 1 / 16, "lfp": 1 / 16}, rel=0.15)


def test_a_starved_folded_branch_fails(tmp_path):
    campaign = campaign_of(schematic("folded_cascode", load_p={"w_um": 0.5, "fingers": 1}))
    assert set(verdicts(campaign, tmp_path).values()) == {"fail"}


def test_the_autozero_removes_flicker_noise_and_fails_on_each_miss(tmp_path):
    campaign = measured(schematic("autozero"), tmp_path)
    found = campaign.value("spike.performance")
    at_1hz = [np.interp(1, p.noise.frequency_hz, p.noise.density) for p in (found, found.unclocked)]
    assert at_1hz[0] < at_1hz[1] / 10
    assert found.response.highpass_hz == pytest.approx(480, rel=0.02)
    good = UnderHum(hum_gain=8.3, tone_gain=89, folding_error=0.01)
    faults = {
        "hum.suppression": good._replace(hum_gain=10),
        "hum.rebuilt_tone_gain": good._replace(tone_gain=80),
        "noise_method.folding_error": good._replace(folding_error=-0.1),
    }
    for check, hum in {None: good, **faults}.items():
        campaign.values["hum"] = hum
        failed = [name for name, status in verdicts(campaign).items() if status == "fail"]
        assert failed == ([check] if check else [])
    loud = replace(found, noise=replace(found.noise, density=2 * found.noise.density))
    campaign.values["spike.performance"] = loud
    assert verdicts(campaign)["noise_density.1hz"] == "fail"


def test_only_the_common_benches_run_with_the_clock_off(monkeypatch):
    campaign = campaign_of(front_end := schematic("autozero"))
    found = campaign.values["spike.performance"] = ZeroedPerformance(*[None] * 8, unclocked="plain")
    monkeypatch.setattr(surroundings, "measure_crosstalk", lambda *given: given)
    common = front_end.testbench.crosstalk(front_end, found, None)
    assert common[0].hints.clocks[0].delay_s > 1e3 and common[1] == "plain"
    (own,) = front_end.testbench.own_jobs(campaign)
    assert own.arguments[0].hints.clocks[0].delay_s == 0


def test_start_up_and_recovery_run_with_the_clock_that_the_driver_starts(monkeypatch):
    front_end = schematic("autozero")
    found, testbench = ZeroedPerformance(*[None] * 8, unclocked="plain"), front_end.testbench
    monkeypatch.setattr(transients, "_settling", lambda *given, **_: given)
    found = replace(found, corner=NOMINAL)
    starting = testbench.start_up(front_end, found, 0.05, None)
    recovering = testbench.recovery(front_end, found, 0.05, 0.1, None, True, None)
    assert starting[1] is recovering[1] is found
    assert starting[0].hints.clocks[0].delay_s == transients.CONFIGURED_S
    assert recovering[0].hints.clocks[0].delay_s == 0


@pytest.mark.slow
def test_a_zeroed_amplifier_has_started_only_if_its_switches_work(tmp_path):
    found = measured(schematic("autozero"), tmp_path).value("spike.performance")
    for gate, starts in ("amplifier_clock", True), ("vssa", False):
        front_end = schematic("autozero", **{f"zero_switch_{side}": {"g": gate} for side in "pn"})
        settling = front_end.testbench.start_up(front_end, found, 5e-3, tmp_path / gate)
        assert (settling.settled_s < 5e-3) == starts


def test_accumulation_rebuilds_a_ramp_from_its_changes():
    ramp_v = (np.arange(80) + 0.5) * 0.02
    assert rebuilt_v(ramp_v % 0.16) == pytest.approx(ramp_v, abs=3e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("gate", "status"), [("amplifier_clock", "pass"), ("vssa", "fail")])
def test_a_tone_comes_back_from_under_hum_only_if_the_switches_work(gate, status, tmp_path):
    campaign = measured(schematic("autozero"), tmp_path)
    faulty = schematic("autozero", **{f"zero_switch_{side}": {"g": gate} for side in "pn"})
    found = verdicts(replace(campaign, front_end=faulty), tmp_path)
    assert {found[name] for name in found if name != "noise_density.1hz"} == {status}
    assert math.isfinite(campaign.value("hum").hum_gain)


@pytest.mark.slow
@pytest.mark.parametrize("name", CODES)
@pytest.mark.parametrize(
    ("gain", "farads"), [("least", "most"), ("most", "least"), ("least", "least"), ("most", "most")]
)
def test_the_ends_of_each_range_pass_the_builds_check(name, gain, farads, tmp_path):
    span = AMPLIFIERS[name].parameters.span
    parameters = AmplifierParameters(
        topology=name,
        gain_db=span("gain_db")[gain == "most"],
        input_capacitance=span("input_capacitance")[farads == "most"],
    )
    modes = default_modes(parameters)
    _, results = quick_check(FrontEnd.schematic(parameters), modes, None, tmp_path)
    assert results.passed, describe(results)


@pytest.mark.slow
@pytest.mark.parametrize("name", OTHERS)
def test_each_layout_is_clean(name, tmp_path):
    block = draw_block(*AMPLIFIERS[name].design(AmplifierParameters(topology=name)), tmp_path)
    results = check_block(block, tmp_path / "checks")
    assert results.passed, describe(results)
