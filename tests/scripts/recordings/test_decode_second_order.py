import io
import json
import signal
import subprocess
import sys
import tarfile
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from neuro130.digital.decoder import decode as decode_bytes
from neuro130.digital.frames import encode, frame_bits
from neuro130.digital.sampler import Sampler
from neuro130.digital.second_order_timing import SecondOrderTiming
from neuro130.digital.timing import Timing
from neuro130.digital.tuning import Tuning
from neuro130.pdk_sky130.files import PACKAGE_ROOT
from neuro130.scripts.commands.decode import decode
from neuro130.scripts.recordings.captures import capture, capture_file, track
from neuro130.scripts.recordings.fixed_point import rows_to_thousandths

FULL, THIRDS = SecondOrderTiming(), SecondOrderTiming(prescale=3)
CODES = np.random.default_rng(0).integers(8000, 9000, (60, 2))
MICROVOLTS = (2 * (2 * CODES + 0.5) / 32895 - 1) * 1.43 * 5000
MEANS = MICROVOLTS.reshape(20, 3, 2).mean(axis=1)
CLOSE = {"atol": 0.02}


@pytest.fixture
def run(in_process):
    invoke = in_process(decode)
    return lambda data, *flags: invoke("-", "--out", "out.csv", *flags, stdin=data)


def table(name="out.csv"):
    rows = np.loadtxt(name, delimiter=",", skiprows=1)
    return 1 / np.diff(rows[:, 0]).mean(), rows[:, 1:]


def chain(*timings):
    rows = [
        frame_bits(CODES % timing.top_code, timing, position=k, last_position=len(timings) - 1)
        for k, timing in enumerate(timings)
    ]
    return np.packbits(np.pad(np.hstack(rows), ((0, 0), (0, 2)))).tobytes()


def test_it_needs_no_spec_and_removes_each_offset(run):
    result = run(encode(CODES, THIRDS))
    rate_hz, samples = table()
    assert result.exit_code == 0 and rate_hz == pytest.approx(10_000)
    np.testing.assert_allclose(samples, MEANS - MEANS.mean(axis=0), **CLOSE)
    assert "mean of 3 frames" in result.output and "removed as its offset" in result.output
    assert "7.68 MHz clock, from their converter's default" in result.output


@pytest.mark.parametrize("values", [5, 14, 1 << 16])
def test_a_lost_frame_spoils_only_its_own_sample(run, monkeypatch, values):
    for module in (capture, track):
        monkeypatch.setattr(module, "_VALUES_AT_ONCE", values)
    monkeypatch.setattr(capture_file, "_BYTES_AT_ONCE", 50)
    result = run(encode(CODES[1:31], THIRDS, 1) + encode(CODES[32:59], THIRDS, 32), "--keep-offset")
    expected = MEANS.copy()
    expected[10] = np.nan
    np.testing.assert_allclose(table()[1], expected[1:19], **CLOSE)
    assert result.exit_code == 1
    assert "time 0 is frame 3" in result.output and "spoil 1 sample(s)" in result.output


def test_it_gives_what_a_hosts_sampler_gives(run):
    slow, codes = SecondOrderTiming(prescale=2), np.tile(CODES, (40, 1)) + np.arange(2400)[:, None]
    run(encode(codes, slow), "--clock", "25.6k")  # 24 s, far beyond the look-ahead
    sampler = Sampler(slow, 25.6e3)
    expected = np.vstack([each.microvolts for each in sampler.feed(codes) + sampler.finish()])
    np.testing.assert_allclose(table()[1], expected, **CLOSE)


def test_each_format_of_one_capture_has_its_own_file_and_clock(run):
    result = run(encode(CODES >> 7, Timing(7, 1, 4)) + encode(CODES, FULL), "--keep-offset")
    (old_hz, old), (new_hz, new) = table(), table("out.part2.csv")
    assert result.exit_code == 0 and (old_hz, new_hz) == pytest.approx((16e3, 30e3))
    np.testing.assert_allclose(old, ((CODES >> 7) * 2 / 127 - 1) * 5000, **CLOSE)
    np.testing.assert_allclose(new, MICROVOLTS, **CLOSE)


def test_chips_of_a_chain_share_a_clock_whatever_their_converters(run):
    run(chain(Timing(8), FULL), "--spec", str(write("flow.yaml", "clocks: {core: 8 MHz}")))
    assert (table()[0], table("out.part2.csv")[0]) == pytest.approx((31250, 31250))


def test_too_few_frames_for_a_sample(run):
    assert "no whole sample" in run(encode(CODES[:2], THIRDS)).output
    result = run(encode(CODES[:2], THIRDS) + encode(CODES, THIRDS))
    assert "1 run(s) held too few frames" in result.output and len(table()[1]) == 20


def write(name, text):
    Path(name).write_text(text)
    return name


def tuning(**fields):
    own = {"clock_hz": 7.5e6, "full_scale_uv": 2500.0, "converter": "second_order"}
    return write("die.json", Tuning(1, {}, {}, {}, **own | {"frame_format": 2} | fields).to_json())


def test_a_dies_tuning_gives_its_gains_and_offsets(run):
    measured = tuning(channel_gains=(1.0, 1.25), channel_offsets_uv=(10.0, -20.0))
    result = run(encode(CODES, FULL), "--tuning", measured)
    assert (
        table()[0] == pytest.approx(7.5e6 / 256) and "gains, offsets from die.json" in result.output
    )
    np.testing.assert_allclose(table()[1], (MICROVOLTS / 2 - [10, -20]) / [1, 1.25], **CLOSE)
    run(encode(CODES, FULL), "--tuning", measured, "--keep-offset")
    np.testing.assert_allclose(table()[1], MICROVOLTS / 2 / [1, 1.25], **CLOSE)


def test_each_chip_of_a_chain_takes_its_own_calibration(run):
    files = [write(f"{k}.json", json.dumps({"channel_offsets_uv": [k, 2 * k]})) for k in (1, 5)]
    run(chain(FULL, FULL), "--calibration", files[0], "--calibration", files[1])
    expected = np.hstack([MICROVOLTS - [1, 2], MICROVOLTS - [5, 10]])
    np.testing.assert_allclose(table()[1], expected, **CLOSE)


def test_a_tuning_of_the_other_converter_is_named_and_not_used(run):
    other = tuning(converter="first_order", frame_format=1, channel_gains=(2.0, 2.0))
    result = run(encode(CODES, FULL), "--tuning", other, "--keep-offset")
    assert "Warning: die.json is not of these frames' converter" in result.output
    assert table()[0] == pytest.approx(30e3)
    np.testing.assert_allclose(table()[1], MICROVOLTS, **CLOSE)


@pytest.mark.parametrize(
    ("chips", "gains", "flags", "cause"),
    [
        (2, 2, [], "of 2 chip(s), and there is a calibration for 1"),
        (1, 3, [], "has 2 channel(s), and its calibration is of 3"),
        (1, 2, ["--full-scale", "4000"], "leave out --full-scale"),
        (
            1,
            2,
            ["--spec", "flow.yaml"],
            "its converter is second_order, but --spec's is first_order",
        ),
    ],
)
def test_a_calibration_that_does_not_fit_is_refused(run, chips, gains, flags, cause):
    write("flow.yaml", "")
    result = run(chain(*[FULL] * chips), "--tuning", tuning(channel_gains=(1.0,) * gains), *flags)
    assert result.exit_code == 2 and cause in result.output and not Path("out.csv").exists()


def test_a_released_capture_still_decodes(run):
    text = (PACKAGE_ROOT / "tests/digital/released/capture.hex").read_bytes()
    assert run(text).exit_code == 0
    codes = np.arange(24).reshape(8, 3)
    for name, rate_hz, shares in (
        ("out", 16e3, codes * 5 / 127),
        ("out.part2", 500, codes / 24.0882),
    ):
        assert table(f"{name}.csv")[0] == pytest.approx(rate_hz)
        np.testing.assert_allclose(table(f"{name}.csv")[1], (2 * shares - 1) * 1250, **CLOSE)


_RELEASED_DECODER = """
import json, sys
sys.path.insert(0, sys.argv[1])
from neuro130.digital import decoder
assert decoder.__file__.startswith(sys.argv[1])
events = decoder.decode(sys.stdin.buffer.read())
print(json.dumps([e.kind if isinstance(e, decoder.Problem) else e.codes.tolist() for e in events]))
"""


def test_the_released_decoder_takes_no_sample_from_format_2(tmp_path):
    archive = ["git", "archive", "87194e2", "__init__.py", "digital", "pdk_sky130"]
    if (found := subprocess.run(archive, cwd=PACKAGE_ROOT, capture_output=True)).returncode:
        pytest.skip("this checkout has no commit 87194e2")
    with tarfile.open(fileobj=io.BytesIO(found.stdout)) as files:
        files.extractall(tmp_path / "neuro130")
    codes, old = np.random.default_rng(2).integers(0, 1 << 14, (30_000, 16)), Timing(14)
    data = encode(CODES, old) + encode(codes, FULL, 60) + encode(CODES, old, 30_060)
    command = [sys.executable, "-P", "-c", _RELEASED_DECODER, str(tmp_path)]
    events = json.loads(subprocess.run(command, input=data, capture_output=True, check=True).stdout)
    assert events == [CODES.tolist(), "damaged", "dropped", CODES.tolist()]
    np.testing.assert_array_equal(decode_bytes(data)[2].codes, codes)


def test_memory_does_not_grow_with_the_capture(tmp_path):
    def peak(frames):
        (tmp_path / "a.bin").write_bytes(encode(np.resize(CODES, (frames, 16)), FULL))
        tracemalloc.start()
        # At this clock, the look-ahead is 4000 frames.
        capture.decode_capture(tmp_path / "a.bin", tmp_path / "a.npy", 256e3, 5000, print)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(120_000) < 1.1 * peak(20_000)


def test_ctrl_c_ends_a_live_capture_and_keeps_it(tmp_path):
    command = [sys.executable, "-P", "-c", "from neuro130.scripts.cli import main; main()"]
    with subprocess.Popen(
        [*command, "decode", "-", "--out", "live.npy", "--keep-offset"],
        cwd=tmp_path,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        # The idle bits outlast the pipe's buffer, so the frames have been read once this returns.
        process.stdin.write(encode(CODES, FULL) + bytes(1 << 20))
        process.stdin.flush()
        process.send_signal(signal.SIGINT)
        assert process.wait(120) == 0
    np.testing.assert_allclose(np.load(tmp_path / "live.npy"), MICROVOLTS, **CLOSE)


@pytest.mark.parametrize("largest", [19_999.999, 19_999.9996, 1e9])
def test_quick_spelling_is_that_of_python(largest):
    block = np.random.default_rng(3).normal(0, [0.1, 30, 3000], (500, 3))
    block[7] = np.nan, -largest, 0
    leads = [str(row * 7) for row in range(500)]
    rows = zip(leads, block, strict=True)
    expected = "".join(f"{lead},{a:.3f},{b:.3f},{c:.3f}\n" for lead, (a, b, c) in rows)
    spelt = rows_to_thousandths(np.arange(500) * 7.0, 0, block).decode()
    assert spelt.replace("-0.000", "0.000") == expected.replace("-0.000", "0.000")
