import numpy as np
import pytest

from neuro130.digital.averaging import Stretch
from neuro130.digital.calibration import Calibration
from neuro130.digital.decoder import Decoder, Problem, Samples, decode
from neuro130.digital.frames import COUNTER_PERIOD, encode
from neuro130.digital.offsets import OffsetRemover
from neuro130.digital.sampler import Sampler
from neuro130.digital.second_order_timing import CLOCK_HZ, SecondOrderTiming
from neuro130.digital.timing import Timing
from neuro130.pdk_sky130.errors import InputError

CODES = np.random.default_rng(1).integers(6000, 10000, (200, 3))


def law(codes):
    return (2 * (2 * np.asarray(codes) + 0.5) / 32895 - 1) * 1.43 * 5000


def numbered(stretches):
    return {s.start + k: row for s in stretches for k, row in enumerate(s.microvolts)}


def stretches(events):
    return [event.stretch for event in events if isinstance(event, Samples)]


def test_codes_become_microvolts_by_the_weights():
    timing, codes = SecondOrderTiming(), np.array([0, 2473, 8223, 8224, 13974, 16319])
    np.testing.assert_allclose(timing.microvolts(codes), law(codes), atol=1e-9)
    assert timing.clipped(codes).tolist() == [True, False, False, False, False, True]
    assert timing.step_uv() == pytest.approx(0.8694, abs=1e-4)


@pytest.mark.parametrize("piece", [1, 17, 100, 10**6])
@pytest.mark.parametrize("start", [0, 4, COUNTER_PERIOD - 50])
def test_the_decoder_averages_across_pieces_and_never_over_a_gap(piece, start):
    timing, decoder = SecondOrderTiming(prescale=7), Decoder()
    data = encode(CODES[:59], timing, start) + encode(CODES[61:], timing, start + 61)
    events = [e for at in range(0, len(data), piece) for e in decoder.feed(data[at : at + piece])]
    found = numbered(stretches(events + decoder.finish()))
    held = {start + k: row for k, row in enumerate(CODES) if k not in (59, 60)}
    whole = sorted({k // 7 for k in held if all(k // 7 * 7 + j in held for j in range(7))})
    assert list(found) == whole
    for sample in whole:
        mean = law([held[7 * sample + j] for j in range(7)]).mean(axis=0)
        np.testing.assert_allclose(found[sample], mean, atol=1e-9)


def test_a_restart_is_not_averaged_over_even_if_the_counter_runs_on():
    timing = SecondOrderTiming(prescale=4)
    events = decode(encode(CODES[:6], timing) + encode(CODES[6:12], timing, 6, first=[1] + [0] * 5))
    assert list(numbered(stretches(events))) == [0, 2]


def test_both_formats_decode_in_one_capture():
    first, second = Timing(14), SecondOrderTiming()
    old, restart, new = decode(encode(CODES[:5], first) + encode(CODES[5:9], second, 5))
    assert isinstance(restart, Problem) and restart.kind == "restart"
    assert (old.timing, new.timing) == (first, second) and first != second
    np.testing.assert_allclose(old.microvolts, (CODES[:5] * 2 / 16383 - 1) * 5000)
    np.testing.assert_allclose(new.microvolts, law(CODES[5:9]), atol=1e-9)


def test_one_clipped_conversion_marks_its_sample():
    codes = CODES[:8].copy()
    codes[5, 1] = 16319
    (samples,) = decode(encode(codes, SecondOrderTiming(prescale=4)))
    assert np.argwhere(samples.clipped).tolist() == [[1, 1]]


def removed(microvolts, rate_hz, piece, clipped=None, **options):
    remover = OffsetRemover(rate_hz, **options)
    clipped = np.zeros(microvolts.shape, bool) if clipped is None else clipped
    out = []
    for at in range(0, len(microvolts), piece):
        out += remover.feed(Stretch(at, microvolts[at : at + piece], clipped[at : at + piece]))
    out += remover.finish()
    assert list(numbered(out)) == list(range(len(microvolts)))
    return np.vstack([each.microvolts for each in out])


def test_offsets_go_and_the_band_stays_however_the_stream_is_cut():
    time = np.arange(20_000)[:, None] / 200
    signal = 100 * np.sin(2 * np.pi * time * [1, 10])
    whole = removed(signal + np.array([300, -80]), 200, len(time))
    assert (abs(whole - signal).max(axis=0) < [8, 0.8]).all()
    np.testing.assert_allclose(removed(signal + np.array([300, -80]), 200, 37), whole, atol=1e-8)


def test_the_remover_is_a_high_pass_at_a_hundredth_of_a_hertz():
    tone = np.sin(2 * np.pi * 0.00995 * np.arange(10_000)[:, None] / 10)
    assert abs(removed(tone, 10, 999)[5000:]).max() == pytest.approx(0.707, abs=0.01)


def test_clipped_samples_are_no_offset_and_a_dead_channel_stays_at_its_rail():
    microvolts = np.full((1000, 2), [50.0, -7150.0])
    microvolts[100:300, 0] = 7000
    out = removed(microvolts, 100, 64, abs(microvolts) > 5500)
    np.testing.assert_allclose(out, microvolts - [50, 0], atol=1e-9)


def test_without_look_ahead_nothing_is_held_back():
    given = Stretch(0, np.full((3, 1), 9.0), np.zeros((3, 1), bool))
    (out,) = OffsetRemover(1000, look_ahead_s=0).feed(given)
    np.testing.assert_allclose(out.microvolts, 0, atol=1e-12)


def sampled(timing, *arguments, **options):
    sampler = Sampler(timing, CLOCK_HZ, *arguments, **options)
    return np.vstack([each.microvolts for each in sampler.feed(CODES) + sampler.finish()])


def test_the_sampler_finds_keeps_or_takes_measured_offsets():
    timing, measured = SecondOrderTiming(), Calibration((1.0, 1.25, 0.8), (5.0, -7.0, 0.0), 2500.0)
    np.testing.assert_allclose(sampled(timing), law(CODES) - law(CODES).mean(axis=0), atol=0.05)
    np.testing.assert_allclose(sampled(timing, keep_offset=True), law(CODES), atol=1e-9)
    calibrated = (law(CODES) / 2 - [5, -7, 0]) / [1, 1.25, 0.8]
    np.testing.assert_allclose(sampled(timing, 5000, measured), calibrated, atol=1e-9)
    np.testing.assert_array_equal(sampled(Timing(14)), Timing(14).microvolts(CODES))
    with pytest.raises(InputError, match="of 2 channels, and the chip has 3"):
        sampled(timing, 5000, Calibration((1.0, 1.0)))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[1]", "no JSON object"),
        ("{", "Expecting"),
        ("{}", "neither"),
        ('{"channel_gain": [1]}', "'channel_gain' is unknown"),
        ('{"channel_gains": [101]}', "ratios from 0.5 to 2, not 101"),
        ('{"channel_gains": ["1"]}', "channel_gains.0"),
        ('{"channel_offsets_uv": [NaN]}', "finite"),
        ('{"channel_gains": [1], "channel_offsets_uv": [1, 2]}', "has 1 channels"),
    ],
)
def test_a_bad_calibration_is_refused(tmp_path, text, cause):
    (tmp_path / "die.json").write_text(text)
    with pytest.raises(InputError, match=f"die.json: not a calibration: .*{cause}"):
        Calibration.load(tmp_path / "die.json")
