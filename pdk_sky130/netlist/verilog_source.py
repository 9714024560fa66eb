"""Gate-level Verilog as subcircuits and cards. yosys reads it."""

import itertools
import json
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from neuro130.pdk_sky130 import limits
from neuro130.pdk_sky130.errors import InputError, ToolError, ToolKilled
from neuro130.pdk_sky130.netlist.source import WIRE, Definition, Line, Source
from neuro130.pdk_sky130.tools import find_tool, run_tool

# A loop or a wide wire expands without end. Real netlists need a tenth of what is allowed a byte.
_CPU_S, _CPU_S_A_BYTE = 5, 10e-6
_MEMORY, _MEMORY_A_BYTE = 800_000_000, 1000
_WALL_OVER_CPU = 30
_ARRAY = re.compile(r"\$array:(\d+):(\d+):\\?(.+)")


def is_verilog(text: str) -> bool:
    return "endmodule" in text and not re.search(r"^[ \t*]*\.subckt\s", text, re.I | re.M)


def _modules(path: Path, text: str) -> dict[str, Any]:
    cpu_s = round(_CPU_S + _CPU_S_A_BYTE * len(text))
    memory = _MEMORY + _MEMORY_A_BYTE * len(text)
    with tempfile.TemporaryDirectory(prefix="neuro130-") as name:
        folder = Path(name)
        (folder / "netlist.v").write_text(text, encoding="utf-8")
        (folder / "beside").symlink_to(path.resolve().parent)
        script = "read_verilog -sv -DUSE_POWER_PINS -Ibeside netlist.v; write_json out"
        limited = ["prlimit", f"--cpu={cpu_s}", f"--as={memory}", "--core=0"]
        command = [*limited, find_tool("yosys"), "-q", "-p", script]
        try:
            run_tool(command, cwd=folder, log=folder / "log", timeout_s=cpu_s * _WALL_OVER_CPU)
        except ToolError as error:
            log = error.log.read_text(errors="replace").replace("netlist.v", str(path))
            if "contains processes" in log:
                raise InputError(f"{path} is not gate-level: it has an always block") from None
            if said := re.search(r".*ERROR: .*", log):
                raise InputError(f"{path} cannot be read as Verilog: {said[0]}") from None
            if isinstance(error, ToolKilled):
                limit = limits.Limit(cpu_s, f"s and {memory // 10**6} MB for expanding Verilog")
                raise limit.error(path) from None
            raise InputError(f"{path} cannot be read as Verilog: {error.cause}") from None
        size = (folder / "out").stat().st_size
        limits.Limit(memory // 20, "bytes of expanded Verilog").hold(size, path)
        modules: dict[str, Any] = json.loads((folder / "out").read_bytes())["modules"]
    return modules


def _bits(name: str, wire: dict[str, Any]) -> Iterator[tuple[str, int | str]]:
    """Each bit's name and number, from left to right as declared."""
    bits, offset = wire["bits"][::-1], wire.get("offset", 0)
    indices = range(offset, offset + len(bits))
    for index, bit in zip(indices if wire.get("upto") else indices[::-1], bits, strict=True):
        yield name if len(bits) == 1 and not offset else f"{name}[{index}]", bit


class _Module:
    def __init__(self, path: Path, name: str, modules: dict[str, Any]) -> None:
        self.path, self.name, self.modules, self.module = path, name, modules, modules[name]
        self.names: dict[int | str, str] = {}
        self.taken: set[str] = set()

    def _fresh(self, name: str) -> str:
        """Verilog tells letter cases apart, and SPICE does not."""
        if name.lower() in self.taken:
            name += f" {len(self.taken)}"
        self.taken.add(name.lower())
        return name

    def _net(self, bit: int | str, place: str, what: str) -> str:
        if bit in ("0", "1"):
            raise InputError(
                f"{place}: {what} is the constant {bit}, which names no net: "
                "connect it to a supply or a tie cell"
            )
        if isinstance(bit, str):  # x or z
            return self._fresh("unconnected")
        if bit not in self.names:
            self.names[bit] = self._fresh(f"net{bit}")
        return self.names[bit]

    def _instance(self, name: str, cell: dict[str, Any]) -> Line:
        number = re.search(r"netlist\.v:(\d+)", cell["attributes"].get("src", ""))
        place = f"{self.path}:{number[1]}" if number else str(self.path)
        model, copy, count = cell["type"], 0, 1
        if array := _ARRAY.fullmatch(model):
            model, copy, count = array[3], int(array[1]), int(array[2])
        if model.startswith("$"):
            raise InputError(f"{place}: the netlist is not gate-level: it has a {model[1:]} here")
        if cell["parameters"]:
            raise InputError(f"{place}: the netlist is not gate-level: {name} has parameters")
        order = self.modules[model]["ports"] if model in self.modules else ()
        by_place = {f"${index}": port for index, port in enumerate(order, start=1)}
        connections = {by_place.get(pin, pin): bits for pin, bits in cell["connections"].items()}
        if any(pin.startswith("$") for pin in connections):
            raise InputError(f"{place}: the pins of {name} must be connected by name")
        nets, pins = [], []
        for pin, bits in connections.items():
            share = len(bits) // count
            own = bits if len(bits) % count else bits[copy * share : (copy + 1) * share]
            nets += [self._net(bit, place, f"{name}.{pin}") for bit in reversed(own)]
            pins.append((pin, len(own)))
        return Line(place, (f"X{name}", *nets, model), {}, tuple(pins))

    def definition(self) -> Definition:
        place = f"{self.path}, in {self.name}"
        ports = [bit for port in self.module["ports"].items() for bit in _bits(*port)]
        lines = []
        for port, bit in ports:
            if self._fresh(port) != port:
                raise InputError(f"{place}: two ports differ only in letter case: {port}")
            if isinstance(bit, str):
                self._net(bit, place, port)
            elif self.names.setdefault(bit, port) != port:
                lines.append(Line(place, (WIRE, self.names[bit], port), {}))
        named = (w for w in self.module["netnames"].items() if not w[1]["hide_name"])
        for net, bit in itertools.chain.from_iterable(itertools.starmap(_bits, named)):
            if isinstance(bit, int) and bit not in self.names:
                self.names[bit] = self._fresh(net)
        lines += itertools.starmap(self._instance, self.module["cells"].items())
        return Definition(self.name, tuple(port for port, _ in ports), {}, lines)


def read_verilog(path: Path, text: str, source: Source) -> None:
    """Add each module to `source`. USE_POWER_PINS is defined."""
    modules = _modules(path, text)
    for name in modules:
        source.define(_Module(path, name, modules).definition(), str(path))
