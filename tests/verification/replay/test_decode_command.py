import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from neuro130.digital.conversion import Timing, frame_length
from neuro130.digital.frames import frame_bits
from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.decode_command import decode
from neuro130.verification.replay import capture_file
from neuro130.verification.replay.capture import decode_capture

TIMING = Timing(bits=7, gain=4, prescale=1)
CODES = np.random.default_rng(0).integers(1, 127, (50, 3))
MICROVOLTS = (2 * CODES / 127 - 1) * 1250
STRIDE = frame_length(3, 7) + 2


def frames(codes=CODES, timing=TIMING, start=100, **fields):
    return np.pad(frame_bits(codes, timing, start, **fields), ((0, 0), (0, 2)))


def packed(*parts):
    return np.packbits(np.concatenate([part.ravel() for part in parts])).tobytes()


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    app = typer.Typer()
    app.command()(decode)

    def run(content, *flags, name="my capture.bin"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        result = CliRunner().invoke(app, [name, "--out", "out.csv", *flags], catch_exceptions=False)
        return result, table("out.csv")

    return run


def table(name):
    return np.loadtxt(name, delimiter=",", skiprows=1)


def test_a_capture_that_starts_and_ends_mid_frame(run):
    result, rows = run(packed(frames().ravel()[37:-50]))
    assert result.exit_code == 0
    assert "time 0 is frame 101" in result.output
    np.testing.assert_allclose(rows[:, 0], np.arange(48) / 16_000)
    np.testing.assert_allclose(rows[:, 1:], MICROVOLTS[1:-1], rtol=1e-6)


def test_damaged_and_dropped_frames_are_placed_and_left_as_gaps(run):
    stream = frames()
    stream[10, 100] ^= 1
    result, rows = run(packed(stream[:30], stream[33:]))
    assert result.exit_code == 1
    assert f"bit {10 * STRIDE}: " in result.output
    assert "1 frame from frame 110" in result.output
    assert f"bit {30 * STRIDE}: chip 0 lacks 3 frames from frame 130" in result.output
    expected = MICROVOLTS.copy()
    expected[[10, 30, 31, 32]] = np.nan
    np.testing.assert_allclose(rows[:, 1:], expected, rtol=1e-6)


def test_a_restart_begins_a_new_file(run):
    result, rows = run(packed(frames(), frames(CODES[:20], Timing(12, 1, 2), start=0)))
    assert (result.exit_code, len(rows)) == (0, 50)
    assert "started again" in result.output
    np.testing.assert_allclose(table("out.part2.csv")[:, 0], np.arange(20) / 1000)


@pytest.mark.parametrize(("follower_start", "width"), [(100, 6), (900, 3)])
def test_chained_chips_share_a_file_if_they_count_together(run, follower_start, width):
    leader = frames(last_position=1)
    follower = frames(127 - CODES, start=follower_start, position=1, last_position=1)
    _, rows = run(packed(np.hstack([leader, follower])))
    assert rows.shape == (50, 1 + width)
    last = rows if width == 6 else table("out.part2.csv")
    np.testing.assert_allclose(last[:, -3:], -MICROVOLTS, rtol=1e-6)


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        (packed(frames()), []),
        (packed(frames()).hex(), []),
        (("# taken today\r\n" + packed(frames()).hex(" ").upper()).encode("utf-16"), []),
        (", ".join(map(hex, packed(frames()))), []),
        ("\n".join(map(str, frames().ravel())), []),
        ("".join(map(str, frames().ravel())), []),
        (np.packbits(frames(), bitorder="little").tobytes(), ["--lsb-first"]),
    ],
    ids=range(7),
)
def test_each_spelling_of_a_capture(run, monkeypatch, content, flags):
    monkeypatch.setattr(capture_file, "_BYTES_AT_ONCE", 101)
    result, rows = run(content, *flags, name="capture.txt")
    assert result.exit_code == 0
    np.testing.assert_allclose(rows[:, 1:], MICROVOLTS, rtol=1e-6)


def test_the_scale_and_the_clock_follow_the_spec_and_the_flags(run, tmp_path):
    (tmp_path / "low.yaml").write_text("amplifier: {gain_db: 34}")
    _, rows = run(packed(frames()), "--spec", "low.yaml")
    np.testing.assert_allclose(rows[:, 1:], MICROVOLTS * 10**0.3, rtol=1e-6)
    _, rows = run(packed(frames()), "--full-scale", "2500", "--clock", "4.096 MHz")
    np.testing.assert_allclose(rows[1], [1 / 8000, *MICROVOLTS[1] / 2], rtol=1e-6)


def test_clipping_and_reset_are_reported(run):
    result, _ = run(packed(frames(CODES * [1, 0, 1], amplifier_reset=np.arange(50) < 4)))
    assert "powered down: ch1 50" in result.output
    assert "4 frame(s) were taken with the amplifiers in reset" in result.output


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.bin", b"", "empty"),
        ("a.bin", np.random.default_rng(0).bytes(5000), "no whole frame"),
        ("a.hex", b"eb90\nebg0\n", "line 2 holds 'g'"),
    ],
    ids=range(3),
)
def test_what_is_no_capture_is_refused(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        decode_capture(tmp_path / name, tmp_path / "out.csv", 8.192e6, 5000, print)
    assert not (tmp_path / "out.csv").exists()
