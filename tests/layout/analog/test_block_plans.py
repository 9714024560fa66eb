"""The chip's own blocks, over the range of the spec."""

import pytest

from neuro130.layout.analog.draw import draw_block
from neuro130.layout.analog.plan import matches
from neuro130.scripts.spec import Spec
from neuro130.verification import physical
from neuro130.verification.electrical.antenna import antenna


def amplifier(gain_db=40, picofarads=40):
    sizes = {"gain_db": gain_db, "input_capacitance": picofarads * 1e-12}
    return Spec(amplifier=sizes).designs["amplifier"]


def converter(**sizes):
    return Spec(adc=sizes).designs["modulator"]


def bias(**sizes):
    return Spec(bias=sizes).designs["bias"]


def assert_clean(circuit, plan, folder, checks=tuple(physical.CHECKS)):
    block = draw_block(circuit, plan, folder)
    results = antenna(block.gds)
    for name in checks:
        results |= physical.CHECKS[name](block.gds, block.circuit, folder / name, 600)
    statuses = {check.status for check in results.checks.values()}
    assert statuses == {"pass"}, physical.describe(results)


@pytest.mark.parametrize("block", [amplifier, converter, bias])
def test_every_pattern_of_a_plan_names_something(block):
    circuit, plan = block()
    parts = [part.name for part in circuit.parts]
    for names, sets in (
        (parts, (*plan.groups, *plan.matched, plan.stacked)),
        (circuit.nets, (plan.left, plan.sensitive, plan.short)),
    ):
        patterns = [pattern for patterns in sets for pattern in patterns]
        assert [p for p in patterns if not any(matches(name, (p,)) for name in names)] == []


def test_amplifier_with_the_smallest_units_is_clean(tmp_path):
    assert_clean(*amplifier(46, 10), tmp_path, ("drc_magic", "lvs_netgen"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "spec", [(26, 10), (26, 80), (46, 10), (46, 80), (40, 40), (33.3, 27), (43, 61.5)]
)
def test_amplifier_is_clean_over_its_range(spec, tmp_path):
    assert_clean(*amplifier(*spec), tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(("integrator_f", "offset_f"), [(3e-12, 2e-12), (12e-12, 12e-12)])
def test_modulator_is_clean_over_its_range(integrator_f, offset_f, tmp_path):
    sizes = {"integrator_capacitance": integrator_f, "offset_capacitance": offset_f}
    assert_clean(*converter(**sizes), tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("decoupling_f", [1e-12, 20e-12])
def test_bias_generator_is_clean_over_its_range(decoupling_f, tmp_path):
    assert_clean(*bias(decoupling=decoupling_f), tmp_path)
