from dataclasses import replace

import numpy as np
import pytest

from neuro130.analog.converters.first_order import ModulatorParameters
from neuro130.analog.parameters import AmplifierParameters
from neuro130.digital.conversion import Timing
from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import DEFAULT_MODES
from neuro130.digital.tuning import Tuning
from neuro130.scripts.catalog.converters.first_order import FirstOrder
from neuro130.scripts.tuning_file import write_tuning
from neuro130.verification.amplifier.goals import default_modes
from neuro130.verification.amplifiers.bench import FrontEnd
from neuro130.verification.amplifiers.quick import quick_check
from neuro130.verification.amplifiers.response import Response
from neuro130.verification.mixed_signal.check import (
    as_long_as,
    check_mixed_signal,
    holding_band,
    judge,
)
from neuro130.verification.mixed_signal.script import AfterZero, Findings, Script, Step, StepReading
from neuro130.verification.results_table import ResultsTable

MODES = {"wideband": DEFAULT_MODES["wideband"]}
TIMING = Timing(7, 4, 1)
SCRIPT = Script(None, 1, DigitalParameters(), "", "wideband", 0.2, 1e-3, (Step(6e-4, TIMING),))
FRAME = StepReading(TIMING, (0, 94, 0), 600.0, 1e-3)
FOUND = Findings((FRAME,), SCRIPT.end_s, SCRIPT.end_s, 5000)


def failures(findings, highpass_hz=0.2, sign=1, script=SCRIPT):
    hz = np.geomspace(0.01, 1e6, 200)
    transfer = sign * 100 / (1 + highpass_hz / (1j * hz)) / (1 + 1j * hz / 8200)
    table = ResultsTable("mixed_signal", "schematic")
    judge(script, findings, Response(hz, transfer), table)
    return [name for name, check in table.results.checks.items() if check.status != "pass"]


def with_frame(**changes):
    return replace(FOUND, frames=(FRAME._replace(**changes),))


def test_the_right_code_passes():
    assert failures(FOUND) == []


def test_the_droop_of_a_high_corner_is_allowed_for():
    assert failures(with_frame(microvolts=600 * np.exp(-0.2 * np.pi)), highpass_hz=100) == []


@pytest.mark.parametrize(
    "changes",
    [
        {"microvolts": -600},
        {"microvolts": 630},
        {"codes": (94, 94, 0)},
        {"timing": Timing(7, 1, 4)},
    ],
)
def test_a_wrong_sign_code_slot_or_gain_fails(changes):
    assert failures(with_frame(**changes)) == ["mixed_signal.gain4.positive"]


def test_an_amplifier_that_inverts_does_not_excuse_the_sign():
    assert failures(with_frame(microvolts=-600), sign=-1) == ["mixed_signal.gain4.positive"]


@pytest.mark.parametrize(
    "changes", [{"logic_end_s": 1e-4}, {"ngspice_end_s": 1e-4}, {"frames": ()}]
)
def test_a_simulator_that_stops_early_fails(changes):
    assert failures(replace(FOUND, **changes)) == ["mixed_signal.end_time"]


@pytest.mark.parametrize(
    ("after_zero", "failed"),
    [
        (AfterZero(0, 600), []),
        (AfterZero(30, 630), ["zeroed"]),
        (AfterZero(0, 0), ["rebuilt"]),
        (None, ["zeroed", "rebuilt"]),
    ],
)
def test_an_autozeroed_step_must_vanish_and_be_rebuilt(after_zero, failed):
    script = replace(SCRIPT, period=8)
    findings = Findings((FRAME._replace(after_zero=after_zero),), script.end_s, script.end_s, 5000)
    assert failures(findings, script=script) == [f"mixed_signal.gain4.positive.{n}" for n in failed]


def test_a_spike_band_is_given_a_corner_that_holds_the_steps(tmp_path):
    front_end = FrontEnd.schematic(AmplifierParameters(topology="folded_cascode"))
    spike = default_modes(front_end.parameters)["spike"]
    tuning = Tuning(32, {}, {0: 0.04, 50: 0.39, 157: 45}, {237: 5320})
    highpass_hz, response = holding_band(front_end, tuning, spike, tmp_path)
    assert highpass_hz == 0.39
    assert (response.highpass_hz, response.lowpass_hz) == pytest.approx((0.39, 5320), rel=0.2)


@pytest.mark.parametrize(
    ("own", "used"),
    [
        (Timing(8, 2, 1), Timing(7, 1, 4)),
        (Timing(9, 1, 4), Timing(8, 1, 8)),
        (Timing(5, 1, 3), Timing(5, 1, 3)),
        (Timing(7, 4, 4), Timing(7, 4, 4)),
    ],
)
def test_an_autozeroed_step_gets_a_tick_that_the_driver_allows(own, used):
    assert as_long_as(own, 7, 8) == used


def cosimulator(topology, typical, folder, modes=None):
    """`edits` change the build's tuning.json before the host reads it."""
    front_end = FrontEnd.schematic(AmplifierParameters(topology=topology))
    modes, digital = modes or default_modes(front_end.parameters), DigitalParameters(channels=4)
    tuned, _ = quick_check(front_end, modes, None, folder)
    circuits = tuned, typical.model, front_end.parameters, ModulatorParameters()
    tuning = Tuning.load(write_tuning(*circuits, modes, digital, 0.05, folder / "tuning.json")[0])

    def run(folder, modulator=typical.bench.converter.modulator, edits=None, **options):
        folder.mkdir(exist_ok=True)
        (path := folder / "tuning.json").write_text(replace(tuning, **edits or {}).to_json())
        given = (
            front_end,
            tuned,
            modulator,
            FirstOrder.cosimulation,
            path,
            digital,
            folder / "with space",
        )
        return check_mixed_signal(*given, **options)

    return run


@pytest.mark.slow
@pytest.mark.parametrize("topology", ["autozero", "chopper"])
def test_a_clocked_amplifier_works_only_if_the_driver_starts_its_clock(topology, typical, tmp_path):
    run = cosimulator(topology, typical, tmp_path / "tuning")
    for edits, passed in (({}, True), ({"amplifier_clock": None}, False)):
        results = run(tmp_path / str(passed), edits=edits, levels=[(1, 0.55)], bits=5)
        assert results.checks["mixed_signal.end_time"].status == "pass"
        assert results.passed == passed, results.checks


@pytest.fixture(scope="module")
def cosimulate(typical, tmp_path_factory):
    return cosimulator("bandpass", typical, tmp_path_factory.mktemp("tuning"), MODES)


@pytest.mark.slow
def test_the_electrodes_reach_the_serial_pin(cosimulate, tmp_path):
    results = cosimulate(tmp_path)
    assert results.passed, results.checks
    assert len(results.checks) == 5


@pytest.mark.slow
def test_a_wrong_trim_in_the_file_reaches_the_samples(cosimulate, tmp_path):
    checks = cosimulate(tmp_path, edits={"reference_trim": 63}, levels=[(1, 0.8)], bits=6).checks
    assert checks["mixed_signal.end_time"].status == "pass"
    assert checks["mixed_signal.gain1.positive"].status == "fail"


@pytest.mark.slow
def test_the_file_of_another_chip_stops_the_host(cosimulate, tmp_path):
    check = cosimulate(tmp_path, edits={"channels": 5}).checks["mixed_signal.end_time"]
    assert check.status == "fail"
    assert "the tuning is of another chip" in check.log.read_text()


@pytest.mark.slow
def test_crossed_wires_give_the_wrong_sign(cosimulate, typical, tmp_path):
    circuit = typical.bench.converter.modulator
    gates = {"input_p": "in_n", "input_n": "in_p"}
    parts = tuple(replace(p, g=gates[p.name]) if p.name in gates else p for p in circuit.parts)
    checks = cosimulate(tmp_path, replace(circuit, parts=parts), levels=[(4, 0.5)], bits=5).checks
    assert checks["mixed_signal.end_time"].status == "pass"
    assert checks["mixed_signal.gain4.positive"].status == "fail"


@pytest.mark.slow
def test_an_ngspice_that_aborts_is_a_failure(cosimulate, tmp_path, monkeypatch):
    """The case runs in another process, so the fault goes in by a module of its own."""
    (tmp_path / "aborting.py").write_text(
        "from neuro130.verification.mixed_signal import channel\n"
        "channel.TRANSIENT_OPTIONS += '\\nbfault fault 0 v=sqrt(2e-5-time)\\n.option'\n"
        "from neuro130.verification.mixed_signal.cosimulation import electrodes_to_serial_pin\n"
    )
    monkeypatch.setattr("neuro130.verification.mixed_signal.check._CASES", tmp_path / "aborting.py")
    check = cosimulate(tmp_path, levels=[(1, 0.5)], bits=3).checks["mixed_signal.end_time"]
    assert check.status == "fail"
    assert "ngspice stopped at 2e-05 s" in check.log.read_text()
