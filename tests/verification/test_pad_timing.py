import subprocess
import sys

import pytest

from neuro130.digital.design import DigitalParameters
from neuro130.pdk_sky130.caravan_pads import GPIO_DELAYS
from neuro130.verification.timing_pads import CoreDelays, pad_notices, pad_timing


@pytest.mark.parametrize("clock", [1e5, 8.192e6, 1e7])
def test_the_pads_carry_any_core_clock_and_the_default_link(clock):
    assert pad_notices(DigitalParameters(clock=clock), GPIO_DELAYS) == []


@pytest.mark.parametrize(
    ("serial", "words"),
    [(50e6, "31.8 MHz at most (27.0 MHz between"), (30e6, "One chip alone reaches it")],
)
def test_a_serial_clock_that_the_pads_cannot_carry_gets_a_notice(serial, words):
    (notice,) = pad_notices(DigitalParameters(max_serial_clock=serial), GPIO_DELAYS)
    assert words in notice and f"not the {serial / 1e6:g} MHz of clocks.serial" in notice


def test_the_figures_and_the_note_follow_the_cores_own_delays():
    digital = DigitalParameters(clock=1e7, max_serial_clock=25e6)
    results = pad_timing(digital, GPIO_DELAYS, CoreDelays(9.85, 2.5, 534.85))
    found = {name.removeprefix("timing.pads."): f.value for name, f in results.figures.items()}
    assert found["serial.fastest_clock"] == 22.5 and found["serial.fastest_chained_clock"] == 20
    assert found["serial.slack"] == -2
    assert found["spi.fastest_clock"] == 1 and found["spi.slack"] == -200
    assert "22.5 MHz" in (note := results.notes["timing.pads"]) and "SPI clock of 1 MHz" in note


def test_the_notice_needs_no_heavy_import():
    code = "import sys, neuro130.verification.timing_pads; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"numpy", "klayout", "gdsfactory"} & set(loaded.stdout.split())
