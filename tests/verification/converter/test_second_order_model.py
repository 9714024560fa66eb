"""The second-order model against a plain integration of its circuit, and against theory."""

from dataclasses import replace

import numpy as np
import pytest

from neuro130.digital.second_order_timing import SecondOrderTiming
from neuro130.pdk_sky130.errors import InputError
from neuro130.verification.converters.noise import NoiseLaw
from neuro130.verification.converters.second_order import spectra
from neuro130.verification.converters.second_order.loop import BATCH
from neuro130.verification.converters.second_order.model import Converters, Model, codes_of

QUIET = Model(jitter_s=0)
VOLTS = np.linspace(-1, 1, 201)


@pytest.fixture(autouse=True)
def short_records(monkeypatch):
    monkeypatch.setattr(spectra, "_CONVERSIONS", 1 << 14)


def integrated(model, volts, decisions, steps=200):
    """The two capacitors as each tick starts, and the comparator's input, in small steps."""
    first = second = 0.0
    rows = []
    for fed in np.where([False, *decisions[:-1]], 1, -1):
        error, start = volts / model.reference_v - fed, (first, second)
        for step in range(steps):
            if step == round((1 - model.delay) * steps):
                rows.append((*start, first + model.lead * error + model.ratio * second))
            second += (first + error / steps / 2 + model.lead * error) / steps
            first += error / steps
    return np.transpose(rows)


@pytest.mark.parametrize(("volts", "changes"), [(0.31, {}), (-0.47, {"lead": 0.9, "delay": 0.7})])
def test_the_traces_are_those_of_the_circuit(volts, changes):
    model = replace(QUIET, leaks=(np.inf, np.inf), **changes)
    decisions = Converters(model).decisions([[[volts]]]).ravel()
    traces = model.follow(volts)
    assert np.array(traces) == pytest.approx(integrated(model, volts, decisions), abs=0.01)
    assert ((traces.seen > 0) == decisions).all()


def test_given_decisions_replace_the_models():
    first = replace(QUIET, leaks=(np.inf, np.inf)).follow(0, [True] * 254).first
    assert first[:4] == pytest.approx([0, 1, 0, -1])


def test_a_head_start_integrates_the_first_error_for_longer():
    assert replace(QUIET, head_start=0.06).follow(0.715 / 2).first[0] == pytest.approx(0.09)


def test_codes_are_the_weighted_decisions_across_batches():
    volts = np.random.default_rng(0).uniform(-0.9, 0.9, (BATCH // 3 + 5, 2, 3))
    model = Model(noise=NoiseLaw(3e-13), comparator=0.05, reset=0.01, swing=8)
    decisions = Converters(model, 3, seed=4).decisions(volts)
    codes = Converters(model, 3, seed=4).convert(volts)
    assert (codes == codes_of(decisions.transpose(0, 2, 1))).all()
    assert (codes != Converters(model, 3, seed=5).convert(volts)).mean() > 0.3
    assert codes_of([[0] * 254, [1] * 254, [1] + [0] * 253]).tolist() == [0, 16319, 127]


def test_the_host_decodes_the_input():
    volts = np.linspace(-0.5, 0.5, 999)
    codes = replace(QUIET, offset_v=0.004).codes(volts)
    decoded = SecondOrderTiming().microvolts(codes) / 1e4
    assert decoded == pytest.approx(volts + 0.004, abs=4e-4)
    assert QUIET.volts(codes) == pytest.approx(decoded, abs=1e-9)


@pytest.mark.parametrize(("points", "hz"), [(4, 7500), (8, 22_500), (256, 100e3), (300, 100e3)])
def test_a_tone_in_few_points_gets_the_response_of_the_ramp(points, hz):
    phases = np.arange(64)[:, None] * 2 * np.pi / 64
    turn = 2 * np.pi * hz / 30e3
    means = np.diff(np.sin(phases + turn * np.linspace(0, 1, points + 1))) * points / turn
    ramp = np.arange(256, 2, -1)
    gain = abs(np.exp(1j * turn * np.arange(254) / 256) @ ramp) / ramp.sum()
    assert QUIET.volts(QUIET.codes(0.4 * means)).std() * 2**0.5 == pytest.approx(0.4 * gain, 3e-3)
    assert (means @ Converters(QUIET).weights(points)).std() * 2**0.5 == pytest.approx(gain, 3e-3)
    assert spectra.response(hz) == pytest.approx(gain, 1e-3)


def test_white_noise_has_the_bandwidth_of_the_ramp():
    expected_v = (1e-10 * 15e3 * 4 / 3 * 256 / 254) ** 0.5
    model = replace(QUIET, noise=NoiseLaw(1e-10))
    assert spectra.input_noise_v(model) == pytest.approx(expected_v, rel=0.03)
    flat = np.array([0.1, 3.84e6]), np.full(2, 1e-10)
    assert spectra.through_weights_v(*flat) == pytest.approx(expected_v, rel=0.01)


def test_the_references_noise_grows_with_the_input():
    model = replace(QUIET, reference_noise=NoiseLaw(1e-10))
    assert spectra.input_noise_v(model, 0.25) == pytest.approx(0.71e-3, rel=0.05)
    assert spectra.input_noise_v(model, 0) < 60e-6


def test_jitter_adds_the_charge_of_each_edge():
    model = replace(QUIET, jitter_s=1e-9)
    bits = Converters(model, seed=0).decisions(np.full((200, 1, 1), 0.01))[..., 0]
    edges, weights = np.diff(bits, prepend=False).mean(axis=0), np.arange(255, 1, -1)
    expected_v = 0.715 * 2 * 1e-9 * 7.68e6 * np.sqrt(edges @ weights**2) / 32895
    assert spectra.input_noise_v(model, 0.01) == pytest.approx(expected_v, rel=0.04)
    assert spectra.input_noise_v(model) > 1.1 * spectra.input_noise_v(model, 0)
    assert np.all(np.diff(spectra.noise_against_jitter(model, (0, 1e-10, 3e-10))) > 30e-6)


def test_distortion_follows_the_curve_and_the_edges():
    bent = replace(QUIET, input_v=tuple(VOLTS), effective_v=tuple(VOLTS - 0.04 * VOLTS**3))
    found = spectra.tone(bent, 0.5)
    assert found.thd == pytest.approx(0.01 / 4, rel=0.05)
    assert found.enob == pytest.approx((found.sndr_db - 1.76) / 6.02, abs=0.03)
    assert spectra.tone(QUIET, 0.5).thd < 5e-5
    assert spectra.tone(replace(QUIET, asymmetry_s=4e-10), 0.5).thd > 4e-4
    turns = 2 * np.pi * np.arange(50) / 50
    wave = 0.4 * np.sin(turns) + 0.004 * np.cos(2 * turns)
    assert spectra.periodic(QUIET, wave).thd == pytest.approx(0.01, rel=0.01)


def test_the_plotted_curves_show_a_bend_at_its_size():
    bent = replace(QUIET, input_v=tuple(VOLTS), effective_v=tuple(VOLTS - 0.04 * VOLTS**3))
    # A cube leaves 0.4 of its end value about the best line.
    assert abs(spectra.inl(bent)[1]).max() * bent.lsb_v == pytest.approx(0.4 * 0.04 / 8, rel=0.1)
    assert abs(spectra.inl(QUIET)[1]).max() < 1
    hz, level_db = spectra.spectrum(bent, 0.5 * np.sin(np.pi / 2 * np.arange(4)))
    assert hz[level_db.argmax()] == pytest.approx(1e3, rel=0.01)
    assert level_db.max() == pytest.approx(0, abs=0.2)
    assert level_db[hz > 2e3].max() == pytest.approx(20 * np.log10(0.01 / 4), abs=1)


def test_a_leak_or_an_early_saturation_shows_as_missing_range():
    assert spectra.largest_gap_v(QUIET) < 3 * QUIET.lsb_v
    assert spectra.largest_gap_v(replace(QUIET, leaks=(20, 20))) > 2e-3
    clipped = replace(QUIET, input_v=(-0.45, 0.45), effective_v=(-0.45, 0.45))
    assert spectra.largest_gap_v(clipped) == pytest.approx(0.05, rel=0.02)


def test_another_clock_keeps_the_time_constants():
    slow = QUIET.at_clock(3.84e6)
    assert (slow.rate_hz, slow.ratio, slow.lead) == (15e3, 0.7, 0.35)
    assert slow.leaks == (1000, 42.5)


def test_the_figures_say_what_they_are_of():
    figures = spectra.figures(Model(noise=NoiseLaw(3e-13))).figures
    assert figures["converter.noise"].value == figures["converter.jitter.50_ps"].value
    assert "50 ps of jitter" in figures["converter.noise"].of
    assert figures["converter.alias.30000_hz"].value == pytest.approx(-10, abs=0.1)
    assert {each.source for each in figures.values()} == {"model"}


@pytest.mark.parametrize("volts", [np.zeros((3, 2)), np.zeros((3, 0, 1)), [[[np.nan]]]])
def test_what_is_no_input_is_refused(volts):
    with pytest.raises(InputError, match="converter"):
        Converters(QUIET).convert(volts)
