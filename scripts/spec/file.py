"""Read a YAML file as people save it into typed parameters, and report all its faults at once."""

import codecs
import difflib
import json
import re
import typing
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails
from quantiphy import Quantity
from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from neuro130.pdk_sky130.errors import InputError

Model = TypeVar("Model", bound=BaseModel)
Key = tuple[str | int, ...]

MAX_BYTES = 64_000
MAX_DEPTH = 12
MAX_VALUES = 5_000
BOUNDS = ("ge", "gt", "le", "lt")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# µ in Windows-1252, Latin-1 and Mac Roman; in DOS code pages; in Shift JIS; in GBK.
_LEGACY_MICRO = re.compile(rb"(?<=[\d \xa0])(\xb5|\xe6|\x83\xca|\xa6\xcc)")
# A key with nothing after it, as is left when its value is commented out. It is not a `null`.
_BLANK = object()
OF_A_PART = object()
"""Marks a section whose class the chosen part gives. Its blanks wait until that is known."""


class Fault(NamedTuple):
    line: int
    key: Key
    cause: str


def _spelt(key: Key, cause: str) -> str:
    return f"{'.'.join(map(str, key))}: {cause}" if key else cause


class KeyFaults(ValueError):
    """Raised by a validator that knows which keys below it are at fault."""

    def __init__(self, causes: Sequence[tuple[Key, str]]) -> None:
        super().__init__("; ".join(_spelt(key, cause) for key, cause in causes))
        self.causes = causes


class _Unreadable(Exception):
    def __init__(self, line: int, cause: str) -> None:
        self.fault = Fault(line, (), cause)


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError as error:
        if encoding:
            raise _Unreadable(1, f"the text is damaged: {error}") from None
        # Outside comments only µ is not ASCII, so the code page need not be guessed.
        text = _LEGACY_MICRO.sub(b"u", data).decode("cp1252", errors="replace")
    return re.sub(r"[\xa0\u2009\u202f]", " ", text).rstrip("\x1a")


def _scalar(event: events.ScalarEvent) -> object:
    text: str = event.value
    if event.style:
        return text
    words = {"": None, "~": None, "null": None, "true": True, "false": False}
    if text.lower() in words:
        return words[text.lower()]
    if re.fullmatch(r"[-+]?[0-9]{1,18}", text):
        return int(text)
    if re.fullmatch(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?", text):
        return float(text)
    return text


def _is_blank(event: Any) -> bool:
    return isinstance(event, events.ScalarEvent) and not event.value and not event.style


class _Document:
    """Built from the parser's events, so that every limit holds before anything expands."""

    def __init__(self, text: str) -> None:
        self.lines: dict[Key, int] = {(): 1}
        self.faults: list[Fault] = []
        self._anchors: dict[str, tuple[object, int]] = {}
        self._count = 0
        self._events: Iterator[Any] = YAML(typ="safe", pure=True).parse(text)
        self.data: object = None
        documents = 0
        for event in self._events:
            if isinstance(event, events.DocumentStartEvent):
                if (data := self._value(next(self._events), ())) is None:
                    continue
                self.data, documents = data, documents + 1
                if documents > 1:
                    raise _Unreadable(event.start_mark.line + 1, "a spec is one YAML document")

    def _value(self, event: Any, key: Key) -> object:
        line = event.start_mark.line + 1
        self.lines.setdefault(key, line)
        before = self._count
        value: object
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self._anchors:
                raise _Unreadable(line, f"the alias *{event.anchor} has no finished anchor")
            value, size = self._anchors[event.anchor]
            self._count += size
        elif len(key) > MAX_DEPTH:
            raise _Unreadable(line, f"it is nested deeper than {MAX_DEPTH} levels")
        elif event.tag is not None:
            raise _Unreadable(line, f"a spec takes no YAML tags, such as {event.tag}")
        else:
            self._count += 1
            if isinstance(event, events.MappingStartEvent):
                value = self._mapping(key)
            elif isinstance(event, events.SequenceStartEvent):
                value = [self._value(item, (*key, i)) for i, item in enumerate(self._members())]
            else:
                value = _scalar(event)
            if event.anchor:
                self._anchors[event.anchor] = value, self._count - before
        if self._count > MAX_VALUES:
            raise _Unreadable(line, f"it expands to more than {MAX_VALUES} values")
        return value

    def _members(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), events.CollectionEndEvent):
            yield event

    def _mapping(self, key: Key) -> dict[str, object]:
        merged: dict[str, object] = {}
        own: dict[str, object] = {}
        for event in self._members():
            line = event.start_mark.line + 1
            if not isinstance(event, events.ScalarEvent):
                raise _Unreadable(line, "a key must be a plain name")
            child = (*key, event.value)
            if event.value in own:
                self.faults.append(Fault(line, child, f"already set on line {self.lines[child]}"))
            self.lines[child] = line
            value = self._value(written := next(self._events), child)
            if event.value == "<<" and isinstance(value, dict):
                merged |= value
            else:
                own[event.value] = _BLANK if _is_blank(written) else value
        return merged | own

    def line_of(self, key: Key) -> int:
        return next(self.lines[key[:n]] for n in range(len(key), -1, -1) if key[:n] in self.lines)


def model_in(annotation: Any) -> type[BaseModel] | None:
    """The parameter class that a field holds, alone or in a collection."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(model_in, typing.get_args(annotation))), None)


def without_blanks(given: object, annotation: Any) -> object:
    """A blank keeps its default. One under an unknown key stays, so that the key is refused."""
    if isinstance(given, list):
        return [without_blanks(item, None) for item in given]
    if not isinstance(given, dict):
        return None if given is _BLANK else given
    model = model_in(annotation)
    if typing.get_origin(annotation) is dict:
        return {n: {} if v is _BLANK else without_blanks(v, model) for n, v in given.items()}
    fields, kept = model.model_fields if model else {}, {}
    for key, value in given.items():
        if key not in fields:
            kept[key] = without_blanks(value, None)
        elif value is not _BLANK:
            waits = OF_A_PART in fields[key].metadata
            kept[key] = value if waits else without_blanks(value, fields[key].annotation)
    return kept


def without_empty_sections(given: Any, model: type[BaseModel]) -> Any:
    """A section whose keys are all commented out reads as null, and means its defaults."""
    if not isinstance(given, dict):
        return given
    kept = {}
    for key, value in given.items():
        default = model.model_fields[key].default if key in model.model_fields else None
        if isinstance(default, BaseModel):
            value = without_empty_sections(value, type(default))
        if value is not None or not isinstance(default, BaseModel | dict):
            kept[key] = value
    return kept


def _fields_at(model: type[BaseModel], key: Key) -> dict[str, FieldInfo]:
    for name in key:
        if name in model.model_fields:
            model = model_in(model.model_fields[str(name)].annotation) or model
    return model.model_fields


def _annotations(field: FieldInfo) -> list[Any]:
    """The field's metadata, and that of the type inside `X | None`."""
    found = list(field.metadata)
    if type(None) in typing.get_args(field.annotation):
        found += FieldInfo.from_annotation(typing.get_args(field.annotation)[0]).metadata
    return found


def unit_of(field: FieldInfo) -> str:
    schemas = (getattr(item, "json_schema", None) or {} for item in _annotations(field))
    return str(next((schema["unit"] for schema in schemas if "unit" in schema), ""))


def with_unit(value: float, unit: str) -> str:
    if unit in ("", "dB"):
        return f"{value:g} {unit}".strip()
    return str(Quantity(value, unit).render(prec=9))


def bounds_of(field: FieldInfo) -> dict[str, float]:
    return {n: getattr(item, n) for item in _annotations(field) for n in BOUNDS if hasattr(item, n)}


def allowed_values(field: FieldInfo) -> str:
    """A field's range or choices in words; empty if it has neither."""
    if typing.get_origin(field.annotation) is typing.Literal:
        return ", ".join(map(str, typing.get_args(field.annotation)))
    bounds = {name: with_unit(bound, unit_of(field)) for name, bound in bounds_of(field).items()}
    if bounds.keys() == {"ge", "le"}:
        return f"{bounds['ge']} to {bounds['le']}"
    signs = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}
    return " and ".join(f"{signs[name]} {bound}" for name, bound in bounds.items())


def spelt_value(value: object, field: FieldInfo | None = None) -> str:
    if isinstance(value, BaseModel):
        fields = type(value).model_fields
        given = (
            f"{key}: {spelt_value(item, fields[key])}" for key, item in value if item is not None
        )
        return "{" + ", ".join(given) + "}"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {spelt_value(item)}" for key, item in value.items()) + "}"
    if isinstance(value, tuple | list):
        return "[" + ", ".join(map(spelt_value, value)) + "]"
    if isinstance(value, float):
        return with_unit(value, unit_of(field) if field else "")
    return json.dumps(value) if value is None or isinstance(value, bool) else str(value)


def meaning(field: FieldInfo) -> str:
    return " ".join((field.description or "").split())


def _causes(model: type[BaseModel], error: ErrorDetails) -> Iterator[tuple[Key, str]]:
    key = tuple(part for part in error["loc"] if part != "[key]")
    raised = error.get("ctx", {}).get("error")
    fields = _fields_at(model, key[:-1])
    field = fields.get(str(key[-1])) if key else None
    allowed = allowed_values(field) if field else ""
    shown = repr(error["input"])[:60]
    if isinstance(raised, KeyFaults):
        yield from (((*key, *below), cause) for below, cause in raised.causes)
    elif error["type"] == "extra_forbidden":
        near = difflib.get_close_matches(str(key[-1]).lower(), fields, n=1)
        hint = f"did you mean {near[0]}? " if near else ""
        yield key, f"unknown key; {hint}the keys here are {', '.join(fields)}"
    elif field and error["input"] is None:
        yield key, "it cannot be null: give a value, or leave it blank for its default"
    elif error["type"] in ("model_type", "dict_type"):
        yield key, f"expected keys, each as `key: value`, but found {shown}"
    elif allowed and re.match(r"(greater|less)_than|literal", error["type"]):
        yield key, f"{shown} is not allowed; allowed: {allowed}"
    else:
        cause = str(raised or error["msg"]).replace("Input should be", "expected")
        found = "" if isinstance(error["input"], dict) else f", but found {shown}"
        yield key, cause + found + (f"; allowed: {allowed}" if allowed else "")


def checked(model: type[Model], given: object) -> Model:
    """For a validator that has found out its section's class. Raises KeyFaults."""
    try:
        return model.model_validate(without_empty_sections(without_blanks(given, model), model))
    except ValidationError as invalid:
        raise KeyFaults([c for e in invalid.errors() for c in _causes(model, e)]) from None


def _parse(path: Path) -> _Document:
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise _Unreadable(1, f"a spec is at most {MAX_BYTES} bytes")
    text = _decode(data)
    # The scanner looks ahead over open brackets in quadratic time.
    if deep := re.search(rf"([\[{{]\s*){{{MAX_DEPTH + 2}}}", text):
        line = text.count("\n", 0, deep.start()) + 1
        raise _Unreadable(line, f"it is nested deeper than {MAX_DEPTH} levels")
    try:
        return _Document(text)
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        line = mark.line + 1 if mark else text.count("\n", 0, getattr(error, "position", 0)) + 1
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        hint = "; indent with spaces, not tabs" if "\\t" in problem else ""
        raise _Unreadable(line, f"not valid YAML: {problem}{hint}") from None


def typed_value(key: str, text: str) -> object:
    """What a file would hold, with this text after the key."""
    try:
        if len(text) <= MAX_VALUES and text.isprintable():
            data = _Document(f"value: {text}").data
            return data["value"] if isinstance(data, dict) else data
    except (YAMLError, _Unreadable):
        pass
    raise InputError(f"{key}: {text[:60]!r} is not one YAML value")


def read_parameters(
    path: Path, model: type[Model], edit: Callable[[object], object] = lambda data: data
) -> tuple[Model, dict[Key, int]]:
    """With each key's line. Raises InputError with `file:line: key: cause` for each fault."""
    try:
        document = _parse(path)
        faults = document.faults
        given = without_blanks(edit({} if document.data is None else document.data), model)
        parameters = model.model_validate(given, context={"folder": path.parent})
    except _Unreadable as unreadable:
        faults = [unreadable.fault]
    except ValidationError as invalid:
        causes = (cause for error in invalid.errors() for cause in _causes(model, error))
        faults += [Fault(document.line_of(key), key, cause) for key, cause in causes]
    if faults:
        ordered = sorted(faults, key=lambda fault: fault.line)
        lines = (f"{path}:{line}: {_spelt(key, cause)}" for line, key, cause in ordered)
        raise InputError("\n".join(lines))
    return parameters, document.lines
