"""What the user should know of a spec that can be built all the same."""

import functools
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

from pydantic import ValidationError

from neuro130.digital.conversion import aliasing_notice, capacity_notice
from neuro130.scripts.catalog import Amplifier
from neuro130.scripts.catalog.local_files import LocalFile
from neuro130.scripts.spec.file import Key, unit_of, with_unit
from neuro130.scripts.spec.limits import Limit, LimitKey, all_limits, given_limits

if TYPE_CHECKING:
    from neuro130.scripts.spec import Spec

_UNUSUAL = 50  # times a default: a percentage for a fraction is 100, and a lost prefix 1000


class Notice(NamedTuple):
    key: Key  # whose line it is about; empty if it is about no one line
    text: str


@functools.cache
def _defaults(
    kind: type["Spec"], files: tuple[LocalFile, ...], topology: str, architecture: str
) -> list[Limit]:
    """The limits that are on if a spec gives only its parts."""
    chosen = {"amplifier": {"topology": topology}, "adc": {"architecture": architecture}}
    spec = kind.model_validate({"parts": files, **chosen})
    return [limit for limit in all_limits(spec) if not limit.off]


def _defaults_with(spec: "Spec", topology: str) -> list[Limit]:
    """Empty if that topology is broken, or has no default chip with this converter."""
    try:
        return _defaults(type(spec), spec.parts, topology, spec.adc.architecture)
    except ValidationError:
        return []


def _usual(spec: "Spec") -> list[Limit]:
    """This topology's defaults, then those that `flow.yaml` shows."""
    topologies = spec.amplifier.topology, Amplifier.default
    return [limit for each in topologies for limit in _defaults_with(spec, each)]


def _modes(spec: "Spec") -> Iterator[Notice]:
    defaults, own = spec.default_modes, _defaults_with(spec, spec.amplifier.topology)
    for name in (name for name in defaults if name not in spec.modes):
        lost = ", ".join(each.name for each in own if each.mode == name and each.is_optional)
        off = f" These limits are off with it: {lost}." if lost else ""
        yield Notice(("modes", name), f"The mode {name} is removed.{off}")
    limits = spec.limits_in_force
    for name, mode in spec.modes.items():
        for found in (aliasing_notice(mode, spec.digital), capacity_notice(mode, spec.digital)):
            if found:
                yield Notice(("modes", name), f"In {name}, {found}.")
        amplifier, channel = limits.amplifier.of_mode(name), limits.converter.of_mode(name)
        if channel.thd and not limits.converter.tests_thd_in(mode):
            text = (
                f"limits.converter.modes.{name}.thd cannot be measured, so `signoff` will not pass:"
                " limits.converter.thd_frequency lies outside that mode's band."
            )
            yield Notice(("modes", name), text)
        if name not in defaults and not (amplifier.noise or channel.noise or channel.noise_lsb):
            text = f"The mode {name} has no noise limit: its noise is reported, not judged."
            yield Notice(("modes", name), text)


def _fixed_bits(spec: "Spec") -> Iterator[Notice]:
    key, converter = ("adc", "max_bits"), spec.converter_part
    bits = converter.logic.fixed_bits
    if bits and spec.has_line(*key) and "max_bits" not in spec.adc.model_fields_set:
        text = f"{converter.name} always gives {bits} bits, so adc.max_bits is ignored: delete it."
        yield Notice(key, text)


def _limits_off(spec: "Spec") -> Iterator[Notice]:
    """Those that the user gave, or could expect. The report lists the others too."""
    given, usual = given_limits(spec), {limit.key for limit in _usual(spec)}
    by_reason = defaultdict(list)
    for limit in (limit for limit in all_limits(spec) if limit.off):
        if given.get(limit.key) is not None:
            yield Notice(limit.key, f"{limit.name} is off, and not judged: {limit.off}.")
        elif limit.key in usual:
            by_reason[limit.off].append(limit)
    for reason, limits in by_reason.items():
        names = ", ".join(limit.name for limit in limits)
        key = limits[0].key if len(limits) == 1 else ()
        yield Notice(key, f"Off, and not judged ({reason}): {names}.")


def _typical(spec: "Spec", key: LimitKey) -> float | None:
    """A default of this key, or else of its like in another mode or topology."""
    registry = spec.registry(Amplifier)
    built_in = filter(registry.is_built_in, registry.names)
    for limits in chain([_usual(spec)], (_defaults_with(spec, name) for name in built_in)):
        if alike := [each for each in limits if (each.key[1], each.key[-1]) == (key[1], key[-1])]:
            return float(min(alike, key=lambda e: (e.key != key, len(e.key) != len(key))).value)
    return None


def _limits_given(spec: "Spec") -> Iterator[Notice]:
    given, default_channels = given_limits(spec), type(spec.chip)().channels
    for limit in (limit for limit in all_limits(spec) if limit.key in given):
        value, unit = limit.value, unit_of(limit.field)
        if not isinstance(value, float) or (typical := _typical(spec, limit.key)) is None:
            continue
        if limit.key[1] == "core":
            typical *= max(1, spec.chip.channels / default_channels)
        if not 1 / _UNUSUAL < value / typical < _UNUSUAL:
            usual = with_unit(float(f"{typical:.3g}"), unit)
            text = f"is read as {with_unit(value, unit)}, where {usual} is usual"
            yield Notice(limit.key, f"{limit.name} {text}: check its unit, prefix and sign.")
        if limit.key[-1] in spec.limits.converter.ONLY_IN_FULL and value != typical:
            yield Notice(limit.key, f"{limit.name} is judged only by `signoff --full`.")


def _shortfall(name: str, value: Any, default: Any) -> str:
    """How a key that sets the sign-off's extent falls short of its default; else empty."""
    if name == "mismatch_runs" and value < default:
        return f"is {value}, not {default}"
    if name == "processes" and (absent := [each for each in default if each not in value]):
        return f"lacks {', '.join(absent)}"
    if name in ("supplies", "temperatures"):
        ends = dict.fromkeys((min(default), max(default)))
        if beyond := [f"{end:g}" for end in ends if not min(value) <= end <= max(value)]:
            return f"does not reach {' or '.join(beyond)}"
    return ""


def reductions(spec: "Spec") -> list[Notice]:
    """Where `signoff` runs fewer chips or corners than these parts do by default."""
    defaults = {
        "amplifier": type(spec.limits.amplifier).in_force(spec.amplifier),
        "converter": type(spec.limits.converter).in_force(),
    }
    limits = spec.limits_in_force
    return [
        Notice(("limits", section, name), f"limits.{section}.{name} {short}")
        for section, usual in defaults.items()
        for name, default in usual
        if (short := _shortfall(name, getattr(getattr(limits, section), name), default))
    ]


def _pins_left_out(spec: "Spec") -> list[Notice]:
    shuttle = spec.shuttle_part
    with shuttle.blamed("pinout_notices"):
        return [Notice((), text) for text in shuttle.pinout_notices(spec.tapeout, spec.digital)]


def notices_of(spec: "Spec") -> list[Notice]:
    causes = spec.tapeout_obstacles
    frame = (Notice((), f"`tapeout` will refuse this chip: {cause}.") for cause in causes)
    pins = [] if causes else _pins_left_out(spec)
    reduced = (Notice(key, f"The sign-off is reduced: {cut}.") for key, cut in reductions(spec))
    limits = [*_limits_off(spec), *reduced, *_limits_given(spec)]
    return [*_fixed_bits(spec), *_modes(spec), *frame, *pins, *limits]
