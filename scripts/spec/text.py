"""The commented flow.yaml, the JSON Schema and the reference page, all from the spec's types."""

import hashlib
import json
import re
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from neuro130.pdk_sky130 import ownership
from neuro130.pdk_sky130.entry_points import BrokenPart
from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.files import PACKAGE_ROOT, write_text
from neuro130.scripts.catalog import Amplifier, Converter, Registry
from neuro130.scripts.spec import SPEC_NAME
from neuro130.scripts.spec.documented import documented_spec
from neuro130.scripts.spec.file import (
    allowed_values,
    bounds_of,
    meaning,
    model_in,
    spelt_value,
)

SCHEMA_NAME = "flow.schema.json"
# Other keys stay comments, so that a change of topology brings that topology's defaults.
_SHOWN = {"format", "chip.name", "chip.channels", "amplifier.topology", "adc.max_bits"}
_OF_PARTS = ("amplifier",), ("adc",), ("limits", "amplifier"), ("limits", "converter")
_WIDTH = 100
# The SHA-256 of the schema that the first release wrote, with no record of it.
_RELEASED_SCHEMA = "ef1ba282d878d2c448a8b6e4de25437435ba006d2a20eb81e542b441306bd3b2"
_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}

_EXAMPLES = PACKAGE_ROOT / "examples"
_SCHEMA_LINE = f"# yaml-language-server: $schema={SCHEMA_NAME}\n"
_HEADING = f"""{_SCHEMA_LINE}\
# The chip that neuro130 builds. Every key is optional, and each is shown with its default.
# A key left blank keeps that default.
# Quantities take engineering spelling: 40 pF, 40p and 4e-11 are the same.
"""

_PAGE_HEADING = """\
# The spec: flow.yaml

Every key is optional, so `chip: {channels: 4}` is a whole spec. `neuro130 init` writes a commented
one, with a JSON Schema for editors beside it. `--example NAME` writes a short one from `examples/`.
Commands read the file that you name, else `./flow.yaml`, else the packaged copy.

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

## Parts

`amplifier.topology` and `adc.architecture` each choose a part, which brings its own keys, default
modes and limits. The tables below have those of the built-in parts, and `neuro130 init` adds those
of any other that is installed. `parts` names Python files with
[parts of your own](adding-a-topology.md). **Every command that reads the spec runs those files**,
so treat a spec with `parts` as a program.

## The second-order converter

`adc: {architecture: second_order}` is a whole spec, and `neuro130 init --example spikes_and_lfp`
writes one for microelectrodes. [second-order.md](second-order.md) describes the circuit.

| It brings | Which is |
| --- | --- |
| `clocks.core` | 7.68 MHz. A clock that its loop cannot use is refused with the range |
| `wideband` | 0.2 Hz to 7.5 kHz at 30 kS/s |
| `spike`, `lfp`, `ecog`, `eeg` | The bands below, at 30 kS/s, 1 kS/s, 1 kS/s and 500 S/s |
| A mode's `bits` and `gain` | 14 and 1, so a new mode needs only its corners and its rate |
| `adc.max_bits` | 14. The 12 that `init` writes is ignored with a notice. Any other is refused |
| `limits.core` | 2.4 mm² and 1.2 mW |

A rate below 30 kS/s is [the decoder's mean](digital.md#averaging-and-offsets) of several
conversions. It saves neither the converter's power nor the serial link, which at 16.384 MHz carries
30 channels in any mode. An amplifier with no clock keeps its own modes' bands and its own limits.
The limits on a whole channel are then off, unless you give them. An amplifier with a clock is
refused.

## Electrodes

Give one of `electrode.name`, `electrode.impedance`, or `electrode.series_resistance` with
`electrode.capacitance`. The flag `--electrode` takes a name or an impedance in their place. Ohms
may be spelt `500k`, `500 kOhm` or `500 kΩ`. An impedance becomes the series resistance and the
capacitance that have its magnitude and phase at 1 kHz. A real electrode's resistance rises towards
low frequencies, so below 1 kHz it is noisier than this model.

## Blanks, nulls and notices

| You write | It means |
| --- | --- |
| Nothing, or a key with nothing after it | The default |
| `null` for a default mode | The mode is removed, and its limits with it |
| `null` for a limit, or for a mode under `limits` | That limit is off, or all of that mode's |
| `null` under `limits.core`, or for a whole section | The default |
| A limit of another part | Nothing: it is not judged, and `results.json` has `null` for it |

A limit that cannot be off refuses `null`. Every other one is judged, or named as off.
`build` judges the areas, `build_noise`, `build_tolerance`, the
amplifier's `gain_tolerance`, and the converter's `count_error`, `model_error` and
`full_scale_tolerance` at the typical corner. `tapeout` judges `limits.harness`, and `signoff`
all the rest. Where `build` has
measured a figure beyond a limit that is `signoff`'s, it prints a warning. That does not change its
exit status.

Before any work, `build`, `signoff`, `verify` and `tapeout` print these notices, and the report
repeats them. The report also lists every limit, with the reason for each that is off.

| Notice | When |
| --- | --- |
| `adc.max_bits` is ignored | The converter has only one resolution |
| A limit is off | You turned it off, or the default chip has it and this one does not |
| A mode has no noise limit | You added the mode |
| The sign-off is reduced | `mismatch_runs` is below its default, `processes` lacks a default \
one, or `supplies` or `temperatures` span less. The report then does not say "Signed off" |
| A limit is read as … | It is 50 times its usual size, a fiftieth, or of the other sign |
| Aliasing | A mode's low-pass corner is more than 10% above half its sample rate |
| The serial link | It cannot carry a mode's frames |
| `tapeout` will refuse | The frame has too few pads, or the core has several columns |
"""


def _explained(field: FieldInfo) -> str:
    allowed = allowed_values(field)
    return meaning(field) + (f" Allowed: {allowed}." if allowed else "")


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
            yield from (f"{indent}  # {key}: {spelt_value(item)}" for key, item in value.items())
        else:
            mark = "" if ".".join((*path, name)) in _SHOWN else "# "
            yield f"{indent}{mark}{name}: {spelt_value(value, field)}"


def commented_spec(outside: bool = False) -> str:
    return _HEADING + "\n".join(_yaml_lines(documented_spec(outside), ())) + "\n"


def _referred(entry: dict[str, Any], definitions: dict[str, Any]) -> dict[str, Any]:
    found: dict[str, Any] = definitions[re.findall(r'"#/\$defs/([^"]+)"', json.dumps(entry))[0]]
    return found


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
            _refine(inner, definitions, _referred(entry, definitions))


def _only_without_files(schema: dict[str, Any]) -> None:
    """The parts in a spec's own files have names and keys that no schema can know."""
    closed: dict[str, Any] = {}
    for path in _OF_PARTS:
        section, rule = schema, closed
        for name in path:
            section = _referred(section["properties"][name], schema["$defs"])
            rule = rule.setdefault("properties", {}).setdefault(name, {})
        del section["additionalProperties"]
        rule["propertyNames"] = {"enum": [*section["properties"]]}
        for key in section["properties"].keys() & {Amplifier.key, Converter.key}:
            entry = section["properties"][key]
            entry["examples"] = entry.pop("enum", None) or [entry.pop("const")]
            rule["properties"] = {key: {"enum": entry["examples"]}}
    schema |= {"if": {"required": ["parts"]}, "else": closed}


def json_schema(outside: bool = False) -> str:
    model = type(documented_spec(outside))
    schema = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **model.model_json_schema(),
    }
    _refine(model, schema["$defs"], schema)
    _only_without_files(schema)
    schema["$defs"]["ElectrodeSection"]["type"] += ["string", "number"]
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
        yield _row(f"`{name}`", spelt_value(value, field), allowed_values(field), meaning(field))
    for name, value in section:
        if isinstance(value, BaseModel):
            yield from _tables(value, (*path, name))
        elif name == "modes":
            yield from _mode_table(value, fields[name], (*path, name))


def _mode_table(
    modes: dict[str, BaseModel], field: FieldInfo, path: tuple[str, ...]
) -> Iterator[str]:
    yield from ("", f"## `{'.'.join(path)}`", "", meaning(field), "")
    yield _row("Key", *(f"`{name}`" for name in modes), "Allowed", "Meaning")
    yield _row(*["---"] * (len(modes) + 3))
    for key, part in type(next(iter(modes.values()))).model_fields.items():
        defaults = (spelt_value(getattr(mode, key), part) for mode in modes.values())
        yield _row(f"`{key}`", *defaults, allowed_values(part), meaning(part))


def reference_page() -> str:
    return _PAGE_HEADING + "\n".join(_tables(documented_spec(), ())) + "\n"


def _warn_of_broken_parts() -> None:
    for registry in (Registry(Amplifier), Registry(Converter)):
        for name in registry.names:
            try:
                registry[name]
            except BrokenPart as error:
                print(f"Warning: a part's keys are left out, since {error}", file=sys.stderr)


def example_names() -> list[str]:
    return sorted(path.stem for path in _EXAMPLES.glob("*.yaml"))


def _example(name: str) -> str:
    if name not in example_names():
        raise InputError(f"there is no example {name!r}; there are {', '.join(example_names())}")
    return _SCHEMA_LINE + (_EXAMPLES / f"{name}.yaml").read_text(encoding="utf-8")


def write_starter(folder: Path, example: str | None = None) -> Path:
    starter = commented_spec(outside=True) if example is None else _example(example)
    spec, schema, text = (
        folder / SPEC_NAME,
        folder / SCHEMA_NAME,
        json_schema(outside=True).encode(),
    )
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is not a folder")
    known = [_RELEASED_SCHEMA, hashlib.sha256(text).hexdigest()]
    is_ours = ownership.is_ours(schema) or ownership.holds(schema, known)
    for path in (spec,) if is_ours else (spec, schema):
        if path.exists() or path.is_symlink():
            raise InputError(f"{path} is there already, and is left as it is")
    with ownership.Record(folder).writing(SCHEMA_NAME) as draft:
        draft.write_bytes(text)
    # The spec is the user's from the start, so it is not recorded.
    write_text(spec, starter)
    _warn_of_broken_parts()
    return spec


GENERATED = {SPEC_NAME: commented_spec, SCHEMA_NAME: json_schema, "docs/spec.md": reference_page}
