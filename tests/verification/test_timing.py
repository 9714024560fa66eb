"""The real macros, joined by made-up wires, so that faults can be planted in them."""

import re
from collections import defaultdict
from dataclasses import replace
from functools import partial

import pytest

from neuro130.digital.amplifier_clock import AmplifierClock
from neuro130.digital.design import DigitalParameters, connect, macros
from neuro130.digital.modes import SECOND_ORDER_MODES, Mode
from neuro130.digital.netlist import GROUND
from neuro130.digital.second_order import SECOND_ORDER
from neuro130.layout.chip.loads import macro_plans
from neuro130.layout.macro.build import build_macro
from neuro130.pdk_sky130.errors import Neuro130Error
from neuro130.pdk_sky130.process.wires import Segment
from neuro130.verification import timing
from neuro130.verification.digital_power import digital_power
from neuro130.verification.macros import check_macro
from neuro130.verification.physical import describe
from neuro130.verification.timing import check_timing
from neuro130.verification.timing_pads import EXPECTED_DELAYS

PARAMETERS, COLUMNS = DigitalParameters(channels=2, max_bits=7), (1, 1)


def macros_of(parameters, folder):
    plans = macro_plans(COLUMNS)
    return {m.name: build_macro(m, plans[m.name], folder / m.name) for m in macros(parameters)}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return macros_of(PARAMETERS, tmp_path_factory.mktemp("macros"))


@pytest.fixture(scope="module")
def wiring():
    return wiring_of(PARAMETERS)


def wiring_of(parameters):
    pins = defaultdict(list, {port: [port] for port in parameters.core_ports})
    for use in connect(parameters, COLUMNS):
        for bit, net in use.bit_nets.items():
            pins[net].append(f"{use.name}/{bit}")
    return {net: tuple(Segment(p, "hub", 10, 10e-15) for p in ends) for net, ends in pins.items()}


def slowed(wires, net, pin, ohms, farads=0.2e-12):
    """With a longer wire to one pin."""
    assert any(pin in segment[:2] for segment in wires[net])
    slow = (s._replace(ohms=ohms, farads=farads) if pin in s[:2] else s for s in wires[net])
    return wires | {net: tuple(slow)}


@pytest.fixture
def failures(built, wiring, tmp_path):
    def run(corner="typical", parameters=PARAMETERS, wires=wiring, **macros):
        results = check_timing(parameters, COLUMNS, built | macros, wires, tmp_path, [corner])
        return {n: c.detail for n, c in results.checks.items() if c.status != "pass"}

    return run


def test_timing_is_met_at_three_corners(built, wiring, tmp_path):
    results = check_timing(PARAMETERS, COLUMNS, built, wiring, tmp_path / "a [folder] $x")
    assert results.passed and len(results.checks) == 13, describe(results)
    slow, typical, fast = (f.value for n, f in results.figures.items() if "setup" in n)
    assert 0 < slow < typical < fast
    for port, most_ns in EXPECTED_DELAYS._asdict().items():
        found = results.figures[f"timing.ports.{port.removesuffix('_ns')}"]
        assert most_ns / 2 < found.value < most_ns
    assert 31.8 < results.figures["timing.pads.serial.fastest_clock"].value < 35


def test_a_ports_delay_does_not_depend_on_the_clocks_that_timed_it(built, wiring, tmp_path):
    quick = PARAMETERS.model_copy(update={"max_serial_clock": 40e6, "clock": 5e6})
    one, other = (
        check_timing(each, COLUMNS, built, wiring, tmp_path, ["slow"])
        for each in (PARAMETERS, quick)
    )
    for name in (name for name in one.figures if name.startswith("timing.ports.")):
        assert other.figures[name].value == pytest.approx(one.figures[name].value, abs=0.003)
    assert other.passed and "not the 40 MHz" in other.notes["timing.pads"]


def test_only_our_own_liberty_is_derated(failures, built, monkeypatch):
    """The first of these clock wires to race does so only if the cells are faster than ours."""
    late = (
        late_pin(built["channel_logic"], "readout_word_3_reg", "clk", 5e3 * n) for n in range(6, 20)
    )
    racing = next(m for m in late if "timing.fast.hold" in failures("fast", channel_logic=m))
    monkeypatch.setattr(timing, "vendor_liberty", timing.prepare_liberty)
    assert failures("fast", channel_logic=racing) == {}


# Debian's OpenSTA behind the commands of a current one, as its manual and source have them.
CURRENT_COMMANDS = """\
proc sta::delay_calc_names {} {return {arnoldi dmp_ceff_elmore lumped_cap}}
proc renamed {command gone renames} {
  set ::sta::cmd_args($command) [dict keys $renames]
  rename ::$command ::old_$command
  proc ::$command args [list apply {{command gone renames} {
    upvar args args
    foreach word $args {
      if {$word in $gone || $word in [dict values $renames]} {error "$word is unknown"}
    }
    old_$command {*}[lmap word $args {
      expr {[dict exists $renames $word] ? [dict get $renames $word] : $word}
    }]
  }} $command $gone $renames]
}
renamed set_delay_calculator simple_rc {}
renamed read_spef {-reduce_to -delete_after_reduce} {}
renamed find_timing_paths {} {-group_path_count -group_count}
renamed report_check_types {} {-max_slew -max_transition -violators -all_violators}
"""


def test_the_script_speaks_a_current_openstas_commands(failures, built, wiring, monkeypatch):
    script = timing.corner_script
    monkeypatch.setattr(timing, "corner_script", lambda early: CURRENT_COMMANDS + script(early))
    assert failures("fast") == {}
    late = late_pin(built["channel_logic"], "readout_word_3_reg", "clk")
    assert "readout_word_3_reg/D" in failures("fast", channel_logic=late)["timing.fast.hold"]
    found = failures(wires=slowed(wiring, "data_link0", "controller/data_in", 1e5, 4e-12))
    assert set(found) == {"timing.typical.setup", "timing.typical.slew"}


@pytest.mark.parametrize(
    ("line", "counts"),
    [
        ("Warning: cells.lib line 1, no matter", False),
        ("Warning 1140: cells.lib line 1, no matter", False),
        ("Warning 1650: ../chip.spef line 9, net a not found.", True),
        ("Error 2500: delay calculator not found.", True),
    ],
)
def test_only_the_libertys_warnings_are_let_by(failures, monkeypatch, line, counts):
    whole = timing.constraints
    monkeypatch.setattr(timing, "constraints", lambda *chip: [*whole(*chip), f'puts "{line}"'])
    assert bool(failures()) == counts


def test_a_long_clock_wire_that_both_registers_share_is_no_race(failures, wiring):
    wires = slowed(wiring, "trunk_enable_clk", "driver_1/trunk_enable_clk", 4e3, 2e-12)
    assert failures("fast", wires=wires) == {}


def test_too_fast_a_serial_clock_fails_setup(failures):
    assert "timing.slow.setup" in failures(
        "slow", PARAMETERS.model_copy(update={"max_serial_clock": 150e6})
    )


@pytest.mark.parametrize(
    ("net", "pin", "endpoint"),
    [
        ("data_link0", "controller/data_in", "controller__sender"),
        ("sample_1", "logic_1/sample", "logic_1__"),  # through the comparator
        ("trunk_enable_load", "driver_1/trunk_enable_load", "logic_1__controls_offered"),
    ],
)
def test_a_slow_wire_fails_setup_and_slew(failures, wiring, net, pin, endpoint):
    found = failures(wires=slowed(wiring, net, pin, 1e5, 4e-12))
    assert endpoint in found["timing.typical.setup"] and "timing.typical.slew" in found


def late_pin(macro, name, pins, ohms=3e5, only=""):
    gate = next(gate for gate in macro.netlist.gates if gate.name == name)
    pin = next(pin for pin in gate.cell.inputs if pins in gate.nets[pin] and only in pin)
    return replace(macro, wires=slowed(macro.wires, gate.nets[pin], f"{name}/{pin}", ohms, 20e-15))


def test_a_late_clock_fails_hold(failures, built):
    found = failures(
        "fast", channel_logic=late_pin(built["channel_logic"], "readout_word_3_reg", "clk")
    )
    assert "readout_word_3_reg/D" in found["timing.fast.hold"]


@pytest.mark.parametrize("gate", ["trunk_step_clk_gate", "trunk_sample_gate"])
def test_a_clock_gate_that_would_glitch_fails_hold(failures, built, gate):
    found = failures("fast", controller=late_pin(built["controller"], gate, "clk"))
    assert gate in found["timing.fast.hold"]


def test_a_register_without_a_clock_does_not_pass(failures, built):
    macro = built["channel_logic"]
    gates = tuple(
        gate._replace(nets=gate.nets | {"CLK": GROUND})
        if gate.name == "readout_held_2_reg"
        else gate
        for gate in macro.netlist.gates
    )
    wires = {
        net: tuple(s for s in segments if "readout_held_2_reg/CLK" not in s[:2])
        for net, segments in macro.wires.items()
    }
    placement = replace(macro.placement, netlist=replace(macro.netlist, gates=gates))
    found = failures(channel_logic=replace(macro, placement=placement, wires=wires))
    assert "timing.typical.coverage" in found and "timing.parasitics" not in found


def test_an_endpoint_that_no_path_reaches_fails_coverage(failures, monkeypatch):
    whole = timing.constraints
    cut = "set_false_path -to [get_pins logic_1__count_4_reg/D]"
    monkeypatch.setattr(timing, "constraints", lambda *chip: [*whole(*chip), cut])
    assert failures() == {"timing.typical.coverage": "no timed path reaches logic_1__count_4_reg/D"}


def test_an_error_in_the_timer_is_not_a_pass(failures, monkeypatch):
    whole = timing.constraints
    monkeypatch.setattr(timing, "constraints", lambda *chip: [*whole(*chip), "no_such_command"])
    assert len(failures()) == 4


def test_missing_or_broken_parasitics_fail(failures, built, wiring):
    channel = built["channel_logic"]
    for fault, words in (
        ({"wires": wiring | {"trunk_tally": ()}}, "trunk_tally does not reach"),
        ({"wires": wiring | {"clk": wiring["clk"][1:]}}, "clk does not reach"),
        ({"wires": slowed(wiring, "clk", "clk", float("nan"))}, "that no wire has"),
        ({"channel_logic": replace(channel, wires=channel.wires | {"count_0_q": ()})}, "count_0_q"),
    ):
        found = failures(**fault)
        assert words in found["timing.parasitics"] and len(found) == 5


def test_an_amplifier_may_lack_its_own_reset_but_not_its_enable(failures, wiring):
    assert failures(wires=wiring | {"channel_reset_1": ()}) == {}
    assert "enable_1" in failures(wires=wiring | {"enable_1": ()})["timing.parasitics"]


def test_power_adds_up_and_follows_the_wiring(built, wiring, tmp_path):
    mode = Mode(highpass=1, lowpass=8000, bits=7, gain=1, rate=16000)
    heavy = slowed(wiring, "clk", "clk", 10, 1e-12)
    figures = digital_power(PARAMETERS, COLUMNS, built, heavy, "fast", mode, tmp_path).figures
    watts = {name.removeprefix("power.digital.fast."): f.value for name, f in figures.items()}
    in_columns = watts["channel_logic"] + watts["column_driver"]
    assert 0 < 2 * watts.pop("channel") - in_columns < 0.2 * watts["wiring"]  # none of the clock's
    assert watts.pop("total") == pytest.approx(sum(watts.values()))
    assert set(watts) == {*built, "wiring"} and min(watts.values()) > 0
    assert watts["wiring"] == pytest.approx(1e-12 * 1.8**2 * PARAMETERS.clock, rel=0.25)
    chopping = mode, tmp_path, AmplifierClock(25e3)
    more = digital_power(PARAMETERS, COLUMNS, built, heavy, "fast", *chopping).figures
    assert more["power.digital.fast.controller"].value > 1.01 * watts["controller"]
    with pytest.raises(Neuro130Error, match="does not reach"):
        digital_power(PARAMETERS, COLUMNS, built, {}, "fast", mode, tmp_path)


@pytest.mark.slow
class TestGatedAndRippleClocks:
    """Of the second-order converter. Each fault is in the second channel, or in both."""

    CHIP = DigitalParameters(channels=2, max_bits=14, clock=7.68e6, converter=SECOND_ORDER)

    @pytest.fixture(scope="class")
    @classmethod
    def built(cls, tmp_path_factory):
        return macros_of(cls.CHIP, tmp_path_factory.mktemp("macros"))

    @pytest.fixture
    def failures(self, failures):
        return partial(failures, parameters=self.CHIP)

    @pytest.fixture
    def wiring(self):
        return wiring_of(self.CHIP)

    def test_timing_is_met_and_the_gates_are_the_verilog(self, built, wiring, tmp_path):
        results = check_timing(self.CHIP, COLUMNS, built, wiring, tmp_path)
        for macro in macros(self.CHIP):
            results |= check_macro(macro, built[macro.name], tmp_path / macro.name)
        assert results.passed, describe(results)
        assert (tmp_path / "chip.sdc").read_text().count("create_generated_clock") == 1 + 6

    def test_stages_that_are_each_in_time_may_settle_too_late_together(self, failures, built):
        channel = built["channel_logic"]
        stages = [f"count_{bit}_reg" for bit in range(8, 14)]
        for count, stage in enumerate(stages, 1):
            channel = late_pin(channel, stage, "count", 1.2e6, "CLK_N")
            if count in (1, len(stages)):
                found = failures("slow", channel_logic=channel).get("timing.slow.setup", "")
                assert ("readout_held_13_reg/D" in found) == (count > 1)

    def test_a_late_clock_in_the_adder_fails_hold(self, failures, built):
        late = late_pin(built["channel_logic"], "count_3_reg", "clk")
        assert "count_3_reg/D" in failures("fast", channel_logic=late)["timing.fast.hold"]

    def test_a_late_decision_would_cut_the_adder_s_clock(self, failures, wiring):
        wires = slowed(wiring, "decision_1", "logic_1/decision", 2e4, 4e-12)
        assert "logic_1__decimator_add_clk_gate" in failures(wires=wires)["timing.typical.setup"]

    def test_a_token_that_outruns_the_shift_clock_fails_hold(self, failures, wiring):
        wires = slowed(wiring, "trunk_shift_clk", "driver_1/trunk_shift_clk", 2e4)
        found = failures("fast", wires=wires)
        assert "logic_1__readout_link_clk_gate" in found["timing.fast.hold"]

    @pytest.mark.parametrize("gate", ["decimator_add_clk_gate", "readout_tail_clk_gate"])
    def test_a_gate_that_would_glitch_fails_hold(self, failures, built, gate):
        late = late_pin(built["channel_logic"], gate, "clk")
        assert gate in failures("fast", channel_logic=late)["timing.fast.hold"]

    def test_a_late_clear_fails_recovery(self, failures, wiring):
        wires = slowed(wiring, "column1_clear_n", "logic_1/column_clear_n", 1e5, 4e-12)
        assert re.search(r"logic_1__\w+/RESET_B", failures(wires=wires)["timing.typical.setup"])

    def test_a_ripple_clock_that_is_not_declared_does_not_pass(self, failures, monkeypatch):
        whole = timing.constraints
        monkeypatch.setattr(
            timing, "constraints", lambda *chip: (c for c in whole(*chip) if "count_10_q" not in c)
        )
        assert "timing.typical.coverage" in failures()

    def test_a_channel_s_macro_leaves_a_third_of_its_limit_for_the_wires(
        self, built, wiring, tmp_path
    ):
        mode = SECOND_ORDER_MODES["wideband"]
        figures = digital_power(self.CHIP, COLUMNS, built, wiring, "wide", mode, tmp_path).figures
        assert 5e-6 < figures["power.digital.wide.channel_logic"].value / 2 < 10e-6
