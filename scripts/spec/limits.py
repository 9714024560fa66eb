"""Every limit of a spec by its key: its value in force, or why it is off."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, get_args

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from neuro130.scripts.catalog import Amplifier, Part

if TYPE_CHECKING:
    from neuro130.scripts.spec import Spec
    from neuro130.scripts.spec.parts import Limits

LimitKey = tuple[str, ...]  # from the top of the spec


class Limit(NamedTuple):
    """A bound, or a condition of the test for one."""

    key: LimitKey
    value: Any
    field: FieldInfo
    off: str = ""  # the reason, if no command reads it

    @property
    def name(self) -> str:
        return ".".join(self.key)

    @property
    def is_optional(self) -> bool:
        return type(None) in get_args(self.field.annotation)

    @property
    def mode(self) -> str | None:
        return self.key[3] if self.key[2] == "modes" else None


def _keys(section: BaseModel, path: LimitKey, only_given: bool) -> Iterator[Limit]:
    for name, field in type(section).model_fields.items():
        if name != "modes" and (name in section.model_fields_set or not only_given):
            yield Limit((*path, name), getattr(section, name), field)


def _flat(limits: "Limits", modes: Iterable[str], only_given: bool = False) -> Iterator[Limit]:
    for name, section in limits:
        yield from _keys(section, ("limits", name), only_given)
        if "modes" in (section.model_fields_set if only_given else type(section).model_fields):
            for mode in modes:
                yield from _keys(section.of_mode(mode), ("limits", name, "modes", mode), only_given)


def given_limits(spec: "Spec") -> dict[LimitKey, Any]:
    """As the spec's author wrote them."""
    own = {each.key: each.value for each in _flat(spec.limits, spec.modes, only_given=True)}
    return own | {("limits", *each.key): each.value for each in spec.limits.foreign}


def _foreign(spec: "Spec", chosen: Mapping[str, Part]) -> Iterator[Limit]:
    for (section, name), _, owner, declared_in in spec.limits.foreign:
        part = chosen[section]
        off = f"only {owner} is judged by it, and the {part.key} is {part.name}"
        yield Limit(("limits", section, name), None, declared_in.model_fields[name], off)


def all_limits(spec: "Spec") -> list[Limit]:
    chosen = {part.kind: part for part in (spec.amplifier_part, spec.converter_part)}
    given, conditions = given_limits(spec), spec.limits.amplifier.CONDITIONS

    def reason(key: LimitKey) -> str:
        section, name = key[1:3]
        if section == "core":
            changed = ", ".join(spec.departures)
            return f"the default holds only for the default chip, and this one changes {changed}"
        if key in given and given[key] is None:
            return "set to null"
        if section == "amplifier" and name in conditions:
            return f"its test needs {conditions[name]}"
        is_usual = spec.amplifier.topology == Amplifier.default
        if (
            section == "converter"
            and name in limits.converter.OF_DEFAULT_AMPLIFIER
            and not is_usual
        ):
            return f"{chosen[section].name} has a default only behind {Amplifier.default}"
        return f"{chosen[section].name} has no default"

    limits = spec.limits_in_force
    idle: dict[LimitKey, str] = {}
    if not any(map(limits.converter.tests_thd_in, spec.modes.values())):
        cause = f"no mode's band holds the THD test's {limits.converter.thd_frequency:g} Hz"
        idle = {("limits", "converter", key): cause for key in ("thd_input", "thd_frequency")}
    own = [
        each._replace(off=reason(each.key) if each.value is None else idle.get(each.key, ""))
        for each in _flat(limits, spec.modes)
    ]
    return [*own, *_foreign(spec, chosen)]
