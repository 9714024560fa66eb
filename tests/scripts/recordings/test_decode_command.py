import resource
import tempfile
from pathlib import Path

import numpy as np
import pytest

from neuro130.digital.conversion import Timing, frame_length
from neuro130.digital.frames import frame_bits
from neuro130.digital.tuning import Tuning
from neuro130.pdk_sky130 import ownership
from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.commands.decode import decode
from neuro130.scripts.recordings.captures import capture, capture_file
from neuro130.scripts.recordings.captures.capture import decode_capture

TIMING = Timing(bits=7, gain=4, prescale=1)
CODES = np.random.default_rng(0).integers(1, 127, (50, 3))
MICROVOLTS = (2 * CODES / 127 - 1) * 1250
STRIDE = frame_length(3, 7) + 2


def frames(codes=CODES, timing=TIMING, start=100, **fields):
    return np.pad(frame_bits(codes, timing, start, **fields), ((0, 0), (0, 2)))


def packed(*parts):
    return np.packbits(np.concatenate([part.ravel() for part in parts])).tobytes()


@pytest.fixture
def run(in_process):
    invoke = in_process(decode)

    def run(content, *flags, name="my capture.bin"):
        content = content.encode() if isinstance(content, str) else content
        if name != "-":
            Path(name).write_bytes(content)
        result = invoke(name, "--out", "out.csv", *flags, stdin=content)
        return result, table("out.csv") if result.exit_code < 2 else None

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
@pytest.mark.parametrize("name", ["capture.txt", "-"])
def test_each_spelling_of_a_capture(run, monkeypatch, content, flags, name):
    monkeypatch.setattr(capture_file, "_BYTES_AT_ONCE", 101)
    result, rows = run(content, *flags, name=name)
    assert result.exit_code == 0
    np.testing.assert_allclose(rows[:, 1:], MICROVOLTS, rtol=1e-6)


def test_the_scale_and_the_clock_follow_the_spec_and_the_flags(run, tmp_path):
    (tmp_path / "low.yaml").write_text("amplifier: {gain_db: 34}")
    _, rows = run(packed(frames()), "--spec", "low.yaml")
    np.testing.assert_allclose(rows[:, 1:], MICROVOLTS * 10**0.3, rtol=1e-6)
    _, rows = run(packed(frames()), "--full-scale", "2500", "--clock", "4.096 MHz")
    np.testing.assert_allclose(rows[1], [1 / 8000, *MICROVOLTS[1] / 2], rtol=1e-6)


def tuning(**fields):
    Path("t.json").write_text(Tuning(32, {}, {}, {}, **fields).to_json())
    return "--tuning", "t.json"


def test_a_tuning_gives_the_clock_and_the_scale_unless_a_flag_does(run):
    flags = tuning(clock_hz=2.048e6, full_scale_uv=4000.0)
    result, rows = run(packed(frames()), *flags)
    np.testing.assert_allclose(rows[1], [1 / 4000, *MICROVOLTS[1] * 0.8], rtol=1e-6)
    assert result.output.count("from t.json") == 2
    _, rows = run(packed(frames()), *flags, "--full-scale", "2500")
    np.testing.assert_allclose(rows[1], [1 / 4000, *MICROVOLTS[1] / 2], rtol=1e-6)


def test_a_released_tuning_leaves_both_to_the_spec_and_says_so(run):
    old = Path(__file__).parents[2] / "digital/released/tuning.json"
    result, rows = run(packed(frames()), "--tuning", str(old))
    np.testing.assert_allclose(rows[1], [1 / 16_000, *MICROVOLTS[1]], rtol=1e-6)
    assert result.output.count("tuning.json has none") == 2


def test_a_tunings_topology_decides_whether_samples_are_accumulated(run):
    stream = packed(frames(amplifier_pulse=np.arange(50) % 10 == 0))
    assert "Rebuilt from 5 period" in run(stream, *tuning(topology="autozero"))[0].output
    Path("other.yaml").write_text("chip: {channels: 3}")
    result, _ = run(stream, *tuning(topology="autozero"), "--spec", "other.yaml")
    assert result.exit_code == 2 and "--spec's is bandpass" in result.output
    assert run(stream, *tuning(topology="valve"))[0].exit_code == 2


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


@pytest.fixture(params=[1 << 17, 67], ids=["at once", "in pieces"])
def pieces(request, monkeypatch):
    monkeypatch.setattr(capture_file, "_BYTES_AT_ONCE", request.param)


@pytest.mark.parametrize(
    "order", [np.r_[:30, 20:50], np.r_[:30, 29:50], np.r_[:30, 5:10, 30:50], np.r_[:50, 45:48]]
)
def test_doubled_frames_are_placed_and_kept_once(run, pieces, order):
    result, rows = run(packed(frames()[order]))
    at = np.flatnonzero(np.diff(order) != 1)[0] + 1
    assert result.exit_code == 1
    assert f"bit {at * STRIDE}: chip 0 repeats" in result.output
    assert f"from frame {100 + order[at]} on" in result.output and "lacks" not in result.output
    np.testing.assert_allclose(rows[:, 1:], MICROVOLTS, rtol=1e-6)


@pytest.mark.parametrize(
    ("after", "status", "words"),
    [
        (frames(CODES[::-1], start=0), 0, "started again\n"),
        (frames(start=0), 1, "50 frame(s) are doubled"),
        (frames(CODES[::-1], start=2), 1, "from frame 49 to frame 2 with no first frame"),
        (frames(timing=Timing(7, 2, 2), start=50), 1, "of another mode with no first frame"),
        (frames(start=9_000_000), 1, "to frame 9000000 with no first frame"),
    ],
    ids=["restart", "doubled start", "start lost", "new mode's start lost", "far jump"],
)
def test_only_a_whole_restart_passes(run, after, status, words):
    result, rows = run(packed(frames(start=0), after))
    assert result.exit_code == status
    assert f"bit {50 * STRIDE}: " in result.output and words in result.output
    assert len(rows) == len(table("out.part2.csv")) == 50


def chain(start=0, codes=CODES):
    """By [turn, chip, bit]."""
    chips = [frames(np.roll(codes, k), start=start, position=k, last_position=2) for k in range(3)]
    return np.stack(chips, axis=1)


@pytest.mark.parametrize(
    ("chip", "silent", "words"),
    [
        (1, np.s_[10:], "chip 1 lacks 40 frame(s) that the rest of the chain sent after its last"),
        (2, np.s_[:7], "chip 2 lacks 7 frame(s) that the rest of the chain sent before its first"),
        (0, np.s_[45:], "chip 0 lacks 5 frame(s)"),
        (1, np.s_[49:], "chip 1 lacks 1 frame(s)"),
        (2, np.s_[:1], "chip 2 lacks 1 frame(s)"),
        (1, np.s_[:], "chip 1 of the chain sent nothing"),
    ],
)
def test_a_chip_that_misses_its_turns_fails(run, pieces, chip, silent, words):
    stream = chain()
    stream[silent, chip] = 0
    result, _ = run(packed(stream))
    assert result.exit_code == 1 and words in result.output


def test_a_chains_last_frame_is_owed_if_the_capture_goes_on(run):
    stream = chain()
    stream[-1, 2] = 0
    assert run(packed(stream, np.zeros(5 * STRIDE, np.uint8)))[0].exit_code == 1


def test_a_frame_of_the_run_before_is_named_even_in_the_capture_s_last_turn(run, pieces):
    before, after = chain(), chain(codes=CODES[::-1])
    after[0, 1:] = before[-1, 1:]
    result, _ = run(packed(before[:-1], after[:1]))
    assert result.exit_code == 1 and "chip 2 sent a frame of an earlier run" in result.output


def test_a_chain_may_restart_but_no_chip_may_stop_early(run, pieces):
    before, after = chain(), chain(codes=CODES[::-1])
    assert run(packed(before, after))[0].exit_code == 0
    before[40:, 2] = 0
    result, _ = run(packed(before, after))
    assert result.exit_code == 1 and "chip 2 lacks 10 frame(s)" in result.output


@pytest.mark.parametrize("cut", [0, 40, STRIDE, STRIDE + 40, 2 * STRIDE, 2 * STRIDE + 40])
def test_a_chains_capture_may_start_and_end_anywhere(run, pieces, cut):
    assert run(packed(chain(100).ravel()[cut : 30 * STRIDE + cut]))[0].exit_code == 0


@pytest.mark.parametrize(
    ("gap", "flags", "lengths"),
    [(5_000_000, [], [50, 50]), (20, ["--longest-gap", "19"], [50, 50]), (20, [], [120])],
)
def test_a_long_gap_begins_a_new_file(run, gap, flags, lengths):
    result, _ = run(packed(frames(), frames(start=150 + gap)), *flags)
    assert result.exit_code == 1 and f"lacks {gap} frames" in result.output
    assert [len(table(path)) for path in sorted(Path().glob("out*.csv"))] == lengths


@pytest.mark.parametrize("every", [2, 110])
def test_much_damage_is_summed_up(run, every):
    stream = frames(np.tile(CODES, (100, 1)))
    stream[1:-1:every, 100] ^= 1
    result, rows = run(packed(stream))
    lost = len(stream[1:-1:every])
    assert result.exit_code == 1 and np.isnan(rows[:, 1]).sum() == lost
    *single, summed = (line for line in result.output.splitlines() if line.startswith("bit"))
    assert f" {lost - len(single) // 2} missing frame(s)" in summed
    assert len(result.output.splitlines()) < 50


def restarts(count):
    return packed(*(frames(CODES[k : k + 5], start=0) for k in range(count)))


def test_earlier_parts_are_removed_if_ours_and_named_if_not(run):
    run(restarts(4))
    Path("out.part3.csv").write_text("edited")
    result, _ = run(packed(frames()))
    assert result.exit_code == 0
    assert "out.csv: out.part2.csv, out.part4.csv" in result.output
    assert "not ours to remove: out.part3.csv" in result.output
    assert sorted(map(str, Path().glob("out*"))) == ["out.csv", "out.part3.csv"]


@pytest.mark.parametrize(
    ("theirs", "name", "count"),
    [("out.csv", "a.bin", 1), ("out.part3.csv", "a.bin", 3), ("out.part3.csv", "-", 1)],
)
def test_a_users_file_is_never_replaced(run, theirs, name, count):
    Path(theirs).write_text("theirs")
    result, _ = run(restarts(count), name=name)
    assert result.exit_code == 2 and f"In the way: {theirs}" in result.output
    assert [path.read_text() for path in Path().glob("out*")] == ["theirs"]


def test_an_input_with_a_parts_name_is_kept_even_if_ours(run):
    with ownership.writing(Path("out.part2.csv")) as draft:
        draft.write_bytes(packed(frames()))
    assert run(packed(frames()), name="out.part2.csv")[0].exit_code == 0
    assert Path("out.part2.csv").exists()
    result, _ = run(restarts(2), name="out.part2.csv")
    assert result.exit_code == 2 and "overwrite the input" in result.output


def test_parts_beyond_the_limit_fail(run, monkeypatch):
    monkeypatch.setattr(capture, "MOST_PARTS", 14)
    result, _ = run(restarts(20))
    assert result.exit_code == 1 and "6 further part(s) were not written" in result.output
    assert "Wrote 2 more, up to out.part14.csv" in result.output


@pytest.mark.parametrize("suffix", [".edf", ".npy", ".csv"])
def test_the_scratch_is_no_larger_than_the_output(tmp_path, monkeypatch, suffix):
    def kept(dir):
        return (tmp_path / f"scratch {len(list(tmp_path.iterdir()))}").open("w+b")

    monkeypatch.setattr(tempfile, "TemporaryFile", kept)
    (tmp_path / "a.bin").write_bytes(packed(frames(np.tile(CODES, (40, 5)), Timing(16))))
    decode_capture(tmp_path / "a.bin", out := tmp_path / f"out{suffix}", 8.192e6, 5000, print)
    assert 0 < sum(path.stat().st_size for path in tmp_path.glob("scratch*")) <= out.stat().st_size


@pytest.mark.parametrize(
    ("suffix", "room"), [(".csv", 1000), (".csv", 300_000), (".edf", 300_000), (".nwb", 300_000)]
)
def test_a_full_disk_names_the_output_and_leaves_nothing(tmp_path, neuro130, suffix, room):
    (tmp_path / "a.bin").write_bytes(packed(frames(np.tile(CODES, (400, 4)))))
    result = neuro130(
        *("decode", "a.bin", "--out", f"out{suffix}"),
        cwd=tmp_path,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert (result.returncode, result.stderr) == (1, f"out{suffix}: File too large\n")
    assert [path.name for path in tmp_path.iterdir()] == ["a.bin"]
