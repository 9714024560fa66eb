import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from neuro130.analog.converters.first_order import ModulatorParameters
from neuro130.digital.conversion import (
    LONGEST_TICK_S,
    Timing,
    capacity_notice,
    fit_mode,
    min_serial_clock,
    mode_obstacles,
    timing_for,
)
from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import DEFAULT_MODES
from neuro130.pdk_sky130.errors import InputError

CHIP = DigitalParameters()
WIDEBAND = DEFAULT_MODES["wideband"]


@pytest.mark.parametrize("max_bits", range(7, 17))
def test_default_modes_fit_any_chip(max_bits):
    chip = DigitalParameters(channels=1024, max_bits=max_bits)
    for mode in DEFAULT_MODES.values():
        fitted = fit_mode(mode, chip)
        timing = timing_for(fitted, chip)
        assert (timing.rate(chip.clock), timing.bits) == (fitted.rate, min(mode.bits, max_bits))
        assert fitted.rate == mode.rate or (timing.prescale == 8 and fitted.rate > mode.rate)
        assert fitted == mode or max_bits < mode.bits


def test_the_driver_s_longest_tick_is_the_default_modulator_s():
    assert LONGEST_TICK_S <= ModulatorParameters().longest_tick_s < 1.25 * LONGEST_TICK_S


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"rate": 20000}, "nearest rates are 16000 and 21333.3"),
        ({"rate": 128000}, "at most 64000 S/s"),
        ({"rate": 125}, "at least 250 S/s"),
        ({"bits": 13, "rate": 1000}, "max_bits is 12"),
        ({"highpass": 9000}, "must lie below lowpass"),
    ],
)
def test_an_impossible_mode_says_why(changes, reason):
    mode = WIDEBAND.model_copy(update=changes)
    (obstacle,) = mode_obstacles(mode, CHIP)
    assert reason in obstacle
    with pytest.raises(InputError, match=reason):
        timing_for(mode, CHIP)


@given(st.floats(251, 63999))
def test_the_rates_that_are_offered_are_accepted(rate):
    for obstacle in mode_obstacles(WIDEBAND.model_copy(update={"rate": rate}), CHIP):
        for offered in re.search(r"are (\S+) and (\S+)$", obstacle).groups():
            assert not mode_obstacles(WIDEBAND.model_copy(update={"rate": float(offered)}), CHIP)


def test_the_link_carries_the_default_chip():
    assert min_serial_clock(timing_for(WIDEBAND, CHIP), CHIP) == (96 + 16 * 7 + 16 + 2) * 16000
    assert [capacity_notice(mode, CHIP) for mode in DEFAULT_MODES.values()] == [None] * 5


def test_the_notice_names_what_would_do():
    notice = capacity_notice(WIDEBAND, DigitalParameters(channels=1024))
    assert "116.512 MHz" in notice
    assert "8 chips of up to 130 channels" in notice
    assert capacity_notice(WIDEBAND, DigitalParameters(channels=130)) is None
    assert "2 chips" in capacity_notice(WIDEBAND, DigitalParameters(channels=131))


def test_no_clock_carries_a_conversion_shorter_than_the_handshake():
    assert min_serial_clock(Timing(1), CHIP) == math.inf
    mode = WIDEBAND.model_copy(update={"bits": 1, "rate": CHIP.clock / 2})
    assert capacity_notice(mode, CHIP).endswith("It needs a lower rate")


def test_the_end_codes_are_the_full_scale():
    assert Timing(7, 4).microvolts(np.array([0, 127], np.uint8)).tolist() == [-1250, 1250]
