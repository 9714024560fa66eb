"""A user's Verilog files, as the simulator and the synthesiser find them.

A tool that is not installed is not asked, so that a host can still read the spec. No chip can be
built there.
"""

import json
import re
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from neuro130.digital.ports import code_of, modules_of
from neuro130.pdk_sky130.errors import InputError, ToolError
from neuro130.pdk_sky130.files import write_text
from neuro130.pdk_sky130.tools import run_tool

MAX_BYTES = 200_000
_MODULE_FILES, _INCLUDE_FILES = (".v", ".sv"), (".vh", ".svh")
_TIMEOUT_S = 60
_COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/", re.S)
# They would act on the chip's other files too.
_SPREADING = re.compile(r"`(timescale|default_nettype|resetall)\b[^\n/]*")
_COMPLAINT = re.compile("error|sorry|has no driver|logic loop|conflicting drivers", re.I)
_FILE_TASK = re.compile(r"\$(readmem\w*|fopen)\b")


def _read(path: Path) -> str:
    if path.suffix not in (*_MODULE_FILES, *_INCLUDE_FILES):
        raise InputError(f"{path}: expected a .v, .sv, .vh or .svh file")
    if not path.is_file():
        raise InputError(f"{path}: there is no such file")
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(data) > MAX_BYTES or b"\0" in data:
        raise InputError(f"{path}: expected up to {MAX_BYTES} bytes of ASCII or UTF-8 text")
    return data.decode("utf-8-sig", errors="replace").replace("\r\n", "\n") + "\n"


class BlockFiles:
    """Copied into `folder` under plain names, so that no tool's script holds a user's path."""

    def __init__(self, paths: Sequence[Path], folder: Path) -> None:
        self._folder = folder
        self._texts = {path: _read(path) for path in paths}
        headers = {path.name: path for path in paths if path.suffix in _INCLUDE_FILES}
        if len(headers) < sum(path.suffix in _INCLUDE_FILES for path in self._texts):
            raise InputError(f"{paths[0]}: two of its include files have the same name")
        self._copies = {
            f"file_{k}.v": p for k, p in enumerate(self._texts) if p.name not in headers
        }
        self._originals = self._copies | headers
        for name, path in self._originals.items():
            text = self._texts[path]
            # Only what is listed is in the steps' keys, so nothing else may be read.
            for included in re.findall(r"`include\s*(\S*)", _COMMENT.sub(" ", text)):
                if included.strip('"') not in headers:
                    cause = "which must be listed with the files, and included by its name alone"
                    raise InputError(f"{path}: it includes {included}, {cause}")
            if task := _FILE_TASK.search(code_of(text)):
                raise InputError(f"{path}: {task[0]} reads a file; put its values in the Verilog")
            write_text(folder / name, text)

    @property
    def modules(self) -> dict[str, Path]:
        return {name: p for p in self._copies.values() for name in modules_of(self._texts[p])}

    def _run(self, command: Sequence[str], owner: Path) -> None:
        """A failure is the user's, and is given in the names of the user's files."""
        log = self._folder / "tool.log"
        try:
            run_tool(command, cwd=self._folder, log=log, timeout_s=_TIMEOUT_S, env={"TMPDIR": "."})
        except ToolError as error:
            lines = log.read_text(encoding="utf-8", errors="replace").splitlines()
            told = [line for line in lines if _COMPLAINT.search(line)]
            errors = [line for line in told if "ERROR" in line and "check -assert" not in line]
            cause = re.sub("(ERROR|Warning|error): ", "", (*errors, *told, error.cause)[0])
            names = "|".join(map(re.escape, self._originals))
            named = re.sub(rf"(?:\./)?({names})", lambda m: str(self._originals[m[1]]), cause)
            place = "" if re.match(rf"(\./)?({names})", cause) else f"{owner}: "
            raise InputError(f"{place}{named.rstrip(':.')} ({command[0]})") from None

    def compile(self, module: str) -> None:
        if shutil.which("iverilog"):
            command = ["iverilog", "-g2012", "-I.", "-tnull", f"-s{module}", *self._copies]
            self._run(command, self.modules[module])

    def as_one_text(self) -> str:
        """With every macro and include filled in, so that both tools are given the same."""
        text = _SPREADING.sub("", "".join(self._texts[path] for path in self._copies.values()))
        if "`" in _COMMENT.sub(" ", text):
            command = ["iverilog", "-g2012", "-I.", "-E", "-o", "whole.v", *self._copies]
            self._run(command, next(iter(self._texts)))
            text = _SPREADING.sub("", (self._folder / "whole.v").read_text(encoding="utf-8"))
        return text

    def check_logic(self, module: str, parameters: Sequence[tuple[str, int]], pin: str) -> None:
        """Refuse what could not be timed, or would wake in an unknown state."""
        if not shutil.which("yosys"):
            return
        values = " ".join(f"-chparam {name} {value}" for name, value in parameters)
        commands = [
            f"read_verilog -defer -sv -nosynthesis -I. {' '.join(self._copies)}",
            f"hierarchy -check -top {module} {values}",
            f"rename -top {module}",
            *("proc -norom", "setattr -mod -unset keep_hierarchy", "setattr -unset keep_hierarchy"),
            *("flatten", "memory", "opt_clean", "check -assert"),
            *("opt_expr", "opt_clean", "write_json logic.json"),
        ]
        path = self.modules[module]
        self._run(["yosys", "-q", "-p", "; ".join(commands)], path)
        logic = json.loads((self._folder / "logic.json").read_bytes())["modules"][module]
        if fault := next(_logic_faults(logic, pin), None):
            raise InputError(f"{path}: {fault}")


def _logic_faults(logic: dict[str, Any], pin: str) -> Iterator[str]:
    clock, reset, output = (logic["ports"][name]["bits"] for name in ("clk", "reset_n", pin))
    wires = {name: wire for name, wire in logic["netnames"].items() if not wire["hide_name"]}
    for cell in logic["cells"].values():
        kind, pins = cell["type"], cell["connections"]
        if any(clock[0] in bits for name, bits in pins.items() if name != "CLK"):
            yield "clk may only clock flip-flops: use an enable in place of a gated clock"
        if not kind.startswith("$"):
            yield f"the module {kind} is empty"
        if any("z" in bits for bits in pins.values()):
            yield "it drives a z, and there are no three-state cells"
        if "Q" not in pins:
            continue
        name = min((n for n, w in wires.items() if pins["Q"][0] in w["bits"]), key=len, default="?")
        edges = [int(cell["parameters"].get(f"{n}_POLARITY", "1"), 2) for n in ("CLK", "ARST")]
        if "CLK" not in pins:
            yield f"{name} is a latch: give it a value on every path"
        elif pins["CLK"] != clock or not edges[0]:
            yield f"{name} must be clocked by `posedge clk`"
        elif kind != "$adff" or pins["ARST"] != reset or edges[1]:
            yield f"{name} must be reset to a constant by `negedge reset_n`"
    for name, wire in wires.items():
        if set(wire["attributes"].get("init", "")) - {"x"}:
            yield f"{name} has an initial value, which silicon has not: set it in the reset"
    if output in (clock, reset) or isinstance(output[0], str):
        yield f"the pin {pin} must come from logic, and not be a constant, clk or reset_n"
