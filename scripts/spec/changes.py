"""Set keys of a spec as if they had been typed into its file."""

from collections.abc import Mapping

from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.spec.electrode import without_other_ways
from neuro130.scripts.spec.file import MAX_DEPTH, typed_value


def _with(given: object, key: list[str], value: object) -> object:
    """A copy, since an alias may share a section."""
    if not key:
        return value
    section = given if isinstance(given, dict) else {}
    return section | {key[0]: _with(section.get(key[0]), key[1:], value)}


def changed(data: object, changes: Mapping[str, str]) -> object:
    """`changes` gives YAML text by dotted key."""
    if not isinstance(data, dict):
        return data  # it is refused for that
    for dotted, text in changes.items():
        if not all(key := dotted.split(".")) or len(key) > MAX_DEPTH:
            raise InputError(f"{dotted!r} is no key: write one as amplifier.gain_db")
        if key[0] == "electrode" and len(key) > 1 and isinstance(data, dict):
            data = data | {"electrode": without_other_ways(data.get("electrode"), key[1])}
        data = _with(data, key, typed_value(dotted, text))
    return data
