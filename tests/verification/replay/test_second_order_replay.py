"""Replay and the recorded noise with the second-order converter, on a model of known parameters."""

from dataclasses import replace

import numpy as np
import pytest

from neuro130.digital import offsets
from neuro130.digital.decoder import decode
from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import SECOND_ORDER_MODES
from neuro130.digital.sampler import Sampler
from neuro130.digital.second_order import SECOND_ORDER
from neuro130.verification import recorded_noise
from neuro130.verification.amplifiers.behaviour_curves import Behaviour
from neuro130.verification.amplifiers.electrodes import Electrode
from neuro130.verification.converters.noise import NoiseLaw, rms_above
from neuro130.verification.converters.second_order.model import Converters, Model
from neuro130.verification.converters.second_order.spectra import input_noise_v, response
from neuro130.verification.replay import chain as chain_module
from neuro130.verification.replay.chain import Chain, ChipModel
from neuro130.verification.replay.front_end import ideal_band
from neuro130.verification.replay.ideal import ideal_recording_uv

MODEL = Model(offset_v=0.006, noise=NoiseLaw(3e-13))
HZ = np.geomspace(1e-3, 1e7, 201)


def made_chip(name, channels=2, v_per_root_hz=15e-9, noise=None):
    """Behind an amplifier of exactly the mode's band and a gain of 100."""
    mode, ends_v = SECOND_ORDER_MODES[name], np.array([-3.0, 0, 3])
    transfer = 100 * ideal_band(mode)(HZ)
    noise = v_per_root_hz * abs(transfer) if noise is None else noise
    amplifier = Behaviour(HZ, transfer, 0 * HZ, noise, ends_v / 100, ends_v, 100.0)
    digital = DigitalParameters(
        converter=SECOND_ORDER, max_bits=14, clock=7.68e6, channels=channels
    )
    return ChipModel(mode, digital, amplifier, MODEL, 5000.0)


def joined(chain, name="output_uv"):
    return np.vstack([getattr(block, name) for block in chain.play()])


@pytest.mark.parametrize(
    ("name", "hz", "rate_hz"),
    [
        ("wideband", 6000, 30_000),
        ("wideband", 24_000, 96_000),
        ("spike", 1000, 20_000),
        ("lfp", 100, 2000),
        ("ecog", 700, 5000),
        ("eeg", 60, 250),
    ],
)
def test_a_tone_keeps_its_size_and_its_time_in_every_mode(recording, name, hz, rate_hz):
    """Those above half the mode's rate alias."""
    chip = made_chip(name)
    source = recording(
        4000 * np.sin(2 * np.pi * hz * np.arange(rate_hz // 4 * 2) / rate_hz), rate_hz
    )
    played = joined(Chain(source, chip, None))[:, 0]
    assert len(played) == round(source.duration_s * chip.mode.rate)
    turns = hz * np.arange(len(played)) / chip.mode.rate
    found = 2j * np.mean(played * np.exp(-2j * np.pi * turns)) / 4000
    ticks = np.add.outer(256 * np.arange(30_000 / chip.mode.rate), np.arange(254)).ravel()
    weights = np.resize(np.arange(256, 2, -1), len(ticks))
    times = (ticks - np.average(ticks, weights=weights)) / 7.68e6
    gain = np.average(np.exp(2j * np.pi * hz * times), weights=weights)
    assert found == pytest.approx(gain * ideal_band(chip.mode)(hz), rel=0.015)


@pytest.mark.parametrize("name", ["wideband", "eeg"])
def test_the_samples_are_what_a_host_makes_of_the_stream(recording, name, monkeypatch):
    """The host's look-ahead ends within a block, and the last block is short."""
    monkeypatch.setattr(offsets.OffsetRemover.__init__, "__defaults__", (0.13,))
    monkeypatch.setattr(chain_module, "_CODES_AT_ONCE", 3 * 2500)
    chip = made_chip(name, channels=3)
    source = recording(np.random.default_rng(0).normal(0, 300, (310, 2)), 1000)
    blocks = list(Chain(source, chip, None).play())
    (frames,) = decode(b"".join(block.stream for block in blocks))
    assert len(frames.codes) == 9300
    host = Sampler(frames.timing, 7.68e6, look_ahead_s=0.13)
    expected = np.vstack([each.microvolts for each in host.feed(frames.codes) + host.finish()])
    assert np.vstack([block.output_uv for block in blocks]) == pytest.approx(expected[:, :2])
    assert all(len({len(array) for array in block[:-1]}) == 1 for block in blocks)


def test_the_offset_goes_unless_it_is_kept_and_the_signals_mean_is_no_noise(recording):
    chip, source = made_chip("wideband"), recording(300.0 * (np.arange(200) > 150), 1000)
    kept, removed = (Chain(source, chip, None, keep_offset=keep) for keep in (True, False))
    assert joined(kept)[:3000].mean() == pytest.approx(60, abs=1)
    (block,) = removed.play()
    assert block.output_uv.mean() == pytest.approx(0, abs=1)
    assert np.sqrt(np.mean((block.output_uv - block.linear_uv) ** 2)) < 2.2


def test_an_overload_is_clipping_and_full_scale_is_not(recording):
    tone = np.sin(2 * np.pi * np.arange(300) / 30)[:, None] * [4900, 9000]
    clipped = joined(Chain(recording(tone, 30_000), made_chip("wideband"), None), "at_limit")
    assert clipped.any(axis=0).tolist() == [False, True]


@pytest.mark.parametrize("averages", [1, 3])
def test_the_stream_is_the_second_order_rtls_bit_for_bit(
    recording, require_as_the_rtl_sends, monkeypatch, averages
):
    """The model's decisions drive the RTL. Two of the channels overload, one each way."""
    decisions = []

    class Tapped(Converters):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self.twin = Converters(*arguments)

        def convert(self, volts):
            decisions.append(self.twin.decisions(volts))
            return super().convert(volts)

    monkeypatch.setattr(f"{Converters.__module__}.Converters", Tapped)
    chip = made_chip("wideband", channels=3)
    chip = replace(chip, mode=chip.mode.model_copy(update={"rate": 30e3 / averages}))
    source = recording(np.sin(np.arange(12) / 1.5)[:, None] * [3000, 20e3, -20e3], 30_000)
    (played,) = Chain(source, chip, None).play()
    (frames,) = decode(played.stream)
    assert frames.codes.min() < 10 and frames.codes.max() > 16_300
    # `sample` pulses in the two ticks of the reset too, and those decisions must not count.
    with_resets = np.pad(decisions[0], ((0, 0), (2, 0), (0, 0)), constant_values=True)
    require_as_the_rtl_sends(played.stream, with_resets, chip)


def quiet_uv(chip):
    record_v = recorded_noise.quiet_record_v(
        chip.amplifier, chip.converter, chip.mode, chip.digital, None
    )
    return 1e6 * rms_above(record_v, chip.mode.rate, 0.5)


@pytest.mark.parametrize("name", ["wideband", "lfp"])
def test_the_recorded_noise_is_that_of_replays_samples(recording, name, monkeypatch):
    monkeypatch.setattr(recorded_noise, "RECORD_S", 1)
    chip = replace(made_chip(name), converter=replace(MODEL, offset_v=0.05))
    played = joined(Chain(recording(np.zeros((200, 2)), 100), chip, None))
    assert quiet_uv(chip) == pytest.approx(played.std(), rel=0.05)


def test_the_recorded_noise_holds_what_aliases_from_far_above_the_band(monkeypatch):
    monkeypatch.setattr(recorded_noise, "RECORD_S", 1)

    def density(hz):
        return 5e-5 / np.hypot(1, (300e3 / hz) ** 3)

    chip, hz = made_chip("wideband", noise=density(HZ)), np.linspace(1, 3.84e6, 20_000)
    aliased_v = np.sqrt(np.trapezoid((density(hz) * response(hz)) ** 2, hz))
    assert aliased_v > 5 * input_noise_v(MODEL)
    assert quiet_uv(chip) == pytest.approx(1e4 * aliased_v, rel=0.04)


def test_the_recorded_noise_holds_the_clocks_jitter(monkeypatch):
    monkeypatch.setattr(recorded_noise, "RECORD_S", 1)
    chip = made_chip("wideband", v_per_root_hz=1e-12)
    shaky = replace(chip, converter=replace(MODEL, jitter_s=500e-12))
    assert quiet_uv(chip) == pytest.approx(0.97, abs=0.04)
    assert quiet_uv(shaky) == pytest.approx(1e4 * input_noise_v(shaky.converter), rel=0.03)
    assert quiet_uv(shaky) > 3


def test_the_ideal_recorder_adds_only_the_electrodes_noise(recording):
    mode = SECOND_ORDER_MODES["wideband"]
    tone = 1000 * np.sin(2 * np.pi * np.arange(15_000) / 30)
    bare, behind = (
        ideal_recording_uv(recording(tone, 30_000), mode, tip)
        for tip in (None, Electrode(1, 1, 1e6))
    )
    assert bare.shape == (15_000, 1)
    assert bare.std() == pytest.approx(707 * abs(ideal_band(mode)(1e3)), rel=0.005)
    hz = np.linspace(0, 60e3, 2000)
    band_hz = np.trapezoid(abs(ideal_band(mode)(hz) * np.sinc(hz / 30e3)) ** 2, hz)
    thermal_uv = 1e6 * np.sqrt(2 * 4 * 1.38e-23 * 310 * 1e6 * band_hz)
    assert (behind - bare).std() == pytest.approx(thermal_uv, rel=0.04)
