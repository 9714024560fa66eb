"""The driver's test access on the RTL, and the judge of its co-simulation."""

import math
from pathlib import Path

import pytest

from neuro130.digital.design import DigitalParameters
from neuro130.digital.second_order import SECOND_ORDER
from neuro130.digital.testing.impedance import Impedance
from neuro130.verification.host_calls.check import judge_impedances, run_on_rig, verify_calls

CHIPS = {
    "first": DigitalParameters(),
    "second": DigitalParameters(converter=SECOND_ORDER, max_bits=14, clock=7.68e6),
}


@pytest.mark.slow
@pytest.mark.parametrize("order", CHIPS)
def test_each_call_passes_its_case(tmp_path, order):
    (check,) = verify_calls(CHIPS[order], tmp_path).checks.values()
    assert check.status == "pass", check.detail


@pytest.mark.slow
@pytest.mark.parametrize("order", CHIPS)
def test_self_test_names_each_planted_block(tmp_path, order):
    outcome = run_on_rig(Path(__file__).with_name("planted_blocks.py"), CHIPS[order], tmp_path)
    assert (len(outcome.passed), outcome.failed) == (6, ())


@pytest.mark.parametrize(
    ("read", "passes"), [(1.09e6, True), (1.11e6, False), (1e6 - 1.1e5j, False), (math.nan, False)]
)
def test_an_impedance_is_judged_in_magnitude_and_phase(read, passes):
    (check,) = judge_impedances({"1meg": 1e6}, [Impedance(complex(read), 1000, 1)]).checks.values()
    assert (check.status == "pass") == passes
