"""flow.yaml as a whole: its sections, the modes that follow from them, and where it is found."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    Field,
    PrivateAttr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from neuro130.analog.amplifiers.parameters import AmplifierParameters
from neuro130.analog.bias.generator import BiasParameters
from neuro130.analog.converters.first_order import ModulatorParameters
from neuro130.analog.topologies import TOPOLOGIES
from neuro130.digital.amplifier_clock import AmplifierClock
from neuro130.digital.conversion import (
    fit_mode,
    mode_obstacles,
    most_prescale,
    timing_for,
)
from neuro130.digital.design import MAX_COLUMN, RTL, DigitalParameters, column_sizes
from neuro130.digital.driver import pulse_fields
from neuro130.digital.modes import Mode
from neuro130.digital.top import TOP
from neuro130.layout.frame.pinout import Pinout
from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.files import PACKAGE_ROOT
from neuro130.pdk_sky130.parameters import Hertz, Parameters, Watts
from neuro130.scripts.spec.file import Key, KeyFaults, read_parameters, with_unit
from neuro130.scripts.spec.notices import notices_of
from neuro130.verification.amplifier.goals import default_modes, limits_for
from neuro130.verification.amplifiers.limits import AmplifierLimits
from neuro130.verification.converters.limits import ConverterLimits

SPEC_NAME = "flow.yaml"
PACKAGED_SPEC = PACKAGE_ROOT / SPEC_NAME
MAX_MODES = 32
_DIGITAL = DigitalParameters()
_OWN_CELLS = re.compile(
    r"amplifier|modulator|bias|channel(_logic)?|controller|column_(driver|of_\d+)|sky130_.*"
    r"|user_analog_project_wrapper|pad_protection|pin_tie",
    re.IGNORECASE,
)
# The core's Verilog module takes the chip's name, beside these and the files of `RTL`.
_OWN_MODULES = TOP, "caravan_harness"


def _identifier(name: str) -> str:
    """Names become cell, file and netlist names, so they can hold nothing else."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,31}", name):
        raise ValueError("expected up to 32 letters, digits and underscores, a letter first")
    return name


def _top_cell(name: str) -> str:
    modules = *_OWN_MODULES, *(source.stem for source in RTL.rglob("*.v"))
    if _OWN_CELLS.fullmatch(_identifier(name)) or name in modules:
        raise ValueError("expected a name that none of the chip's own cells or modules has")
    return name


class Chip(Parameters):
    name: Annotated[str, AfterValidator(_top_cell)] = "neuro130_core"
    """Name of the top cell: up to 32 letters, digits and underscores, a letter first."""
    channels: int = Field(16, ge=1, le=1024, strict=True)
    """Number of recording channels. `build` says at once if the shuttle's frame has too few pads
    for them."""


class Adc(ModulatorParameters):
    max_bits: int = Field(12, ge=7, le=16, strict=True)
    """The converter's highest resolution, in bits. A default mode that needs more is cut down to
    it."""


_LENIENT_ADC = Adc(max_bits=16, integrator_capacitance=12e-12)


def _slowest_clock_hz(adc: Adc) -> float:
    """A reference pulse lasts at least one clock. Rounded up, so that it can be copied."""
    return math.ceil(1 / adc.longest_tick_s / 10) * 10


class Clocks(Parameters):
    core: Annotated[Hertz, Field(ge=_slowest_clock_hz(_LENIENT_ADC), le=1e7)] = _DIGITAL.clock
    """Frequency of the core clock. Each default mode takes the nearest sample rate that it can
    give. The slowest clock depends on `adc.integrator_capacitance`: 1.229 MHz at 3 pF, 1.002 MHz at
    the default 4 pF, and the end of the range at 12 pF."""
    serial: Annotated[Hertz, Field(ge=1e5, le=5e7)] = _DIGITAL.max_serial_clock
    """Highest frequency of the serial readout clock, at which timing is checked."""


class Floorplan(Parameters):
    column_channels: int = Field(MAX_COLUMN, ge=1, le=MAX_COLUMN, strict=True)
    """Largest number of channels in a column. With several columns, the inputs are on the top
    edge."""


class CoreLimits(Parameters):
    area_mm2: float | None = Field(None, gt=0)
    """Largest area of the core, in mm². If blank or null: 2.0 for up to 16 default channels, and
    off for any other chip."""
    power: Watts | None = None
    """Largest power of the whole core in the first mode. If blank or null: 0.9 mW for up to 16
    default channels, and off for any other chip."""


_DEFAULT_CORE = CoreLimits(area_mm2=2.0, power=0.9e-3)


class Limits(Parameters):
    core: CoreLimits = CoreLimits()
    amplifier: AmplifierLimits = AmplifierLimits()
    """Limits on the amplifier, shown for the default one. Those left out follow the topology, the
    gain and the input capacitance."""
    converter: ConverterLimits = ConverterLimits()
    """Limits on the converter, and on a whole channel."""

    @field_validator("amplifier", "converter", mode="before")
    @classmethod
    def _null_modes_off(cls, given: Any, info: ValidationInfo) -> Any:
        if not (isinstance(given, dict) and isinstance(modes := given.get("modes"), dict)):
            return given
        unlimited = cls.model_fields[str(info.field_name)].default.of_mode("")
        off = {key: None for key, value in unlimited if value is None}
        return given | {"modes": {n: off if own is None else own for n, own in modes.items()}}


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


def _amplifier_clock_obstacles(
    amplifier: AmplifierParameters, mode: Mode, clock_hz: float
) -> Iterator[str]:
    """Why the driver could not start this amplifier's clock in this mode."""
    traits = TOPOLOGIES[amplifier.topology].hints
    for each in traits.clocks:
        clock = AmplifierClock(1 / each.period_s, each.high_s if traits.gives_changes else None)
        try:
            pulse_fields(clock_hz, clock.frequency_at(mode.rate), clock.zeroing_s)
        except InputError as error:
            yield f"{error} (with a faster clocks.core, fewer bits or less gain)"


def _possible(mode: Mode, info: ValidationInfo) -> Mode:
    digital, longest_s = _digital(info.data), _adc(info.data).longest_tick_s
    obstacles, most = mode_obstacles(mode, digital), most_prescale(digital.clock, longest_s)
    if not obstacles and (prescale := timing_for(mode, digital).prescale) > most:
        obstacles = [
            f"its tick is {prescale / digital.clock * 1e6:.3g} µs, and the integrator allows"
            f" {longest_s * 1e6:.3g} µs: raise the rate, the bits, the gain,"
            " clocks.core or adc.integrator_capacitance"
        ]
    if not obstacles and (amplifier := info.data.get("amplifier")):
        obstacles = [*_amplifier_clock_obstacles(amplifier, mode, digital.clock)]
    if obstacles:
        raise ValueError(f"not possible: {'; '.join(obstacles)}")
    return mode


ModeName = Annotated[str, AfterValidator(_identifier)]


@dataclass(frozen=True)
class _Source:
    """Where a spec was read, which makes it no other spec."""

    path: Path | None = field(default=None, compare=False)
    lines: Mapping[Key, int] = field(default_factory=dict, compare=False)

    def place(self, key: Key) -> str:
        return f"{self.path}:{self.lines[key]}: " if key and key in self.lines else ""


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
    """Recording modes, added to the topology's default ones. A default mode may be changed in
    part, or removed with `null`. A blank keeps it."""
    tapeout: Pinout = Pinout()
    """The `mprj_io` pad of the Caravan frame that carries each signal."""
    limits: Limits = Limits()
    """What `build` and `signoff` hold the chip to. A blank keeps a default. `null` turns off a
    limit that may be off, or all of a mode's, and the run then names it."""
    _source: _Source = PrivateAttr(_Source())

    @model_validator(mode="before")
    @classmethod
    def _drop_empty_sections(cls, given: Any) -> Any:
        return _without_empty_sections(given, cls)

    @field_validator("clocks")
    @classmethod
    def _fast_enough(cls, clocks: Clocks, info: ValidationInfo) -> Clocks:
        adc = _adc(info.data)
        if not most_prescale(clocks.core, adc.longest_tick_s):
            cause = (
                f"{with_unit(clocks.core, 'Hz')} saturates the integrator; with"
                f" adc.integrator_capacitance at {with_unit(adc.integrator_capacitance, 'F')},"
                f" the slowest clock is {with_unit(_slowest_clock_hz(adc), 'Hz')}"
            )
            raise KeyFaults([(("core",), cause)])
        return clocks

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
        if self.departures:
            return self.limits.core
        return _DEFAULT_CORE.model_copy(update=self.limits.core.model_dump(exclude_none=True))

    @property
    def departures(self) -> list[str]:
        """The keys that may make the core larger or hungrier than the default one."""
        sections = ("amplifier", "bias", "adc", "floorplan")
        found = [n for n in sections if getattr(self, n) != Spec.model_fields[n].default]
        found += ["clocks.core"] * (self.clocks.core != Clocks().core)
        return found + ["chip.channels"] * (self.chip.channels > Chip().channels)

    @property
    def limits_in_force(self) -> Limits:
        """Their defaults depend on the rest of the spec. One that nothing judges is None."""

        def of_own_modes(limits: AmplifierLimits | ConverterLimits) -> Any:
            modes = {name: own for name, own in limits.modes.items() if name in self.modes}
            return limits.model_copy(update={"modes": modes})

        return Limits(
            core=self.core_limits,
            amplifier=of_own_modes(self.amplifier_limits),
            converter=of_own_modes(self.converter_limits),
        )

    def as_judged(self) -> dict[str, Any]:
        """For JSON, with the limits in force."""
        limits = self.limits_in_force.model_dump(mode="json")
        return self.model_dump(mode="json") | {"limits": limits}

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        """A limit that is set to the class's default differs from one that is left out."""
        yield from super().__repr_args__()
        yield "limits_in_force", self.limits_in_force
        yield "notices", [notice.text for notice in notices_of(self)]

    @property
    def notices(self) -> list[str]:
        """What the user should know of a chip that can be built all the same."""
        return [self._source.place(key) + text for key, text in notices_of(self)]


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
    path = spec_path(path)
    spec, lines = read_parameters(path, Spec)
    spec._source = _Source(path, lines)
    return spec
