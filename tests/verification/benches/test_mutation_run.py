from dataclasses import replace

import pytest

from neuro130.digital.design import DigitalParameters
from neuro130.pdk_sky130.errors import ToolError
from neuro130.verification.benches import equivalence
from neuro130.verification.benches.equivalence import are_equivalent
from neuro130.verification.benches.hierarchy import holders, modules_in
from neuro130.verification.benches.lineup import try_mutants
from neuro130.verification.benches.mutants import Mutant, draw_mutants
from neuro130.verification.benches.mutation import judge, summarise, verify_mutants
from neuro130.verification.benches.settings import Settings
from neuro130.verification.benches.simulator import core_sources
from neuro130.verification.benches.suites import Suite, modules_of

CHIP = DigitalParameters()
SETTINGS = Settings(parameters=CHIP)
SOURCES = core_sources(CHIP)
MODULES = modules_of(CHIP)


def edited(module, text, fault):
    sound = SOURCES[f"{module}.v"]
    assert text in sound
    return Mutant(fault, module, fault, sound.replace(text, fault), sound)


def verdicts(bench, mutants, folder):
    return try_mutants(Suite(bench, SOURCES, SETTINGS), mutants, folder)


SHORT_SPACING = edited(
    "controller", ".spacing(field_spacing)", ".spacing({8'd0, field_spacing[7:0]})"
)
ODD_FOLLOWERS = edited("controller", "field_position != 0", "field_position[0]")
SHORT_WIDTH = edited("controller", ".width(field_width)", ".width({4'd0, field_width[6:0]})")
ONE_STAGE = edited("synchronizer", "{unsettled, level}", "{level, level}")


def test_faults_that_small_values_hide_are_caught_in_the_wiring_and_in_the_parts(tmp_path):
    frozen = edited("controller", ".offset_freeze(field_offset_freeze)", ".offset_freeze(1'b1)")
    mutants = [frozen, SHORT_SPACING, ODD_FOLLOWERS, SHORT_WIDTH]
    assert verdicts("controller", mutants, tmp_path) == [
        "the_offset_loop_and_the_resolution_reach_the_trunk",  # of the converter's own cases
        "each_bit_of_the_spacing_reaches_the_sender",
        "every_position_but_zero_follows",
        "each_bit_of_the_pulse_register_shapes_the_amplifier_clock",
    ]
    spacing = edited("frame_sender", "{SPACE, spacing}", "{SPACE, 8'd0, spacing[7:0]}")
    assert "each_bit_of_the_spacing_counts" in verdicts("frame_sender", [spacing], tmp_path)[0]
    width = edited("pulse_generator", "{2'b00, width}", "{6'd0, width[6:0]}")
    assert verdicts("pulse_generator", [width], tmp_path) == ["each_bit_of_period_and_width_counts"]


@pytest.mark.slow
def test_a_host_sees_those_faults_at_the_pins(tmp_path):
    full_link = "a_full_link_loses_nothing_and_a_pause_is_flagged_by_every_chip"
    assert verdicts("chain", [SHORT_SPACING, ODD_FOLLOWERS], tmp_path) == [full_link] * 2
    assert verdicts("control", [SHORT_WIDTH], tmp_path) == ["a_chopper_s_clock_is_square"]


def test_only_a_bench_s_objection_is_a_catch(tmp_path):
    harmless = edited("synchronizer", "2'b00", "0")
    typo = edited("synchronizer", "reg unsettled;", "reg unsettled")
    fates = judge([ONE_STAGE, harmless, typo], SETTINGS, tmp_path / "a folder", suites=())
    assert [fate.kind for fate in fates.values()] == ["caught", "equivalent", "not run"]
    check = summarise(fates, "here", tmp_path / "log").checks["benches.mutation"]
    assert check.status == "fail"
    assert check.detail.startswith("1 of 3 mutants caught, 1 proved equivalent (here); ")


def test_a_crash_is_no_catch_and_nor_is_a_bench_that_always_fails(tmp_path):
    crash = edited("synchronizer", "endmodule", "initial #100 $finish;\nendmodule")
    no_pin = edited("synchronizer", "level", "pin")
    for mutant in (crash, no_pin, replace(ONE_STAGE, sound=ONE_STAGE.faulty)):
        (verdict,) = verdicts("synchronizer", [mutant], tmp_path)
        assert isinstance(verdict, ToolError)


def test_a_fault_that_no_bench_sees_fails_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr("neuro130.verification.benches.mutation.holders", lambda name, *_: [name])
    rare = edited("pulse_generator", "width == 0", "width == 0 || width == 1234")
    fates = judge([ONE_STAGE, rare], SETTINGS, tmp_path, suites=())
    check = summarise(fates, "here", tmp_path / "log").checks["benches.mutation"]
    assert (check.status, check.detail[-13:]) == ("fail", "1234 survived")


@pytest.mark.parametrize(
    ("module", "text", "fault", "same"),
    [
        ("synchronizer", "posedge clk", "negedge clk", False),
        ("synchronizer", "2'b00", "2'b01", False),
        ("synchronizer", " or negedge reset_n", "", False),
        ("synchronizer", "{settled, unsettled} <= 2'b00", "settled <= 0", False),
        ("pulse_generator", "phase == 0 && !off", "phase == 0 && !off && width != 1234", False),
        # True only of the states that a reset leads to.
        ("sequencer", "boundary_due && !halt;", "boundary_due && !halt && !halted;", True),
    ],
)
def test_equivalence_sees_edges_resets_and_rare_values(tmp_path, module, text, fault, same):
    faulty = edited(module, text, fault).plant(SOURCES)
    assert are_equivalent(module, SOURCES, faulty, CHIP, tmp_path) == same


def test_a_proof_that_gives_up_is_no_proof(tmp_path, monkeypatch):
    monkeypatch.setattr(equivalence, "_ABC", equivalence._ABC + " -F 5")
    late = edited("pulse_generator", "phase == 0 &&", "(phase == 0 || phase == 5000) &&")
    assert not are_equivalent("pulse_generator", SOURCES, late.plant(SOURCES), CHIP, tmp_path)
    assert "UNDECIDED" in (tmp_path / "proof.log").read_text()


def test_modules_are_found_from_the_sources():
    assert set(modules_in("digital_core", SOURCES)) == {*MODULES, "digital_core"}
    assert holders("sequencer", "digital_core", SOURCES) == ["sequencer", "controller"]


def test_a_seed_draws_the_same_mutants_of_whatever_modules_there_are(tmp_path):
    core = "module digital_core (input a, output b);\n  latch l (a, a, a, b);\nendmodule\n"
    latch = SOURCES["synchronizer.v"].replace("synchronizer", "latch")
    sources = {"digital_core.v": core, "latch.v": latch}
    first, again, other = (
        draw_mutants(sources, CHIP, 5, seed, tmp_path / f"run {k}")["latch"]
        for k, seed in enumerate((1, 1, 2))
    )
    assert first == again != other
    assert len({first[0].sound, *(mutant.faulty for mutant in first)}) == 6


@pytest.mark.slow
def test_each_module_s_netlist_is_its_source(tmp_path):
    for module, (mutant, *_) in draw_mutants(SOURCES, CHIP, 1, 1, tmp_path).items():
        netlist = SOURCES | {f"{module}.v": mutant.sound}
        assert are_equivalent(module, SOURCES, netlist, CHIP, tmp_path / "proof"), module


@pytest.mark.slow
def test_every_mutant_is_caught_or_equivalent(tmp_path):
    results = verify_mutants(full=True, folder=tmp_path)
    assert results.passed, results.checks
    assert results.figures["benches.mutation.caught"].value >= 300
    log = results.checks["benches.mutation"].log.read_text()
    assert all(f"{module}.0 " in log for module in MODULES)
