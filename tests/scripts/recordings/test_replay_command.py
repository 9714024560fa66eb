import subprocess
import sys

import edfio
import numpy as np
import pytest

from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.commands.decode import decode
from neuro130.scripts.commands.replay import replay

SECONDS = np.arange(1000) / 250
WAVE = 100 * np.sin(2 * np.pi * 10 * SECONDS)


@pytest.fixture
def run(in_process):
    table = np.c_[SECONDS, 40e3 + WAVE, 30 * WAVE]
    np.savetxt("my eeg.csv", table, "%.3f", ",", header="time (s),O1 $^$ (uV),Fp1 (uV)")
    np.save("holed.npy", np.where(np.arange(90_000) == 80_000, np.nan, 0))
    return in_process(replay, decode)


def test_a_csv_is_replayed_reported_and_plotted(run, tmp_path):
    result = run("replay", "my eeg.csv", "--mode", "eeg", "--out", "new folder/out.csv")
    assert result.exit_code == 0
    for words in ("Columns taken: 2 'O1 $^$', 3 'Fp1'", "schematic", "SNR", "Clipping on Fp1"):
        assert words in result.output
    assert "Clipping on O1" not in result.output
    heading, *rows = (tmp_path / "new folder/out.csv").read_text().splitlines()
    assert heading == "time (s),O1 $^$ (uV),Fp1 (uV)"
    times, first, _ = np.loadtxt(rows, delimiter=",").T
    np.testing.assert_allclose(times, np.arange(2000) / 500)
    assert np.std(first - 100 * np.sin(2 * np.pi * 10 * times)) < 6
    assert (tmp_path / "new folder/out.csv.png").read_bytes().startswith(b"\x89PNG")


def test_a_raw_file_is_replayed_over_our_own_earlier_output(run, tmp_path):
    np.savetxt("other.csv", np.c_[WAVE, WAVE], "%.2f", ",", header="額 (uV),=A1 (uV)", comments="")
    flags = "--mode", "eeg", "--out", "out.edf", "--rate", "250"
    first = run("replay", "other.csv", *flags).output
    assert "'額' is written as 'ch1'" in first and "from 0 to 250 Hz. Noise is that of" in first
    np.c_[2 * WAVE, WAVE, WAVE].round().astype("<i2").tofile("raw.dat")
    second = run("replay", "raw.dat", *flags, "--channels", "3", "--scale", "0.5", "--no-plot")
    assert second.exit_code == 0
    signals = edfio.read_edf("out.edf").signals
    assert [np.std(s.data) for s in signals] == pytest.approx([70.7, 35.4, 35.4], rel=0.03)
    assert "Removed what an earlier run left beside out.edf: out.edf.png" in second.output
    assert not (tmp_path / "out.edf.png").exists()


def test_the_examples_capture_decodes_to_the_same_samples(run, tmp_path):
    (tmp_path / "one.yaml").write_text("chip: {channels: 1}")
    flags = "--mode", "spike", "--spec", "one.yaml", "--capture", "a.bin", "--no-plot"
    result = run("replay", "example", "--out", "a.npy", *flags)
    assert "generated example" in result.output
    assert "No sample clipped" in result.output
    assert run("decode", "a.bin", "--out", "b.npy", "--spec", "one.yaml").exit_code == 0
    assert (tmp_path / "a.npy").read_bytes() == (tmp_path / "b.npy").read_bytes()
    assert np.load("a.npy").min() < -400
    assert not list(tmp_path.glob("*.png"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["my eeg.csv", "--mode", "EEG"], "did you mean eeg"),
        (["my eeg.csv", "--electrode", "pin"], "one of nex100"),
        (["my eeg.csv", "--columns", "Cz"], "--columns 'Cz' names no column"),
        (["my eeg.csv", "--rate", "fast"], "--rate fast"),
        (["my eeg.csv", "--rate", "0"], "--rate must be"),
        (["my eeg.csv", "--scale", "nan"], "--scale must be"),
        (["my eeg.csv", "--out", "my eeg.csv"], "overwrite the input"),
        (["my eeg.csv", "--capture", "my eeg.csv"], "overwrite the input"),
        (["my eeg.csv", "--out", "out.mat"], "extension"),
        (["example", "--out", "my eeg.csv"], "In the way: my eeg.csv"),
        (["example", "--capture", "holed.npy"], "In the way: holed.npy"),
        (["example", "--out", "photo.csv"], "In the way: photo.csv.png"),
        (["example", "--spec", "s.yaml", "--capture", "s.yaml"], "overwrite the input"),
        (["example", "--capture", "out.csv.png"], "two outputs"),
        (["example", "--out", "holed.npy/out.csv"], "holed.npy is not a folder"),
        (["missing.edf"], "No such file"),
        (["example", "--scale", "2"], "takes no"),
        (["holed.npy"], "--rate HZ"),
        (["holed.npy", "--rate", "10k", "--scale", "1", "--capture", "a.bin"], "row 80001"),
    ],
)
def test_bad_input_ends_with_status_2_and_writes_nothing(run, tmp_path, words, message):
    (tmp_path / "photo.csv.png").write_text("theirs")
    (tmp_path / "s.yaml").write_text("chip: {channels: 1}")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    result = run("replay", "--mode", "eeg", "--out", "out.csv", *words)
    assert result.exit_code == InputError.exit_status
    assert message in result.output
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_commands_import_nothing_heavy():
    script = "import sys, neuro130.scripts.commands.replay; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)
