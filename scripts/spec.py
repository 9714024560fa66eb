"""flow.yaml as a whole: its sections, the modes that follow from them, and where it is found."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from neuro130.analog.modulator import ModulatorParameters
from neuro130.analog.parameters import AmplifierParameters, BiasParameters
from neuro130.digital.conversion import (
    capacity_notice,
    fit_mode,
    mode_obstacles,
    most_prescale,
    timing_for,
)
from neuro130.digital.design import MAX_COLUMN, DigitalParameters, column_sizes
from neuro130.digital.modes import Mode
from neuro130.layout.frame.pinout import Pinout
from neuro130.pdk_sky130.files import PACKAGE_ROOT
from neuro130.pdk_sky130.parameters import Hertz, Parameters, Watts
from neuro130.scripts.spec_file import Key, KeyFaults, read_parameters
from neuro130.verification.amplifier.goals import default_modes, limits_for
from neuro130.verification.amplifier.limits import AmplifierLimits
from neuro130.verification.converter.limits import ConverterLimits

SPEC_NAME = "flow.yaml"
PACKAGED_SPEC = PACKAGE_ROOT / SPEC_NAME
MAX_MODES = 32
_DIGITAL = DigitalParameters()
_OWN_CELLS = re.compile(
    r"amplifier|modulator|bias|channel(_logic)?|controller|column_(driver|of_\d+)|sky130_.*"
    r"|user_analog_project_wrapper",
    re.IGNORECASE,
)


def _identifier(name: str) -> str:
    """Names become cell, file and netlist names, so they can hold nothing else."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,31}", name):
        raise ValueError("expected up to 32 letters, digits and underscores, a letter first")
    return name


def _top_cell(name: str) -> str:
    if _OWN_CELLS.fullmatch(_identifier(name)):
        raise ValueError("expected a name that none of the chip's own cells has")
    return name


class Chip(Parameters):
    name: Annotated[str, AfterValidator(_top_cell)] = "neuro130_core"
    """The top cell: up to 32 letters, digits and underscores, a letter first."""
    channels: int = Field(16, ge=1, le=1024, strict=True)
    """Recording channels."""


class Adc(ModulatorParameters):
    max_bits: int = Field(12, ge=7, le=16, strict=True)
    """The highest resolution. A default mode that needs more is cut down to it."""


class Clocks(Parameters):
    core: Annotated[Hertz, Field(ge=1e5, le=1e7)] = _DIGITAL.clock
    """The core clock. Each default mode takes the nearest rate that it can give."""
    serial: Annotated[Hertz, Field(ge=1e5, le=5e7)] = _DIGITAL.max_serial_clock
    """The fastest serial clock, at which timing is checked."""


class Floorplan(Parameters):
    column_channels: int = Field(MAX_COLUMN, ge=1, le=MAX_COLUMN, strict=True)
    """The most channels in a column. With several columns, the inputs are on the top edge."""


class CoreLimits(Parameters):
    area_mm2: float | None = Field(None, gt=0)
    """The core's area. If null: 2.0 for up to 16 default channels, and no limit for others."""
    power: Watts | None = None
    """The core's power in the first mode. If null: 0.9 mW for up to 16 default channels, and no
    limit for others."""


_PUBLISHED_CORE = CoreLimits(area_mm2=2.0, power=0.9e-3)


class Limits(Parameters):
    core: CoreLimits = CoreLimits()
    amplifier: AmplifierLimits = AmplifierLimits()
    """Shown for the default amplifier. Those left out follow the topology, gain and capacitance."""
    converter: ConverterLimits = ConverterLimits()
    """An LSB is one code at 7 bits, unless the key says otherwise."""


_LENIENT_ADC = Adc(max_bits=16, integrator_capacitance=12e-12)


def _adc(sections: Mapping[str, Any]) -> Adc:
    """A section that is at fault is absent, and must not cause faults in the modes as well."""
    adc: Adc = sections.get("adc", _LENIENT_ADC)
    return adc


def _digital(sections: Mapping[str, Any]) -> DigitalParameters:
    clocks = sections.get("clocks", Clocks())
    return DigitalParameters(
        channels=sections.get("chip", Chip()).channels,
        max_bits=_adc(sections).max_bits,
        clock=clocks.core,
        max_serial_clock=clocks.serial,
    )


def _possible(mode: Mode, info: ValidationInfo) -> Mode:
    digital, longest_s = _digital(info.data), _adc(info.data).longest_tick_s
    obstacles, most = mode_obstacles(mode, digital), most_prescale(digital.clock, longest_s)
    if not obstacles and (prescale := timing_for(mode, digital).prescale) > most:
        obstacles = [
            f"its tick is {prescale / digital.clock * 1e6:.3g} µs, and the integrator allows"
            f" {longest_s * 1e6:.3g} µs: raise the rate, the bits, the gain,"
            " clocks.core or adc.integrator_capacitance"
        ]
    if obstacles:
        raise ValueError(f"not possible: {'; '.join(obstacles)}")
    return mode


ModeName = Annotated[str, AfterValidator(_identifier)]


class Spec(Parameters):
    format: Literal[1] = 1
    """The version of this file's format."""
    chip: Chip = Chip()
    amplifier: AmplifierParameters = AmplifierParameters()
    bias: BiasParameters = BiasParameters()
    adc: Adc = Adc()
    clocks: Clocks = Clocks()
    floorplan: Floorplan = Floorplan()
    modes: dict[ModeName, Annotated[Mode, AfterValidator(_possible)]] = Field(
        {}, validate_default=True, min_length=1, max_length=MAX_MODES
    )
    """Added to the topology's default modes. One of those may be changed in part, or removed
    with `null`."""
    tapeout: Pinout = Pinout()
    """The Caravan frame's pad for each signal."""
    limits: Limits = Limits()

    @model_validator(mode="before")
    @classmethod
    def _drop_empty_sections(cls, given: Any) -> Any:
        return _without_empty_sections(given, cls)

    @field_validator("modes", mode="before")
    @classmethod
    def _over_default_modes(cls, given: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, dict):
            return given
        defaults = default_modes(info.data.get("amplifier", AmplifierParameters()))
        chip = _digital(info.data), _adc(info.data).longest_tick_s
        modes: dict[str, Any] = {
            name: fit_mode(mode, *chip).model_dump() for name, mode in defaults.items()
        }
        for name, mode in given.items():
            if mode is None and name in modes:
                del modes[name]
            else:
                modes[name] = modes.get(name, {}) | mode if isinstance(mode, dict) else mode
        return modes

    @field_validator("tapeout")
    @classmethod
    def _on_usable_pads(cls, pinout: Pinout, info: ValidationInfo) -> Pinout:
        if causes := pinout.faults(info.data.get("chip", Chip()).channels):
            raise KeyFaults(causes)
        return pinout

    @field_validator("limits")
    @classmethod
    def _of_known_modes(cls, limits: Limits, info: ValidationInfo) -> Limits:
        """A limit under a misspelt name would never be judged."""
        if modes := info.data.get("modes"):
            causes: list[tuple[Key, str]] = [
                ((section, "modes", name), f"no such mode; the modes are {', '.join(modes)}")
                for section, keys in limits.model_dump(exclude_unset=True).items()
                for name in keys.get("modes", {})
                if name not in modes
            ]
            if causes:
                raise KeyFaults(causes)
        return limits

    @property
    def amplifier_limits(self) -> AmplifierLimits:
        return limits_for(self.amplifier, self.limits.amplifier)

    @property
    def converter_limits(self) -> ConverterLimits:
        """A mode's limit that the spec leaves out keeps its default."""
        modes = ConverterLimits().modes
        for name, given in self.limits.converter.modes.items():
            changes = given.model_dump(exclude_unset=True)
            modes = modes | {name: modes.get(name, given).model_copy(update=changes)}
        return self.limits.converter.model_copy(update={"modes": modes})

    @property
    def modulator(self) -> ModulatorParameters:
        return ModulatorParameters(**self.adc.model_dump(exclude={"max_bits"}))

    @property
    def digital(self) -> DigitalParameters:
        return _digital(dict(self))

    @property
    def columns(self) -> tuple[int, ...]:
        return column_sizes(self.chip.channels, self.floorplan.column_channels)

    @property
    def core_limits(self) -> CoreLimits:
        default = Spec()
        sections = ("amplifier", "bias", "adc", "clocks", "floorplan")
        is_default = all(getattr(self, name) == getattr(default, name) for name in sections)
        if is_default and self.chip.channels <= default.chip.channels:
            given = self.limits.core.model_dump(exclude_none=True)
            return _PUBLISHED_CORE.model_copy(update=given)
        return self.limits.core

    def as_judged(self) -> dict[str, Any]:
        """For JSON, with the limits that apply: their defaults depend on the rest of the spec."""
        applied = {
            "amplifier": self.amplifier_limits,
            "converter": self.converter_limits,
            "core": self.core_limits,
        }
        limits = {name: each.model_dump(mode="json") for name, each in applied.items()}
        for section in (limits["amplifier"], limits["converter"]):
            section["modes"] = {n: own for n, own in section["modes"].items() if n in self.modes}
        return self.model_dump(mode="json") | {"limits": limits}

    @property
    def notices(self) -> list[str]:
        """What the user should know of a chip that can be built all the same."""
        found = {name: capacity_notice(mode, self.digital) for name, mode in self.modes.items()}
        return [f"In {name}, {notice}." for name, notice in found.items() if notice]


def _without_empty_sections(given: Any, model: type[Parameters]) -> Any:
    """A section whose keys are all commented out reads as null, and means its defaults."""
    if not isinstance(given, dict):
        return given
    kept = {}
    for key, value in given.items():
        default = model.model_fields[key].default if key in model.model_fields else None
        if isinstance(default, Parameters):
            value = _without_empty_sections(value, type(default))
        if value is not None or not isinstance(default, Parameters | dict):
            kept[key] = value
    return kept


def spec_path(given: Path | None = None) -> Path:
    here = Path(SPEC_NAME)
    return given or (here if here.exists() or here.is_symlink() else PACKAGED_SPEC)


def load_spec(path: Path | None = None) -> Spec:
    """Read `path`, else ./flow.yaml, else the packaged copy. InputError lists every fault."""
    return read_parameters(spec_path(path), Spec)
