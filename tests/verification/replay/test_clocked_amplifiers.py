"""`replay` and `decode` behind the amplifiers that have a clock."""

from pathlib import Path

import numpy as np
import pytest

from neuro130.analog.parameters import AmplifierParameters
from neuro130.digital.amplifier_clock import AmplifierClock
from neuro130.digital.conversion import Timing
from neuro130.digital.frames import frame_bits
from neuro130.scripts.commands.decode import decode
from neuro130.scripts.commands.replay import replay
from neuro130.scripts.flows import replay as simulated
from neuro130.scripts.spec import Spec
from neuro130.verification.amplifiers.behaviour_curves import Behaviour, Zeroing
from neuro130.verification.replay.zeroing import Zeroer

RATE_HZ, TIMING = 16000, Timing(bits=12, gain=1, prescale=1)
AUTOZERO = AmplifierParameters(topology="autozero")
SPEC = "--spec", "autozero.yaml"


def under_hum(time_s):
    return 5000 * np.sin(2 * np.pi * 60 * time_s) + 500 * np.sin(2 * np.pi * 500 * time_s)


def amplitude(samples, hz):
    return abs(2 * np.mean(samples * np.exp(2j * np.pi * hz * np.arange(len(samples)) / RATE_HZ)))


def column(name):
    return np.loadtxt(name, delimiter=",", skiprows=1)[:, 1]


@pytest.fixture
def run(in_process):
    for name in ("autozero", "chopper"):
        Path(f"{name}.yaml").write_text(
            f"{{amplifier: {{topology: {name}}}, chip: {{channels: 1}}}}"
        )
    return in_process(replay, decode)


def capture(period=8.0, lost=()):
    """A ramp of 10 µV a conversion, as its change since each zero."""
    middles = np.arange(80) + 0.5
    share = 10 * (middles % period) / Spec(amplifier=AUTOZERO).nominal_full_scale_uv
    codes = np.round((share + 1) * TIMING.top_code / 2).astype(int)
    pulses = np.arange(80) % period < 1 if period < 80 else 0
    rows = np.delete(frame_bits(codes[:, None], TIMING, amplifier_pulse=pulses), list(lost), 0)
    Path("in.bin").write_bytes(np.packbits(np.pad(rows, ((0, 0), (0, 2)))).tobytes())
    return 10 * middles


def test_decode_rebuilds_the_waveform_unless_told_not_to(run):
    ramp = capture()
    assert "Rebuilt from 10 period" in run("decode", "in.bin", "--out", "a.csv", *SPEC).output
    assert column("a.csv")[-1] == pytest.approx(ramp[-1] * 0.965, rel=0.015)
    run("decode", "in.bin", "--out", "a.csv", *SPEC, "--leak", "0")
    assert column("a.csv") == pytest.approx(ramp, abs=15)
    run("decode", "in.bin", "--out", "a.csv", *SPEC, "--changes")
    assert column("a.csv") == pytest.approx(ramp % 80, abs=2)


def test_the_sum_starts_again_after_a_gap(run):
    ramp = capture(lost=range(36, 40))
    result = run("decode", "in.bin", "--out", "a.csv", *SPEC, "--leak", "0")
    assert result.exit_code == 1 and "starts again after each gap" in result.output
    assert np.isnan(column("a.csv")[36:40]).all()
    assert column("a.csv")[40:] == pytest.approx(ramp[:40], abs=10)


def test_a_capture_with_the_clock_off_is_left_as_it_is(run):
    ramp = capture(period=1000)
    assert "clock was off" in run("decode", "in.bin", "--out", "a.csv", *SPEC).output
    assert column("a.csv") == pytest.approx(ramp, abs=2)


def test_a_choppers_pulses_are_not_accumulated(run):
    capture(period=1)
    assert run("decode", "in.bin", "--out", "a.csv", "--spec", "chopper.yaml").exit_code == 0
    assert np.ptp(column("a.csv")) == 0


@pytest.mark.parametrize(
    ("period", "flags", "words"),
    [
        (7.5, SPEC, "not a whole number of conversions"),
        (1, SPEC, "not a whole number of conversions"),
        (8, (*SPEC, "--leak", "1"), "from 0 to below 1"),
        (8, (*SPEC, "--leak", "nan"), "from 0 to below 1"),
        (8, (*SPEC, "--leak", "0", "--changes"), "takes no --leak"),
        (8, ("--leak", "0"), "does not apply to the spec's amplifier, bandpass"),
    ],
)
def test_what_cannot_be_rebuilt_is_refused(run, period, flags, words):
    capture(period)
    result = run("decode", "in.bin", "--out", "a.csv", *flags)
    assert result.exit_code == 2 and words in result.output
    assert not Path("a.csv").exists()


def test_the_zero_is_the_same_in_blocks_of_any_size():
    volts, zeroer = np.arange(1.0, 25)[None], Zeroer(8, np.zeros((1, 1)))
    pieces = [zeroer(piece) for piece in np.split(volts, [3, 8, 19], axis=1)]
    assert np.hstack(pieces)[0] == pytest.approx(np.arange(24) % 8 + 0.5)


def replayed_under_hum(run):
    np.save("hum.npy", under_hum(np.arange(RATE_HZ) / RATE_HZ))
    flags = "--mode", "spike", "--rate", "16k", "--scale", "1", "--no-plot", "--capture", "in.bin"
    result = run("replay", "hum.npy", "--out", "out.csv", *SPEC, *flags)
    assert result.exit_code == 0 and "passes from 3.2 Hz up" in result.output
    run("decode", "in.bin", "--out", "same.csv", *SPEC)
    run("decode", "in.bin", "--out", "changes.csv", *SPEC, "--changes")
    assert column("same.csv") == pytest.approx(column("out.csv"))
    rebuilt, changes = (column(name)[-RATE_HZ // 2 :] for name in ("out.csv", "changes.csv"))
    assert amplitude(rebuilt, 500) == pytest.approx(500, rel=0.06)
    assert amplitude(rebuilt, 60) == pytest.approx(5000, rel=0.06)
    assert amplitude(changes, 60) < 500
    assert amplitude(changes, 1940) > 100, "the clock's image of the hum"


def test_replay_zeroes_and_rebuilds(run, chip, monkeypatch):
    """Behind a made-up amplifier, which saturates under the hum unless it is zeroed."""
    hz, gain = np.geomspace(1e-3, 1e6, 100), AUTOZERO.gain
    transfer = gain / (1 + 0.3 / (1j * hz)) / (1 + 1j * hz / 7000)
    curve = np.array([-1, -2.5e-3, 0, 2.5e-3, 1]), gain * np.array([-1, -1, 0, 1, 1]) * 2.5e-3
    zeroing = Zeroing(AmplifierClock(2000, 2e-6), 1e-4)
    made = Behaviour(hz, transfer, 1e-10j * hz, 0 * hz + 1e-6, *curve, gain, zeroing)
    parts = {"amplifier": made, "modulator": chip("spike").converter}
    monkeypatch.setattr(simulated.Runner, "run", lambda *_: None)
    monkeypatch.setattr(simulated.Runner, "value", lambda _, step: parts[step.name])
    replayed_under_hum(run)


@pytest.mark.slow
def test_replay_rebuilds_a_tone_from_under_hum_behind_the_circuit(run):
    replayed_under_hum(run)


@pytest.mark.slow
def test_replay_runs_behind_the_chopper_and_warns_of_too_much_offset(run):
    time_s = np.arange(RATE_HZ) / RATE_HZ
    flags = "--mode", "wideband", "--rate", "16k", "--scale", "1", "--spec", "chopper.yaml"
    for offset_uv in (40e3, 80e3):
        np.save("in.npy", offset_uv + under_hum(time_s))
        result = run("replay", "in.npy", "--out", "out.csv", "--no-plot", *flags)
        most_uv = 1e6 * Spec(amplifier={"topology": "chopper"}).amplifier_limits.electrode_offset
        assert ("Warning" in result.output) == (offset_uv > most_uv), result.output
        assert amplitude(column("out.csv"), 500) == pytest.approx(500, rel=0.06)
