import math

import pytest

from neuro130.digital.tuning import Band, Tuning
from neuro130.pdk_sky130.errors import InputError

TUNING = Tuning(32, {"eeg": Band(0.2, 140, 7, 9, 1)}, {1: 0.2, 2: 1.0}, {5: 130.0, 6: 160.0})


def test_a_mode_keeps_its_own_codes_and_other_bands_take_the_nearest():
    assert TUNING.band(0.2, 140) == TUNING.bands["eeg"]
    assert TUNING.band(0.9, 150) == Band(0.9, 150, 2, 6)


@pytest.mark.parametrize("lowpass_hz", [1000, 50, 0, -1, math.nan, math.inf])
def test_a_corner_out_of_reach_is_refused_with_the_span(lowpass_hz):
    with pytest.raises(InputError, match="130 to 160 Hz"):
        TUNING.band(0.2, lowpass_hz)


def test_a_corner_that_no_register_sets_is_refused():
    with pytest.raises(InputError, match="by its modes alone"):
        Tuning(32, {}, {}, {5: 130.0}).band(1, 130)


def test_json_gives_back_the_same_tuning():
    assert Tuning.from_json(TUNING.to_json()) == TUNING


@pytest.mark.parametrize("text", ["", "[]", "{}", TUNING.to_json().replace('t": 1', 't": 2', 1)])
def test_other_text_is_refused(text):
    with pytest.raises(InputError, match="not a tuning file"):
        Tuning.from_json(text)
