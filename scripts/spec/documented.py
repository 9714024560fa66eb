"""The default spec with the keys of every part in it, from which its texts are written."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, create_model
from pydantic.fields import FieldInfo

from neuro130.analog.amplifiers.parameters import AmplifierParameters
from neuro130.analog.converters.parameters import ConverterParameters
from neuro130.layout.frames.parameters import ShuttleParameters
from neuro130.pdk_sky130.parameters import Parameters
from neuro130.scripts.catalog import Part, Registry
from neuro130.scripts.spec.file import BOUNDS, allowed_values, meaning, spelt_value
from neuro130.scripts.spec.model import Spec
from neuro130.scripts.spec.parts import Limits

_Declared = tuple[Any, Any]
_COMMON: dict[str, type[Parameters]] = {
    "amplifier": AmplifierParameters,
    "adc": ConverterParameters,
    "tapeout": ShuttleParameters,
}


def _declared(field: FieldInfo, default: object, text: str, bounded: bool = True) -> _Declared:
    kept = [each for each in field.metadata if bounded or not _is_bound(each)]
    annotation = Annotated[field.annotation, *kept] if kept else field.annotation
    return annotation, Field(default, description=text or None)


def _is_bound(metadata: object) -> bool:
    return any(hasattr(metadata, name) for name in BOUNDS)


def _range(part: str, field: FieldInfo) -> str:
    default, allowed = spelt_value(field.default, field), allowed_values(field)
    if allowed == f"{default} to {default}":
        return f"{part}: {default}."
    return f"{part}: {allowed or 'any'}, by default {default}."


def _merged(key: str, models: Mapping[str, type[BaseModel]], shown: BaseModel) -> _Declared:
    """Says which parts have a key, and its range in each if they differ."""
    owners = {name: m.model_fields[key] for name, m in models.items() if key in m.model_fields}
    first = next(iter(owners.values()))
    text, alike = meaning(first), len({allowed_values(each) for each in owners.values()}) == 1
    if len(owners) < len(models):
        text = f"{', '.join(f'`{name}`' for name in owners)} only. {text}"
    if not alike:
        text = " ".join((text, *(_range(*each) for each in owners.items())))
    if key in type(shown).model_fields or isinstance(first.default, BaseModel):
        return _declared(first, getattr(shown, key, first.default), text, alike)
    text += f" By default {spelt_value(first.default, first)}." * alike
    annotation, field = _declared(first, None, text, alike)
    return annotation if first.default is None else annotation | None, field


def _section(name: str, declared: Mapping[str, Any]) -> BaseModel:
    model: type[BaseModel] = create_model(name, __base__=Parameters, **declared)
    return model.model_construct()


def _of_all(models: Mapping[str, type[BaseModel]], shown: BaseModel) -> dict[str, _Declared]:
    keys = dict.fromkeys(key for model in models.values() for key in model.model_fields)
    return {key: _merged(key, models, shown) for key in keys}


def _with_sections(given: BaseModel, sections: Mapping[str, BaseModel]) -> BaseModel:
    declared = {
        key: (type(sections[key]), Field(sections[key], description=field.description))
        if key in sections
        else _declared(field, getattr(given, key), meaning(field))
        for key, field in type(given).model_fields.items()
    }
    return _section(type(given).__name__, declared)


def _parts(interface: type[Part], outside: bool) -> Sequence[Part]:
    registry = Registry(interface)
    if outside:
        return sorted(registry.working(), key=lambda part: part.rank)
    built_in = filter(registry.is_built_in, registry.names)
    return sorted((registry[name] for name in built_in), key=lambda part: part.rank)


def documented_spec(outside: bool = False) -> BaseModel:
    """`outside` adds the parts of other installed packages."""
    spec, sections, limits = Spec(), {}, {}
    defaults = spec.amplifier_part, spec.converter_part, spec.shuttle_part
    for section, chosen in zip(_COMMON, defaults, strict=True):
        parts, kind = _parts(chosen.interface(), outside), chosen.kind
        keys = _of_all({part.name: part.parameters for part in parts}, getattr(spec, section))
        names = Literal[*(part.name for part in parts)]  # type: ignore[valid-type]
        about = meaning(_COMMON[section].model_fields[chosen.key])
        keys[chosen.key] = names, Field(chosen.default, description=about)
        sections[section] = _section(f"{kind.title()}Parameters", keys)
        if kind in Limits.model_fields:
            keys = _of_all({p.name: p.limits for p in parts}, getattr(spec.limits_in_force, kind))
            limits[kind] = _section(f"{kind.title()}Limits", keys)
    return _with_sections(spec, {**sections, "limits": _with_sections(Limits(), limits)})
