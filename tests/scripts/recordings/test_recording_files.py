import numpy as np
import pyedflib
import pytest
import soundfile

from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.recordings.options import ReadOptions
from neuro130.scripts.recordings.reader import open_recording
from neuro130.scripts.recordings.writer import Header, check_format, write_recording

VALUES = np.random.default_rng(0).normal(0, 100, (1000, 2))
HEADER = Header(("Fp1", "O2, left"), 500)


def read(path, **options):
    with open_recording(path, ReadOptions(**options)) as recording:
        return recording, np.concatenate(list(recording.blocks(333)))


def write_by_pyedflib(path, signals):
    """`signals` holds (label, unit, rate, values). pyedflib shares no code with the reader."""
    top = 2**23 - 1 if path.suffix == ".bdf" else 2**15 - 1
    headers = [
        pyedflib.highlevel.make_signal_header(label, unit, rate, -500, 500, -top, top)
        for label, unit, rate, _ in signals
    ]
    pyedflib.highlevel.write_edf(str(path), [s[3].copy() for s in signals], headers)


@pytest.mark.parametrize(("suffix", "step"), [(".edf", 0.02), (".bdf", 1e-4)])
def test_edf_gives_its_rate_and_each_signals_unit(tmp_path, suffix, step):
    path = tmp_path / f"in{suffix}"
    signals = [("Fp1", "uV", 500, VALUES[:, 0]), ("O2", "mV", 500, VALUES[:, 1])]
    others = [("Temp", "degC", 500, VALUES[:, 0]), ("EMG", "uV", 250, VALUES[:500, 0])]
    write_by_pyedflib(path, signals + others)
    recording, values = read(path)
    assert (recording.labels, recording.rate_hz) == (("Fp1", "O2"), 500)
    np.testing.assert_allclose(values / [1, 1000], VALUES, atol=step)
    assert read(path, columns="EMG")[0].rate_hz == 250
    with pytest.raises(InputError, match="one rate"):
        read(path, columns="EMG,O2")


def test_an_edf_that_is_cut_short_says_so(tmp_path):
    path = tmp_path / "in.edf"
    write_by_pyedflib(path, [("Fp1", "uV", 500, VALUES[:, 0])])
    path.write_bytes(path.read_bytes()[:-100])
    recording, values = read(path)
    assert len(values) == 500
    assert "The file is cut short: 1 of 2 records" in recording.notes


def test_an_edf_with_a_pause_is_refused(tmp_path):
    path = tmp_path / "in.edf"
    write_by_pyedflib(path, [("Fp1", "uV", 500, VALUES[:, 0])])
    path.write_bytes(path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+1\x14", b"+9\x14"))
    with pytest.raises(InputError, match="pauses"):
        read(path)


@pytest.mark.parametrize("suffix", [".edf", ".bdf", ".wav", ".npy", ".csv"])
def test_rubbish_and_absence_are_refused(tmp_path, suffix):
    path = tmp_path / f"in{suffix}"
    with pytest.raises(InputError, match="No such file"):
        read(path)
    path.write_bytes(np.random.default_rng(1).bytes(3000))
    with pytest.raises(InputError, match=path.name):
        read(path, rate_hz=100, scale_uv=1)


@pytest.mark.parametrize(("subtype", "unit"), [("PCM_16", 2**15), ("PCM_24", 2**23), ("FLOAT", 1)])
def test_wav_is_scaled_by_its_own_numbers(tmp_path, subtype, unit):
    path = tmp_path / "in.wav"
    soundfile.write(path, VALUES.round() / unit, 10_000, subtype)
    recording, values = read(path, scale_uv=0.5)
    assert recording.rate_hz == 10_000
    np.testing.assert_allclose(values, VALUES.round() / 2)
    with pytest.raises(InputError, match="--scale"):
        read(path)


@pytest.mark.parametrize(
    "array", [VALUES, VALUES.T, VALUES.astype(">f4"), np.c_[np.arange(1000) / 500, VALUES]]
)
def test_npy_is_read_either_way_round(tmp_path, array):
    np.save(tmp_path / "in.npy", array)
    values = read(tmp_path / "in.npy", rate_hz=500, scale_uv=1)[1]
    np.testing.assert_allclose(values, VALUES, rtol=1e-6)


def test_a_slow_wave_in_an_npy_is_a_signal(tmp_path):
    np.save(tmp_path / "in.npy", np.sin(np.arange(16000) / 2000)[:, None] * [1, 2, 3])
    assert read(tmp_path / "in.npy", rate_hz=16e3, scale_uv=1)[1].shape == (16000, 3)


@pytest.mark.parametrize(
    ("array", "options", "message"),
    [
        (VALUES, {"scale_uv": 1}, "--rate"),
        (VALUES, {"rate_hz": 1}, "--scale"),
        (np.where(np.arange(1000) == 700, np.nan, 1), {"rate_hz": 1, "scale_uv": 1}, "row 701"),
        (np.zeros((3, 4, 5)), {}, "shape"),
        (VALUES + 1j, {}, "not real"),
        (np.array([{}, {}]), {}, "no usable NPY"),
    ],
)
def test_npy_refusals(tmp_path, array, options, message):
    np.save(tmp_path / "in.npy", array)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "in.npy", **options)


@pytest.mark.parametrize(("suffix", "step"), [(".csv", 1e-4), (".npy", 1e-4), (".edf", 0.01)])
@pytest.mark.parametrize("rate_hz", [500, 16_000, 8.192e6 / 3 / 128])
def test_what_is_written_reads_back(tmp_path, suffix, step, rate_hz):
    path = tmp_path / "new folder" / f"out{suffix}"
    write_recording(path, Header(HEADER.labels, rate_hz), np.array_split(VALUES, 7))
    flags = {"rate_hz": rate_hz, "scale_uv": 1} if suffix == ".npy" else {}
    recording, values = read(path, **flags)
    assert recording.rate_hz == pytest.approx(rate_hz, rel=1e-7)
    assert suffix == ".npy" or recording.labels == HEADER.labels
    np.testing.assert_allclose(values[:1000], VALUES, atol=step)


def test_edf_marks_its_gaps_and_opens_in_another_library(tmp_path):
    holed = VALUES.copy()
    holed[100:300] = np.nan
    write_recording(tmp_path / "out.edf", HEADER, np.array_split(holed, 7))
    with pyedflib.EdfReader(str(tmp_path / "out.edf")) as file:
        assert file.filetype == pyedflib.FILETYPE_EDFPLUS
        assert (file.getSampleFrequency(1), file.getPhysicalDimension(1)) == (500, "uV")
        np.testing.assert_allclose(file.readSignal(1), np.nan_to_num(holed[:, 1]), atol=0.01)
        assert [list(part) for part in file.readAnnotations()] == [
            [0.2],
            [0.4],
            ["BAD missing frames"],
        ]


def test_nwb_is_valid_and_in_volts(tmp_path):
    pynwb = pytest.importorskip("pynwb")
    write_recording(tmp_path / "out.nwb", HEADER, np.array_split(VALUES, 7))
    assert not pynwb.validate(path=tmp_path / "out.nwb")
    with pynwb.NWBHDF5IO(tmp_path / "out.nwb") as stream:
        series = stream.read().acquisition["ElectricalSeries"]
        assert series.rate == 500
        np.testing.assert_allclose(series.get_data_in_units(), VALUES * 1e-6, rtol=1e-6)


@pytest.mark.parametrize("suffix", [".csv", ".npy", ".edf"])
def test_a_failed_write_leaves_the_old_file(tmp_path, suffix):
    def blocks():
        yield VALUES
        raise InputError("row 1001")

    path = tmp_path / f"out{suffix}"
    write_recording(path, HEADER, [VALUES[:10]])
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    with pytest.raises(InputError, match="row 1001"):
        write_recording(path, HEADER, blocks())
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_destinations_that_are_refused(tmp_path):
    (theirs := tmp_path / "in.csv").write_text("1")
    with pytest.raises(InputError, match="In the way.*in.csv"):
        write_recording(theirs, HEADER, [VALUES])
    assert theirs.read_text() == "1"
    with pytest.raises(InputError, match=r"\.csv, \.npy, \.edf, \.nwb"):
        check_format(tmp_path / "out.mat")


def test_edf_is_the_same_from_blocks_that_come_once_or_twice(tmp_path):
    blocks = np.array_split(VALUES.round(), 7)
    write_recording(tmp_path / "a.edf", HEADER, blocks)
    write_recording(tmp_path / "b.edf", HEADER, iter(blocks))
    assert (tmp_path / "a.edf").read_bytes() == (tmp_path / "b.edf").read_bytes()


def test_no_label_reaches_a_spreadsheet_as_a_formula(tmp_path):
    labels = ["=1+1", "+A1", "@x", "a;=B2", "C3-A2", "Cz", "cz"]
    write_recording(tmp_path / "out.csv", Header(labels, 500), [np.ones((5, 7))])
    written = ("'=1+1", "'+A1", "'@x", "a;'=B2", "C3-A2", "Cz~6", "cz~7")
    assert read(tmp_path / "out.csv")[0].labels == written


def test_edf_labels_are_distinct_and_legal(tmp_path):
    names = {
        "Depth electrode left 1": "Depth electrod~1",
        "Depth electrode left 2": "Depth electrod~2",
        "Висок": "ch3",
        "後頭 2": "ch4 2",
        "EDF Annotations": "EDF Annotation~5",
        "Pré µ": "Pre u",
    }
    write_recording(tmp_path / "out.edf", Header(list(names), 500), [np.ones((500, 6))])
    with pyedflib.EdfReader(str(tmp_path / "out.edf")) as file:
        assert file.getSignalLabels() == list(names.values())


@pytest.mark.parametrize("first", [0, -29921, -257], ids=["zero", "gzip's mark", "UTF-16's mark"])
def test_raw_int16_is_read_given_its_channels(tmp_path, first):
    codes = np.c_[VALUES, -VALUES[:, 0]].astype("<i2")
    codes[0, 0] = first
    codes.tofile(path := tmp_path / "amplifier.dat")
    recording, values = read(path, raw_channels=3, rate_hz=2e4, scale_uv=0.195, columns="1,3")
    assert recording.rate_hz == 2e4
    np.testing.assert_allclose(values, 0.195 * codes[:, [0, 2]])


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (VALUES.astype("<i2").tobytes(), {}, "give --channels N --rate HZ --scale"),
        (VALUES.astype("<i2").tobytes(), {"raw_channels": 3}, "no whole number of rows of 3"),
        (VALUES.astype("<i2").tobytes(), {"raw_channels": 2, "scale_uv": 1}, "--rate HZ"),
        (VALUES.astype("<i2").tobytes(), {"raw_channels": 2, "rate_hz": 1}, "--scale UV"),
        (b"1,2\n3,4\n", {"raw_channels": 2, "rate_hz": 1, "scale_uv": 1}, "takes no --channels"),
    ],
    ids=range(5),
)
def test_raw_refusals(tmp_path, content, options, message):
    (tmp_path / "in.dat").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "in.dat", **options)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("100.hea", "100 2 360 650000\n100.dat 212 200 11\n100.dat 212 200 11\n"),
        ("montage.txt", "[Channels]\nCh1=Fz,0.1,3\nCh2=Cz,0.1,4\nCh3=Pz,0.1,5\n"),
        ("probe.txt", '{\n"x": [\n1.5,\n2.5,\n0.5,\n3.5\n]}\n'),
    ],
)
def test_settings_are_not_replayed_as_samples(tmp_path, name, content):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match="not samples: name the data file"):
        read(tmp_path / name, rate_hz=500, scale_uv=1)


def test_an_index_that_jumps_in_an_npy_is_placed(tmp_path):
    np.save(tmp_path / "in.npy", np.delete(np.c_[np.arange(1000), VALUES], [700, 701], 0))
    notes = read(tmp_path / "in.npy", rate_hz=500, scale_uv=1)[0].notes
    assert any("from 699 to 702 at row 701" in note for note in notes)


@pytest.mark.parametrize(
    ("name", "options", "rate_hz", "shape"),
    [
        ("cockroach_spikes.wav", {"scale_uv": 1}, 10_000, (471_308, 1)),
        ("rat_hippocampus_lfp.npy", {"rate_hz": 1000, "scale_uv": 1}, 1000, (150_000, 1)),
        ("human_motor_ecog.npy", {"rate_hz": 1000, "scale_uv": 1}, 1000, (10_000, 1)),
        ("openbci_eeg.txt", {}, 250, (22_490, 8)),
        ("physionet_eeg.edf", {}, 160, (9760, 64)),
    ],
)
def test_real_recordings(shared, name, options, rate_hz, shape):
    with open_recording(shared / "recordings" / name, ReadOptions(**options)) as recording:
        assert (recording.rate_hz, recording.read().shape) == (rate_hz, shape)
