"""The second-order converter's Verilog: its benches, its proofs, and faults that each must find."""

from dataclasses import replace
from pathlib import Path

import pytest

from neuro130.digital.block_reader import BlockRegister, read_block
from neuro130.digital.design import DigitalParameters, macros, rtl_sources
from neuro130.digital.first_order import FIRST_ORDER
from neuro130.digital.modes import SECOND_ORDER_MODES
from neuro130.digital.readout import TOKEN_READOUT
from neuro130.digital.second_order import SECOND_ORDER
from neuro130.digital.synthesis import synthesise
from neuro130.pdk_sky130.errors import InputError
from neuro130.verification import benches
from neuro130.verification.benches.lineup import try_mutants
from neuro130.verification.benches.mutants import Mutant
from neuro130.verification.benches.mutation import verify_mutants
from neuro130.verification.benches.proofs import claims_of, prove
from neuro130.verification.benches.settings import Settings
from neuro130.verification.benches.simulator import core_sources, run_bench
from neuro130.verification.benches.suites import Suite, verify_gates, verify_rtl

CHIP = DigitalParameters(channels=3, max_bits=14, clock=7.68e6, converter=SECOND_ORDER)
MODES = {name: SECOND_ORDER_MODES[name] for name in ("wideband", "lfp")}

PLAYED = """
import numpy as np

from neuro130.verification.benches.harness import case
from neuro130.verification.converters.second_order.model import Converters, Model


@case
async def the_codes_are_the_model_s(bench):
    volts = np.array([[-0.5, 0, 0.5], [1.2, 0.31, -1.2], [1e-3, -0.17, 0.44]])[:, None]
    decisions, codes = (Converters(Model(), 3, seed=5) for _ in range(2))
    bench.modulators.play(decisions.decisions(volts))
    await bench.start(bench.timing)
    frames = await bench.receive(3)
    assert [frame.codes for frame in frames[:3]] == codes.convert(volts).tolist()
"""


def suite(name, chip=CHIP):
    sources = core_sources(chip, columns=(2, 1))
    return Suite(name, sources, Settings(parameters=chip, modes=MODES))


def with_block(chip):
    path = Path(benches.__file__).with_name("stand_in_block.v")
    block = read_block([path], chip, registers={"mask": BlockRegister(reset=5)})
    return chip.model_copy(update={"block": block})


@pytest.mark.parametrize(
    "name", ["channel_logic", "second_order_sequencer", "frame_source", "conversions"]
)
def test_the_rtl_passes_its_bench(tmp_path, name):
    check = suite(name).check(tmp_path)
    assert check.status == "pass", check.log.read_text()


def test_the_controller_passes_its_bench_and_feeds_a_user_s_block(tmp_path):
    outcome = suite("controller", with_block(CHIP)).run(tmp_path)
    assert not outcome.failed, outcome.log.read_text()
    assert "the_user_s_block_has_its_samples_its_registers_and_its_pin" in outcome.passed


def test_the_codes_are_bit_exact_with_the_model_s_for_the_same_decisions(tmp_path):
    (bench := tmp_path / "played.py").write_text(PLAYED)
    outcome = run_bench(bench, tmp_path / "run", CHIP)
    assert outcome.passed == ("the_codes_are_the_model_s",), outcome.log.read_text()


@pytest.mark.parametrize("claim", claims_of(CHIP))
def test_a_claim_is_proved(tmp_path, claim):
    assert prove(claim, CHIP, tmp_path).status == "pass"


@pytest.mark.parametrize(
    ("claim", "module", "text", "fault"),
    [
        ("exact_rate", "second_order_sequencer", "weight != FIRST_TICK", "weight != LAST_TICK"),
        ("exact_rate", "second_order_sequencer", "weight - 8'd1", "weight - 8'd1 - (weight == 77)"),
        ("exact_sum", "second_order_decimator", "negedge sum[place-1]", "posedge sum[place-1]"),
        ("exact_sum", "second_order_decimator", "column_clear_n && enable", "column_clear_n"),
        ("exact_sum", "second_order_decimator", ".clk(!sample)", ".clk(sample)"),
        ("token_chain", "token_readout", "tail[MAX_BITS-2:0] == 0", "tail[MAX_BITS-3:0] == 0"),
        # The stream is still right, but every word is clocked to the end of the frame.
        ("token_chain", "token_readout", "column_shift_load || !token_out", "1'b1"),
        ("whole_frames", "token_readout", "? held[MAX_BITS-1]", "? count[MAX_BITS-1]"),
        ("read_back", "register_file", "field_gain = 12'd0", "field_gain = write_data[15:4]"),
    ],
)
def test_a_fault_breaks_its_proof(tmp_path, claim, module, text, fault):
    rtl = rtl_sources(CHIP)
    assert text in rtl[f"{module}.v"]
    rtl[f"{module}.v"] = rtl[f"{module}.v"].replace(text, fault)
    assert prove(claim, CHIP, tmp_path, rtl).status == "fail"


@pytest.mark.slow
def test_a_host_sees_a_token_or_a_reset_tick_that_goes_astray(tmp_path):
    whole = suite("whole_chip")
    for module, text, fault in (
        ("column_driver", "token_out = token_from_top", "token_out = token_in"),
        ("second_order_sequencer", " || weight == FIRST_TICK", ""),
    ):
        sound = whole.sources[f"{module}.v"]
        mutant = Mutant(fault, module, fault, sound.replace(text, fault), sound)
        verdicts = try_mutants(whole, [mutant], tmp_path / module)
        assert verdicts == ["every_channel_has_its_slot_and_its_power_bit"]


def test_what_the_logic_cannot_be_is_refused():
    with pytest.raises(InputError, match="have 14 bits, so max_bits cannot be 12"):
        macros(DigitalParameters(converter=SECOND_ORDER))
    with pytest.raises(InputError, match="`bits` must be fixed"):
        replace(FIRST_ORDER, readout=TOKEN_READOUT)
    with pytest.raises(InputError, match="only a field of TIMING can be fixed, not trim"):
        replace(FIRST_ORDER, fixed=("trim",))
    with pytest.raises(InputError, match="has no benches"):
        claims_of(DigitalParameters(converter=replace(FIRST_ORDER, benches="mine.benches")))


@pytest.mark.slow
@pytest.mark.parametrize("channels", [1, 16, 33])
def test_rtl_and_gates_pass_at_each_size(tmp_path, channels):
    chip = CHIP.model_copy(update={"channels": channels})
    netlists = {macro.name: tmp_path / f"{macro.name}.v" for macro in macros(chip)}
    for macro in macros(chip):
        netlists[macro.name].write_text(synthesise(macro, tmp_path / macro.name).verilog())
    results = verify_rtl(chip, MODES, tmp_path / "rtl")
    results |= verify_gates(chip, MODES, netlists, tmp_path / "gates")
    assert results.passed, results.checks


@pytest.mark.slow
def test_every_mutant_is_caught_or_equivalent(tmp_path):
    results = verify_mutants(CHIP, SECOND_ORDER_MODES, full=True, folder=tmp_path)
    assert results.passed, results.checks
    assert results.figures["benches.mutation.caught"].value >= 280
