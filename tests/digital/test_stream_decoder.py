import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from neuro130.digital.accumulator import Accumulator
from neuro130.digital.conversion import Timing
from neuro130.digital.decoder import Decoder, Problem, Samples, decode
from neuro130.digital.frames import crc, encode, frame_bits
from neuro130.pdk_sky130.errors import InputError

TIMING = Timing(7, 1, 4)
CODES = np.random.default_rng(1).integers(0, 128, (6, 3))
FRAMES = frame_bits(CODES, TIMING)
LENGTH = FRAMES.shape[1]


def summary(*pieces):
    """Each frame as (chip, conversion, codes), and each problem."""
    decoder = Decoder()
    events = [e for piece in pieces for e in decoder.feed_bits(np.ravel(piece))] + decoder.finish()
    frames = [
        (event.chip, event.start + row, codes.tolist())
        for event in events
        if isinstance(event, Samples)
        for row, codes in enumerate(event.codes)
    ]
    return frames, [event for event in events if isinstance(event, Problem)]


def rows(*numbers):
    return [(0, k, CODES[k].tolist()) for k in numbers]


def test_the_crc_has_its_published_check_value():
    assert crc(np.unpackbits(np.frombuffer(b"123456789", np.uint8))[None]).tolist() == [0x31C3]


@given(st.integers(1, 16), st.sampled_from([1, 5, 16, 1024]), st.integers(1, 4096))
def test_codes_come_back_as_microvolts(bits, channels, gain):
    timing = Timing(bits, gain, 3)
    codes = np.random.default_rng(bits).integers(0, 1 << bits, (4, channels))
    (samples,) = decode(encode(codes[:1], timing) + encode(codes[1:], timing, 1), 2000)
    assert (samples.timing, samples.start) == (timing, 0)
    assert np.array_equal(samples.codes, codes)
    assert np.allclose(samples.microvolts, (2 * codes / (2**bits - 1) - 1) * 2000 / gain)
    assert np.array_equal(samples.clipped, (codes == 0) | (codes == 2**bits - 1))


def test_a_capture_may_start_and_end_on_any_bit():
    for cut in range(1, LENGTH):
        frames, problems = summary(FRAMES.ravel()[cut : 3 * LENGTH + cut])
        assert frames == rows(1, 2)
        assert {problem.kind for problem in problems} == {"partial"}
        assert problems[-1] == Problem("partial", 3 * LENGTH - cut, cut)


def test_any_flipped_bit_costs_one_frame_and_is_located():
    for place in range(2 * LENGTH, 3 * LENGTH):
        bits = FRAMES.flatten()
        bits[place] ^= 1
        frames, (damaged, dropped) = summary(bits)
        assert frames == rows(0, 1, 3, 4, 5)
        assert damaged.kind == "damaged"
        assert 2 * LENGTH <= damaged.bit < damaged.bit + damaged.count <= 3 * LENGTH
        assert dropped == Problem("dropped", 3 * LENGTH, 1, chip=0, start=2)


@pytest.mark.parametrize("frame", [0, 5])
@pytest.mark.parametrize("place", [3, 110])
def test_damage_at_either_end_is_not_taken_for_a_cut(frame, place):
    bits = FRAMES.copy()
    bits[frame, place] ^= 1
    frames, problems = summary(np.zeros(20), bits)
    assert len(frames) == 5
    assert [problem.kind for problem in problems] == ["damaged"]


def test_a_slipped_clock_costs_one_frame():
    bits = FRAMES.ravel()
    for slipped in (np.delete(bits, LENGTH + 100), np.insert(bits, LENGTH + 100, 1)):
        assert summary(slipped)[0] == rows(0, 2, 3, 4, 5)


@given(st.data())
def test_the_pieces_of_a_capture_change_nothing(data):
    places = st.lists(st.integers(0, FRAMES.size - 1), max_size=4)
    bits = FRAMES.flatten()
    bits[data.draw(places)] ^= 1
    bits = bits[data.draw(st.integers(0, 200)) : data.draw(st.integers(500, FRAMES.size))]
    assert summary(*np.split(bits, sorted(data.draw(places)))) == summary(bits)


def test_a_frame_within_the_samples_is_not_a_frame():
    outer = frame_bits(FRAMES[3:4], Timing(1))
    assert summary(outer) == ([(0, 0, FRAMES[3].tolist())], [])


def test_an_overrun_is_told_from_a_loss_on_the_way():
    later = frame_bits(CODES[4:], TIMING, 4, overrun=[1, 0])
    frames, (problem,) = summary(FRAMES[:1], later)
    assert frames == rows(0, 4, 5)
    assert problem == Problem("overrun", LENGTH, 3, chip=0, start=1)
    assert "read too slowly and dropped 3 frames from frame 1" in str(problem)


def test_the_counter_wraps_without_a_gap():
    start = 2**24 - 2
    wrapping = frame_bits(CODES, TIMING, start)
    frames, problems = summary(wrapping[:3], wrapping[4:])
    assert [frame[1] - start for frame in frames] == [0, 1, 2, 4, 5]
    assert problems == [Problem("dropped", 3 * LENGTH, 1, chip=0, start=start + 3)]


@pytest.mark.parametrize(
    "after",
    [
        FRAMES[:2],
        FRAMES[1:3],
        frame_bits(CODES, Timing(7, 2, 2), 3),
        frame_bits(CODES[:1], TIMING, 3, overrun=1),
    ],
    ids=["flagged", "flag lost", "new mode", "whole wrap"],
)
def test_a_restart_breaks_the_run(after):
    assert summary(FRAMES[:3], after)[1] == [Problem("restart", 3 * LENGTH, chip=0)]


def test_chained_chips_are_told_apart_and_a_silent_one_is_named():
    first, second = (frame_bits(CODES, TIMING, position=k, last_position=2) for k in (0, 2))
    frames, problems = summary(np.hstack([first, second]))
    assert frames == rows(*range(6)) + [(2, *frame[1:]) for frame in rows(*range(6))]
    assert problems == [Problem("absent", 12 * LENGTH, chip=1)]


@pytest.mark.parametrize("stale", [False, True])
@pytest.mark.parametrize("piece", [7, 10_000])
def test_an_old_frame_in_a_chain_s_first_turn_is_named(stale, piece):
    def frame(chip, counter):
        fields = {"position": chip, "last_position": 2, "first": int(counter == 0)}
        return encode(np.ones((1, 4), int), Timing(7, 1, 4), counter, **fields)

    turns = (0, 0, 0), (1, 1, 1), (0, 0, 2 * stale)
    data = b"".join(frame(*each) for turn in turns for each in enumerate(turn))
    decoder = Decoder()
    events = [e for at in range(0, len(data), piece) for e in decoder.feed(data[at : at + piece])]
    told = [(getattr(e, "kind", None) or e.start, e.chip) for e in events + decoder.finish()]
    assert told[-2:] == ([("stale", 2), (2, 2)] if stale else [("restart", 2), (0, 2)])
    assert sum(kind == "stale" for kind, _ in told) == stale


def test_what_holds_no_frame():
    assert decode(b"") == decode(bytes(500)) == []
    noise = np.random.default_rng(2).bytes(100_000)
    assert [event.kind for event in decode(noise)] == ["damaged"]


@pytest.mark.parametrize(
    "call",
    [
        lambda: encode([[128]], TIMING),
        lambda: encode([[-1]], TIMING),
        lambda: encode([[0.5]], TIMING),
        lambda: encode([1], TIMING),
        lambda: encode([[1]], TIMING, position=16),
        lambda: Decoder().feed_bits([0, 2]),
        lambda: Decoder(float("nan")),
        lambda: Accumulator(1),
    ],
)
def test_bad_input_is_refused(call):
    with pytest.raises(InputError):
        call()


def autozeroed(waveform, count):
    """16 kS/s behind an amplifier that takes its zero at 2 kHz."""
    timing, times = Timing(16), (np.arange(count * 32) + 0.5) / (32 * 16000)
    changes = (waveform(times) - waveform(times * 2000 // 1 / 2000)).reshape(count, 32).mean(1)
    codes = np.round((changes / 5000 + 1) * timing.top_code / 2).astype(int)
    return encode(codes[:, None], timing, amplifier_pulse=np.arange(count) % 8 == 0)


def test_accumulation_rebuilds_a_signal_under_hum():
    def waveform(t):
        return 5000 * np.sin(2 * np.pi * 60 * t) + 500 * np.sin(2 * np.pi * 500 * t)

    stream, decoder, accumulator = autozeroed(waveform, 800), Decoder(), Accumulator()
    pieces = [stream[k : k + 100] for k in range(0, len(stream), 100)]
    rebuilt = np.vstack([accumulator.feed(run) for piece in pieces for run in decoder.feed(piece)])
    assert np.abs(rebuilt[:, 0] - waveform((np.arange(800) + 0.5) / 16000)).max() < 20


def test_accumulation_leaks_and_never_crosses_a_gap():
    (ramp,) = decode(autozeroed(lambda t: 2e5 * t, 800))
    accumulator = Accumulator(leak=0.1)
    assert accumulator.feed(ramp)[-8, 0] == pytest.approx(100 / 0.1 + 100 / 16, rel=1e-3)
    with pytest.raises(InputError, match="800 was due"):
        accumulator.feed(ramp)
