"""Find a die's bias trim, and each channel's gain and offset, against the analog supply."""

import os
import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from neuro130.digital.calibration import GAIN_RANGE
from neuro130.digital.conversion import timing_for
from neuro130.digital.link_error import LinkError
from neuro130.digital.registers import TRIMS
from neuro130.digital.testing.responses import (
    FRAMES_A_PERIOD,
    middle_hz,
    passband,
    passed,
    signal_gains,
)
from neuro130.digital.testing.session import Link, Session
from neuro130.digital.testing.state import SUPPLY_V, require_supply
from neuro130.digital.testing.tone import Floats, Tone, require_periods
from neuro130.digital.timing import Timing
from neuro130.digital.tuning import Tuning
from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.files import naming

if TYPE_CHECKING:
    from neuro130.digital.driver import Chip

TRIM_BASE = 48  # the bias current goes with this + `trim`
_TRIM_ROUNDS = 4
_ROOMS = 0.7, 0.2  # of the full scale: the second is for a channel with a large offset
_NO_SIGNAL = "no channel passes the test signal: run self_test"


def _is_usable(gains: Floats) -> NDArray[np.bool_]:
    return (GAIN_RANGE[0] <= gains) & (gains <= GAIN_RANGE[1])


def _trim(session: Session, periods: int, supply_v: float) -> int:
    """It puts the median channel's upper corner where the widest mode has it."""
    band, tried = session.widest_band, list[int]()
    trim = session.tuning.trim
    while trim not in tried and len(tried) < _TRIM_ROUNDS:
        tried.append(trim)
        session.chip.write(trim=trim)
        session.amplify(band)
        found = passband(session, band, periods, supply_v)
        if not (usable := _is_usable(found.gains) & ~found.clipped).any():
            raise LinkError(_NO_SIGNAL)
        corner_hz = float(np.median(found.lowpass_hz[usable]))
        wanted = round((TRIM_BASE + trim) * band.lowpass_hz / corner_hz) - TRIM_BASE
        trim = min(max(wanted, 0), TRIMS["trim"].most)
    if trim != wanted:
        warnings.warn(
            f"the trim ends at {trim}, with the upper corner at {corner_hz:.4g} Hz, not"
            f" {band.lowpass_hz:g}: take another `lowpass` code",
            stacklevel=3,
        )
    return trim


def _gains(session: Session, own: Timing, periods: int, supply_v: float) -> Floats:
    """With the mode's tick and slot, which set the converter's gain. NaN where a channel clips."""
    band = session.tone_band
    hertz = middle_hz(session, band)
    timing = session.timing(FRAMES_A_PERIOD * hertz, own.gain, own.tick_clocks)
    hertz = min(hertz, timing.frame_rate(session.clock_hz) / FRAMES_A_PERIOD)
    session.amplify(band)
    tone = Tone.near(hertz, periods, timing, session.clock_hz)
    gains = np.full(session.chip.parameters.channels, np.nan)
    for room in _ROOMS:
        if np.isnan(gains).any():
            found = signal_gains(session, tone, room, supply_v)
            gains = np.where(np.isnan(gains) & ~found.clipped, found.gains, gains)
    return np.asarray(gains / passed(tone.frequency_hz, band.highpass_hz, band.lowpass_hz))


def _require_new(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(f"{path} exists, and calibrate replaces no file")
    if not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise InputError(f"{path}: {path.parent} is no folder that may be written to")


def calibrate(
    chip: "Chip",
    link: Link,
    mode: str | None = None,
    *,
    save: str | os.PathLike[str] | None = None,
    supply_v: float = SUPPLY_V,
    periods: int = 64,
) -> Tuning:
    """This die's tuning: the chip's own, with `trim` and each channel's gain and offset in `mode`.

    Ground the inputs. `supply_v` is the yardstick, so measure it. Without `mode`, it is the widest.
    `save` is a new file, for `Tuning.load` and for `decode --tuning`.
    """
    session = Session(chip, link, "calibrate")
    if mode is None:
        mode = max(chip.modes, key=lambda name: chip.modes[name].lowpass)
    if mode not in chip.modes:
        raise InputError(f"there is no mode {mode!r}; there are {', '.join(chip.modes)}")
    require_supply(supply_v)
    require_periods(periods)
    if save is not None:
        _require_new(Path(save))
    timing = timing_for(chip.modes[mode], chip.parameters)
    with session.borrowed():
        chip.enable_channels(range(chip.parameters.channels))
        chip.write(trim=(trim := _trim(session, periods, supply_v)))
        gains = _gains(session, timing, periods, supply_v)
        chip.write(tone_size=0, tone_half_period=0, test_signal=[])
        chip.configure(mode)
        chip.write(trim=trim)
        chip.reset_amplifiers(sleep=session.link.sleep)
        at_rest = session.capture(timing, 4 * periods, 1 / chip.modes[mode].lowpass)
    if not (usable := _is_usable(gains) & ~at_rest.clipped).any():
        raise LinkError(_NO_SIGNAL)
    if left := np.flatnonzero(~usable).tolist():
        warnings.warn(f"channels {left} are dead or clip, and stay uncalibrated", stacklevel=2)
    offsets_uv = np.where(usable, at_rest.microvolts.mean(axis=0), 0)
    die = replace(
        session.tuning,
        trim=trim,
        full_scale_uv=chip.full_scale_uv,
        channel_gains=tuple(np.where(usable, gains, 1).round(4).tolist()),
        channel_offsets_uv=tuple(offsets_uv.round(2).tolist()),
    )
    if save is not None:
        with naming(Path(save)), Path(save).open("x", encoding="utf-8") as file:
            file.write(die.to_json())
    return die
