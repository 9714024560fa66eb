import numpy as np
import pytest
from scipy import signal

from neuro130.verification.replay.filters import LAG, Filter

RATE = 64_000


def band(highpass, lowpass):
    def response(hz):
        s = 1j * hz
        return 100 * s / (s + highpass) / (1 + s / lowpass) / (1 + s / 40e3)

    return response


def shelved(hz):
    return band(0.2, 8200)(hz) * (1 + 0.8j * hz / 3) / (1 + 1j * hz / 3)


@pytest.mark.parametrize(
    "response", [band(0.2, 8200), band(100, 7000), band(0.05, 30), shelved, lambda hz: 1 + 0j * hz]
)
def test_sines_come_out_as_the_response_says(response):
    hz = np.array([[1], [30], [1000], [9000]])
    points = np.arange(RATE)
    chosen = Filter(response, RATE, 4)
    output = np.hstack(
        [chosen(part) for part in np.array_split(np.cos(2 * np.pi * hz * points / RATE), 7, 1)]
    )
    wanted = (response(hz) * np.exp(2j * np.pi * hz * (points - LAG) / RATE)).real
    # The start from rest leaves a slow tail, which a cubic takes away.
    miss = (output - wanted)[:, RATE // 4 :]
    tail = np.polynomial.polynomial.polyfit(points[: miss.shape[1]] / RATE, miss.T, 3)
    miss -= np.polynomial.polynomial.polyval(points[: miss.shape[1]] / RATE, tail)
    assert np.abs(miss).max() < 0.005 * np.abs(response(hz)).max()
    assert chosen.misfit < 0.005


def test_a_response_that_it_cannot_follow_shows_in_the_misfit():
    assert Filter(lambda hz: 1 / (1 - (hz / 20) ** 2 + 0.1j * hz / 20), RATE, 1).misfit > 0.1


def test_noise_gets_its_flicker():
    def density(hz):
        return np.sqrt(1 + 30 / hz) / np.abs(1 + 1j * hz / 200)

    white = np.random.default_rng(0).standard_normal((8, 200_000)) * np.sqrt(2000 / 2)
    shaped = Filter(density, 2000, 8, sections=7, keep_phase=False)(white)
    hz, power = signal.welch(shaped, 2000, nperseg=4000)
    for at in (3, 20, 200, 1500):
        assert np.sqrt(power[:, at].mean()) == pytest.approx(density(hz[at]), rel=0.08)
