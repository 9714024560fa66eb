"""What we write, as SpikeInterface, nwbinspector and pyedflib read it."""

import json
import tracemalloc

import numpy as np
import pyedflib
import pytest
import typer
from typer.testing import CliRunner

from neuro130.digital.conversion import Timing
from neuro130.digital.frames import encode
from neuro130.digital.second_order_timing import SecondOrderTiming
from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.commands.decode import decode
from neuro130.scripts.recordings.captures.capture import decode_capture
from neuro130.scripts.recordings.subject import Subject, chosen_subject
from neuro130.scripts.recordings.writer import Header, write_recording

VALUES = np.random.default_rng(0).normal(0, 100, (3000, 3))
LABELS = ["Fp1", "O2", "Cz"]
KEYWORDS = "sampling_frequency num_channels dtype gain_to_uV offset_to_uV channel_ids"


def sidecar(path):
    return json.loads(path.with_name(f"{path.name}.json").read_text())


def by_spikeinterface(path):
    import spikeinterface.core
    import spikeinterface.extractors

    if path.suffix == ".nwb":
        return spikeinterface.extractors.read_nwb_recording(path)
    if path.suffix == ".edf":
        return spikeinterface.extractors.read_edf(path)
    if path.suffix == ".npy":
        return spikeinterface.core.NumpyRecording(np.load(path), 30e3, channel_ids=LABELS)
    return spikeinterface.core.read_binary(path, **{k: sidecar(path)[k] for k in KEYWORDS.split()})


def decoded(folder, stream, name):
    (capture := folder / "capture.bin").write_bytes(stream)
    return decode_capture(capture, folder / name, 8.192e6, 5000, lambda _: None)


@pytest.mark.parametrize(
    ("suffix", "error_uv"), [(".dat", 0.008), (".bin", 0.008), (".edf", 0.02), (".nwb", 1e-4)]
)
def test_spikeinterface_reads_microvolts_names_and_rate(tmp_path, suffix, error_uv):
    write_recording(path := tmp_path / f"a{suffix}", Header(LABELS, 30e3), iter([VALUES]))
    found = by_spikeinterface(path)
    names = found.get_property("channel_name") if suffix == ".edf" else found.channel_ids
    assert (list(names), found.sampling_frequency) == (LABELS, pytest.approx(30e3, rel=1e-12))
    np.testing.assert_allclose(found.get_traces(return_in_uV=True), VALUES, atol=error_uv, rtol=0)


def test_spikeinterface_takes_the_npy(tmp_path):
    write_recording(path := tmp_path / "a.npy", Header(LABELS, 30e3), [VALUES])
    np.testing.assert_allclose(by_spikeinterface(path).get_traces(), VALUES, rtol=1e-6)


@pytest.mark.parametrize("timing", [Timing(5, 4, 1), Timing(12, 1, 1)], ids=str)
def test_raw_holds_every_code_exactly_at_one_gain_for_a_mode(tmp_path, timing):
    codes = np.arange(timing.top_code + 1).reshape(-1, 2)
    (file,) = decoded(tmp_path, encode(codes, timing), "all.dat").files
    found = by_spikeinterface(file.path).get_traces(return_in_uV=True)
    np.testing.assert_allclose(found, timing.microvolts(codes), rtol=1e-6)
    assert len(file.notes) == 1 and "n_chan_bin 2" in file.notes[0]
    (quiet,) = decoded(tmp_path, encode(0 * codes + timing.top_code // 2, timing), "q.dat").files
    assert sidecar(quiet.path)["gain_to_uV"] == sidecar(file.path)["gain_to_uV"]


def test_raw_never_clips_and_says_what_it_rounds(tmp_path):
    step_uv = SecondOrderTiming().step_uv()
    header = Header(LABELS, 30e3, step_uv=step_uv, full_scale_uv=5000)
    notes = write_recording(path := tmp_path / "a.dat", header, [VALUES])
    assert sidecar(path)["gain_to_uV"] == step_uv / 4
    assert "rounded by up to 0.11 µV" in notes[-1] and "Warning" not in str(notes)
    notes = write_recording(path, header, [60 * VALUES])
    assert "coarser than this mode's usual" in notes[1]
    found = by_spikeinterface(path).get_traces(return_in_uV=True)
    np.testing.assert_allclose(found, 60 * VALUES, atol=0.51 * step_uv, rtol=0)
    assert "coarser than" in write_recording(tmp_path / "a.edf", header, [200 * VALUES])[0]


def test_each_raw_part_has_a_sidecar_that_lists_its_gaps_and_goes_with_it(tmp_path):
    timing, codes = Timing(8, 1, 1), np.arange(40).reshape(20, 2)
    stream = encode(codes, timing) + encode(codes, timing, 25) + encode(codes, Timing(7, 1, 1))
    first, second = decoded(tmp_path, stream, "a.dat").files
    assert (sidecar(first.path)["gaps"], sidecar(second.path)["gaps"]) == ([[20, 5]], [])
    assert not np.fromfile(first.path, "<i2")[40:50].any()
    decoded(tmp_path, encode(codes, timing), "a.dat")
    assert sorted(path.name for path in tmp_path.glob("a.*")) == ["a.dat", "a.dat.json"]
    (tmp_path / "b.dat.json").write_text("theirs")
    with pytest.raises(InputError, match="In the way.*b.dat.json"):
        decoded(tmp_path, stream, "b.dat")
    assert not (tmp_path / "b.dat").exists()


@pytest.mark.parametrize("suffix", [".dat", ".edf"])
def test_memory_does_not_grow_with_the_recording(tmp_path, suffix):
    tracemalloc.start()
    write_recording(tmp_path / f"a{suffix}", Header(LABELS, 30e3), (VALUES for _ in range(300)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 300 * VALUES.nbytes / 4


@pytest.mark.parametrize(
    ("channels", "rate_hz", "every"),
    [(16, 30e3, 0), (16, 30e3, 2), (1, 30e3, 2), (256, 30e3, 0), (48, 8.192e6 / 384, 7)],
)
def test_edf_records_stay_within_61440_bytes(tmp_path, channels, rate_hz, every):
    values = np.tile(VALUES[:, :1], (2, channels))
    if every:
        values[::every] = np.nan
    notes = write_recording(path := tmp_path / "a.edf", Header(["c"] * channels, rate_hz), [values])
    with pyedflib.EdfReader(str(path)) as file:
        records = file.datarecords_in_file
        assert file.getSampleFrequency(0) == pytest.approx(rate_hz, rel=1e-12) and not notes
        found = file.readSignal(channels - 1)[: len(values)]
        gaps = list(file.readAnnotations()[2]).count("BAD missing frames")
    assert (path.stat().st_size - 256 * (channels + 2)) / records <= 61_440
    assert gaps == np.isnan(values[:, 0]).sum()
    np.testing.assert_allclose(found, np.nan_to_num(values[:, 0]), atol=0.01)


def test_sync_pulses_are_kept_where_the_format_has_a_place(tmp_path):
    import pynwb

    header = Header(LABELS, 1000, sync=[(10, 5), (2999, 1)])
    for suffix in (".dat", ".edf", ".nwb"):
        write_recording(tmp_path / f"a{suffix}", header, [VALUES])
    assert sidecar(tmp_path / "a.dat")["sync"] == [[10, 5], [2999, 1]]
    with pyedflib.EdfReader(str(tmp_path / "a.edf")) as file:
        marks = list(zip(*file.readAnnotations(), strict=True))
    assert marks == [(0.01, 0.005, "sync"), (2.999, 0.001, "sync")]
    with pynwb.NWBHDF5IO(tmp_path / "a.nwb") as stream:
        pulses = stream.read().intervals["sync"].to_dataframe()
    assert pulses.to_numpy().tolist() == [[0.01, 0.015], [2.999, 3.0]]


def test_a_capture_s_pulses_mark_the_samples_that_they_touch(tmp_path):
    frames = np.arange(2, 42)  # of which 4 to 39 make nine samples
    high = np.isin(frames, [2, 9, 10, 11, 12, 20, 21, 22, 23, 38, 39, 40, 41])
    stream = encode(8000 + frames[:, None], SecondOrderTiming(prescale=4), 2, sync_in=high)
    (file,) = decoded(tmp_path, stream, "a.dat").files
    assert (file.rows, sidecar(file.path)["sync"]) == (9, [[1, 2], [4, 1], [8, 1]])


def test_nwb_has_no_critical_finding_given_a_subject(tmp_path, monkeypatch):
    import nwbinspector
    import pynwb

    def critical(*flags):
        result = CliRunner().invoke(app, ["capture.bin", "--out", "a.nwb", *flags])
        assert result.exit_code == 0 and ("no subject" in result.output) == (not flags)
        with pynwb.NWBHDF5IO("a.nwb") as stream:
            found = nwbinspector.inspect_nwbfile_object(
                stream.read(), importance_threshold="CRITICAL"
            )
            return [finding.check_function_name for finding in found]

    monkeypatch.chdir(tmp_path)
    (tmp_path / "capture.bin").write_bytes(encode(np.arange(80).reshape(40, 2), Timing(8, 1, 1)))
    (app := typer.Typer()).command()(decode)
    assert critical() == ["check_subject_exists"]
    assert critical("--subject", "m1") == []
    assert (
        critical("--subject", "m1", "--species", "Mus musculus", "--age", "P9W", "--sex", "f") == []
    )
    assert not pynwb.validate(path="a.nwb")


@pytest.mark.parametrize(
    ("out", "flags", "message"),
    [
        ("a.csv", ("m1", None, None, None), "only an .nwb"),
        ("a.nwb", (None, None, "P1D", None), "--subject ID too"),
        ("a.nwb", (" ", None, None, None), "--subject must"),
        ("a.nwb", ("m1", None, None, "male"), "--sex must"),
        *(("a.nwb", ("m1", None, age, None), "--age must") for age in ("90", "P", "P1DT", "/")),
    ],
)
def test_a_subject_that_nwb_would_not_take_is_refused(tmp_path, out, flags, message):
    with pytest.raises(InputError, match=message):
        chosen_subject(tmp_path / out, *flags)
    assert Subject("m1", age="P8W/P2Y6MT3H").sex == "U"


@pytest.mark.parametrize(("rate_hz", "decimals"), [(30e3, 9), (250, 3), (1, 0)])
@pytest.mark.parametrize("size", [1, 1000])
def test_the_fast_csv_spells_as_python_does(tmp_path, rate_hz, decimals, size):
    values = (size * VALUES).round(3) + 0.0
    values[7, 1] = np.nan
    header = Header(LABELS, rate_hz, off_grid=True)
    write_recording(tmp_path / "a.csv", header, np.array_split(values, 4))
    expected = [
        f"{row / rate_hz:.{decimals}f}," + ",".join(f"{value:.3f}" for value in cells)
        for row, cells in enumerate(values)
    ]
    assert (tmp_path / "a.csv").read_text().splitlines()[1:] == expected
