import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.recordings.outputs import write_replay
from neuro130.verification.amplifiers.electrodes import ELECTRODES, Electrode
from neuro130.verification.converters.first_order.model import ModelConverter
from neuro130.verification.replay import chain as chain_module
from neuro130.verification.replay.chain import Chain
from neuro130.verification.replay.front_end import FrontEnd


def output(source, model, electrode=None, seed=0):
    return np.concatenate([part.output_uv for part in Chain(source, model, electrode, seed).play()])


def phasor(trace, rate_hz, hz):
    return 2 * np.mean(trace * np.exp(-2j * np.pi * hz * np.arange(len(trace)) / rate_hz))


def simulated(model, values, hz):
    logs = np.log(model.amplifier.frequency_hz), np.log(np.abs(values)), np.unwrap(np.angle(values))
    return np.exp(np.interp(np.log(hz), *logs[:2]) + 1j * np.interp(np.log(hz), *logs[::2]))


@pytest.mark.parametrize(
    ("mode", "rate_hz", "tones_hz"),
    [
        ("spike", 44_100, (50, 1000, 6000, 11_000)),
        ("spike", 10_000, (200, 4000)),
        ("eeg", 160, (2, 60)),
        ("eeg", 30_000, (10, 140, 320)),
    ],
)
def test_tones_follow_the_simulated_response_in_size_and_phase(
    chip, recording, mode, rate_hz, tones_hz
):
    """The last tone of the fast recordings lies above half the chip's rate, and aliases."""
    model, seconds = chip(mode), 0.2 if mode == "spike" else 3
    times = np.arange(round(seconds * rate_hz))[:, None] / rate_hz
    played = output(recording(900 * np.sin(2 * np.pi * times * tones_hz), rate_hz), model)
    assert len(played) == seconds * model.mode.rate
    for trace, hz in zip(played.T, tones_hz, strict=True):
        gain = simulated(model, model.amplifier.transfer, hz) / 100 * np.sinc(hz / model.mode.rate)
        assert phasor(trace, model.mode.rate, hz) == pytest.approx(-900j * gain, rel=0.035)


def test_a_small_electrode_divides_the_signal(chip, recording):
    source = recording(900 * np.sin(2 * np.pi * np.arange(3200) / 16), 16_000)
    bare, through = (
        abs(phasor(output(source, chip("spike"), tip)[:, 0], 16_000, 1000))
        for tip in (None, ELECTRODES["microelectrode_1m"])
    )
    assert through / bare == pytest.approx(160 / (160 + 40), abs=0.02)


@pytest.mark.parametrize("ohms", [0, 1e6])
def test_the_noise_is_the_simulated_noise_and_the_electrodes(chip, recording, ohms):
    model, tip = chip("eeg"), Electrode(1, 1, ohms)
    source = recording(np.zeros((15_000, 8)), 250)
    front_end = FrontEnd(source, model.mode, model.amplifier, tip, np.random.default_rng(0))
    noise_v = next(front_end.blocks(30_000)).output_v
    hz = np.geomspace(1e-3, 1000, 2000)
    gain, own = (
        abs(simulated(model, c, hz))
        for c in (model.amplifier.transfer, model.amplifier.noise_density)
    )
    power = (own**2 + 2 * 4 * 1.38e-23 * 310 * ohms * gain**2) * np.sinc(hz / 2000) ** 2
    assert np.sqrt(np.mean(noise_v**2)) == pytest.approx(np.trapezoid(power, hz) ** 0.5, rel=0.05)
    assert abs(np.corrcoef(np.diff(noise_v))[0, 1]) < 0.03


def test_it_starts_settled_on_an_electrode_offset(chip, recording):
    wave = 50 * np.cos(2 * np.pi * 10 * np.arange(1000) / 250)
    played = output(recording(wave[:, None] + [0, 300e3, -62e3], 250), chip("eeg"))
    assert np.abs(played).max() < 62
    assert np.abs(played - played[:, :1]).max() < 15


def test_a_step_saturates_the_amplifier_and_decays_at_the_highpass(chip, recording, tmp_path):
    steps = np.outer(np.arange(1000) >= 250, [500, 60e3])
    chain = Chain(recording(steps, 250), chip("eeg"), None)
    comparison = write_replay(chain, tmp_path / "out.npy", "")
    small, large = comparison.score(0), comparison.score(1)
    assert (small.clipped, small.first_clipped_s) == (0, None)
    assert 0 < large.saturated < large.clipped
    assert large.first_clipped_s == pytest.approx(1, abs=0.05)
    played = np.load(tmp_path / "out.npy")
    assert played[900, 0] == pytest.approx(500 * np.exp(-0.8 * 2 * np.pi * 0.2), rel=0.1)
    assert played[:, 1].max() == 1250


def test_scores_are_those_of_the_whole_arrays(chip, recording, tmp_path):
    source = recording(np.random.default_rng(0).normal(0, 200, 9000), 16_000)
    parts = list(Chain(source, chip("spike"), None).play())
    ideal, played = (np.concatenate([p[at] for p in parts])[:, 0] for at in (1, 0))
    score = write_replay(Chain(source, chip("spike"), None), tmp_path / "out.npy", "").score(0)
    assert score.correlation == pytest.approx(np.corrcoef(ideal, played)[0, 1])
    assert score.snr_db == pytest.approx(10 * np.log10(sum(ideal**2) / sum((played - ideal) ** 2)))
    assert score.noise_uv == pytest.approx(2500 / 127 / 12**0.5, rel=0.2)


def test_the_seed_sets_the_noise_and_the_block_size_does_not(chip, recording, monkeypatch):
    source = recording(np.random.default_rng(0).normal(0, 200, (3000, 2)), 10_000)
    first = output(source, chip("spike"))
    assert np.mean(first != output(source, chip("spike"), seed=1)) > 0.03
    monkeypatch.setattr(chain_module, "_CODES_AT_ONCE", 16 * 701)
    assert np.mean(first != output(source, chip("spike"))) < 0.001


def test_memory_does_not_grow_with_length(chip, recording, tmp_path):
    def peak(seconds):
        source = recording(np.broadcast_to(np.arange(4.0), (round(seconds * 16_000), 4)), 16_000)
        chain = Chain(source, chip("spike"), None)
        tracemalloc.start()
        write_replay(chain, tmp_path / "out.edf", "", tmp_path / "out.bin")
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    # The longer one's output alone would be 6 MB more. Two runs of one length differ by up to 0.9.
    assert peak(12.5) < peak(0.5) + 1.5e6


@pytest.mark.parametrize(
    ("shape", "rate_hz", "message"),
    [((100, 1), 5, "too slow"), ((2, 1), 1e6, "fewer than two"), ((100, 17), 1e4, "17 channels")],
)
def test_what_cannot_be_played_is_refused(chip, recording, shape, rate_hz, message):
    with pytest.raises(InputError, match=message):
        Chain(recording(np.zeros(shape), rate_hz), chip("spike"), None)


def test_the_stream_is_the_rtls_bit_for_bit(chip, recording, require_as_the_rtl_sends, monkeypatch):
    """The model's decisions drive the RTL. Two of the channels clip, one each way."""
    decisions = []

    class Tapped(ModelConverter):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self.twin = ModelConverter(*arguments)

        def convert(self, volts):
            decisions.append(self.twin.decisions(volts))
            return super().convert(volts)

    monkeypatch.setattr(f"{ModelConverter.__module__}.ModelConverter", Tapped)
    model = chip("spike")
    model = replace(model, digital=model.digital.model_copy(update={"channels": 3}))
    source = recording(np.sin(np.arange(8) / 1.5)[:, None] * [700, 4000, -4000], 16_000)
    (played,) = Chain(source, model, None).play()
    assert {-1250, 1250} < set(played.output_uv.ravel())
    require_as_the_rtl_sends(played.stream, decisions[0], model)
