from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import welch

from neuro130.pdk_sky130.errors import InputError
from neuro130.verification.converters.first_order.chain import AmplifierOutput, large_tone, spectrum
from neuro130.verification.converters.first_order.linearity import (
    bracketed_linearity,
    model_linearity,
)
from neuro130.verification.converters.first_order.model import ModelConverter
from neuro130.verification.converters.first_order.offset_loop import model_settling
from neuro130.verification.converters.first_order.schedule import Schedule
from neuro130.verification.converters.noise import NoiseLaw, NoiseStream

WIDEBAND, EEG = Schedule(7, 1, 4), Schedule(12, 4, 1)
LAW = NoiseLaw(white=1e-12, flicker=4e-10, exponent=0.85)


def steady(model, schedule, volts):
    return ModelConverter(model, schedule, seed=None).convert(np.array(volts)[:, None, None])[:, 0]


def cubic(model, share):
    """Loses `share` of full scale at full scale."""
    volts = np.linspace(-0.75, 0.75, 121)
    bent = volts - share * volts**3 / 0.5**2
    return replace(model, input_v=tuple(volts), effective_v=tuple(bent))


@pytest.mark.parametrize("fields", [(1, 4, 1), (7, 1, 4), (7, 4, 1), (12, 4, 1), (5, 4096, 1)])
def test_a_perfect_modulator_gives_each_code_at_its_middle(perfect, fields):
    schedule = Schedule(*fields)
    codes = np.unique(np.linspace(0, schedule.decisions, 200).round())
    volts = (codes - schedule.decisions / 2) * perfect.lsb_v(schedule)
    assert np.array_equal(steady(perfect, schedule, volts), codes)


def test_an_overload_reads_as_an_end_code(perfect):
    assert steady(perfect, EEG, [-5, -0.13, 0.13, 5]).tolist() == [0, 0, 4095, 4095]


def test_blocks_of_any_size_give_the_same_codes(perfect):
    model = replace(perfect, noise=LAW, reference_noise=LAW)
    volts = np.random.default_rng(0).uniform(-0.01, 0.01, (60, 4, 3))
    schedule = Schedule(9, 16, 1)
    whole, pieces = (ModelConverter(model, schedule, 3, offset_loop="track") for _ in range(2))
    blocks = [pieces.convert(block) for block in np.split(volts, [1, 1, 23])]
    assert np.array_equal(np.concatenate(blocks), whole.convert(volts))


def test_the_code_counts_the_decisions_of_its_own_conversion_and_channel(perfect):
    volts = np.random.default_rng(0).uniform(-0.5, 0.5, (6000, 8, 3))
    converter = ModelConverter(perfect, WIDEBAND, 3, seed=None)
    codes = converter.convert(volts)
    assert np.array_equal(converter.decisions(volts).sum(axis=1), codes)
    # The reset slot takes one of the first point's sixteen.
    means = np.average(volts, axis=1, weights=[15] + [16] * 7)
    assert np.abs(codes - perfect.ideal_codes(WIDEBAND, means)).max() < 0.7


def test_more_points_than_slots_are_averaged(perfect):
    volts = np.array([0.5] * 3 + [-0.05, -0.05, 0.12])[None, :, None]
    converter = ModelConverter(perfect, Schedule(1, 4, 1), seed=None)
    assert converter.convert(volts).item() == 1
    assert converter.convert(volts - 0.01).item() == 0


@pytest.mark.parametrize(
    "volts", [np.zeros((4, 2)), np.zeros((4, 1, 3)), np.full((1, 1, 2), np.nan)]
)
def test_bad_input_is_refused(perfect, volts):
    with pytest.raises(InputError, match="converter"):
        ModelConverter(perfect, WIDEBAND, 2).convert(volts)


def test_the_noise_stream_has_the_density_of_its_law():
    volts = NoiseStream(LAW, 4000, 1 / 4000, 32, np.random.default_rng(0)).take(1 << 15)
    hz, density = welch(volts, 4000, nperseg=1 << 13, axis=0)
    for low, high in (1, 4), (10, 30), (100, 300), (1000, 1900):
        band = (hz >= low) & (hz < high)
        assert density[band].mean() / LAW.density(hz[band]).mean() == pytest.approx(1, abs=0.2)


def test_a_fit_finds_the_law_again():
    hz = np.geomspace(0.1, 1e5, 25)
    assert NoiseLaw.fit(hz, LAW.density(hz)).density(hz) / LAW.density(hz) == pytest.approx(1, 0.03)


def test_a_cubic_gives_the_inl_and_thd_of_the_closed_forms(perfect):
    model = cubic(perfect, 0.02)
    inl = np.abs(model_linearity(model, Schedule(7, 4, 4)).inl).max()
    assert inl == pytest.approx(0.385 * 0.02 / 16 * 63.5, abs=0.02)
    assert np.abs(model_linearity(model, WIDEBAND).inl).max() == pytest.approx(0.5, abs=0.05)
    thd = spectrum(model, Schedule(10, 1, 8), None, 0.25, 50).thd
    assert thd == pytest.approx(0.02 / 4 / 4, rel=0.05)


def test_a_leak_opens_a_dead_zone_and_loses_codes(perfect):
    assert model_linearity(perfect, EEG).missing == 0
    leaky = model_linearity(replace(perfect, leak_s=50e-6), EEG)
    assert leaky.missing > 0
    assert leaky.dnl.max() > 1


def test_a_perfect_converter_has_all_its_bits(perfect):
    assert large_tone(perfect, Schedule(8, 4, 8), None, 20).enob == pytest.approx(8, abs=0.05)


def test_white_amplifier_noise_is_folded_into_the_band(perfect):
    """A mean over T of a density S has the variance S / 2T."""
    schedule = Schedule(10, 16, 1)
    amplifier = AmplifierOutput(100, np.array([0.01, 1e6]), np.full(2, 20e-6))
    found_v = spectrum(perfect, schedule, amplifier).rms * perfect.lsb_v(schedule)
    assert found_v == pytest.approx(20e-6 * np.sqrt(schedule.rate_hz / 2), rel=0.06)


def test_the_offset_loop_tracks_freezes_and_clears(perfect):
    converter = ModelConverter(perfect, WIDEBAND, 2, None, (0.1, -0.06), "track")
    assert set(converter.convert(np.zeros((100, 1, 2)))[-10:].ravel()) <= {63, 64}
    converter.offset_loop = "freeze"
    frozen = converter.convert(np.full((100, 1, 2), 0.204))
    assert np.abs(frozen - perfect.ideal_codes(WIDEBAND, 0.204)).max() < 0.7
    converter.offset_loop = "clear"
    assert converter.convert(np.zeros((1, 1, 2))).tolist() == [[76, 56]]


def test_a_lossy_pump_cannot_reach_the_offset(perfect):
    lossy = replace(perfect, pump_loss=0.03)
    assert lossy.correction_range_v(WIDEBAND) < 0.1
    assert model_settling(lossy, WIDEBAND, 0.1).left > 5
    assert model_settling(perfect, WIDEBAND, 0.1).left == 0.5


def test_a_count_at_each_middle_bounds_the_linearity():
    assert bracketed_linearity(range(8)) == (0.5, 1.0, 0)
    assert bracketed_linearity([0, 1, 2, 2, 4, 5, 6, 7]) == (1.5, 2.0, 1)
