"""The commented flow.yaml, the JSON Schema and the reference page, all from the spec's types."""

import json
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.files import PACKAGE_ROOT, write_text
from neuro130.scripts.spec import SPEC_NAME, Spec
from neuro130.scripts.spec_file import allowed_values, bounds_of, model_in, unit_of, with_unit

SCHEMA_NAME = "flow.schema.json"
# Other keys stay comments, so that a change of topology brings that topology's defaults.
_SHOWN = {"format", "chip.name", "chip.channels", "amplifier.topology", "adc.max_bits"}
_WIDTH = 100
_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}

_HEADING = f"""\
# yaml-language-server: $schema={SCHEMA_NAME}
# The chip that neuro130 builds. Every key is optional, and each is shown with its default.
# Quantities take engineering spelling: 40 pF, 40p and 4e-11 are the same.
"""

_PAGE_HEADING = """\
# The spec: flow.yaml

Every key is optional, so `chip: {channels: 4}` is a whole spec. `neuro130 init` writes a commented
one, with a JSON Schema for editors beside it. Commands read the file that you name, else
`./flow.yaml`, else the packaged copy.

Quantities take engineering spelling: `40 pF`, `40pf`, `40p` and `4e-11` are the same, and so are
`u` and `µ`. The file may be UTF-8, UTF-16 or a legacy code page, of up to 64 kB. All its faults are
reported in one run, each with its line, and the exit status is 2.

```yaml
chip: {channels: 8}
modes:
  ecog: null                 # drop a default mode
  eeg: {lowpass: 200 Hz}     # change one
  emg: {highpass: 10, lowpass: 1 kHz, bits: 10, gain: 2, rate: 4 kHz}
```

`python -m neuro130.scripts.spec_text` writes this page from the spec's types.
"""


def _spelt(value: object, field: FieldInfo | None = None) -> str:
    if isinstance(value, BaseModel):
        fields = type(value).model_fields
        given = (f"{key}: {_spelt(item, fields[key])}" for key, item in value if item is not None)
        return "{" + ", ".join(given) + "}"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_spelt(item)}" for key, item in value.items()) + "}"
    if isinstance(value, tuple | list):
        return "[" + ", ".join(map(_spelt, value)) + "]"
    if isinstance(value, float):
        return with_unit(value, unit_of(field) if field else "")
    return json.dumps(value) if value is None or isinstance(value, bool) else str(value)


def _meaning(field: FieldInfo) -> str:
    return " ".join((field.description or "").split())


def _explained(field: FieldInfo) -> str:
    allowed = allowed_values(field)
    return _meaning(field) + (f" Allowed: {allowed}." if allowed else "")


def _yaml_lines(section: BaseModel, path: tuple[str, ...]) -> Iterator[str]:
    indent = "  " * len(path)
    for name, value in section:
        field = type(section).model_fields[name]
        if not path:
            yield ""
        lead = f"{indent}## "
        yield from textwrap.wrap(
            _explained(field), _WIDTH, initial_indent=lead, subsequent_indent=lead
        )
        if isinstance(value, BaseModel):
            yield f"{indent}{name}:"
            yield from _yaml_lines(value, (*path, name))
        elif isinstance(value, dict):
            yield f"{indent}{name}:"
            yield from (f"{indent}  # {key}: {_spelt(item)}" for key, item in value.items())
        else:
            mark = "" if ".".join((*path, name)) in _SHOWN else "# "
            yield f"{indent}{mark}{name}: {_spelt(value, field)}"


def commented_spec() -> str:
    return _HEADING + "\n".join(_yaml_lines(Spec(), ())) + "\n"


def _refine(model: type[BaseModel], definitions: dict[str, Any], schema: dict[str, Any]) -> None:
    """Say what the reader does: sections may be empty or partial, and quantities have ranges."""
    schema["type"] = ["object", "null"]
    schema.pop("required", None)
    for name, field in model.model_fields.items():
        entry = schema["properties"][name]
        entry |= {_BOUNDS[bound]: value for bound, value in bounds_of(field).items()}
        entry["description"] = _explained(field)
        if entry.get("type") == "object":
            entry["type"] = ["object", "null"]
            entry.pop("minProperties", None)
        if inner := model_in(field.annotation):
            _refine(inner, definitions, definitions[inner.__name__])


def json_schema() -> str:
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema", **Spec.model_json_schema()}
    _refine(Spec, schema["$defs"], schema)
    return json.dumps(schema, indent=1, ensure_ascii=False) + "\n"


def _row(*cells: str) -> str:
    return "| " + " | ".join(cells) + " |"


def _tables(section: BaseModel, path: tuple[str, ...]) -> Iterator[str]:
    fields = type(section).model_fields
    plain = [(n, v) for n, v in section if not isinstance(v, BaseModel) and n != "modes"]
    if plain:
        yield from ("", f"## `{'.'.join(path)}`" if path else "## Top level", "")
        yield from (_row("Key", "Default", "Allowed", "Meaning"), _row(*["---"] * 4))
    for name, value in plain:
        field = fields[name]
        yield _row(f"`{name}`", _spelt(value, field), allowed_values(field), _meaning(field))
    for name, value in section:
        if isinstance(value, BaseModel):
            yield from _tables(value, (*path, name))
        elif name == "modes":
            yield from _mode_table(value, fields[name], (*path, name))


def _mode_table(
    modes: dict[str, BaseModel], field: FieldInfo, path: tuple[str, ...]
) -> Iterator[str]:
    yield from ("", f"## `{'.'.join(path)}`", "", _meaning(field), "")
    yield _row("Key", *(f"`{name}`" for name in modes), "Allowed", "Meaning")
    yield _row(*["---"] * (len(modes) + 3))
    for key, part in type(next(iter(modes.values()))).model_fields.items():
        defaults = (_spelt(getattr(mode, key), part) for mode in modes.values())
        yield _row(f"`{key}`", *defaults, allowed_values(part), _meaning(part))


def reference_page() -> str:
    return _PAGE_HEADING + "\n".join(_tables(Spec(), ())) + "\n"


def write_starter(folder: Path) -> Path:
    spec = folder / SPEC_NAME
    if spec.exists() or spec.is_symlink():
        raise InputError(f"{spec} is there already, and is left as it is")
    write_text(folder / SCHEMA_NAME, json_schema())
    write_text(spec, commented_spec())
    return spec


GENERATED = {SPEC_NAME: commented_spec, SCHEMA_NAME: json_schema, "docs/spec.md": reference_page}

if __name__ == "__main__":
    for file_name, text in GENERATED.items():
        write_text(PACKAGE_ROOT / file_name, text())
