"""Read a Verilog module's ports with pyverilog."""

import functools
import operator
import re
import tempfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from neuro130.pdk_sky130.circuit import bus
from neuro130.pdk_sky130.errors import InputError

Direction = Literal["input", "output"]

_IGNORED = re.compile(r'"(?:\\.|[^"\\\n])*"|//[^\n]*|/\*.*?\*/|\(\*[^)].*?\*\)|`[^\n]*', re.S)
_SUBROUTINE = re.compile(r"\b(function|task)\b.*?\bend\1\b", re.S)
_DECLARATION = re.compile(r"\b(?:input|output|inout|parameter|localparam)\b[^;]*;")
_OPERATORS: dict[str, Callable[..., int]] = {
    "Plus": operator.add,
    "Minus": operator.sub,
    "Uminus": operator.neg,
    "Times": operator.mul,
    "Divide": operator.floordiv,
    "Mod": operator.mod,
    "Power": lambda base, exponent: int(base ** min(exponent, 64)),
    "Sll": lambda value, places: int(value << min(places, 64)),
    "Srl": operator.rshift,
    "Eq": operator.eq,
    "NotEq": operator.ne,
    "LessThan": operator.lt,
    "LessEq": operator.le,
    "GreaterThan": operator.gt,
    "GreaterEq": operator.ge,
    "Cond": lambda condition, one, other: one if condition else other,
    "$clog2": lambda value: max(value - 1, 0).bit_length(),
}


def bit_range(width: int) -> str:
    """As it stands before a name in a declaration."""
    return f"[{width - 1}:0] " if width > 1 else ""


@dataclass(frozen=True)
class Port:
    name: str
    direction: Direction
    width: int = 1

    @property
    def bits(self) -> tuple[str, ...]:
        """The port's nets as a schematic names them: `clk`, or `trim[0]` to `trim[5]`."""
        return bus(self.name, self.width) if self.width > 1 else (self.name,)

    @property
    def range(self) -> str:
        return bit_range(self.width)

    @property
    def declaration(self) -> str:
        return f"{self.direction} wire {self.range}{self.name}"


class Interface(NamedTuple):
    ports: tuple[Port, ...]
    parameters: tuple[str, ...]  # those that an instance may set


@functools.cache
def _parser() -> Any:
    from pyverilog.vparser.parser import VerilogParser

    with tempfile.TemporaryDirectory() as tables:
        return VerilogParser(outputdir=tables, debug=False)


def code_of(text: str) -> str:
    """Without comments, strings, attributes and directives."""
    return _IGNORED.sub(" ", text)


def modules_of(text: str) -> list[str]:
    return re.findall(r"\bmodule\s+(\w+)", code_of(text))


def _heading(text: str, module: str | None) -> str:
    """The module's declarations alone, since pyverilog knows less of a body than the tools do."""
    code, name = code_of(text), re.escape(module) if module else r"\w+"
    found = re.search(rf"(\bmodule\s+{name}\b[^;]*;)(.*?)\bendmodule\b", code, re.S)
    if found is None:
        raise InputError(f"there is no whole module{f' {module}' if module else ''}")
    heading = found[1]
    if not re.search(r"\b(input|output|inout)\b", heading):
        heading += " ".join(_DECLARATION.findall(_SUBROUTINE.sub(" ", found[2])))
    return re.sub(r"\bint\b", "integer", re.sub(r"\blogic\b", "", heading)) + " endmodule"


def _below(node: Any) -> Iterator[Any]:
    yield node
    for child in node.children():
        yield from _below(child)


def _number(node: Any, values: Mapping[str, Any]) -> int:
    """`values` has a number or an expression for each parameter."""
    if isinstance(node, int):
        return node
    kind = type(node).__name__
    if kind == "IntConst":
        _, mark, digits = node.value.lower().replace("'s", "'").rpartition("'")
        return (
            int(digits[1:], {"b": 2, "o": 8, "d": 10, "h": 16}[digits[0]]) if mark else int(digits)
        )
    if kind == "Identifier":
        return _number(values[node.name], values)
    if kind == "Rvalue":
        return _number(node.var, values)
    function = _OPERATORS[f"${node.syscall}" if kind == "SystemCall" else kind]
    return int(function(*(_number(child, values) for child in node.children())))


def _port(declared: Any, values: Mapping[str, Any]) -> Port:
    direction, where = type(declared).__name__, f"the port {declared.name}"
    if direction == "Inout":
        raise InputError(f"{where} must be an input or an output")
    try:
        limits = (declared.width.msb, declared.width.lsb) if declared.width else (0, 0)
        high, low = (_number(limit, values) for limit in limits)
    except (ArithmeticError, KeyError, RecursionError, ValueError):
        raise InputError(f"{where} has a width that is no plain sum of parameters") from None
    if low or high < 0 or declared.dimensions:
        raise InputError(f"{where} must be one bit, or one vector [N:0]")
    return Port(declared.name, "input" if direction == "Input" else "output", high + 1)


@functools.lru_cache(maxsize=64)
def read_interface(
    text: str, module: str | None = None, parameters: tuple[tuple[str, int], ...] = ()
) -> Interface:
    """Of `module`, else of the first. `parameters` take the place of those that it has."""
    from pyverilog.vparser.parser import ParseError

    try:
        (parsed,) = _parser().parse(_heading(text, module)).description.definitions
    except ParseError as error:
        cause = re.sub(r"^.*?line:\d+( column:\d+)?:?", "", str(error)).strip()
        raise InputError(f"pyverilog cannot read the ports ({cause})") from None
    declared: dict[str, dict[str, Any]] = {"Parameter": {}, "Localparam": {}, "port": {}}
    for node in _below(parsed):
        kind = type(node).__name__
        if (kind := "port" if kind in ("Input", "Output", "Inout") else kind) in declared:
            declared[kind][node.name] = node
    settable = declared["Parameter"]
    values = {name: node.value for name, node in (settable | declared["Localparam"]).items()}
    values |= {name: value for name, value in parameters if name in settable}
    names = [getattr(port, "first", port).name for port in parsed.portlist.ports]
    if missing := [name for name in names if name not in declared["port"]]:
        raise InputError(f"the port {missing[0]} has no direction")
    return Interface(tuple(_port(declared["port"][n], values) for n in names), tuple(settable))


def read_ports(text: str) -> tuple[Port, ...]:
    """The ports of the first module in `text`, in order."""
    return read_interface(text).ports
