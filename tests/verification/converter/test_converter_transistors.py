from dataclasses import replace

import numpy as np
import pytest

from neuro130.analog.bias.generator import BiasParameters, bias_generator
from neuro130.analog.converters.brokaw_reference import BrokawReference
from neuro130.analog.converters.first_order import ModulatorParameters, modulator
from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import DEFAULT_MODES
from neuro130.pdk_sky130.circuit import Parasitic
from neuro130.pdk_sky130.errors import ToolError
from neuro130.verification.converters.circuits import reference_part, without_dummies
from neuro130.verification.converters.first_order.bench import Bench
from neuro130.verification.converters.first_order.calibration import measure_full_scales
from neuro130.verification.converters.first_order.conversions import (
    Conversion,
    convert,
    simulate_conversions,
)
from neuro130.verification.converters.first_order.limits import FirstOrderLimits
from neuro130.verification.converters.first_order.linearity import read_levels, reading
from neuro130.verification.converters.first_order.model import ModelConverter
from neuro130.verification.converters.first_order.offset_loop import circuit_settling
from neuro130.verification.converters.first_order.plan import CORNERS
from neuro130.verification.converters.first_order.pulses import measure_threshold
from neuro130.verification.converters.first_order.quick import judge_sweep, quick_check
from neuro130.verification.converters.first_order.schedule import Schedule, levels
from neuro130.verification.converters.power_cycle import measure_power_cycle

SHORT = Schedule(3, 1, 4)
LIMITS = FirstOrderLimits.in_force()


def with_fault(bench, **changes):
    """The same bench, with fields of the modulator's named parts changed."""
    circuit = bench.converter.modulator
    parts = tuple(replace(part, **changes.get(part.name, {})) for part in circuit.parts)
    return replace(
        bench, converter=replace(bench.converter, modulator=replace(circuit, parts=parts))
    )


def test_the_trim_sets_the_full_scale_and_has_room_both_ways(typical):
    assert typical.model.full_scale_v == pytest.approx(0.5, rel=0.004)
    assert 24 <= typical.model.reference_trim <= 40


@pytest.mark.slow
def test_one_trim_takes_out_the_process_but_not_the_supply_and_the_heat(typical, tmp_path):
    in_use = Bench(typical.bench.converter, CORNERS["sf_hot"][0])
    once_v, untrimmed_v = measure_full_scales(in_use, tmp_path)
    assert untrimmed_v < 0.495 < once_v
    hot = Bench(typical.bench.converter, CORNERS["ff_hot"][0])
    # A trim at the corner itself would leave half a code, or 0.23%.
    assert measure_full_scales(hot, tmp_path / "hot").trimmed_once_v > 0.503


def test_the_noise_law_fits_a_modulator_that_leaves_room_in_eeg(typical):
    hz = np.linspace(0.5, 250, 2000)
    assert 30e-6 < np.sqrt(typical.model.noise.density(hz).mean() * 250) < 80e-6


def test_the_model_follows_the_transistors_slot_by_slot(typical, tmp_path):
    model = typical.model
    conversions = [
        Conversion(Schedule(4, 1, 4), 0.21),
        Conversion(Schedule(3, 1, 1), 0.05),
        Conversion(Schedule(4, 4, 1), -0.09),
        Conversion(Schedule(3, 16, 1), 0.02),
    ]
    outcomes = convert(typical.bench, conversions, tmp_path)
    for pair in zip(conversions, outcomes, strict=True):
        found = reading(model, *pair)
        sums_v = ModelConverter(model, pair[0].schedule, seed=None).follow(
            pair[0].input_v, pair[1].decisions
        )
        assert sums_v == pytest.approx(pair[1].sums_v, abs=0.5e-3)
        assert found.model_error < LIMITS.model_error
        assert abs(found.count - found.ideal) < 1
        assert found.fine == pytest.approx(found.ideal, abs=0.03)
    for wrong in (
        {"slew_v_per_s": 2 * model.slew_v_per_s},
        {"leak_s": 2e-7},
        {"offset_v": 0.01},
        {"reference_edge_s": 10e-9},
        {"imbalance": 0.1},
    ):
        assert (
            reading(replace(model, **wrong), conversions[2], outcomes[2]).model_error
            > LIMITS.model_error
        ), wrong


def test_the_deck_drives_the_waveforms_of_the_schedule(typical, tmp_path):
    first, second = Schedule(1, 2, 2), Schedule(2, 3, 1)
    conversions = [Conversion(first, 0.1, "track"), Conversion(second, 0.02, "freeze")]
    run = simulate_conversions(typical.bench, conversions, tmp_path)

    def high(net, half_clock):
        time_s = 1 / first.rate_hz + (half_clock + 0.5) / 2 / second.clock_hz
        return np.interp(time_s, run["time"], run[f"v({net})"]) > 0.9

    taken, seen = True, set()
    for half_clock in range(2 * second.conversion_clocks):
        now = levels(second, half_clock)
        wanted = {
            "integrator_reset": now.integrator_reset,
            "sample": now.sample,
            "reference_up": now.feeding and not taken,
            "reference_down": now.feeding and taken,
            "pump_up": False,
            "pump_down": now.pumping,
            "offset_clear": False,
        }
        assert {net: high(net, half_clock) for net in wanted} == wanted, half_clock
        seen |= {net for net, level in wanted.items() if level}
        taken = high("decision", half_clock) if now.sample else taken
    assert seen >= {"reference_up", "reference_down", "pump_down"}


def test_a_reference_of_the_wrong_sign_fails_the_sweep(typical, tmp_path):
    crossed = {"push_switch_p": {"d": "load_n"}, "rest_switch_p": {"d": "load_p"}}
    crossed |= {"push_switch_n": {"d": "load_p"}, "rest_switch_n": {"d": "load_n"}}
    found = read_levels(
        with_fault(typical.bench, **crossed), typical.model, [(SHORT, 0.3)], tmp_path
    )
    checks = judge_sweep("m", typical.model, SHORT, found, LIMITS).checks
    assert checks["m.count_error"].status == checks["m.model_error"].status == "fail"


def test_a_stuck_comparator_is_named(typical, tmp_path):
    with pytest.raises(ToolError, match="comparator does not turn"):
        measure_threshold(with_fault(typical.bench, compare_p={"g": "vssa"}), tmp_path)


def test_the_pump_takes_out_an_offset_at_the_models_pace(typical, tmp_path):
    model, schedule = typical.model, Schedule(2, 16, 4)
    found = circuit_settling(typical.bench, model, schedule, -0.012, tmp_path)
    left_v = found.errors * model.lsb_v(schedule)
    step_v = np.interp(model.pump_step_v(schedule), model.store_v, model.correction_v)
    assert np.diff(left_v[:6]) == pytest.approx(step_v, rel=0.05)
    assert np.abs(left_v[-4:]).max() < 2 * step_v


def test_it_starts_from_nothing_and_powers_down(typical, tmp_path):
    cycle = measure_power_cycle(typical.bench, tmp_path)
    assert cycle.wake_s < cycle.start_s < 0.5e-3
    assert 0 < cycle.powered_down < 0.01


@pytest.mark.slow
def test_a_modulator_that_ignores_enable_does_not_power_down(typical, tmp_path):
    deaf = with_fault(typical.bench, servo_enable={"g": "vdda"}, source_off={"g": "vdda"})
    assert measure_power_cycle(deaf, tmp_path).powered_down > 0.9


def test_only_the_reference_is_taken_from_the_bias_generator():
    wiring = Parasitic("converter_gap", "master", 1e-15), Parasitic("master", "vssa", 1e-15)
    part = reference_part(
        replace(bias_generator(BiasParameters(), BrokawReference()), parasitics=wiring)
    )
    assert set(part.parts) == set(BrokawReference().devices())
    assert part.parasitics == (Parasitic("converter_gap", "vssa", 1e-15),)


def test_reduced_wiring_keeps_each_nets_capacitance():
    wiring = (
        Parasitic("sum_p", "sample", 1e-15),
        Parasitic("sum_p", "fold_p", 1e-17),
        Parasitic("degeneration_link1", "sum_p", 2e-15),
    )
    kept = without_dummies(replace(modulator(ModulatorParameters()), parasitics=wiring)).parasitics
    assert {(a, b): round(farads * 1e17) for a, b, farads in kept} == {
        ("sample", "sum_p"): 100,
        ("sum_p", "vssa"): 201,
        ("fold_p", "vssa"): 1,
        ("degeneration_link1", "vssa"): 200,
    }


@pytest.mark.slow
@pytest.mark.parametrize(("strips", "passes"), [(16, True), (10, False)])
def test_the_quick_check_passes_the_design_and_fails_a_wrong_scale(
    typical, strips, passes, tmp_path
):
    converter = with_fault(typical.bench, degeneration={"segments": strips}).converter
    _, results = quick_check(converter, DEFAULT_MODES, DigitalParameters(), LIMITS, tmp_path)
    assert results.passed == passes


@pytest.mark.slow
@pytest.mark.parametrize(("bits", "gain", "warns"), [(8, 2, False), (9, 1, True)])
def test_a_build_warns_only_of_the_power_of_a_mode_that_it_has(
    typical, bits, gain, warns, tmp_path
):
    modes = {"only": DEFAULT_MODES["wideband"].model_copy(update={"bits": bits, "gain": gain})}
    _, results = quick_check(typical.bench.converter, modes, DigitalParameters(), LIMITS, tmp_path)
    assert bool(results.warnings) == warns, results.figures["modulator.power"]
