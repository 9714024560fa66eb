"""The sections of flow.yaml whose keys are those of the chosen parts.

Other parts are imported only for a key that the chosen one lacks, to say whose it is.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import (
    BaseModel,
    PlainSerializer,
    PlainValidator,
    PrivateAttr,
    SerializeAsAny,
    ValidationInfo,
    WithJsonSchema,
)

from neuro130.analog.converters.parameters import ConverterParameters
from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.parameters import Parameters
from neuro130.scripts.catalog import Amplifier, Converter, Part, Registry
from neuro130.scripts.catalog.local_files import LocalFile, load_file
from neuro130.scripts.spec.file import OF_A_PART, Key, KeyFaults, checked, without_blanks
from neuro130.scripts.spec.sections import CoreLimits
from neuro130.verification.amplifiers.limits import AmplifierLimits
from neuro130.verification.converters.limits import ConverterLimits
from neuro130.verification.mains.limits import HarnessLimits

# The first release wrote these into every results.json, as null for another topology. They stay.
RELEASED_LIMITS = tuple(
    ("amplifier", key)
    for keys in (
        ("unaided_recovery", "folded_current", "hum_suppression", "noise_density", "lfp_noise"),
        ("input_impedance", "offset_residual", "common_artifact", "intermodulation"),
    )
    for key in keys
)
# Every file that `init` wrote has it, also for one who then chooses a converter of fixed width.
_SHOWN_BITS = ConverterParameters.model_fields["max_bits"].default
Files = Sequence[LocalFile] | None  # None if one of them is at fault


@contextmanager
def at_key(*key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise KeyFaults([(key, str(error))]) from None


def _local_file(given: object, info: ValidationInfo) -> LocalFile:
    if isinstance(given, LocalFile):
        return given
    if not isinstance(given, str):
        raise ValueError("expected a Python file's name")
    with at_key():
        return load_file(given, (info.context or {}).get("folder", Path()))


PartFile = Annotated[
    LocalFile,
    PlainValidator(_local_file),
    PlainSerializer(lambda file: file.given),
    WithJsonSchema({"type": "string"}),
]


class ForeignLimit(NamedTuple):
    """One that the spec gives, and that only another part has."""

    key: tuple[str, str]  # below `limits`
    value: Any
    owner: str
    declared_in: type[Parameters]


class Limits(Parameters):
    core: CoreLimits = CoreLimits()
    amplifier: Annotated[SerializeAsAny[AmplifierLimits], OF_A_PART] = AmplifierLimits()
    """Limits on the amplifier, shown for the default one. Those left out follow the topology, the
    gain and the input capacitance."""
    converter: Annotated[SerializeAsAny[ConverterLimits], OF_A_PART] = ConverterLimits()
    """Limits on the converter, and on a whole channel."""
    harness: HarnessLimits = HarnessLimits()
    """Limits on the chip in its frame, on an animal and a board. `tapeout` judges them."""
    _foreign: tuple[ForeignLimit, ...] = PrivateAttr(())

    @property
    def foreign(self) -> tuple[ForeignLimit, ...]:
        return self._foreign


def _as_given(section: Any) -> Any:
    return section.model_dump(exclude_unset=True) if isinstance(section, BaseModel) else section


def part_parameters(interface: type[Part], files: Files, given: Any) -> Parameters:
    """Another part's key may stay if it is empty, as it is in the file that `init` writes."""
    registry, key = Registry(interface, files or ()), interface.key
    if isinstance(given, BaseModel):
        given = _as_given(given) | {key: getattr(given, key, None)}
    if not isinstance(given, dict):
        return checked(registry[interface.default].parameters, given)
    name = without_blanks(given.get(key), None)
    if name is None and given.get(key, ...) is not None:
        name = interface.default
    if name not in registry.names and registry.names:
        # A file that is at fault has its own message, and may well hold this part.
        cause = f"{repr(name)[:60]} is not allowed; allowed: {', '.join(registry.listed)}"
        raise KeyFaults([] if files is None else [((key,), cause)])
    with at_key(key):
        part = registry[str(name)]
    own = given | {key: name}
    if isinstance(part, Converter) and part.logic.fixed_bits and own.get("max_bits") == _SHOWN_BITS:
        del own["max_bits"]
    causes: list[tuple[Key, str]] = []
    for stray in (each for each in given if each not in part.parameters.model_fields):
        if owner := next(
            (p for p in registry.working() if stray in p.parameters.model_fields), None
        ):
            value = without_blanks(own.pop(stray), owner.parameters.model_fields[stray].annotation)
            if value not in (None, {}):
                keys = ", ".join(sorted(value)) if isinstance(value, dict) else stray
                causes.append(((stray,), f"{keys} does not apply to the {key} {name}"))
    try:
        with at_key(key), part.blamed("parameters", KeyFaults):
            parameters = checked(part.parameters, own)
    except KeyFaults as faults:
        raise KeyFaults([*faults.causes, *causes]) from None
    if causes:
        raise KeyFaults(causes)
    return parameters


def _own_limits(part: Amplifier | Converter, given: Any) -> Parameters:
    """A null in place of a mode turns off all of that mode's limits."""
    given = without_blanks(given, part.limits)
    if isinstance(given, dict) and isinstance(modes := given.get("modes"), dict):
        off = {key: None for key, value in part.limits().of_mode("") if value is None}
        given |= {"modes": {name: off if own is None else own for name, own in modes.items()}}
    return checked(part.limits, given)


def _set_aside(
    part: Amplifier | Converter, files: Files, given: dict[str, Any]
) -> Iterator[ForeignLimit]:
    """Takes other parts' keys out of `given`."""
    registry: Registry[Any] = Registry(part.interface(), files or ())
    for stray in [key for key in given if key not in part.limits.model_fields]:
        key, value = (part.kind, stray), without_blanks(given[stray], None)
        if files is None or (value is None and key in RELEASED_LIMITS):
            del given[stray]
        elif owner := next((p for p in registry.working() if stray in p.limits.model_fields), None):
            del given[stray]
            if value is not None:
                value = getattr(checked(owner.limits, {stray: value}), stray)
                yield ForeignLimit(key, value, owner.name, owner.limits)


def part_limits(parts: Sequence[Amplifier | Converter], files: Files, given: Any) -> Limits:
    """Each part's section, under the word for its kind, as an instance of its own limit class."""
    if not isinstance(given := _as_given(given), dict):
        return checked(Limits, given)
    sections = dict(given)
    foreign: list[ForeignLimit] = []
    causes: list[tuple[Key, str]] = []

    @contextmanager
    def gathered(*above: str) -> Iterator[None]:
        try:
            yield
        except KeyFaults as faults:
            causes.extend(((*above, *key), cause) for key, cause in faults.causes)

    for part in parts:
        own = _as_given(sections.pop(part.kind, None))
        own = {} if own is None else dict(own) if isinstance(own, dict) else own
        with gathered(part.kind):
            foreign += _set_aside(part, files, own) if isinstance(own, dict) else ()
        with gathered(part.kind), at_key(), part.blamed("limits", KeyFaults):
            sections[part.kind] = _own_limits(part, own)
    with gathered():
        limits = checked(Limits, sections)
    if causes:
        raise KeyFaults(causes)
    limits._foreign = tuple(foreign)
    return limits
