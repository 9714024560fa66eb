import numpy as np
import pytest

from neuro130.scripts.benchmarks import replay as benchmark
from neuro130.scripts.spec import Spec
from neuro130.verification.replay.experiments import recovered_spikes


def test_large_spikes_are_recovered(shared):
    run = benchmark.spike_run(Spec(), shared / "recordings")
    spikes = recovered_spikes(*run[:4])
    assert spikes.large > 300
    assert spikes.recovered >= 0.95 * spikes.large
    assert spikes.spurious <= 0.02 * spikes.large
    assert run.comparison.score(0).clipped == 0
    # A recorder that is late by a millisecond, inverted or noisy does not pass.
    noise = np.random.default_rng(0).normal(0, 150, len(run.output))
    for faulty in (np.roll(run.output, 16), -run.output, run.output + noise):
        found = recovered_spikes(run.given, run.given_hz, faulty, run.output_hz)
        assert found.recovered < 0.5 * spikes.large


def test_the_rise_of_alpha_is_kept(shared):
    run = benchmark.alpha_run(Spec(), shared / "recordings")
    rise = benchmark.alpha_rise(run.given, run.given_hz)
    assert rise > 1.5
    assert benchmark.alpha_rise(run.output, run.output_hz) == pytest.approx(rise, rel=0.1)
    noisy = run.output + np.random.default_rng(0).normal(0, 60, len(run.output))
    assert benchmark.alpha_rise(noisy, run.output_hz) < 0.9 * rise


@pytest.mark.slow
@pytest.mark.parametrize("mode", benchmark.FIELD_POTENTIALS)
def test_field_potentials_correlate_with_the_band_limited_input(shared, mode):
    run = benchmark.field_potential_run(Spec(), shared / "recordings", mode)
    # Made here by FFT, so that it shares no code with the chain.
    size = len(run.given) + 10_000
    s = 1j * np.fft.rfftfreq(size, 1 / run.given_hz)
    spectrum = np.fft.rfft(run.given - run.given.mean(), size) * s / (s + 0.2) / (1 + s / 200)
    limited = np.fft.irfft(spectrum, size)[: len(run.given)]
    assert np.corrcoef(limited, run.output)[0, 1] >= 0.99
    assert run.comparison.score(0).correlation >= 0.99


@pytest.mark.slow
def test_the_benchmarks_give_their_rows(shared, tmp_path):
    rows = benchmark.speed(Spec(), "spike", seconds=1)
    rows += benchmark.paper_experiments(Spec(), shared / "recordings", tmp_path / "picture.png")
    assert all(np.isfinite(row["value"]) for row in rows)
    assert (tmp_path / "picture.png").stat().st_size > 10_000
