"""Split another designer's SPICE or CDL file, and all that it includes, into cards."""

import re
from collections.abc import Iterator
from pathlib import Path

from neuro130.pdk_sky130 import limits
from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.netlist.source import WIRE, Definition, Line, Source, read_text
from neuro130.pdk_sky130.netlist.verilog_source import is_verilog, read_verilog

_WORD = re.compile(r"""(?:'[^']*'|"[^"]*"|\{[^}]*\}|\S)+""")
_COMMENT = re.compile(r"(;|\s\$\s|\s\$$|\s//).*")
# xschem writes its top level as a subcircuit that is commented out.
_HIDDEN_TOP = re.compile(r"\*\*(?=\.(subckt|ends)\b)|\*(?=\+)", re.I)
_CDL_WIRE = re.compile(r"^\*(?=\.connect\s)", re.I)
_CDL_MODEL = re.compile(r"\$(?:\[(\w+)\]|\.model=(\w+))", re.I)
# Device models and cell libraries, which are large.
_PDK_FILE = re.compile(r"sky130_[ef][fd]_|sky130\.lib|libs\.(tech|ref)|SKYWATER", re.I)
_FOR_SIMULATION = re.compile(
    r"\.(ac|dc|op|tran|noise|tf|pz|sens|disto|four|ic|nodeset|temp|save|probe|print|plot|meas\w*"
    r"|model|func|csparam|title|width|end)"
)


def _lines(path: Path, whole: str) -> Iterator[Line]:
    joined: list[tuple[int, list[str]]] = []
    in_hidden_header = False
    for number, raw in enumerate(whole.splitlines(), start=1):
        text = _CDL_WIRE.sub("", raw.strip())
        hidden = _HIDDEN_TOP.match(text)
        in_hidden_header = bool(hidden and (hidden[0] == "**" or in_hidden_header))
        text = _COMMENT.sub("", text.lstrip("*") if in_hidden_header else text)
        if text.startswith("+") and joined:
            joined[-1][1].append(text[1:])
        elif text and not text.startswith("*"):
            joined.append((number, [text]))
    for number, pieces in joined:
        text = "=".join(part.strip() for part in " ".join(pieces).split("="))
        words = _WORD.findall(_CDL_MODEL.sub(lambda model: model[1] or model[2], text))
        pairs = (word.split("=", 1) for word in words[1:] if "=" in word)
        plain = (w for w in words[1:] if "=" not in w and w.lower() not in ("/", "params:"))
        settings = {key.lower().removeprefix("$"): value for key, value in pairs}
        yield Line(f"{path}:{number}", (words[0], *plain), settings)


def _section(lines: list[Line], name: str | None) -> Iterator[Line]:
    """What stands between `.lib name` and `.endl`, or with no name, outside all such."""
    current = None
    for line in lines:
        words = [word.lower() for word in line.words[:3]]
        if words[0] == ".lib" and len(words) == 2 and not re.search(r"[./]", words[1]):
            current = words[1]
        elif words[0] == ".endl":
            current = None
        elif current == name:
            yield line


class _Splitter:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.open = [(source.outside, "")]
        self.reading: list[tuple[Path, str | None]] = []
        self.parsed: dict[Path, list[Line]] = {}
        self.includes = self.lines = 0

    def _include(self, line: Line, path: Path, name: str, section: str | None) -> None:
        self.includes += 1
        limits.INCLUDES.hold(self.includes, line.place)
        limits.DEPTH.hold(len(self.reading), line.place)
        included = path.parent / name
        if not included.is_file():
            self.source.missing_files.append(name)
            if not _PDK_FILE.search(name):
                self.source.remarks.add("included files are missing", name)
        elif _PDK_FILE.search(name) and len(self.open) == 1:
            self.source.pdk_files.append(included)
        elif (included.resolve(), section) not in self.reading:
            self.read(included, section)

    def _command(self, line: Line, path: Path) -> None:
        keyword, *rest = line.words
        keyword, source = keyword.lower(), self.source
        if keyword == ".subckt":
            if not rest:
                raise line.error(".subckt needs a name")
            definition = Definition(rest[0], tuple(rest[1:]), dict(line.settings))
            self.open.append((definition, line.place))
        elif keyword == ".ends":
            if len(self.open) == 1:
                raise line.error(".ends has no .subckt")
            source.define(*self.open.pop())
        elif keyword == ".param":
            self.open[-1][0].parameters |= line.settings
        elif keyword == ".global":
            source.global_nets += rest
        elif keyword.startswith(".opt"):
            source.scale = line.settings.get("scale", source.scale)
        elif keyword.startswith((".inc", ".lib")) and rest:
            section = rest[1].lower() if keyword == ".lib" and rest[1:] else None
            self._include(line, path, rest[0].strip("'\""), section)
        elif re.match(r"\.(if|else|endif)", keyword):
            self.open[-1][0].lines.append(line)  # an error only in a subcircuit that is used
        elif not _FOR_SIMULATION.fullmatch(keyword):
            source.remarks.add("unknown commands are skipped", f"{keyword} at {line.place}")

    def read(self, path: Path, section: str | None = None) -> None:
        if (whole := path.resolve()) not in self.parsed:
            text = read_text(path)
            self.source.files.append(path)
            if is_verilog(text):
                read_verilog(path, text, self.source)
                text = ""
            self.parsed[whole] = list(_lines(path, text))
        self.lines += len(self.parsed[whole])
        limits.NETLIST_LINES.hold(self.lines, path)
        self.reading.append((whole, section))
        control = None
        for line in _section(self.parsed[whole], section):
            keyword = line.words[0].lower()
            if control or keyword == ".control":
                control = None if keyword == ".endc" else control or line
            elif keyword.startswith(".") and keyword != WIRE:
                self._command(line, path)
            else:
                self.open[-1][0].lines.append(line)
        if control:
            raise control.error(".control has no .endc")
        self.reading.pop()


def read_source(path: Path) -> Source:
    """SPICE, CDL or gate-level Verilog, which SPICE may also include."""
    splitter = _Splitter(Source())
    splitter.read(path)
    if len(splitter.open) > 1:
        raise InputError(f"{path}: .subckt {splitter.open[-1][0].name} has no .ends")
    return splitter.source
