"""Read a Verilog module's ports with pyverilog."""

import functools
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from neuro130.pdk_sky130.circuit import bus

Direction = Literal["input", "output"]


@dataclass(frozen=True)
class Port:
    name: str
    direction: Direction
    width: int = 1

    @property
    def bits(self) -> tuple[str, ...]:
        """The port's nets as a schematic names them: `clk`, or `trim[0]` to `trim[5]`."""
        return bus(self.name, self.width) if self.width > 1 else (self.name,)


@functools.cache
def _parser() -> Any:
    from pyverilog.vparser.parser import VerilogParser

    with tempfile.TemporaryDirectory() as tables:
        return VerilogParser(outputdir=tables, debug=False)


@functools.cache
def _parse_heading(heading: str) -> tuple[Port, ...]:
    (module,) = _parser().parse(f"{heading}\nendmodule\n").description.definitions
    ports = []
    for declaration in (port.first for port in module.portlist.ports):
        direction = type(declaration).__name__
        limits = (declaration.width.msb, declaration.width.lsb) if declaration.width else ()
        high, low = [getattr(limit, "value", "") for limit in limits] or ["0", "0"]
        if direction not in ("Input", "Output") or not high.isdigit() or low != "0":
            raise ValueError(f"{module.name}.{declaration.name}: not an input or output [N:0]")
        width = int(high) + 1
        ports.append(Port(declaration.name, "input" if direction == "Input" else "output", width))
    return tuple(ports)


def read_ports(source: Path) -> tuple[Port, ...]:
    """The ports of the one module in `source`, in order. Widths must be plain numbers."""
    text = re.sub(r"//[^\n]*|/\*.*?\*/", "", source.read_text(encoding="utf-8"), flags=re.S)
    heading = re.search(r"\bmodule\b[^;]*;", text)
    if heading is None:
        raise ValueError(f"{source} holds no module")
    return _parse_heading(heading[0])
