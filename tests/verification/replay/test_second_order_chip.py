"""Replay of the second-order chip as a spec gives it, with its circuits simulated."""

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from neuro130.scripts.benchmarks import real_time, sorting
from neuro130.scripts.commands.decode import decode
from neuro130.scripts.commands.replay import chip_model, replay
from neuro130.scripts.spec import Spec
from neuro130.verification.converters.second_order import conversions, measure
from neuro130.verification.converters.second_order.bench import Bench
from neuro130.verification.replay.chain import Chain
from neuro130.verification.replay.filters import interpolated

SPEC = "chip: {channels: 2}\nadc: {architecture: second_order}\n"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    app = typer.Typer()
    app.command()(replay)
    app.command()(decode)

    def run(*words):
        result = CliRunner().invoke(app, [*words, "--spec", "chip.yaml"], catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.output

    return run


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["wideband", "spike", "lfp", "ecog", "eeg"])
def test_each_mode_replays_and_its_capture_decodes_to_the_same(run, tmp_path, mode):
    (tmp_path / "chip.yaml").write_text(SPEC)
    hz, rate_hz = (1000, 30_000) if mode in ("wideband", "spike") else (20, 1000)
    np.save("in.npy", 1000 * np.sin(2 * np.pi * hz * np.arange(rate_hz) / rate_hz))
    flags = "in.npy", "--mode", mode, "--rate", str(rate_hz), "--scale", "1", "--no-plot"
    for keep in ([], ["--keep-offset"]):
        said = run("replay", *flags, "--out", "a.npy", "--capture", "a.bin", *keep)
        assert ("running mean" in said) == (not keep) and "No sample clipped" in said
        assert ("mean of" in said) == (hz == 20)
        run("decode", "a.bin", "--out", "b.npy", *keep)
        assert np.load("a.npy")[:, 0] == pytest.approx(np.load("b.npy")[:, 0], abs=1e-3)
    assert np.load("a.npy").std() == pytest.approx(707, rel=0.04)


def test_the_electrode_is_the_flags_or_else_the_specs(run, tmp_path):
    (tmp_path / "chip.yaml").write_text("electrode: 2M\n")
    np.save("in.npy", 1000 * np.sin(2 * np.pi * np.arange(1600) / 16))
    flags = "in.npy", "--mode", "spike", "--rate", "16k", "--scale", "1", "--no-plot"
    sizes = {}
    for label, more in (("none", ["none"]), ("500 kΩ", ["500k"]), ("2 MΩ", [])):
        said = run("replay", *flags, "--out", "a.npy", *(f"--electrode={each}" for each in more))
        assert f"electrode {label}" in said
        sizes[label] = np.load("a.npy").std()
    # Each loses to the input's 40 pF what its own capacitance does not hold.
    assert sizes["500 kΩ"] / sizes["none"] == pytest.approx(320 / 360, abs=0.02)
    assert sizes["2 MΩ"] / sizes["none"] == pytest.approx(80 / 120, abs=0.03)


@pytest.mark.slow
def test_replay_gives_the_codes_that_the_transistors_give(recording, tmp_path):
    """A tone of 4.5 mV at 6 kHz. The transistors get the amplifier's simulated answer to it."""
    spec, peak_uv, hz = Spec(adc={"architecture": "second_order"}), 4500, 6000
    chip = chip_model(spec, "wideband")
    source = recording(peak_uv * np.sin(2 * np.pi * hz * np.arange(600) / 60e3), 60e3)
    (played,) = Chain(source, chip, None, keep_offset=True).play()
    replayed_uv = played.output_uv[50:300, 0].reshape(-1, 5)

    gain = interpolated(chip.amplifier.frequency_hz, chip.amplifier.transfer)(np.array(hz))
    centre_s = np.average(np.arange(2, 256) + 0.5, weights=np.arange(256, 2, -1)) / 7.68e6
    degrees = np.degrees(np.angle(gain)) - 360 * hz * centre_s
    waveform = f"sin(0 {abs(gain) * peak_uv * 1e-6} {hz} 0 0 {degrees})"
    found = measure.characterise(Bench(spec.converter_part.schematic(spec.adc)), 7.68e6, tmp_path)
    levels = [conversions.Level(0.0)] * 2
    made = conversions.convert(found.bench, levels, 7.68e6, tmp_path / "tone", waveform=waveform)
    codes = np.array([each.code for each in made])
    transistors_uv = (2 * (2 * codes + 0.5) / 32895 - 1) * 7150
    print(transistors_uv, replayed_uv.mean(axis=0), replayed_uv.std(axis=0))
    # The transistors' run has no noise. A wrong weight or a tick's delay would show as 15 µV.
    assert np.ptp(transistors_uv) > 3000
    assert replayed_uv.mean(axis=0)[:2] == pytest.approx(transistors_uv, abs=8)
    assert 1.5 < replayed_uv.std(axis=0).mean() < 2.4


@pytest.mark.slow
def test_the_second_order_converter_loses_at_most_one_unit(tmp_path):
    pytest.importorskip("spikeinterface")
    rows = [row for row in sorting.units_recovered(tmp_path) if "recovered" in row.name]
    print(*rows, sep="\n")
    ideal, second, first, _ = (row.value for row in rows)
    assert second >= ideal - 1 and all(row.is_met for row in rows)
    assert first < ideal - 1, "the benchmark must be able to tell a poor converter"


@pytest.mark.slow
def test_the_real_time_benchmark_runs_the_whole_command(tmp_path):
    by_clock, by_cpu = real_time.second_order(tmp_path, seconds=1)
    assert by_clock.least == by_cpu.least == 1
    assert np.load(tmp_path / "real_time.npy").shape == (30_000, 16)
    assert (tmp_path / "real_time.npy.png").exists()
