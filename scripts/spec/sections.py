"""The sections of flow.yaml that belong to no part."""

import math
import re
from typing import Annotated

from pydantic import AfterValidator, Field

from neuro130.digital.design import MAX_COLUMN, DigitalParameters
from neuro130.digital.sources import own_modules
from neuro130.digital.top import TOP
from neuro130.pdk_sky130.parameters import IDENTIFIER, Hertz, Parameters, Watts

LONGEST_TICK_S = 2.479e-6  # of any converter, whatever its parameters
_DIGITAL = DigitalParameters()
_OWN_CELLS = re.compile(
    r"amplifier|modulator|bias|support|channel(_logic)?|controller|column_(driver|of_\d+)"
    r"|sky130_.*"
    r"|user_analog_project_wrapper|pad_protection|pin_tie",
    re.IGNORECASE,
)
# The core's Verilog module takes the chip's name, beside these and those of its logic.
_OWN_MODULES = TOP, "caravan_harness"


def identifier(name: str) -> str:
    """Names become cell, file and netlist names, so they can hold nothing else."""
    if not IDENTIFIER.fullmatch(name):
        raise ValueError("expected up to 32 letters, digits and underscores, a letter first")
    return name


def _top_cell(name: str) -> str:
    modules = *_OWN_MODULES, *own_modules()
    if _OWN_CELLS.fullmatch(identifier(name)) or name in modules:
        raise ValueError("expected a name that none of the chip's own cells or modules has")
    return name


class Chip(Parameters):
    name: Annotated[str, AfterValidator(_top_cell)] = "neuro130_core"
    """Name of the top cell: up to 32 letters, digits and underscores, a letter first."""
    channels: int = Field(16, ge=1, le=1024, strict=True)
    """Number of recording channels. `build` says at once if the shuttle's frame has too few pads
    for them."""
    capacitors_over_transistors: bool = Field(True, strict=True)
    """Whether MIM capacitors may lie over transistors, which saves area. Set it to false for a
    foundry that objects."""


def slowest_clock_hz(longest_tick_s: float) -> float:
    """A reference pulse lasts at least one clock. Rounded up, so that it can be copied."""
    return math.ceil(1 / longest_tick_s / 10) * 10


class Clocks(Parameters):
    core: Annotated[Hertz, Field(ge=slowest_clock_hz(LONGEST_TICK_S), le=1e7)] = _DIGITAL.clock
    """Frequency of the core clock. Each default mode takes the nearest sample rate that it can
    give. With `first_order`, the slowest clock depends on `adc.integrator_capacitance`: 1.229 MHz
    at 3 pF, 1.002 MHz at the default 4 pF, and the end of the range at 12 pF. With `second_order`
    the default is 7.68 MHz, and a clock that its loop cannot use is refused with the range."""
    serial: Annotated[Hertz, Field(ge=1e5, le=5e7)] = _DIGITAL.max_serial_clock
    """Highest frequency of the serial readout clock, at which timing is checked."""


class Floorplan(Parameters):
    column_channels: int = Field(MAX_COLUMN, ge=1, le=MAX_COLUMN, strict=True)
    """Largest number of channels in a column. With several columns, the inputs are on the top
    edge."""


class CoreLimits(Parameters):
    area_mm2: float | None = Field(None, gt=0)
    """Largest area of the core, in mm². If blank or null: 2.1 for up to 16 default channels, or
    2.4 with `second_order`, and off for any other chip."""
    power: Watts | None = None
    """Largest power of the whole core in the first mode. If blank or null: 0.9 mW for up to 16
    default channels, or 1.2 mW with `second_order`, and off for any other chip."""
