"""The arithmetic behind each figure, against closed forms."""

import math

import numpy as np
import pytest

from neuro130.analog.parameters import AmplifierParameters
from neuro130.pdk_sky130.process.models import Corner
from neuro130.verification.amplifiers.bandpass.defaults import BandpassLimits
from neuro130.verification.amplifiers.limits import AmplifierLimits
from neuro130.verification.amplifiers.noise import band_power, efficiency_factor
from neuro130.verification.amplifiers.response import Response
from neuro130.verification.amplifiers.stability import phase_margin_deg
from neuro130.verification.amplifiers.transients import Settling, harmonic_distortion

HZ = np.geomspace(1e-3, 1e6, 91)


def pole(hertz):
    return 1 / (1 + 1j * HZ / hertz)


def test_gain_corners_and_phase_of_a_known_filter():
    response = Response(HZ, 100 * (1 - pole(0.2)) * pole(8200))
    assert response.gain_db == pytest.approx(40, abs=0.001)
    assert (response.highpass_hz, response.lowpass_hz) == pytest.approx((0.2, 8200), rel=0.001)
    assert response.complex_at(8200) == pytest.approx(100 / (1 + 1j), rel=0.005)


def test_a_corner_off_the_sweep_is_not_a_number():
    assert math.isnan(Response(HZ, pole(100)).highpass_hz)


def test_band_power_of_white_and_flicker_noise():
    assert band_power(HZ, np.ones_like(HZ)) == pytest.approx(50e3 - 0.5, rel=1e-3)
    assert band_power(HZ, 1 / HZ, (1, 1e3)) == pytest.approx(math.log(1e3), rel=1e-3)
    assert math.isnan(band_power(HZ[:50], 1 / HZ[:50]))


def test_the_papers_own_figures_give_its_nef():
    assert efficiency_factor(1.94e-6, 12.2e-6, 8200, Corner()) == pytest.approx(2.9, abs=0.03)


@pytest.mark.parametrize("gain", [1e3, 1e7])
def test_phase_margin_of_known_loops(gain):
    integrator = gain * pole(1e3 / gain)
    assert phase_margin_deg(integrator) == pytest.approx(90, abs=0.2)
    assert phase_margin_deg(integrator * pole(1e3)) == pytest.approx(51.8, abs=0.5)
    assert phase_margin_deg(integrator * pole(10) ** 2) < -60
    assert math.isnan(phase_margin_deg(-integrator))
    assert math.isnan(phase_margin_deg(0.5 * pole(1)))


def test_a_loop_that_lags_half_a_turn_far_below_unity_is_no_latch():
    loop_gain = 1e9 * pole(0.01) * pole(0.01) / pole(1e3 / 30) * pole(1e9)
    assert phase_margin_deg(loop_gain) == pytest.approx(89.4, abs=0.5)


def test_distortion_is_found_under_a_drift_and_on_uneven_steps():
    time_s = np.sort(np.random.default_rng(0).uniform(0, 2e-3, 300))
    phase = 2e3 * np.pi * time_s
    volts = np.sin(phase) + 0.003 * np.cos(2 * phase) + 0.004 * np.sin(3 * phase) + 50 * time_s
    assert harmonic_distortion(time_s, volts, 1e3) == pytest.approx(0.005, rel=1e-6)


def test_settling_counts_the_last_excursion_and_the_reset():
    time_s, quiet = np.arange(10.0), np.zeros(10)
    late = np.where(time_s == 6, 1.0, 0)
    assert Settling(time_s, quiet, late, quiet, 2).settled_s == 7
    assert Settling(time_s, quiet, quiet, late, 2).settled_s == 7
    assert Settling(time_s, quiet, quiet, quiet, 2).settled_s == 2
    assert Settling(time_s, quiet, quiet + 1, quiet, 2).settled_s == 9
    assert Settling(time_s, quiet, quiet * np.nan, quiet, 2).settled_s == 9


def test_the_default_amplifier_is_held_to_the_default_limits():
    assert BandpassLimits.in_force(AmplifierParameters()) == (
        usual := BandpassLimits(**BandpassLimits.DEFAULTS)
    )
    larger = BandpassLimits.in_force(AmplifierParameters(gain_db=46, input_capacitance=80e-12))
    assert larger.modes == usual.modes
    assert larger.thd_input == pytest.approx(4.7e-3, rel=0.01)


def test_limits_follow_the_spec_unless_they_are_set():
    small = AmplifierParameters(input_capacitance=10e-12)
    assert BandpassLimits.in_force(small).modes["wideband"].noise == pytest.approx(2 * 1.94e-6)
    given = AmplifierLimits(modes={"wideband": {"noise": "1.94 uV"}}, thd=0.001)
    limits = BandpassLimits.in_force(small, given)
    assert (limits.modes["wideband"].noise, limits.thd) == (1.94e-6, 0.001)
    assert limits.modes["wideband"].power == 20e-6
    assert limits.modes["eeg"].noise == pytest.approx(2 * 1.65e-6)
    assert BandpassLimits.in_force(small, limits) == limits
