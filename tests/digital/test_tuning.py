import json
import math
from dataclasses import replace
from pathlib import Path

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


def test_modes_with_the_same_corners_keep_their_own_codes():
    twins = replace(TUNING, bands={**TUNING.bands, "twin": Band(0.2, 140, 8, 9, 2)})
    assert twins.band(0.2, 140, "twin") == twins.bands["twin"]


def test_a_released_file_opens_whole():
    path = Path(__file__).parent / "released" / "tuning.json"
    tuning, released = Tuning.load(path), json.loads(path.read_text())
    again = json.loads(tuning.to_json())
    assert {key: again.pop(key) for key in released} == released
    assert "reference_trim" in again and not any(again.values())


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("trim", 64),
        ("trim", 31.5),
        ("reference_trim", -1),
        ("reference_trim", "29"),
        ("clock_hz", 0),
        ("full_scale_uv", math.nan),
        ("longest_tick_s", -1e-6),
        ("channels", 0),
        ("lowpass_hz", {"5": 0}),
        ("modes", {"eeg": {"bits": 7}}),
        ("bands", {"eeg": {"highpass": 7}}),
    ],
)
def test_a_bad_edit_is_refused_by_its_key(key, value, tmp_path):
    (path := tmp_path / "die7.json").write_text(
        json.dumps(json.loads(TUNING.to_json()) | {key: value})
    )
    with pytest.raises(InputError, match=f"die7.json: not a tuning file: {key}"):
        Tuning.load(path)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match="absent.json: No such file"):
        Tuning.load(tmp_path / "absent.json")
