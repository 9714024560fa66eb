"""What follows from the sections of a spec that have been read so far: parts, logic and modes."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import (
    ValidationInfo,
)

from neuro130.analog.amplifiers.hints import SimulationHints
from neuro130.analog.converters.parameters import MOST_BITS
from neuro130.digital.amplifier_clock import AmplifierClock, pulse_fields
from neuro130.digital.conversion import (
    clock_obstacle,
    mode_obstacles,
    most_prescale,
    timing_for,
)
from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import DEFAULT_MODES, Mode
from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.catalog import Amplifier, Converter, Registry
from neuro130.scripts.catalog.registry import P
from neuro130.scripts.spec.block import BlockSection
from neuro130.scripts.spec.file import KeyFaults, unit_of, with_unit
from neuro130.scripts.spec.sections import (
    LONGEST_TICK_S,
    Chip,
    Clocks,
    slowest_clock_hz,
)

_BAND = {"highpass", "lowpass"}


def _max_bits(sections: Mapping[str, Any]) -> int:
    """A section that is at fault is absent, and must not cause faults in the modes as well."""
    return int(sections["adc"].max_bits) if "adc" in sections else MOST_BITS


def longest_tick_of(sections: Mapping[str, Any]) -> float:
    return float(sections["adc"].longest_tick_s) if "adc" in sections else LONGEST_TICK_S


def part_of(sections: Mapping[str, Any], section: str, interface: type[P]) -> P:
    """The default one stands in for that of a section that is at fault."""
    name = getattr(sections.get(section), interface.key, interface.default)
    return Registry(interface, sections.get("parts", ()))[name]


def _sampled_alike(name: str, band: Mode, modes: Mapping[str, Mode]) -> Mode:
    """The band, sampled as in the mode of that name, else as in that with the nearest corner."""
    nearest = min(modes.values(), key=lambda mode: abs(math.log(mode.lowpass / band.lowpass)))
    return modes.get(name, nearest).model_copy(update=band.model_dump(include=_BAND))


def default_modes_of(sections: Mapping[str, Any]) -> Mapping[str, Mode]:
    """A converter's own, unless they are the default amplifier's modes at other rates: another
    amplifier then keeps the bands that it reaches."""
    own = part_of(sections, "adc", Converter).modes
    bands = part_of(sections, "amplifier", Amplifier).modes
    if not own or bands == DEFAULT_MODES or own.keys() != DEFAULT_MODES.keys():
        return own or bands
    return {name: _sampled_alike(name, band, own) for name, band in bands.items()}


def fixed_settings_of(sections: Mapping[str, Any]) -> dict[str, int | None]:
    """The keys of a mode for which the converter has only one value."""
    logic = part_of(sections, "adc", Converter).logic
    return {
        key: logic.timing_register[key].reset for key in logic.fixed if key in Mode.model_fields
    }


def clocks_of(sections: Mapping[str, Any], given: Clocks) -> Clocks:
    """With the converter's own core clock, if none is given."""
    if "core" in given.model_fields_set:
        return given
    own = dict(given) | {"core": part_of(sections, "adc", Converter).clock_hz}
    return Clocks.model_construct(given.model_fields_set, **own)


def clock_fault(sections: Mapping[str, Any], clock_hz: float) -> str | None:
    adc, longest_s, setting = sections.get("adc"), longest_tick_of(sections), ""
    if adc and (key := adc.TICK_KEY):
        value = with_unit(getattr(adc, key), unit_of(type(adc).model_fields[key]))
        setting = f"with adc.{key} at {value}, "
    if adc and adc.shortest_tick_s:
        obstacle = clock_obstacle(clock_hz, adc.shortest_tick_s, longest_s)
        return obstacle and f"{setting}{obstacle}. For a lower sample rate, set the mode's rate"
    if most_prescale(clock_hz, longest_s):
        return None
    return (
        f"{with_unit(clock_hz, 'Hz')} saturates the integrator; {setting}the slowest clock is"
        f" {with_unit(slowest_clock_hz(longest_s), 'Hz')}"
    )


def require_suited(sections: Mapping[str, Any]) -> None:
    """Of the converter, to the amplifier."""
    converter = part_of(sections, "adc", Converter)
    amplifier = part_of(sections, "amplifier", Amplifier)
    if amplifier.hints.clocks and not converter.takes_clocked_amplifiers:
        others = Registry(Amplifier, sections.get("parts", ())).working()
        cause = (
            f"{converter.name} cannot follow the {amplifier.name} amplifier, which has a clock: it"
            " has no notch at that clock, so ripple and zeroing would fold into the samples."
            f" Use {Converter.default}, or an amplifier with no clock:"
            f" {', '.join(each.name for each in others if not each.hints.clocks)}"
        )
        raise KeyFaults([((Converter.key,), cause)])


def digital_of(sections: Mapping[str, Any]) -> DigitalParameters:
    clocks = sections.get("clocks") or clocks_of(sections, Clocks())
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
    named = (info.context or {}).get(Converter.key)
    if "adc" not in info.data and isinstance(named, str) and named != Converter.default:
        return mode  # the default converter would misjudge it, and the spec is refused already
    digital, longest_s = digital_of(info.data), longest_tick_of(info.data)
    obstacles, most = mode_obstacles(mode, digital), most_prescale(digital.clock, longest_s)
    if not obstacles and (prescale := timing_for(mode, digital).tick_clocks) > most:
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
