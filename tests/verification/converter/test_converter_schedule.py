from pathlib import Path

import pytest

from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import DEFAULT_MODES
from neuro130.verification.benches.simulator import run_bench
from neuro130.verification.converters.first_order.schedule import Schedule, changes, levels

CASE = Path(__file__).with_name("waveform_case.py")


@pytest.mark.parametrize("slip", [0, 1])
def test_the_benches_waveforms_are_those_of_the_rtl(slip, tmp_path):
    outcome = run_bench(CASE, tmp_path, DigitalParameters(channels=1), env={"SLIP": str(slip)})
    assert bool(outcome.failed) == bool(slip), outcome.log.read_text()


@pytest.mark.parametrize("fields", [(3, 1, 1), (3, 1, 4), (2, 4, 1), (1, 3, 2)])
def test_the_changes_miss_no_edge(fields):
    schedule = Schedule(*fields)
    listed = dict(changes(schedule))
    held = listed[0]
    for half_clock in range(2 * schedule.conversion_clocks):
        held = listed.get(half_clock, held)
        assert held == levels(schedule, half_clock)


def test_each_mode_has_its_exact_rate():
    for mode in DEFAULT_MODES.values():
        assert Schedule.of(mode, DigitalParameters()).rate_hz == mode.rate
