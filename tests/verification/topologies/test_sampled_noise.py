"""The periodic noise method, on cases with a known answer."""

import numpy as np
import pytest

from neuro130.pdk_sky130.process.models import Corner
from neuro130.pdk_sky130.tools.ngspice import simulate
from neuro130.verification.amplifiers.autozero.sampled_noise import folded, zeroed_power
from neuro130.verification.amplifiers.noise import band_power, thermal_energy

CLOCK_HZ = 2000


@pytest.mark.parametrize(("ohms", "farads"), [(1e3, 10e-12), (100e3, 1e-12)])
def test_a_switch_and_a_capacitor_give_kt_over_c_whatever_the_resistance(ohms, farads, tmp_path):
    netlist = f"vin in 0 dc 0 ac 1\nrswitch in held {ohms}\nchold held 0 {farads}"
    analyses = {"noise": "noise v(held) vin dec 6 0.1 100g\nsetplot previous"}
    spectrum = simulate(netlist, analyses, Corner(), tmp_path)["noise"]
    held = spectrum["frequency"].real, spectrum["onoise_spectrum"] ** 2
    at_hz = np.linspace(0.5, 200 * CLOCK_HZ, 20001)
    power = zeroed_power(at_hz, (held[0], 0 * held[1]), held, CLOCK_HZ)
    variance = thermal_energy(Corner()) / farads
    assert power.sum() * (at_hz[1] - at_hz[0]) == pytest.approx(variance, rel=0.02)
    assert power[0] == pytest.approx(2 * variance / CLOCK_HZ, rel=0.02)
    assert band_power(*held, (0.5, CLOCK_HZ / 2)) < variance / 1000, "a frozen clock misses it"


def test_steep_noise_folds_as_its_closed_form_says():
    """Of 1/f² noise, the sum over all bands is (π / fc)² / sin²(π f / fc)."""
    frequency_hz, at_hz = np.geomspace(0.01, 1e9, 100), np.array([10.0, 300, 900, 2500])
    whole = (np.pi / CLOCK_HZ / np.sin(np.pi * at_hz / CLOCK_HZ)) ** 2
    found = folded(at_hz, frequency_hz, frequency_hz**-2, CLOCK_HZ)
    assert found == pytest.approx(whole - at_hz**-2, rel=0.005)


def test_zeroed_white_and_flicker_noise_matches_a_run_in_time():
    points, periods = 128, 1 << 13
    rate_hz, count = points * CLOCK_HZ, points * periods
    frequency_hz = np.fft.rfftfreq(count, 1 / rate_hz)[1:]
    power = (1 + 500 / frequency_hz) / (1 + (frequency_hz / 7e3) ** 2)
    white = np.fft.rfft(np.random.default_rng(0).normal(size=count))
    noise = np.fft.irfft(white * np.sqrt(np.r_[0, power] * rate_hz / 2)).reshape(periods, points)
    zeroed = np.fft.rfft((noise - noise[:, :1]).ravel())[1:]
    measured = 2 * np.abs(zeroed) ** 2 / count / rate_hz
    at_hz = np.geomspace(0.5, 20e3, 400)
    predicted = zeroed_power(at_hz, (frequency_hz, power), (frequency_hz, power), CLOCK_HZ)
    for band in ((1, 1e3), (1e3, 10e3)):
        inside = (frequency_hz >= band[0]) & (frequency_hz < band[1])
        in_time = measured[inside].sum() * frequency_hz[0]
        assert band_power(at_hz, predicted, band) ** 0.5 == pytest.approx(in_time**0.5, rel=0.02)
