"""A conversion's timing and scale, and whether a chip can give a mode."""

import math
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import Mode
from neuro130.digital.registers import CRC_LENGTH, HEADER_LENGTH, MIN_SPACING, TIMING
from neuro130.pdk_sky130.errors import InputError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

FULL_SCALE_UV = 5000.0  # at the electrodes, with a 40 dB amplifier and a converter's gain of 1
LONGEST_TICK_S = 0.99e-6  # what the default modulator allows, rounded down
_RATE_TOLERANCE = 1e-9
_ALIASING = 1.1  # of half the rate: no more than the low-pass corner's own tolerance
# What a frame's request and acknowledge take to cross, in core clocks and in serial clocks.
_HANDSHAKE_CLOCKS = 5
_HANDSHAKE_BITS = 4


@dataclass(frozen=True)
class Timing:
    """The TIMING register."""

    bits: int
    gain: int = 1
    prescale: int = 1

    def __post_init__(self) -> None:
        TIMING.pack(asdict(self))

    @property
    def clocks(self) -> int:
        """Core clocks in a conversion."""
        return self.prescale * self.gain << self.bits

    @property
    def top_code(self) -> int:
        """The code of positive full scale, and the number of decisions in a conversion."""
        return (1 << self.bits) - 1

    def rate(self, clock_hz: float) -> float:
        return clock_hz / self.clocks

    def microvolts(
        self, codes: "NDArray[np.integer]", full_scale_uv: float = FULL_SCALE_UV
    ) -> "NDArray[np.float64]":
        return (codes * 2.0 / self.top_code - 1) * (full_scale_uv / self.gain)


def most_prescale(clock_hz: float, longest_tick_s: float) -> int:
    """In a longer tick, the reference drives the modulator's integrator out of its swing."""
    return int(min(longest_tick_s * clock_hz, TIMING["prescale"].most))


def fit_mode(
    mode: Mode, parameters: DigitalParameters, longest_tick_s: float = LONGEST_TICK_S
) -> Mode:
    """The same band and gain, with the bits and the nearest rate that this chip can give."""
    bits = min(mode.bits, parameters.max_bits)
    fastest = parameters.clock / (mode.gain << bits)
    prescale = min(round(fastest / mode.rate), most_prescale(parameters.clock, longest_tick_s))
    return mode.model_copy(update={"bits": bits, "rate": fastest / max(prescale, 1)})


def _prescale(mode: Mode, clock_hz: float) -> float:
    return clock_hz / (mode.rate * (mode.gain << mode.bits))


def mode_obstacles(mode: Mode, parameters: DigitalParameters) -> list[str]:
    """Every reason why the chip cannot give this mode, each with a remedy."""
    obstacles = []
    if mode.highpass >= mode.lowpass:
        obstacles.append(
            f"highpass ({mode.highpass:g} Hz) must lie below lowpass ({mode.lowpass:g} Hz)"
        )
    if mode.bits > parameters.max_bits:
        obstacles.append(f"it has {mode.bits} bits, and max_bits is {parameters.max_bits}")
    prescale, most = _prescale(mode, parameters.clock), TIMING["prescale"].most
    fastest = prescale * mode.rate
    given = f"{mode.bits} bits at gain {mode.gain} on a {parameters.clock / 1e6:.10g} MHz clock"
    if prescale < 1 - _RATE_TOLERANCE:
        obstacles.append(
            f"{given} give at most {fastest:.10g} S/s, not {mode.rate:.10g}:"
            " lower the rate, the bits or the gain"
        )
    elif prescale > most * (1 + _RATE_TOLERANCE):
        obstacles.append(
            f"{given} give at least {fastest / most:.10g} S/s, not {mode.rate:.10g}, since the"
            f" prescaler ends at {most}: raise the rate, the bits or the gain"
        )
    elif not math.isclose(prescale, round(prescale), rel_tol=_RATE_TOLERANCE):
        below, above = fastest / math.ceil(prescale), fastest / math.floor(prescale)
        obstacles.append(
            f"{given} cannot give exactly {mode.rate:.10g} S/s:"
            f" the nearest rates are {below:.12g} and {above:.12g}"
        )
    return obstacles


def timing_for(mode: Mode, parameters: DigitalParameters) -> Timing:
    if obstacles := mode_obstacles(mode, parameters):
        raise InputError(f"this mode is not possible: {'; '.join(obstacles)}")
    return Timing(mode.bits, mode.gain, round(_prescale(mode, parameters.clock)))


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


def aliasing_notice(mode: Mode) -> str | None:
    """What to do if the amplifier passes more than the rate can carry. None if it does not."""
    if mode.lowpass <= _ALIASING * mode.rate / 2:
        return None
    return (
        f"the low-pass corner of {mode.lowpass:g} Hz lies above half the rate of {mode.rate:g} S/s,"
        f" which causes aliasing of signal and noise from {mode.rate / 2:g} Hz up."
        " Lower the corner, or raise the rate or the core clock"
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
    room = int((limit / mode.rate - MIN_SPACING - frame_length(0, mode.bits)) // mode.bits)
    smaller = parameters.model_copy(update={"channels": room})
    if room > 0 and min_serial_clock(timing, smaller) <= limit:
        chains = math.ceil(parameters.channels / room)
        remedies.append(f"{chains} chips of up to {room} channels, each on a chain of its own")
    return (
        f"{parameters.channels} channels of {mode.bits} bits at {mode.rate:g} S/s are more than"
        f" the {limit / 1e6:g} MHz serial link carries, so frames will be dropped and flagged."
        f" It needs {', or '.join([*remedies, 'a lower rate'])}"
    )
