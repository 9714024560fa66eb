"""The `chopper` amplifier's start-up, and its servo's removal of an electrode's offset.

A clocked transient costs a CPU-minute for each 3 ms, so the clock runs for less of the reset than
a host gives it.
"""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from neuro130.verification.amplifiers.bench import FrontEnd
from neuro130.verification.amplifiers.chopper.model import CLOCK_HZ
from neuro130.verification.amplifiers.chopper.waves import PERIOD_S, inputs, transient
from neuro130.verification.amplifiers.performance import Performance
from neuro130.verification.amplifiers.transients import (
    CONFIGURED_S,
    RESET_SHARE,
    SETTLED_COMMON_V,
    SETTLED_V,
    Settling,
    artifact,
    pwl,
)

_RESET_S, _PULSE_S, _NOTICED_S = 100 * PERIOD_S, 25 * PERIOD_S, 5 * PERIOD_S
_TONE_V, _TONE_PERIODS, _WATCHED_PERIODS = 0.5e-3, 25, 35
_SUPPLY_RAMP_S, _EDGE_S = 1e-3, 10e-6
_START_OFFSET_V = 0.05


@dataclass(frozen=True)
class ServoSettling(Settling):
    residual_v: float
    """At the input: the steady level that `error_v` is counted from. It has a limit of its own."""

    @property
    def settled_s(self) -> float:
        """NaN unless the tone's whole last cycle was right: the run is shorter than any limit."""
        errors = abs(self.error_v) / SETTLED_V, abs(self.common_error_v) / SETTLED_COMMON_V
        held = np.max(errors, axis=0)[-_TONE_PERIODS:].max() <= 1
        return super().settled_s if held else math.nan


def _settling(
    front_end: FrontEnd,
    found: Performance,
    offset: str,
    event_s: float,
    reset_s: tuple[float, float],
    folder: Path,
    power_up: str | None = None,
) -> ServoSettling:
    """A small tone begins as the reset ends, and shows that the amplifier is alive."""
    (begin_s, release_s), high_v = reset_s, found.corner.supply_v
    tone_hz, response = CLOCK_HZ / _TONE_PERIODS, found.response
    rise = [(begin_s, high_v)] if power_up else [(begin_s, 0), (begin_s + _EDGE_S, high_v)]
    reset = pwl(*rise, (release_s, high_v), (release_s + _EDGE_S, 0))
    cards = (
        f"vtone tone 0 sin(0 {_TONE_V} {tone_hz:.9g} {release_s:.9g})",
        f"voffset offset 0 {offset}",
        inputs("v(tone)+v(offset)", "v(offset)/2"),
    )
    end_s = release_s + _WATCHED_PERIODS * PERIOD_S
    setting = front_end, found.codes, found.corner, "\n".join(cards), end_s, folder
    waves = transient(*setting, power_up=power_up, reset=reset, step_s=PERIOD_S)
    edges_s = np.arange(end_s, 0, -PERIOD_S)[::-1]
    time_s, volts = edges_s[1:] - PERIOD_S / 2, waves.means(waves.output_v, edges_s)
    common_v = waves.means(waves.vectors["v(out_p)"] + waves.vectors["v(out_n)"], edges_s) / 2
    phasor = np.exp(2j * np.pi * tone_hz * (time_s - release_s))
    error_v = (volts - _TONE_V * (response.complex_at(tone_hz) * phasor).imag) / response.gain
    residual_v = float(error_v[-_TONE_PERIODS:].mean())
    at_rest_v = (found.voltages["out_p"] + found.voltages["out_n"]) / 2
    errors = error_v - residual_v, common_v - at_rest_v
    return ServoSettling(time_s - event_s, volts, *errors, release_s - event_s, residual_v)


def measure_start_up(
    front_end: FrontEnd, found: Performance, allowed_s: float, folder: Path
) -> ServoSettling:
    """From 0 V on every node, with an electrode offset. The host starts the clock late."""
    release_s = RESET_SHARE * allowed_s
    late = front_end.with_clock_from(max(release_s - _RESET_S, CONFIGURED_S))
    offset, supply = (pwl((_SUPPLY_RAMP_S, v)) for v in (_START_OFFSET_V, found.corner.supply_v))
    return _settling(late, found, offset, 0, (_SUPPLY_RAMP_S, release_s), folder, supply)


def measure_recovery(
    front_end: FrontEnd,
    found: Performance,
    allowed_s: float,
    artifact_v: float,
    pulse_s: float | None,
    with_reset: bool,
    folder: Path,
) -> ServoSettling:
    """From a pulse of at most 1 ms on one input or, with no `pulse_s`, from a step that stays."""
    if not with_reset:
        raise ValueError("without a reset the servo takes seconds, which cannot be simulated")
    event_s = PERIOD_S + min(pulse_s or 0, _PULSE_S)
    begin_s = event_s + _NOTICED_S
    reset_s = begin_s, begin_s + min(_RESET_S, RESET_SHARE * allowed_s)
    waveform = artifact(artifact_v, PERIOD_S, event_s)
    return _settling(front_end, found, waveform, event_s, reset_s, folder)
