"""Tiny recordings in each system's format, made here from the formats' descriptions."""

import json
import struct
import sys
from datetime import UTC, datetime

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from neuro130.pdk_sky130.errors import InputError, SetupError
from neuro130.scripts.commands import console
from neuro130.scripts.commands.replay import replay
from neuro130.scripts.recordings.options import ReadOptions
from neuro130.scripts.recordings.reader import open_recording
from neuro130.scripts.recordings.writer import Header, write_recording

CODES = np.random.default_rng(0).integers(-500, 500, (384, 4)).astype("<i2")


def check(path, labels, rate_hz, microvolts, /, *words, **options):
    with open_recording(path, ReadOptions(**options)) as recording:
        assert (" ".join(recording.labels), recording.rate_hz) == (labels, pytest.approx(rate_hz))
        values = np.concatenate(list(recording.blocks(100)))
    np.testing.assert_allclose(values, microvolts, rtol=1e-6, atol=1e-6)
    notes = "\n".join(recording.notes)
    assert [word for word in words if word not in notes] == []
    assert "Warning" in words or "Warning" not in notes
    return recording


def refused(path, message, **options):
    with (
        pytest.raises(InputError, match=message),
        open_recording(path, ReadOptions(**options)) as recording,
    ):
        recording.read()


def cut(path, count):
    path.write_bytes(path.read_bytes()[:-count])


def open_ephys(folder, codes=CODES, gain=0.195):
    entries = []
    for name, rate in (("Rhythm-100.Data", 30_000), ("Probe-101.LFP", 2500)):
        (inner := folder / "continuous" / name).mkdir(parents=True)
        codes.tofile(inner / "continuous.dat")
        np.save(inner / "sample_numbers.npy", 70 + np.arange(len(codes)))
        np.save(inner / "timestamps.npy", np.arange(len(codes)) / rate)
        kinds = (
            ("CH1", "uV", gain),
            ("ADC1", "V", 1e-4),
            ("CH2", "", 2 * gain),
            ("A_AUX1", "", 4e-5),
        )
        channels = [{"channel_name": n, "units": u, "bit_volts": g} for n, u, g in kinds]
        entries.append({"folder_name": f"{name}/", "sample_rate": rate, "channels": channels})
    (folder / "structure.oebin").write_text(json.dumps({"continuous": entries, "events": []}))
    return folder / "continuous/Rhythm-100.Data"


OPEN_EPHYS = CODES[:, [0, 2]] * [0.195, 0.39]


def test_open_ephys_by_any_of_its_files_and_folders(tmp_path):
    stream = open_ephys(recording := tmp_path / "day 1/Record Node 101/experiment1/recording1")
    (settings := recording.parents[1] / "settings.xml").write_text("<SETTINGS/>")
    for path in (*stream.iterdir(), stream, *stream.parents[:6], settings, *recording.glob("*.*")):
        found = check(path, "CH1 CH2", 30e3, OPEN_EPHYS, "Left out (auxiliary): 2 'ADC1', 4")
        assert {settings, *stream.iterdir()} <= set(found.files)
    check(stream, "ADC1", 30e3, 100.0 * CODES[:, 1:2], columns="ADC1")
    check(stream, "CH1 CH2", 1e3, 3 * CODES[:, [0, 2]], "file says 0.195", scale_uv=3, rate_hz=1e3)


def test_streams_and_segments_are_chosen_and_named(tmp_path):
    stream = open_ephys(tmp_path / "experiment1/recording2")
    open_ephys(tmp_path / "experiment1/recording10", CODES[:200], 1.95)
    check(tmp_path, "CH1 CH2", 30e3, OPEN_EPHYS, "--segment", "--stream", band_hz=7500)
    check(tmp_path, "CH1 CH2", 2500, OPEN_EPHYS, "Stream 'Probe-101.LFP' of", band_hz=300)
    check(stream, "CH1 CH2", 30e3, OPEN_EPHYS, band_hz=300)
    for word in ("lfp", "2"):
        check(tmp_path, "CH1 CH2", 2500, 10 * OPEN_EPHYS[:200], stream=word, segment=2)
    refused(tmp_path, "no --segment 3, but 1 'experiment1/recording2'", segment=3)
    for word, message in (("-10", "several"), ("0", "no stream"), ("3", "no stream")):
        refused(tmp_path, f"names {message}.*1 'Rhythm-100.Data'", stream=word)
    refused(tmp_path, "takes no --channels", raw_channels=4)


def test_damaged_open_ephys(tmp_path):
    stream = open_ephys(folder := tmp_path / "renamed")
    np.save(stream / "sample_numbers.npy", np.r_[:100, 150:434])
    check(folder, "CH1 CH2", 30e3, OPEN_EPHYS, "Warning", "breaks")
    (stream / "sample_numbers.npy").unlink()
    cut(stream / "continuous.dat", 2)
    check(folder, "CH1 CH2", 30e3, OPEN_EPHYS[:-1], "Warning", "cut short", "would not show")
    (stream / "continuous.dat").unlink()
    check(folder, "CH1 CH2", 2500, OPEN_EPHYS, "Warning", "continuous.dat, is missing")
    refused(stream, "continuous.dat, is missing")
    cut(folder / "structure.oebin", 9)
    refused(folder, "as Open Ephys: it is damaged")
    (folder / "structure.oebin").unlink()
    refused(next(folder.rglob("*.dat")), "structure.oebin two folders above it is missing")
    refused(folder, "the folder holds no recording")


def spikeglx(path, names, **more):
    """An NP1.0 probe whose site n has the gains 250 (n + 1) and 50 (n + 1)."""
    path.parent.mkdir(parents=True, exist_ok=True)
    CODES.tofile(path)
    counts = ",".join(str(sum(n.startswith(kind) for n in names)) for kind in ("AP", "LF", "SY"))
    table = "".join(f"({n} 0 0 {250 * (n + 1)} {50 * (n + 1)} 1)" for n in range(384))
    probe = {
        "typeThis": "imec",
        "imSampRate": 30_000.25 if "AP" in names[0] else 2500,
        "imAiRangeMax": 0.6,
        "imDatPrb_pn": "PRB_1_4_0480_1",
        "snsApLfSy": counts,
        "~imroTbl": f"(0,384){table}",
    }
    meta = {
        "fileName": rf"D:\my data\{path.name}",
        "fileSizeBytes": CODES.nbytes,
        "nSavedChans": 4,
        "~snsChanMap": "(384,384,1)" + "".join(f"({n};{at}:{at})" for at, n in enumerate(names)),
        **({} if "niSampRate" in more else probe),
        **more,
    }
    path.with_suffix(".meta").write_text("".join(f"{k}={v}\r\n" for k, v in meta.items()))
    return path


NP1_UV = 0.6e6 / 512


def test_spikeglx_gives_each_saved_site_its_own_gain(tmp_path):
    probe = tmp_path / "run_g0/run_g0_imec0"
    ap = spikeglx(probe / "run_g0_t0.imec0.ap.bin", ["AP0", "AP1", "AP7", "SY0"])
    lf = spikeglx(probe / "run_g0_t0.imec0.lf.bin", ["LF1", "LF2", "LF3", "LF4"])
    board = {"typeThis": "nidq", "niSampRate": 40e3, "niAiRangeMax": 5, "snsMnMaXaDw": "0,0,3,1"}
    names = ["XA0", "XA1", "XA2", "XD0"]
    ni = spikeglx(probe.parent / "run_g0_t0.nidq.bin", names, niMNGain=200, niMAGain=1, **board)
    spikes = CODES[:, :3] * NP1_UV / [250, 500, 2000]
    for path in (ap, ap.with_suffix(".meta"), probe, probe.parent, tmp_path):
        found = check(path, "AP0 AP1 AP7", 30_000.25, spikes, "(auxiliary): 4 'SY0'")
        assert "--segment" not in str(found.notes)
    fields = CODES * NP1_UV / [100, 150, 200, 250]
    check(lf, "LF1 LF2 LF3 LF4", 2500, fields)
    check(tmp_path, "LF1 LF2 LF3 LF4", 2500, fields, band_hz=300)
    check(tmp_path, "XA1", 40e3, CODES[:, 1:2] * (5e6 / 32768), stream="nidq", columns="XA1")
    refused(ni, "no column looks like a signal")
    refused(ap, "'SY0' has no gain in volts", columns="SY0")


def test_spikeglx_of_a_later_probe_and_damaged(tmp_path):
    later = {"imDatPrb_pn": "NP2013", "imAiRangeMax": 0.62, "imMaxInt": 2048, "imChan0apGain": 100}
    path = spikeglx(tmp_path / "renamed.bin", ["AP0", "AP1", "AP2", "AP3"], **later)
    microvolts = CODES * (0.62e6 / 2048 / 100)
    check(path, "AP0 AP1 AP2 AP3", 30_000.25, microvolts)
    cut(path, 11)
    check(path, "AP0 AP1 AP2 AP3", 30_000.25, microvolts[:-2], "Warning", "header says 3072")
    meta = path.with_suffix(".meta")
    meta.write_text(meta.read_text().replace("imAiRangeMax", "other"))
    refused(path, "its header lacks 'imAiRangeMax'")
    path = path.rename(tmp_path / "a.ap.bin")
    refused(meta, "renamed.bin, is missing")
    refused(path, "a.ap.meta is missing.*--channels N")


def rhd(path, rows=128, first=0, samples=True):
    """Four amplifiers, a fifth that is off, an auxiliary input and a digital one."""

    def text(words):
        return struct.pack("<I", 2 * len(words)) + words.encode("utf-16-le")

    version = (3, 0) if rows == 128 else (1, 3)
    head = struct.pack("<Ihhfh6fh2f", 0xC6912702, *version, 20e3, 0, *[1] * 6, 0, 1e3, 1e3)
    head += text("") * 3 + struct.pack("<hh", 0, 0) + text("n/a") * (rows == 128)
    head += struct.pack("<h", 1) + text("Port A") + text("A") + struct.pack("<3h", 1, 7, 5)
    channels = [(f"A-00{n}", f"tet{n}", 0, n < 4) for n in range(5)]
    channels += [("A-AUX1", "x", 1, 1), ("DIN-00", "ttl", 4, 1)]
    for n, (native, custom, kind, on) in enumerate(channels):
        head += text(native) + text(custom) + struct.pack("<10h2f", n, n, kind, on, *[0] * 8)
    for at in range(0, samples * (len(CODES) - rows + 1), rows):
        head += np.arange(first + at, first + at + rows, dtype="<i4").tobytes()
        head += (CODES[at : at + rows].T.astype(int) + 32768).astype("<u2").tobytes()
        head += bytes(2 * (rows // 4 + rows))
    path.write_bytes(head)
    return path


INTAN = "tet0 tet1 tet2 tet3", 20e3


def test_intan_in_one_file(tmp_path):
    from neo.rawio import IntanRawIO

    path = rhd(tmp_path / "rat_1200.rhd")
    (reader := IntanRawIO(path)).parse_header()
    theirs = reader.rescale_signal_raw_to_float(
        reader.get_analogsignal_chunk(stream_index=0), stream_index=0
    )
    np.testing.assert_allclose(theirs, 0.195 * CODES, atol=1e-3)
    check(path, *INTAN, 0.195 * CODES, "Left out: 2 auxiliary")
    old = rhd(tmp_path / "rat_1201.rhd", rows=60)
    check(tmp_path, *INTAN, 0.195 * CODES[:360], "2 'rat_1201.rhd'", segment=2)
    old.write_bytes(
        old.read_bytes().replace(struct.pack("<2i", 358, 359), struct.pack("<2i", 9, 9))
    )
    check(old, *INTAN, 0.195 * CODES[:360], "Warning", "breaks")
    cut(path, 5)
    check(path, *INTAN, 0.195 * CODES[:256], "Warning", "cut short")
    path.write_bytes(path.read_bytes()[:150])
    refused(path, "as Intan.*damaged")
    path.write_bytes(CODES.tobytes())
    refused(path, "does not start as an RHD")


def test_intan_with_a_file_for_each_signal_or_channel(tmp_path):
    info = rhd(tmp_path / "info.rhd", samples=False)
    refused(info, "amplifier.dat, is missing")
    for n, column in enumerate(CODES.T):
        column.tofile(tmp_path / f"amp-A-00{n}.dat")
    check(tmp_path / "amp-A-002.dat", *INTAN, 0.195 * CODES, "time.dat is missing")
    (tmp_path / "amp-A-001.dat").unlink()
    refused(info, "amp-A-001.dat, is missing")
    CODES.tofile(data := tmp_path / "amplifier.dat")
    np.arange(384, dtype="<i4").tofile(tmp_path / "time.dat")
    for path in (info, data, tmp_path / "time.dat", tmp_path):
        check(path, *INTAN, 0.195 * CODES)
    check(
        data, "channel 1", 1e3, CODES[:, :1], raw_channels=4, rate_hz=1e3, scale_uv=1, columns="1"
    )


def brainvision(folder, kind="INT_16", order="MULTIPLEXED", more="", encoding="utf-8"):
    stored = CODES.astype({"INT_16": "<i2", "INT_32": "<i4", "IEEE_FLOAT_32": "<f4"}[kind])
    stored = stored.byteswap() if "Endian" in more else stored
    (folder / "s1.eeg").write_bytes((stored if order == "MULTIPLEXED" else stored.T).tobytes())
    (folder / "s1.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Common Infos]\nDataFile=s1.eeg\n"
        "[Marker Infos]\nMk1=New Segment,,1,1,0,20260101120000000000\nMk2=Stimulus,S  1,50,1,0\n"
    )
    (folder / "s1.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=s1.eeg\n"
        f"MarkerFile=s1.vmrk\nDataFormat=BINARY\nDataOrientation={order}\nNumberOfChannels=4\n"
        f"DataPoints=384\nSamplingInterval=2000\n[Binary Infos]\nBinaryFormat={kind}\n{more}\n"
        "[Channel Infos]\nCh1=Fp1,,0.1,µV\nCh2=O1\\1O2,,\nCh3=Temp,,0.01,C\nCh4=EMG,,0.5,mV\n"
        "[Comment]\n[ free text\n",
        encoding,
        newline="\r\n",
    )
    return folder / "s1.vhdr"


BRAINVISION = "Fp1 O1,O2 EMG", 500, CODES[:, [0, 1, 3]] * [0.1, 1, 500]


@pytest.mark.parametrize(
    "form",
    [
        {},
        {"kind": "IEEE_FLOAT_32"},
        {"kind": "INT_32", "order": "VECTORIZED"},
        {"more": "UseBigEndianOrder=YES", "encoding": "cp1252"},
    ],
    ids=str,
)
def test_brainvision_by_any_of_its_files(tmp_path, form):
    brainvision(tmp_path, **form)
    for path in (tmp_path, *tmp_path.iterdir()):
        assert set(check(path, *BRAINVISION, "3 'Temp'").files) == set(tmp_path.iterdir())


def test_brainvision_that_paused_was_renamed_or_is_damaged(tmp_path):
    header, (labels, rate_hz, microvolts) = brainvision(tmp_path), BRAINVISION
    with header.with_suffix(".vmrk").open("a") as markers:
        markers.write("Mk3=New Segment,,301,1,0\n")
    check(header, labels, rate_hz, microvolts[:300], "2 'from sample 301'")
    check(header, labels, rate_hz, microvolts[300:], segment=2)
    for path in list(tmp_path.iterdir()):
        path.rename(path.with_stem("new"))
    header, data = tmp_path / "new.vhdr", tmp_path / "new.eeg"
    header.with_suffix(".vmrk").unlink()
    check(data, *BRAINVISION, "from new.eeg", "a pause would not show")
    cut(data, 8)
    check(header, labels, rate_hz, microvolts[:-1], "Warning", "header says 384")
    vectors = brainvision(tmp_path, order="VECTORIZED")
    refused(tmp_path, "2 recordings: name one")
    refused(data, "new.vhdr describes s1.eeg, not this file")
    cut(tmp_path / "s1.eeg", 8)
    refused(vectors, "wrong size")
    refused(brainvision(tmp_path, more="DataOffset=16"), "DataOffset is 16")
    (tmp_path / "s1.eeg").unlink()
    refused(vectors, "s1.eeg, is missing")
    header.unlink(), vectors.unlink()
    refused(data, "new.vhdr is missing")
    refused(tmp_path / "s1.vmrk", "name the recording's .vhdr")


def test_nwb_series_with_their_conversions_and_times(tmp_path):
    import pynwb
    from pynwb.ecephys import LFP, ElectricalSeries

    file = pynwb.NWBFile("test", "1", datetime.now(UTC))
    group = file.create_electrode_group("shank", "", "CA1", file.create_device("probe"))
    for number in range(10, 15):
        file.add_electrode(id=number, group=group, location="CA1")

    def series(name, data, rows, **more):
        electrodes = file.create_electrode_table_region(rows, "")
        return ElectricalSeries(
            name=name, data=data, electrodes=electrodes, conversion=2e-6, **more
        )

    gains = [1.0, 2.0, 3.0, 4.0]
    more = {"rate": 30e3, "offset": 1e-3, "channel_conversion": gains}
    file.add_acquisition(series("raw", CODES, [4, 0, 1, 2], **more))
    file.add_acquisition(series("paused", CODES[:, 0], [0], timestamps=np.r_[:9, 99:474] / 100))
    file.create_processing_module("ecephys", "").add(lfp := LFP())
    lfp.add_electrical_series(series("low", CODES[:, 1], [3], timestamps=5 + np.arange(384) / 1250))
    with pynwb.NWBHDF5IO(path := tmp_path / "a.nwb", "w") as stream:
        stream.write(file)
    expected = (2 * CODES * gains + 1000)[:, [3, 0]]
    check(path, "electrode 12 electrode 14", 30e3, expected, "'acquisition/raw' of", columns="4,1")
    check(tmp_path, "electrode 13", 1250, 2 * CODES[:, 1:2], "ecephys/LFP/low' of", band_hz=300)
    refused(path, "steps by 0.91 at sample 10", stream="paused")
    cut(path, 1000)
    refused(path, "as NWB: it is damaged.*truncated")


@pytest.mark.parametrize("suffix", [".nwb", ".dat"])
def test_our_own_outputs_need_no_flags(tmp_path, suffix):
    write_recording(tmp_path / f"a{suffix}", Header(list("abcd"), 500), [CODES / 4])
    for path in tmp_path.glob("a.*"):
        check(path, "a b c d", 500, CODES / 4)


def test_a_missing_library_is_named_with_its_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "neo", None)
    monkeypatch.setitem(sys.modules, "pynwb", None)
    (tmp_path / "a.nwb").write_bytes(b"\x89HDF")
    for path in (tmp_path / "a.nwb", rhd(tmp_path / "a.rhd"), brainvision(tmp_path)):
        with pytest.raises(SetupError, match="needs (neo|pynwb).*formats extra"):
            check(path, *BRAINVISION)
    refused(tmp_path / "a.npy", "No such file")


@pytest.mark.slow
def test_replay_writes_beside_a_recording_and_over_none_of_its_files(tmp_path, monkeypatch):
    monkeypatch.setattr(console, "_stop", lambda _, status: sys.exit(status))

    def run(*words):
        flags = "--mode", "eeg", "--no-plot", "--rate", "500"
        return CliRunner().invoke(app, [str(tmp_path), *flags, *map(str, words)])

    (app := typer.Typer()).command()(replay)
    rhd(tmp_path / "info.rhd", samples=False)
    wave = 100 * np.sin(2 * np.pi * 10 * np.arange(1000) / 500)[:, None] * [1, 2, -1, 0.5]
    (wave / 0.195).round().astype("<i2").tofile(tmp_path / "amplifier.dat")
    (tmp_path / "digitalin.dat").touch()
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for path in before:
        assert run("--out", tmp_path / "a.npy", "--capture", path).exit_code == 2
    for _ in range(2):
        result = run("--out", tmp_path / "chip.dat")
        assert result.exit_code == 0 and "Format: Intan" in result.output
    assert "For Kilosort: n_chan_bin 4, fs 500" in result.output
    assert all(path.read_bytes() == content for path, content in before.items())
    with open_recording(tmp_path / "chip.dat") as written:
        assert written.read().std(axis=0) == pytest.approx(wave.std(axis=0), rel=0.03)
