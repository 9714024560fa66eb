"""Error, SNR, clipping and what the plot shows, gathered a block at a time."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import signal

from neuro130.verification.replay.chain import Played
from neuro130.verification.replay.filters import Curve
from neuro130.verification.replay.recording import Samples

PLOTTED_CHANNELS = 4
_ENVELOPE_BINS = 600
_DETAIL_SAMPLES = 300


class Spectrum:
    """Welch's estimate in µV/√Hz, by [frequency, channel]."""

    def __init__(self, rate_hz: float, length: int, longest: int = 2048) -> None:
        self._rate_hz, self._size = rate_hz, min(length, longest)
        self.frequency_hz = np.fft.rfftfreq(self._size, 1 / rate_hz)
        self._waiting: list[Samples] = []
        self._sum: Curve = np.zeros(1)
        self._segments = 0

    def add(self, block: Samples) -> None:
        rows = np.concatenate([*self._waiting, block])
        hop = self._size - self._size // 2
        if (segments := (len(rows) - self._size // 2) // hop) > 0:
            power = signal.welch(rows, self._rate_hz, nperseg=self._size, axis=0)[1]
            self._sum = self._sum + segments * power
            self._segments += segments
            rows = rows[segments * hop :]
        self._waiting = [rows]

    @property
    def density(self) -> Curve:
        return np.sqrt(self._sum / self._segments)


@dataclass(frozen=True)
class Score:
    """One channel's output against the ideal recorder's, in µVrms."""

    signal_uv: float
    error_uv: float
    noise_uv: float  # the part of the error that is neither gain nor frequency response
    gain: float
    correlation: float
    clipped: int  # samples at the converter's limits, or with the amplifier saturated
    saturated: int  # of those, the amplifier's
    first_clipped_s: float | None

    @property
    def snr_db(self) -> float:
        ratio = self.signal_uv / self.error_uv
        return 20 * math.log10(ratio) if ratio else -math.inf


class Comparison:
    def __init__(self, rate_hz: float, length: int, channels: int) -> None:
        self.rate_hz, self.length = rate_hz, length
        self._seen = 0
        self._sums = np.zeros((7, channels))
        self._clipped = np.zeros((2, channels), int)
        self._first_clipped = np.full(channels, length)
        shown = min(channels, PLOTTED_CHANNELS)
        self.spectra = {name: Spectrum(rate_hz, length) for name in ("output", "error")}
        # [low or high, bin, ideal or output, channel]
        self.envelope = np.full((2, min(length, _ENVELOPE_BINS), 2, shown), np.nan)
        # About each channel's largest input: the first sample, and [sample, ideal or output].
        self.details = [(0, np.zeros((0, 2)))] * shown
        self._peaks = np.full(shown, -1.0)

    def add(self, played: Played) -> None:
        ideal, output = played.ideal_uv, played.output_uv
        error, noise = output - ideal, output - played.linear_uv
        terms = (ideal, output, ideal**2, output**2, ideal * output, error**2, noise**2)
        self._sums += [term.sum(axis=0) for term in terms]
        clipped = played.at_limit | played.saturated
        self._clipped += [clipped.sum(axis=0), played.saturated.sum(axis=0)]
        first = np.where(clipped.any(axis=0), self._seen + clipped.argmax(axis=0), self.length)
        self._first_clipped = np.minimum(self._first_clipped, first)
        self.spectra["output"].add(output[:, :PLOTTED_CHANNELS])
        self.spectra["error"].add(error[:, :PLOTTED_CHANNELS])
        self._keep_traces(np.stack([ideal[:, :PLOTTED_CHANNELS], output[:, :PLOTTED_CHANNELS]], 1))
        self._seen += len(output)

    def _keep_traces(self, traces: Curve) -> None:
        bins = (self._seen + np.arange(len(traces))) * self.envelope.shape[1] // self.length
        touched, starts = np.unique(bins, return_index=True)
        for edge, pick in zip(self.envelope, (np.fmin, np.fmax), strict=True):
            edge[touched] = pick(edge[touched], pick.reduceat(traces, starts))
        for channel, sizes in enumerate(np.abs(traces[:, 0]).T):
            if sizes.max() > self._peaks[channel]:
                self._peaks[channel] = sizes.max()
                centred = int(sizes.argmax()) - _DETAIL_SAMPLES // 2
                start = max(0, min(centred, len(traces) - _DETAIL_SAMPLES))
                detail = traces[start : start + _DETAIL_SAMPLES, :, channel]
                self.details[channel] = self._seen + start, detail.copy()

    def score(self, channel: int) -> Score:
        means = (self._sums[:, channel] / self._seen).tolist()
        ideal, output, ideal_squared, output_squared, product, error, noise = means
        ideal_power, shared = ideal_squared - ideal**2, product - ideal * output
        powers = ideal_power * (output_squared - output**2)
        first = int(self._first_clipped[channel])
        return Score(
            math.sqrt(ideal_squared),
            math.sqrt(error),
            math.sqrt(noise),
            shared / ideal_power if ideal_power > 0 else math.nan,
            shared / math.sqrt(powers) if powers > 0 else math.nan,
            int(self._clipped[0, channel]),
            int(self._clipped[1, channel]),
            first / self.rate_hz if first < self.length else None,
        )
