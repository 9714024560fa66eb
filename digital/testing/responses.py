"""What the channels make of the test signal and of the direct drive."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from neuro130.digital.registers import BAND
from neuro130.digital.testing.session import Capture, Link, Session
from neuro130.digital.testing.state import SUPPLY_V, chosen, require_supply
from neuro130.digital.testing.switches import drive_fields
from neuro130.digital.testing.tone import (
    FUNDAMENTAL,
    Floats,
    Tone,
    largest_signal,
    signal_uv,
    slowest_hz,
)
from neuro130.digital.timing import Timing
from neuro130.digital.tuning import Band
from neuro130.pdk_sky130.errors import InputError

if TYPE_CHECKING:
    from neuro130.digital.driver import Chip

FRAMES_A_PERIOD = 3  # at the least
_BELOW_CORNER = 5
_TONES_APART = 2.5
_CORNER_ROOM = 0.3  # of the full scale: the amplifier must not slew
_USUAL_FULL_SCALE_V = 0.5
_DRIVE_FRAMES = 4
_DRIVE_SETTLING_S = 1e-3  # the amplifiers run down, and a line of nanoamperes charges the buffer
_FIRST_LINE = 2  # of `pad_source`: the ladder's own tap, which shows the buffer's offset
_LADDER_SHARE = 3 / 8


class Gains(NamedTuple):
    """By channel: the reading over the input, with the converter's own roll-off taken out."""

    frequency_hz: float
    gains: Floats
    clipped: NDArray[np.bool_]


class Passband(NamedTuple):
    timing: Timing
    gains: Floats  # in mid-band
    lowpass_hz: Floats  # infinite if the gain does not fall
    clipped: NDArray[np.bool_]


def middle_hz(session: Session, band: Band) -> float:
    """A tone that both corners leave nearly whole, if the divider can make it."""
    hertz = min(session.access.frequency_hz, band.lowpass_hz / _BELOW_CORNER)
    return max(hertz, math.sqrt(band.highpass_hz * band.lowpass_hz), slowest_hz(session.clock_hz))


def signal_gains(session: Session, tone: Tone, room: float, supply_v: float) -> Gains:
    """With the largest test signal that takes no more than `room` of the full scale."""
    chip, timing = session.chip, tone.timing
    full_scale_uv = chip.full_scale_uv / timing.gain
    size = largest_signal(session.access, room * full_scale_uv, supply_v) or 1
    if (peak_uv := signal_uv(session.access, size, supply_v)) > full_scale_uv:
        raise InputError(
            f"the smallest test signal, {peak_uv:.0f} µV, is beyond the full scale at a gain of"
            f" {timing.gain}: take a mode with less gain"
        )
    phasors, found = session.listen_to_signal(tone, size, chosen(chip, None))
    due_uv = FUNDAMENTAL * peak_uv * timing.response(tone.frequency_hz / tone.clock_hz)
    return Gains(tone.frequency_hz, np.abs(phasors) / due_uv, found.clipped)


def passed(frequency_hz: float, highpass_hz: float, lowpass_hz: float = math.inf) -> float:
    """By one pole at each corner."""
    return 1 / math.hypot(1, highpass_hz / frequency_hz) / math.hypot(1, frequency_hz / lowpass_hz)


def passband(session: Session, band: Band, periods: int, supply_v: float) -> Passband:
    """Of amplifiers that are set to `band`: from a tone in its middle, and one at its corner."""
    low_hz = middle_hz(session, band)
    high_hz = max(band.lowpass_hz, _TONES_APART * low_hz)
    timing = session.timing(FRAMES_A_PERIOD * high_hz)
    high_hz = min(high_hz, timing.frame_rate(session.clock_hz) / FRAMES_A_PERIOD)
    tones = (
        Tone.near(low_hz, periods, timing, session.clock_hz),
        Tone.near(high_hz, 4 * periods, timing, session.clock_hz),
    )
    low, high = (signal_gains(session, tone, _CORNER_ROOM, supply_v) for tone in tones)
    at_low, at_high = (g.gains / passed(g.frequency_hz, band.highpass_hz) for g in (low, high))
    # Behind one pole, 1 / gain² is a straight line over frequency².
    losses = [1 / np.maximum(gains, 1e-6) ** 2 for gains in (at_low, at_high)]
    slope = np.maximum((losses[1] - losses[0]) / (high.frequency_hz**2 - low.frequency_hz**2), 0)
    # A corner far below the lower tone leaves that line too little to stand on.
    flat = np.maximum(losses[0] - slope * low.frequency_hz**2, losses[0] / 4)
    with np.errstate(divide="ignore"):
        return Passband(timing, flat**-0.5, np.sqrt(flat / slope), low.clipped | high.clipped)


def _driven(
    session: Session, timing: Timing, channels: Sequence[int], **fields: int
) -> tuple[Floats, Capture]:
    """Each converter's mean, in volts at its own input. Only `channels` are driven."""
    fields |= {"direct_drive": 1, "tone_half_period": 0, "tone_size": 0}
    found = session.capture(timing, _DRIVE_FRAMES, _DRIVE_SETTLING_S, **fields, watch=channels)
    full_scale_v = session.tuning.full_scale_v or _USUAL_FULL_SCALE_V
    return found.microvolts.mean(axis=0) * full_scale_v / session.chip.full_scale_uv, found


def converter_responses(session: Session, timing: Timing, supply_v: float) -> tuple[Floats, Floats]:
    """With the amplifiers off: each converter's gain, and its offset over its full scale."""
    every, clock = sorted(chosen(session.chip, None)), session.tuning.amplifier_clock
    # A chopper that is off still loads the ladder, so several would pull it far down.
    is_chopped = clock is not None and clock.zeroing_s is None
    least, most = session.access.drive_shares
    gains, middle_uv = np.zeros((2, len(every)))
    for group in [[channel] for channel in every] if is_chopped else [every]:
        (high_v, high), (low_v, low) = (
            _driven(session, timing, group, **drive_fields(sign)) for sign in (1, -1)
        )
        middle_uv[group] = (high.microvolts + low.microvolts).mean(axis=0)[group] / 2
        gains[group] = (high_v - low_v)[group] / (2 * supply_v * (most - least))
    return gains, middle_uv / session.chip.full_scale_uv


def measure_bias_lines(chip: "Chip", link: Link, supply_v: float = SUPPLY_V) -> dict[str, float]:
    """Each line's volts in the widest band, as the converters read them through the pad's buffer.

    NaN is beyond their range. Nothing else may drive `test_pad_p`.
    """
    session = Session(chip, link, "measure_bias_lines")
    require_supply(supply_v)
    timing, names, found = session.timing(10e3), session.access.pad_sources, {}
    with session.borrowed():
        chip.enable_channels(chosen(chip, None))
        chip.write(BAND, **session.widest_band.codes)
        gains, _ = converter_responses(session, timing, supply_v)
        channel = int(np.argsort(gains)[len(gains) // 2])
        for code in range(_FIRST_LINE, len(names)):
            found[names[code]] = math.nan
            for raised, share in enumerate(session.access.drive_shares):
                way = {"pad_source": code, "drive_from_pads": 1, "tone_negative": raised}
                volts, read = _driven(session, timing, [channel], tone_level=0, **way)
                if gains[channel] > 0.5 and not read.clipped[channel]:
                    found[names[code]] = float(volts[channel] / gains[channel] + share * supply_v)
                    break
    offset_v = found.pop(names[_FIRST_LINE]) - _LADDER_SHARE * supply_v
    return {name: volts - offset_v for name, volts in found.items()}
