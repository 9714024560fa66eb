"""Each electrode's impedance, from the channel's own response to the tone."""

import cmath
import math
import warnings
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from neuro130.digital.testing.session import Capture, Link, Session
from neuro130.digital.testing.state import SUPPLY_V, Channels, chosen, require_within
from neuro130.digital.testing.tone import (
    FUNDAMENTAL,
    Phasors,
    Tone,
    largest_signal,
    require_periods,
    signal_uv,
)

if TYPE_CHECKING:
    from neuro130.digital.driver import Chip

STRAY_F = 5e-12  # of a pad, its package and a short trace
_FRAMES_A_PERIOD = 6  # at the least
_TRIAL_SIZE, _TRIAL_PERIODS = 2, 2
_CREST = 4  # the spikes into a resistive electrode, over their fundamental
_ROOM = 0.6  # of the full scale
_SIGNAL_ROOM = 0.8  # with the channel's offset
_SIGNAL_CODES = 50  # a smaller peak would show the codes' steps, and a larger one is less linear
_LEAST_RESPONSE = 0.2  # of the test signal's size


class Impedance(NamedTuple):
    ohms: complex
    """NaN if the channel cannot measure it."""
    frequency_hz: float
    """The tone's: the nearest to 1 kHz that the conversions suit."""
    step_ohms: float
    """What moves the tone's peak by one code. A reading of less is rough."""

    @property
    def magnitude_ohms(self) -> float:
        return abs(self.ohms)

    @property
    def phase_degrees(self) -> float:
        """Negative for a capacitive electrode."""
        return math.degrees(cmath.phase(self.ohms))


class _Meter:
    """The test signal takes the tone's way from the summing node on, so all of that cancels."""

    def __init__(self, session: Session, channels: list[int], periods: int) -> None:
        self._session, self._channels, self._access = session, channels, session.access
        self._full_scale_uv, hertz = session.chip.full_scale_uv, session.access.frequency_hz
        timing = session.timing(_FRAMES_A_PERIOD * hertz)
        # A chip with few bits has time to spare, which buys gain. The rest slows the frames.
        spare = session.clock_hz / (_FRAMES_A_PERIOD * hertz * timing.clocks)
        spare = 1 if timing.fixed_frame_rate else max(spare, 1)
        self._gains = [1 << k for k in range(int(math.log2(spare)) + 1)]
        self._plain, self._periods = timing, periods
        self._signals: dict[tuple[int, int], tuple[Phasors, Capture]] = {}

    def _tone(self, gain: int) -> Tone:
        prescale = min(self._gains[-1] // gain, self._session.chip.most_prescale or 1)
        timing = replace(self._plain, gain=gain, prescale=prescale)
        return Tone.near(self._access.frequency_hz, self._periods, timing, self._session.clock_hz)

    def _signal_size(self, gain: int, offset_uv: float) -> int:
        """0 if none fits."""
        room_uv = _SIGNAL_ROOM * self._full_scale_uv / gain - abs(offset_uv)
        least_uv = _SIGNAL_CODES * self._plain.step_uv(self._full_scale_uv) / gain
        enough = max(largest_signal(self._access, least_uv, SUPPLY_V) + 1, _TRIAL_SIZE)
        return min(largest_signal(self._access, room_uv, SUPPLY_V), enough)

    def _inject(self, channel: int, tone: Tone, size: int) -> tuple[complex, Capture]:
        way = {"tone_negative": 0, "test_signal": [], "impedance_test": [channel]}
        phasors, found = self._session.listen(tone, size, **way)
        return complex(phasors[channel]), found

    def _range(self, channel: int, trial_gain: int = 1) -> tuple[int, int]:
        """The tone's size and the converter's gain, from short trials with ever finer codes."""
        tone, shares = self._tone(trial_gain), self._access.tone_shares
        trial = tone._replace(frames=tone.frames * _TRIAL_PERIODS // self._periods + 1)
        phasor, found = self._inject(channel, trial, _TRIAL_SIZE)
        if found.clipped[channel]:
            return 1, 1

        def fits(size: int, gain: int) -> bool:
            more_uv = _CREST * abs(phasor) * (shares[size] / shares[_TRIAL_SIZE] - 1)
            peak_uv = np.abs(found.microvolts[:, channel]).max() + more_uv
            has_signal = self._signal_size(gain, found.microvolts[:, channel].mean())
            return bool(peak_uv <= _ROOM * self._full_scale_uv / gain and has_signal)

        ranges = [(size, gain) for size in range(_TRIAL_SIZE, len(shares)) for gain in self._gains]
        size, gain = max((each for each in ranges if fits(*each)), default=(_TRIAL_SIZE, 1))
        return self._range(channel, gain) if trial_gain < gain < self._gains[-1] else (size, gain)

    def measure(self, channel: int, stray_farads: float) -> Impedance:
        size, gain = self._range(channel)
        tone, shares = self._tone(gain), self._access.tone_shares
        phasor, found = self._inject(channel, tone, size)
        own = self._signal_size(gain, found.microvolts[:, channel].mean()) or 1
        if (gain, own) not in self._signals:
            self._signals[gain, own] = self._session.listen_to_signal(tone, own, self._channels)
        signals, under_signal = self._signals[gain, own]
        signal, due_uv = signals[channel], FUNDAMENTAL * signal_uv(self._access, own, SUPPLY_V)
        clips = found.clipped[channel] or under_signal.clipped[channel]
        if clips or abs(signal) < _LEAST_RESPONSE * due_uv:
            cause = "clips" if clips else "does not pass the test signal"
            warnings.warn(f"channel {channel} {cause}, so it gives no impedance", stacklevel=3)
            return Impedance(complex(math.nan, math.nan), tone.frequency_hz, math.nan)
        per_uv = complex(2 * shares[own] / signal / shares[size])  # the signal has both sides
        access = replace(self._access, frequency_hz=tone.frequency_hz)
        step = per_uv * tone.timing.step_uv(self._full_scale_uv)
        step_ohms = abs(access.impedance(step) - access.impedance(0))
        return Impedance(
            access.impedance(phasor * per_uv, stray_farads), access.frequency_hz, step_ohms
        )


def measure_impedance(
    chip: "Chip",
    link: Link,
    channels: Channels = None,
    *,
    stray_farads: float = STRAY_F,
    periods: int = 64,
) -> dict[int, Impedance]:
    """Of these channels' electrodes at 1 kHz, one at a time, for `periods` of the tone each.

    `stray_farads` is what the pad, the package and the board put in parallel. It is taken out.
    """
    session = Session(chip, link, "measure_impedance")
    wanted, found = chosen(chip, channels), {}
    require_within("stray_farads", stray_farads, 0, 1e-9)
    require_periods(periods)
    meter = _Meter(session, wanted, periods)
    with session.borrowed():
        chip.enable_channels({*chip.enabled_channels(), *wanted})
        session.amplify(session.tone_band)
        for channel in wanted:
            found[channel] = meter.measure(channel, stray_farads)
    return found
