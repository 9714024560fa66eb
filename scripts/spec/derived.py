"""What follows from the sections of a spec that have been read so far: parts, logic and modes."""

from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import (
    ValidationInfo,
)

from neuro130.analog.amplifiers.hints import SimulationHints
from neuro130.analog.converters.parameters import MOST_BITS
from neuro130.digital.amplifier_clock import AmplifierClock
from neuro130.digital.conversion import (
    mode_obstacles,
    most_prescale,
    timing_for,
)
from neuro130.digital.design import DigitalParameters
from neuro130.digital.driver import pulse_fields
from neuro130.digital.modes import Mode
from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.catalog import Amplifier, Converter, Registry
from neuro130.scripts.catalog.registry import P
from neuro130.scripts.spec.block import BlockSection
from neuro130.scripts.spec.sections import (
    LONGEST_TICK_S,
    Chip,
    Clocks,
)


def _max_bits(sections: Mapping[str, Any]) -> int:
    """A section that is at fault is absent, and must not cause faults in the modes as well."""
    return int(sections["adc"].max_bits) if "adc" in sections else MOST_BITS


def longest_tick_of(sections: Mapping[str, Any]) -> float:
    return float(sections["adc"].longest_tick_s) if "adc" in sections else LONGEST_TICK_S


def part_of(sections: Mapping[str, Any], section: str, interface: type[P]) -> P:
    """The default one stands in for that of a section that is at fault."""
    name = getattr(sections.get(section), interface.key, interface.default)
    return Registry(interface, sections.get("parts", ()))[name]


def default_modes_of(sections: Mapping[str, Any]) -> Mapping[str, Mode]:
    return (
        part_of(sections, "adc", Converter).modes or part_of(sections, "amplifier", Amplifier).modes
    )


def digital_of(sections: Mapping[str, Any]) -> DigitalParameters:
    clocks = sections.get("clocks", Clocks())
    return DigitalParameters(
        channels=sections.get("chip", Chip()).channels,
        max_bits=_max_bits(sections),
        clock=clocks.core,
        max_serial_clock=clocks.serial,
        converter=part_of(sections, "adc", Converter).logic,
        block=sections.get("user_block", BlockSection()).block,
    )


def _amplifier_clock_obstacles(
    hints: SimulationHints, mode: Mode, clock_hz: float
) -> Iterator[str]:
    """Why the driver could not start this amplifier's clock in this mode."""
    for each in hints.clocks:
        clock = AmplifierClock(1 / each.period_s, each.high_s if hints.gives_changes else None)
        try:
            pulse_fields(clock_hz, clock.frequency_at(mode.rate), clock.zeroing_s)
        except InputError as error:
            yield f"{error} (with a faster clocks.core, fewer bits or less gain)"


def possible_mode(mode: Mode, info: ValidationInfo) -> Mode:
    digital, longest_s = digital_of(info.data), longest_tick_of(info.data)
    obstacles, most = mode_obstacles(mode, digital), most_prescale(digital.clock, longest_s)
    if not obstacles and (prescale := timing_for(mode, digital).prescale) > most:
        key = getattr(info.data.get("adc"), "TICK_KEY", None)
        obstacles = [
            f"its tick is {prescale / digital.clock * 1e6:.3g} µs, and the integrator allows"
            f" {longest_s * 1e6:.3g} µs: raise the rate, the bits, the gain,"
            + (f" clocks.core or adc.{key}" if key else " or clocks.core")
        ]
    if not obstacles and "amplifier" in info.data:
        hints = part_of(info.data, "amplifier", Amplifier).hints
        obstacles = [*_amplifier_clock_obstacles(hints, mode, digital.clock)]
    if obstacles:
        raise ValueError(f"not possible: {'; '.join(obstacles)}")
    return mode
