"""Split another designer's SPICE or CDL file into subcircuits and cards, as text."""

import codecs
import gzip
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from neuro130.pdk_sky130.errors import InputError

_WORD = re.compile(r"""(?:'[^']*'|"[^"]*"|\{[^}]*\}|\S)+""")
_COMMENT = re.compile(r"(;|\s\$\s|\s\$$|\s//).*")
# xschem writes its top level as a subcircuit that is commented out.
_HIDDEN_TOP = re.compile(r"\*\*(?=\.(subckt|ends)\b)|\*(?=\+)", re.I)
# Device models and cell libraries: LVS needs only their names.
_PDK_FILE = re.compile(r"sky130_fd_|sky130\.lib|libs\.(tech|ref)|SKYWATER", re.I)


class Line(NamedTuple):
    place: str
    words: tuple[str, ...]
    settings: dict[str, str]  # by lower-case name

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")


@dataclass
class Definition:
    name: str
    ports: tuple[str, ...] = ()
    parameters: dict[str, str] = field(default_factory=dict)
    lines: list[Line] = field(default_factory=list)


@dataclass
class Source:
    definitions: dict[str, Definition] = field(default_factory=dict)  # by lower-case name
    outside: Definition = field(default_factory=lambda: Definition(""))
    global_nets: list[str] = field(default_factory=lambda: ["0"])
    scale: str = "1"
    missing_files: list[str] = field(default_factory=list)


def _text(path: Path) -> str:
    if not path.is_file():
        raise InputError(f"{path} is not a file")
    data = path.read_bytes()
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.decompress(data)
        except (OSError, EOFError) as error:
            raise InputError(f"{path} cannot be unpacked: {error}") from None
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    if b"\0" in data:
        raise InputError(f"{path} is not a text file")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("latin-1")


def _lines(path: Path) -> Iterator[Line]:
    joined: list[tuple[int, list[str]]] = []
    in_hidden_header = False
    for number, raw in enumerate(_text(path).splitlines(), start=1):
        text = raw.strip()
        hidden = _HIDDEN_TOP.match(text)
        in_hidden_header = bool(hidden and (hidden[0] == "**" or in_hidden_header))
        text = _COMMENT.sub("", text.lstrip("*") if in_hidden_header else text)
        if text.startswith("+") and joined:
            joined[-1][1].append(text[1:])
        elif text and not text.startswith("*"):
            joined.append((number, [text]))
    for number, pieces in joined:
        words = _WORD.findall(re.sub(r"\s*=\s*", "=", " ".join(pieces)))
        pairs = (word.split("=", 1) for word in words[1:] if "=" in word)
        plain = (w for w in words[1:] if "=" not in w and w.lower() not in ("/", "params:"))
        yield Line(f"{path}:{number}", (words[0], *plain), {k.lower(): v for k, v in pairs})


def _read(path: Path, source: Source, open_ones: list[Definition], seen: set[Path]) -> None:
    seen.add(path.resolve())
    in_control = False
    for line in _lines(path):
        keyword, *rest = line.words
        keyword = keyword.lower()
        if in_control or keyword == ".control":
            in_control = keyword != ".endc"
        elif keyword == ".subckt":
            if not rest:
                raise line.error(".subckt needs a name")
            open_ones.append(Definition(rest[0], tuple(rest[1:]), dict(line.settings)))
            # As in ngspice, the first definition of a name holds.
            source.definitions.setdefault(rest[0].lower(), open_ones[-1])
        elif keyword == ".ends":
            if len(open_ones) == 1:
                raise line.error(".ends has no .subckt")
            open_ones.pop()
        elif keyword == ".param":
            open_ones[-1].parameters |= line.settings
        elif keyword == ".global":
            source.global_nets += rest
        elif keyword.startswith(".opt"):
            source.scale = line.settings.get("scale", source.scale)
        elif keyword.startswith(".inc") and rest:
            included = path.parent / rest[0].strip("'\"")
            if not included.is_file():
                source.missing_files.append(rest[0])
            elif not _PDK_FILE.search(rest[0]) and included.resolve() not in seen:
                _read(included, source, open_ones, seen)
        elif not keyword.startswith("."):
            open_ones[-1].lines.append(line)


def read_source(path: Path) -> Source:
    source = Source()
    open_ones = [source.outside]
    _read(path, source, open_ones, set())
    if len(open_ones) > 1:
        raise InputError(f"{path}: .subckt {open_ones[-1].name} has no .ends")
    return source
