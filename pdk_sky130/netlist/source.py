"""A netlist as its files give it: subcircuits and their cards, as text."""

import codecs
import gzip
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from neuro130.pdk_sky130 import limits
from neuro130.pdk_sky130.errors import InputError

WIRE = ".connect"
_ITEMS_SHOWN = 6


class Line(NamedTuple):
    place: str
    words: tuple[str, ...]
    settings: dict[str, str]  # by lower-case name
    pins: tuple[tuple[str, int], ...] | None = None  # Verilog's: each name, and its count of nets

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")


@dataclass
class Definition:
    name: str
    ports: tuple[str, ...] = ()
    parameters: dict[str, str] = field(default_factory=dict)
    lines: list[Line] = field(default_factory=list)


class Remarks:
    """What was dropped, joined or read otherwise than it stands, by kind."""

    def __init__(self) -> None:
        self._items: dict[str, dict[str, None]] = {}

    def add(self, kind: str, item: str) -> None:
        self._items.setdefault(kind, {})[item] = None

    def lines(self, most: int | None = _ITEMS_SHOWN) -> list[str]:
        def line(kind: str, items: list[str]) -> str:
            hidden = len(items) - len(items[:most])
            return f"{kind}: {'; '.join(items[:most])}" + f"; and {hidden} more" * bool(hidden)

        return [line(kind, list(items)) for kind, items in self._items.items()]


@dataclass
class Source:
    definitions: dict[str, Definition] = field(default_factory=dict)  # by lower-case name
    outside: Definition = field(default_factory=lambda: Definition(""))
    global_nets: list[str] = field(default_factory=lambda: ["0"])
    scale: str = "1"
    files: list[Path] = field(default_factory=list)
    missing_files: list[str] = field(default_factory=list)
    pdk_files: list[Path] = field(default_factory=list)  # read only for a cell that is not defined
    remarks: Remarks = field(default_factory=Remarks)

    def define(self, definition: Definition, place: str) -> None:
        """As in ngspice, the first definition of a name holds, unless it is an empty stub."""

        def contents(of: Definition) -> object:
            return of.ports, of.parameters, [line[1:] for line in of.lines]

        first = self.definitions.setdefault(definition.name.lower(), definition)
        if definition.lines and not first.lines:
            self.definitions[definition.name.lower()] = definition
        elif definition.lines and contents(first) != contents(definition):
            self.remarks.add("second definitions are not used", f"{definition.name} at {place}")


def read_text(path: Path) -> str:
    if not path.is_file():
        raise InputError(f"{path} is not a file")
    try:
        with path.open("rb") as plain:
            stream = gzip.open(plain) if plain.peek(2).startswith(b"\x1f\x8b") else plain  # noqa: SIM115
            data = stream.read(limits.NETLIST_BYTES.most + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path} cannot be read: {error}") from None
    limits.NETLIST_BYTES.hold(len(data), path)
    limits.NETLIST_LINES.hold(data.count(b"\n"), path)
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    if b"\0" in data:
        raise InputError(f"{path} is not a text file")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("latin-1")
