"""Headers as real recorders write them, made here field by field."""

import numpy as np
import pytest

from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.recordings.options import ReadOptions
from neuro130.scripts.recordings.reader import open_recording

CODES = np.random.default_rng(0).integers(-2000, 2000, 100).astype("<i2")
USUAL = {"label": "C3", "unit": "uV", "low": "-102.4", "high": "102.4"}
USUAL |= {"least": "-2048", "most": "2048", "count": "100"}
WIDTHS = {"label": 16, "sensor": 80, "unit": 8, "low": 8, "high": 8, "least": 8, "most": 8}
WIDTHS |= {"filters": 80, "count": 8, "spare": 32}


@pytest.fixture
def read(tmp_path):
    def read(*changes, pad=" ", duration="0.5", size=None, tail=b"", **options):
        signals = [USUAL | change for change in changes]
        size = size or str(256 * (len(signals) + 1))
        fields = [("0", 168), ("01.02.03", 8), ("04.05.06", 8), (size, 8), ("", 44), ("1", 8)]
        fields += [(duration, 8), (str(len(signals)), 4)]
        fields += [(s.get(name, ""), width) for name, width in WIDTHS.items() for s in signals]
        header = "".join(text.ljust(width, pad) for text, width in fields).encode("latin-1")
        data = b"".join(CODES[: int(signal["count"])].tobytes() for signal in signals)
        (path := tmp_path / "in.edf").write_bytes(header + data + tail)
        with open_recording(path, ReadOptions(**options)) as recording:
            return recording, recording.read()

    return read


@pytest.mark.parametrize(
    ("change", "others"),
    [
        ({}, {}),
        ({}, {"pad": "\0"}),
        ({}, {"size": "256"}),
        ({"low": "-102,4", "high": "102,4"}, {"duration": "0,5"}),
        ({"low": "-102,400", "high": "102,400"}, {"decimal": ","}),
        ({"low": "-1,024", "high": "1,024", "least": "-20480", "most": "20480"}, {"decimal": "."}),
        ({"least": "-2048.0", "most": "2048.0"}, {}),
        ({"low": "0", "least": "0", "unit": "µV"}, {}),
        ({"label": "EOG V"}, {}),
    ],
)
def test_each_spelling_gives_the_same_microvolts(read, change, others):
    recording, values = read(change, **others)
    assert (recording.rate_hz, recording.labels) == (200, (change.get("label", "C3"),))
    np.testing.assert_allclose(values[:, 0], CODES / 20, atol=1e-9)


@pytest.mark.parametrize(
    ("change", "why"),
    [
        ({"label": "STATUS"}, "auxiliary"),
        ({"label": "Trigger 1"}, "auxiliary"),
        ({"label": "Pleth", "unit": "%"}, "auxiliary"),
        ({"label": "spare", "unit": ""}, "no unit"),
        ({"label": "spare", "most": "-2048"}, "no calibration"),
        ({"label": "spare", "high": "n/a"}, "no calibration"),
        ({"label": "spare", "count": "0"}, "no calibration"),
    ],
)
def test_what_is_no_signal_is_left_out_and_named(read, change, why):
    recording, values = read(change, {})
    assert f"Left out ({why}): 1 {change['label']!r}" in recording.notes
    np.testing.assert_allclose(values, CODES[:, None] / 20, atol=1e-9)


@pytest.mark.parametrize(
    ("changes", "others", "message"),
    [
        ([{"low": "-3,200", "high": "3,200"}], {}, "'-3,200' may be decimal.*--decimal"),
        ([{"high": "high"}], {}, "physical maximum is 'high'"),
        ([{"low": "102.4"}], {}, "physical limits are equal"),
        ([{}, {"least": ""}], {"columns": "2"}, "digital minimum is ''"),
        ([{"label": "EDF Annotations"}], {"duration": "0"}, "only annotations"),
        ([{}], {"duration": "0"}, "duration of a record is '0'"),
        ([{}], {"size": "1024", "tail": bytes(512)}, "header's size is '1024'"),
        ([{"label": "EOG V", "unit": ""}], {}, "may be volts or part of its name"),
    ],
)
def test_a_refusal_names_the_field(read, changes, others, message):
    with pytest.raises(InputError, match=message):
        read(*changes, **others)


def test_records_beyond_the_promised_ones_are_named(read):
    assert any("200 byte(s) after" in note for note in read({}, tail=bytes(200))[0].notes)
