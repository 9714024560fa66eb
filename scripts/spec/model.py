"""flow.yaml as a whole: its sections, the modes that follow from them, and where it is found."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    PrivateAttr,
    SerializeAsAny,
    ValidationInfo,
    field_validator,
    model_validator,
)

from neuro130.analog.amplifiers.parameters import AmplifierParameters
from neuro130.analog.bias.generator import BiasParameters
from neuro130.analog.converters.parameters import ConverterParameters
from neuro130.digital.conversion import (
    fit_mode,
)
from neuro130.digital.design import DigitalParameters, column_sizes
from neuro130.digital.modes import Mode
from neuro130.layout.frames.parameters import ShuttleParameters
from neuro130.pdk_sky130.files import PACKAGE_ROOT
from neuro130.pdk_sky130.parameters import Parameters
from neuro130.scripts.catalog import Amplifier, Converter, Design, Part, Registry, Shuttle
from neuro130.scripts.catalog.registry import P
from neuro130.scripts.spec.block import BlockSection, with_files_read
from neuro130.scripts.spec.changes import changed
from neuro130.scripts.spec.derived import (
    clock_fault,
    clocks_of,
    default_modes_of,
    digital_of,
    fixed_settings_of,
    longest_tick_of,
    part_of,
    possible_mode,
    require_suited,
)
from neuro130.scripts.spec.electrode import ElectrodeSection
from neuro130.scripts.spec.file import (
    OF_A_PART,
    Key,
    KeyFaults,
    read_parameters,
    without_empty_sections,
)
from neuro130.scripts.spec.notices import notices_of
from neuro130.scripts.spec.parts import (
    RELEASED_LIMITS,
    Limits,
    PartFile,
    at_key,
    part_limits,
    part_parameters,
)
from neuro130.scripts.spec.sections import (
    Chip,
    Clocks,
    CoreLimits,
    Floorplan,
    identifier,
)
from neuro130.verification.amplifiers.limits import AmplifierLimits
from neuro130.verification.converters.limits import ConverterLimits

SPEC_NAME = "flow.yaml"
PACKAGED_SPEC = PACKAGE_ROOT / SPEC_NAME
MAX_MODES = 32
_INTERFACES: dict[str, type[Part]] = {"amplifier": Amplifier, "adc": Converter, "tapeout": Shuttle}
_DEFAULT_CORES = {
    "first_order": CoreLimits(area_mm2=2.1, power=0.9e-3),
    "second_order": CoreLimits(area_mm2=2.4, power=1.2e-3),
}


ModeName = Annotated[str, AfterValidator(identifier)]


@dataclass(frozen=True)
class _Source:
    """Where a spec was read, which makes it no other spec."""

    path: Path | None = field(default=None, compare=False)
    lines: Mapping[Key, int] = field(default_factory=dict, compare=False)

    def place(self, key: Key) -> str:
        return f"{self.path}:{self.lines[key]}: " if key and key in self.lines else ""


def _left_out() -> Any:
    """The default of a section that depends on the chosen parts: as if it were given empty."""
    return Field({}, validate_default=True)


class Spec(Parameters):
    format: Literal[1] = 1
    """The version of this file's format."""
    parts: tuple[PartFile, ...] = ()
    """Python files that define amplifiers, converters or shuttles of your own, relative to this
    file. Reading the spec runs them."""
    chip: Chip = Chip()
    amplifier: Annotated[SerializeAsAny[AmplifierParameters], OF_A_PART] = _left_out()
    bias: BiasParameters = BiasParameters()
    adc: Annotated[SerializeAsAny[ConverterParameters], OF_A_PART] = _left_out()
    clocks: Clocks = Field(Clocks(), validate_default=True)
    floorplan: Floorplan = Floorplan()
    modes: dict[ModeName, Annotated[Mode, AfterValidator(possible_mode)]] = Field(
        {}, validate_default=True, min_length=1, max_length=MAX_MODES
    )
    """Recording modes, added to the topology's default ones. A default mode may be changed in
    part, or removed with `null`. A blank keeps it."""
    electrode: ElectrodeSection = ElectrodeSection()
    """Your electrodes, behind which noise and interference are simulated. They do not change the
    chip. `electrode: nex100_in_vivo` is short for its `name`, and `electrode: 500k` for its
    `impedance`."""
    user_block: BlockSection = BlockSection()
    """A Verilog block of your own in the chip, which sees every sample and has registers and an
    output pin."""
    tapeout: Annotated[SerializeAsAny[ShuttleParameters], OF_A_PART] = _left_out()
    """The shuttle, and the pad that carries each signal. Caravan's go by their `mprj_io` number."""
    limits: Limits = _left_out()
    """What `build` and `signoff` hold the chip to. A blank keeps a default. `null` turns off a
    limit that may be off, or all of a mode's, and the run then names it."""
    _source: _Source = PrivateAttr(_Source())

    @model_validator(mode="before")
    @classmethod
    def _drop_empty_sections(cls, given: Any) -> Any:
        return without_empty_sections(given, cls)

    @field_validator("parts", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given or ()

    @field_validator(*_INTERFACES, mode="before")
    @classmethod
    def _of_the_chosen_part(cls, given: Any, info: ValidationInfo) -> Any:
        interface = _INTERFACES[str(info.field_name)]
        if info.context and isinstance(given, dict):
            info.context[interface.key] = given.get(interface.key)  # it outlasts a fault here
        return part_parameters(interface, info.data.get("parts"), given)

    @field_validator("limits", mode="before")
    @classmethod
    def _of_the_chosen_parts(cls, given: Any, info: ValidationInfo) -> Any:
        parts = part_of(info.data, "amplifier", Amplifier), part_of(info.data, "adc", Converter)
        return part_limits(parts, info.data.get("parts"), given)

    @field_validator("adc")
    @classmethod
    def _behind_this_amplifier(cls, adc: ConverterParameters, info: ValidationInfo) -> Any:
        require_suited({**info.data, "adc": adc})
        return adc

    @field_validator("clocks")
    @classmethod
    def _usable(cls, clocks: Clocks, info: ValidationInfo) -> Clocks:
        clocks = clocks_of(info.data, clocks)
        if cause := clock_fault(info.data, clocks.core):
            raise KeyFaults([(("core",), cause)])
        return clocks

    @field_validator("modes", mode="before")
    @classmethod
    def _over_default_modes(cls, given: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, dict):
            return given
        defaults = default_modes_of(info.data)
        chip = digital_of(info.data), longest_tick_of(info.data)
        modes: dict[str, Any] = {
            name: fit_mode(mode, *chip).model_dump() for name, mode in defaults.items()
        }
        fixed = fixed_settings_of(info.data)
        for name, mode in given.items():
            if mode is None and name in modes:
                del modes[name]
            else:
                modes[name] = modes.get(name, fixed) | mode if isinstance(mode, dict) else mode
        return modes

    @field_validator("user_block")
    @classmethod
    def _with_its_files(cls, section: BlockSection, info: ValidationInfo) -> BlockSection:
        if not {"chip", "adc"} <= info.data.keys():
            return section  # its widths cannot be judged, and the spec is refused already
        folder = (info.context or {}).get("folder", Path())
        return with_files_read(section, digital_of(info.data), folder)

    @field_validator("tapeout")
    @classmethod
    def _on_usable_pads(cls, pinout: ShuttleParameters, info: ValidationInfo) -> ShuttleParameters:
        shuttle = part_of({**info.data, "tapeout": pinout}, "tapeout", Shuttle)
        digital = digital_of(info.data)
        with at_key(Shuttle.key), shuttle.blamed("pinout_faults"):
            causes = [*shuttle.pinout_faults(pinout, digital)]
        if causes:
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

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        """So that a broken part is refused before any work."""
        with at_key("adc", Converter.key):
            converter = self.converter_part
            bias = converter.bias_design(self.bias).circuit
            converter.require_driven(converter.design(self.adc).circuit, bias)
            with converter.blamed("limits"):
                converter.limits.in_force(self.limits.converter)
        with at_key("amplifier", Amplifier.key):
            amplifier = self.amplifier_part
            circuit = amplifier.design(self.amplifier).circuit
            amplifier.require_driven(circuit, bias, self.digital.control_nets)
            with amplifier.blamed("limits"):
                amplifier.limits.in_force(self.amplifier, self.limits.amplifier)
        with at_key("tapeout", Shuttle.key):
            shuttle = self.shuttle_part
            with shuttle.blamed("notices"):
                shuttle.notices(self.digital)
            _ = self.pinout_svg
        return self

    def registry(self, interface: type[P]) -> Registry[P]:
        """The installed parts of that kind, and those of this spec's files."""
        return Registry(interface, self.parts)

    @property
    def amplifier_part(self) -> Amplifier:
        return self.registry(Amplifier)[self.amplifier.topology]

    @property
    def converter_part(self) -> Converter:
        return self.registry(Converter)[self.adc.architecture]

    @property
    def shuttle_part(self) -> Shuttle:
        return self.registry(Shuttle)[self.tapeout.shuttle]

    @property
    def tapeout_obstacles(self) -> list[str]:
        """Why the shuttle's frame cannot take this chip, if anything."""
        shuttle = self.shuttle_part
        with shuttle.blamed("obstacles"):
            return [*shuttle.obstacles(self.tapeout, self.digital, self.columns)]

    @property
    def pinout_svg(self) -> str | None:
        """None for a chip that the frame cannot take."""
        if self.tapeout_obstacles:
            return None
        shuttle = self.shuttle_part
        with shuttle.blamed("pinout_svg"):
            return shuttle.pinout_svg(self.tapeout, self.digital)

    @property
    def designs(self) -> dict[str, Design]:
        """Of the analog blocks, by their cells' names."""
        designs = {
            "bias": self.converter_part.bias_design(self.bias),
            "modulator": self.converter_part.design(self.adc),
            "amplifier": self.amplifier_part.design(self.amplifier),
        }
        return {name: self.as_drawn(design) for name, design in designs.items()}

    def as_drawn(self, design: Design) -> Design:
        """With the spec's rules for the layout."""
        if self.chip.capacitors_over_transistors:
            return design
        return design._replace(plan=replace(design.plan, stacked=()))

    @property
    def default_modes(self) -> Mapping[str, Mode]:
        return default_modes_of(dict(self))

    @property
    def nominal_full_scale_uv(self) -> float:
        """At the electrodes, for a converter's gain of 1: what an uncalibrated host assumes."""
        return 1e6 * self.converter_part.full_scale_v / self.amplifier.gain

    @property
    def amplifier_limits(self) -> AmplifierLimits:
        return type(self.limits.amplifier).in_force(self.amplifier, self.limits.amplifier)

    @property
    def converter_limits(self) -> ConverterLimits:
        given = self.limits.converter
        limits = type(given).in_force(given)
        if self.amplifier.topology == Amplifier.default:
            return limits
        own = {key: getattr(given, key) for key in given.model_fields_set}
        keys = given.OF_DEFAULT_AMPLIFIER
        return limits.model_copy(update={k: own.get(k, {} if k == "modes" else None) for k in keys})

    @property
    def digital(self) -> DigitalParameters:
        return digital_of(dict(self))

    @property
    def columns(self) -> tuple[int, ...]:
        return column_sizes(self.chip.channels, self.floorplan.column_channels)

    @property
    def core_limits(self) -> CoreLimits:
        if self.departures:
            return self.limits.core
        given = self.limits.core.model_dump(exclude_none=True)
        return _DEFAULT_CORES[self.adc.architecture].model_copy(update=given)

    @property
    def departures(self) -> list[str]:
        """The keys that may make the core larger or hungrier than its converter's default one."""
        chosen = {"amplifier": self.amplifier_part, "adc": self.converter_part}
        known = {"amplifier": [Amplifier.default], "adc": [*_DEFAULT_CORES]}
        usual = {n: p.parameters_from({}) for n, p in chosen.items() if p.name in known[n]}
        usual |= {"bias": BiasParameters(), "floorplan": Floorplan()}
        sections = ("amplifier", "bias", "adc", "floorplan")
        found = [name for name in sections if getattr(self, name) != usual.get(name)]
        found += ["clocks.core"] * (self.clocks.core != self.converter_part.clock_hz)
        found += ["chip.capacitors_over_transistors"] * (not self.chip.capacitors_over_transistors)
        found += ["user_block"] * bool(self.user_block.files)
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
            harness=self.limits.harness,
        )

    def as_judged(self) -> dict[str, Any]:
        """For JSON, with the limits in force."""
        limits = self.limits_in_force.model_dump(mode="json")
        for section, key in (*RELEASED_LIMITS, *(each.key for each in self.limits.foreign)):
            limits[section].setdefault(key, None)
        judged = self.model_dump(mode="json") | {"limits": limits}
        judged["user_block"] |= self.user_block.sums
        return judged

    def has_line(self, *key: str) -> bool:
        """Whether its file has this key."""
        return key in self._source.lines

    @property
    def notices(self) -> list[str]:
        """What the user should know of a chip that can be built all the same."""
        return [self._source.place(key) + text for key, text in notices_of(self)]


def spec_path(given: Path | None = None) -> Path:
    here = Path(SPEC_NAME)
    return given or (here if here.exists() or here.is_symlink() else PACKAGED_SPEC)


def load_spec(path: Path | None = None, changes: Mapping[str, str] | None = None) -> Spec:
    """Read `path`, else ./flow.yaml, else the packaged copy. InputError lists every fault.

    `changes` sets dotted keys, each to YAML text: `{"amplifier.gain_db": "34 dB"}`.
    """
    path = spec_path(path)
    spec, lines = read_parameters(path, Spec, lambda data: changed(data, changes or {}))
    spec._source = _Source(path, lines)
    return spec
