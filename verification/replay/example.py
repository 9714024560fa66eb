"""A made-up recording that suits a mode, for users who have no file of their own."""

from pathlib import Path

import numpy as np
from scipy import signal

from neuro130.digital.modes import Mode
from neuro130.verification.replay.recording import Recording, Samples

_OFFSETS_UV = (35_000, -12_000)
_SPIKES_ABOVE_HZ = 2000


def _spikes(rng: np.random.Generator, rate_hz: float, length: int, peak_uv: float) -> Samples:
    ms = np.arange(-1, 3, 1e3 / rate_hz)
    shape = 0.35 * np.exp(-(((ms - 0.6) / 0.45) ** 2)) - np.exp(-((ms / 0.2) ** 2))
    train = np.zeros(length)
    times = np.cumsum(0.005 + rng.exponential(0.04, length // len(ms))) * rate_hz
    train[times[times < length].astype(int)] = peak_uv
    return np.convolve(train, shape / -shape.min(), "same")


def example_recording(mode: Mode, max_channels: int) -> Recording:
    """Two channels on electrode offsets: 1/f background, bursts of alpha and, if fast, spikes."""
    rng = np.random.default_rng(130)
    rate_hz, length = 2 * mode.rate, 1 << (16 if mode.lowpass > _SPIKES_ABOVE_HZ else 14)
    seconds = np.arange(length) / rate_hz
    slow = np.exp(-2 * np.pi * 3 / rate_hz)
    channels = []
    for number, offset_uv in enumerate(_OFFSETS_UV[:max_channels], 1):
        background = signal.lfilter([(1 - slow**2) ** 0.5], [1, -slow], rng.normal(0, 30, length))
        alpha = 80 * np.sin(2 * np.pi * 10 * seconds) * np.sin(seconds * number / 2) ** 2
        trace = offset_uv + background + alpha
        if mode.lowpass > _SPIKES_ABOVE_HZ:
            trace += _spikes(rng, rate_hz, length, 500 / number)
        channels.append(trace)
    values = np.column_stack(channels)
    return Recording(
        Path("example"),
        ("example 1", "example 2")[:max_channels],
        rate_hz,
        length,
        (1.0,) * len(channels),
        lambda start, stop: values[start:stop],
        ("This is a generated example, not a real recording",),
    )
