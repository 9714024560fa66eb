"""Whether a chip can give a mode, and whether its serial link can carry it."""

import math

from neuro130.digital.modes import Mode
from neuro130.digital.parameters import DigitalParameters
from neuro130.digital.registers import CRC_LENGTH, HEADER_LENGTH, MIN_SPACING
from neuro130.digital.second_order_timing import SecondOrderTiming
from neuro130.digital.timing import FULL_SCALE_UV as FULL_SCALE_UV
from neuro130.digital.timing import Timing as Timing
from neuro130.digital.timing import most_prescale as most_prescale
from neuro130.pdk_sky130.errors import InputError

LONGEST_TICK_S = 0.99e-6  # what the default modulator allows, rounded down
TIMING_LAWS: dict[int, type[Timing]] = {
    law.frame_format: law for law in (Timing, SecondOrderTiming)
}
"""By the header's `format`."""
_ROUNDING = 1e-9
_ALIASING = 1.1  # of half the rate: no more than the low-pass corner's own tolerance
# What a frame's request and acknowledge take to cross, in core clocks and in serial clocks.
_HANDSHAKE_CLOCKS = 5
_HANDSHAKE_BITS = 4


def fit_mode(
    mode: Mode, parameters: DigitalParameters, longest_tick_s: float = LONGEST_TICK_S
) -> Mode:
    """The same band and gain, with the bits and the nearest rate that this chip can give."""
    mode = mode.model_copy(update={"bits": min(mode.bits, parameters.max_bits)})
    rate = parameters.converter.timing.nearest_rate(mode, parameters.clock, longest_tick_s)
    return mode.model_copy(update={"rate": rate})


def mode_obstacles(mode: Mode, parameters: DigitalParameters) -> list[str]:
    """Every reason why the chip cannot give this mode, each with a remedy."""
    obstacles = []
    if mode.highpass >= mode.lowpass:
        obstacles.append(
            f"highpass ({mode.highpass:g} Hz) must lie below lowpass ({mode.lowpass:g} Hz)"
        )
    if mode.bits > parameters.max_bits:
        obstacles.append(f"it has {mode.bits} bits, and max_bits is {parameters.max_bits}")
    return obstacles + parameters.converter.timing.obstacles(mode, parameters.clock)


def timing_for(mode: Mode, parameters: DigitalParameters) -> Timing:
    if obstacles := mode_obstacles(mode, parameters):
        raise InputError(f"this mode is not possible: {'; '.join(obstacles)}")
    return parameters.converter.timing.of(mode, parameters.clock)


def clock_obstacle(clock_hz: float, shortest_tick_s: float, longest_tick_s: float) -> str | None:
    """For a loop that ticks with every clock, and has a shortest tick. None if the clock suits."""
    # Rounded inwards, so that they can be copied.
    slowest_khz = math.ceil(1e-3 / longest_tick_s - _ROUNDING)
    fastest_khz = math.floor(1e-3 / shortest_tick_s + _ROUNDING)
    if shortest_tick_s * (1 - _ROUNDING) <= 1 / clock_hz <= longest_tick_s * (1 + _ROUNDING):
        return None
    return (
        f"the converter's loop cannot use a {clock_hz / 1e6:.10g} MHz clock: it needs"
        f" {slowest_khz / 1e3:g} to {fastest_khz / 1e3:g} MHz"
    )


def frame_length(channels: int, bits: int) -> int:
    return HEADER_LENGTH + channels * bits + CRC_LENGTH


def min_serial_clock(timing: Timing, parameters: DigitalParameters, chips: int = 1) -> float:
    """The slowest steady serial clock that loses no frame. Infinite if none is fast enough."""
    if timing.clocks <= _HANDSHAKE_CLOCKS:
        return math.inf
    length = frame_length(parameters.channels, timing.bits)
    to_last_acknowledge = (chips - 1) * (length + 1) + HEADER_LENGTH + _HANDSHAKE_BITS
    return parameters.clock * max(
        (chips * length + MIN_SPACING) / timing.clocks,
        to_last_acknowledge / (timing.clocks - _HANDSHAKE_CLOCKS),
    )


def aliasing_notice(mode: Mode, parameters: DigitalParameters | None = None) -> str | None:
    """What to do if the amplifier passes more than the rate can carry. None if it does not."""
    if mode.lowpass <= _ALIASING * mode.rate / 2:
        return None
    remedy = "Lower the corner, or raise the rate or the core clock"
    if parameters and (timing := timing_for(mode, parameters)).fixed_frame_rate:
        remedy = "Lower the corner: the converter gives no higher rate"
        if timing.averages > 1:
            remedy = (
                f"The mean of {timing.averages} conversions only weakens that. Lower the corner, or"
                " raise the rate, which costs neither power nor link"
            )
    return (
        f"the low-pass corner of {mode.lowpass:g} Hz lies above half the rate of {mode.rate:g} S/s,"
        f" which causes aliasing of signal and noise from {mode.rate / 2:g} Hz up."
        f" {remedy}"
    )


def capacity_notice(mode: Mode, parameters: DigitalParameters) -> str | None:
    """What to do if one serial link cannot carry a possible mode. None if it can."""
    timing, limit = timing_for(mode, parameters), parameters.max_serial_clock
    needed = min_serial_clock(timing, parameters)
    if needed <= limit:
        return None
    remedies = []
    if math.isfinite(needed):
        remedies.append(f"a serial clock of {math.ceil(needed / 1e3) / 1e3:g} MHz")
    frame_rate = timing.frame_rate(parameters.clock)
    room = int((limit / frame_rate - MIN_SPACING - frame_length(0, mode.bits)) // mode.bits)
    smaller = parameters.model_copy(update={"channels": room})
    if room > 0 and min_serial_clock(timing, smaller) <= limit:
        chains = math.ceil(parameters.channels / room)
        remedies.append(f"{chains} chips of up to {room} channels, each on a chain of its own")
    fixed = timing.fixed_frame_rate
    remedies += [] if fixed else ["a lower rate"]
    rate = f"{frame_rate:g} frames a second, whatever the rate," if fixed else f"{mode.rate:g} S/s"
    return (
        f"{parameters.channels} channels of {mode.bits} bits at {rate} are more than"
        f" the {limit / 1e6:g} MHz serial link carries, so frames will be dropped and flagged."
        f" It needs {', or '.join(remedies)}"
    )
