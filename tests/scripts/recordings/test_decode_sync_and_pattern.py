"""What the decoder and `decode` make of the header's `sync_in` and `test_pattern`."""

import numpy as np
import pytest

from neuro130.digital.conversion import Timing
from neuro130.digital.decoder import Decoder, Samples, decode
from neuro130.digital.frames import encode, pattern_code
from neuro130.digital.second_order_timing import SecondOrderTiming
from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.recordings.captures.capture import decode_capture

TIMING = Timing(7, 1, 4)
FRAMES = np.arange(20)
CODES = np.column_stack([FRAMES + 10, FRAMES + 60])
PATTERN = np.repeat(pattern_code(FRAMES, 7)[:, None], 2, axis=1)


def run(folder, stream):
    (folder / "capture.bin").write_bytes(stream)
    told = []
    done = decode_capture(folder / "capture.bin", folder / "out.csv", 8.192e6, 5000, told.append)
    return done, np.loadtxt(folder / "out.csv", delimiter=",", skiprows=1), "\n".join(told)


@pytest.mark.parametrize("piece", [1, 7, 1000])
def test_a_sample_has_the_sync_of_any_of_its_conversions(piece):
    high = np.isin(FRAMES, [0, 9, 11, 19])
    stream, decoder = encode(CODES + 8000, SecondOrderTiming(prescale=4), sync_in=high), Decoder()
    events = [
        e for at in range(0, len(stream), piece) for e in decoder.feed(stream[at : at + piece])
    ]
    assert np.concatenate([e.sync for e in events]).tolist() == [True, False, True, False, True]


def test_the_pattern_is_no_samples():
    assert pattern_code([0, 1], 7).tolist() == [0b1010101, 0b0101010]
    before, pattern, after = decode(encode(CODES, TIMING, test_pattern=FRAMES // 5 == 1))
    assert (pattern.kind, pattern.start, pattern.count) == ("pattern", 5, 5)
    assert isinstance(after, Samples) and (len(before.codes), after.start) == (5, 10)


def test_decode_lists_the_pulses_and_withdraws_an_earlier_list(tmp_path):
    run(tmp_path, encode(CODES, TIMING, 100, sync_in=np.isin(FRAMES, [2, 8, 9, 10, 19])))
    assert (tmp_path / "out.csv.sync.csv").read_text().splitlines() == [
        "chip,sample,start_s,duration_s",
        "0,2,0.0001250,0.0000625",
        "0,8,0.0005000,0.0001875",
        "0,19,0.0011875,0.0000625",
    ]
    run(tmp_path, encode(CODES, TIMING))
    assert not (tmp_path / "out.csv.sync.csv").exists()


def test_a_user_s_file_of_that_name_is_kept(tmp_path):
    (mine := tmp_path / "out.csv.sync.csv").write_text("mine")
    with pytest.raises(InputError, match="In the way"):
        run(tmp_path, encode(CODES, TIMING, sync_in=1))
    run(tmp_path, encode(CODES, TIMING))
    assert mine.read_text() == "mine"


@pytest.mark.parametrize("flipped", [0, 4])
def test_decode_leaves_a_gap_for_the_pattern_and_checks_it(tmp_path, flipped):
    flagged = FRAMES // 5 == 1
    codes = np.where(flagged[:, None], PATTERN, CODES)
    codes[7, 1] ^= flipped
    done, rows, told = run(tmp_path, encode(codes, TIMING, test_pattern=flagged))
    assert np.isnan(rows[:, 1]).tolist() == flagged.tolist()
    np.testing.assert_allclose(rows[10:, 1:], TIMING.microvolts(CODES[10:]), atol=0.01)
    assert done.whole == (not flipped)
    assert ("wrong, first in channel 1" if flipped else "every bit right") in told


def test_a_capture_of_the_pattern_alone_gives_no_file(tmp_path):
    with pytest.raises(InputError, match="hold the test pattern, and no sample"):
        run(tmp_path, encode(PATTERN, TIMING, test_pattern=1))
    assert not (tmp_path / "out.csv").exists()
