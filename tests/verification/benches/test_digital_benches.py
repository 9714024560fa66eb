import re
from dataclasses import replace
from pathlib import Path

import pytest

from neuro130.digital.amplifier_clock import AmplifierClock
from neuro130.digital.conversion import fit_mode
from neuro130.digital.design import DigitalParameters, macros, rtl_sources
from neuro130.digital.modes import DEFAULT_MODES
from neuro130.digital.synthesis import synthesise
from neuro130.pdk_sky130.errors import InputError, ToolError
from neuro130.verification.benches.activity import Activity, measure_activity, read_dump
from neuro130.verification.benches.proofs import claims_of, prove
from neuro130.verification.benches.settings import Settings
from neuro130.verification.benches.simulator import core_sources, run_bench
from neuro130.verification.benches.suites import (
    CORE_SUITES,
    Suite,
    modules_of,
    suites,
    verify_gates,
    verify_rtl,
)

SMALL = DigitalParameters(channels=3, max_bits=8)
MODES = {"spike": DEFAULT_MODES["spike"]}


def small_suite(name, netlists=None):
    sources = core_sources(SMALL, netlists, columns=(2, 1))
    return Suite(name, sources, Settings(parameters=SMALL, modes=MODES))


def netlists_of(parameters, folder):
    paths = {macro: folder / f"{macro.name}.v" for macro in macros(parameters)}
    for macro, path in paths.items():
        path.write_text(synthesise(macro, folder / macro.name).verilog())
    return {macro.name: path for macro, path in paths.items()}


@pytest.fixture(scope="module")
def netlists(tmp_path_factory):
    return netlists_of(SMALL, tmp_path_factory.mktemp("gates"))


@pytest.mark.parametrize("name", [*modules_of(SMALL), *CORE_SUITES, "chain"])
def test_the_rtl_passes_its_bench(tmp_path, name):
    check = small_suite(name).check(tmp_path / "a folder")
    assert check.status == "pass", check.log.read_text()


def test_the_gates_pass_and_a_register_without_reset_fails(tmp_path, netlists):
    suite = small_suite("whole_chip", netlists)
    assert suite.check(tmp_path / "sound").status == "pass"
    sound = suite.sources["channel_logic.v"]
    faulty = re.sub(r"(held\w* \(.*\.RESET_B)\(\w+\)", r"\1(1'b1)", sound, count=1)
    assert faulty != sound
    check = replace(suite, sources=suite.sources | {"channel_logic.v": faulty}).check(tmp_path)
    assert check.status == "fail"
    assert "powers_up_quiet_and_without_x" in check.detail


def test_every_netlist_is_simulated_at_every_size(tmp_path, netlists):
    for channels in (3, 33, 65):
        found = suites(DigitalParameters(channels=channels), MODES, netlists)
        assert {suite.name for suite in found} == {*netlists, *CORE_SUITES, "chain"}
        for name in netlists:
            core = [suite for suite in found if suite.name in CORE_SUITES]
            assert any("sky130_" in suite.sources[f"{name}.v"] for suite in core)
    with pytest.raises(InputError, match="controller"):
        verify_gates(SMALL, MODES, {}, tmp_path)


def test_a_simulation_that_ends_early_or_runs_nothing_does_not_pass(tmp_path):
    suite = small_suite("synchronizer")
    sound = suite.sources["synchronizer.v"]
    for addition, status in (("initial #100 $finish;", "fail"), ("nonsense", "not run")):
        faulty = {"synchronizer.v": sound.replace("endmodule", f"{addition}\nendmodule")}
        assert replace(suite, sources=faulty).check(tmp_path).status == status
    (tmp_path / "empty.py").touch()
    with pytest.raises(ToolError):
        run_bench(tmp_path / "empty.py", tmp_path, SMALL)


def test_the_manual_s_bench_runs(tmp_path, monkeypatch):
    manual = (Path(__file__).parents[3] / "docs" / "benches.md").read_text(encoding="utf-8")
    bench, runner, *_ = re.findall(r"```python\n(.*?)```", manual, re.S)
    (tmp_path / "my_bench.py").write_text(bench)
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(runner, names)
    assert names["outcome"].passed == ("two_millivolts_on_channel_3",)


@pytest.mark.parametrize("claim", claims_of(SMALL))
def test_a_claim_is_proved(tmp_path, claim):
    assert prove(claim, DigitalParameters(), tmp_path / "a folder").status == "pass"


@pytest.mark.parametrize(
    ("claim", "file", "text", "fault"),
    [
        ("saturation", "first_order_decimator.v", " && !(&count)", ""),
        ("exact_rate", "sequencer.v", "tick == last_tick", "tick[10:0] == last_tick[10:0]"),
        ("read_back", "register_file.v", "] = field_width", "] = field_spacing[10:0]"),
        ("whole_frames", "frame_source.v", "finishing && !waiting", "finishing"),
        ("whole_frames", "frame_source.v", "pattern != 2'b00", "test_pattern"),
        ("whole_frames", "frame_source.v", "overrun <= !capture_due", "overrun <= 1'b0"),
    ],
)
def test_a_fault_breaks_its_proof(tmp_path, claim, file, text, fault):
    rtl = rtl_sources(SMALL)
    assert text in rtl[file]
    rtl[file] = rtl[file].replace(text, fault)
    assert prove(claim, SMALL, tmp_path, rtl).status == "fail"


def test_a_dump_gives_toggles_and_duty():
    dump = "$scope module a $end|$var wire 2 ! n [1:0] $end|#100|b1 !|#125|b10 !|#175|b11 !|#200"
    nets = read_dump(dump.split("|"), Path())["a"]
    assert nets["n[0]"] == pytest.approx(Activity(2e10, 0.5))
    assert nets["n[1]"] == pytest.approx(Activity(1e10, 0.75))


def test_activity_shows_each_clock_at_its_rate(tmp_path, netlists):
    chopper = AmplifierClock(32e3)
    activity = measure_activity(SMALL, DEFAULT_MODES["wideband"], tmp_path, netlists, chopper)
    assert activity["controller"]["amplifier_clock"] == pytest.approx((2 * 32e3, 0.5), rel=1e-3)
    assert activity["controller"]["clk"] == pytest.approx((2 * 8.192e6, 0.5), rel=1e-3)
    channel = activity["channel_logic"]
    assert channel["sample"].toggles_per_s == pytest.approx(2 * 127 * 16e3, rel=1e-3)
    assert channel["column_shift_clk"].toggles_per_s == pytest.approx(2 * 22 * 16e3, rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(("channels", "max_bits"), [(1, 7), (16, 12), (33, 16)])
def test_rtl_and_gates_pass_at_each_size(tmp_path, channels, max_bits):
    chip = DigitalParameters(channels=channels, max_bits=max_bits)
    modes = {name: fit_mode(mode, chip) for name, mode in DEFAULT_MODES.items()}
    results = verify_rtl(chip, modes, tmp_path / "rtl")
    results |= verify_gates(chip, modes, netlists_of(chip, tmp_path), tmp_path / "gates")
    assert results.passed, results.checks
