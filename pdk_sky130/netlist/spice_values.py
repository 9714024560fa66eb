"""The numbers and expressions of a SPICE netlist. They are walked, never run as code."""

import ast
import functools
import math
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any

_SCALES = {"t": 1e12, "g": 1e9, "meg": 1e6, "k": 1e3, "m": 1e-3, "u": 1e-6, "µ": 1e-6}
_SCALES |= {"n": 1e-9, "p": 1e-12, "f": 1e-15, "a": 1e-18}
_TOKEN = re.compile(
    r"((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)(meg|[tgkmuµnpfa])?[a-z]*|([a-z_][\w.]*)", re.ASCII
)
_LONGEST = 2000
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Mod: math.fmod,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "int": math.trunc,
    "nint": round,
    "floor": math.floor,
    "ceil": math.ceil,
    "sqrt": math.sqrt,
    "pow": math.pow,
    "abs": abs,
    "min": min,
    "max": max,
}

Parameters = Callable[[str], float]


def _as_python(token: re.Match[str]) -> str:
    # The underscore keeps names such as `as` and `lambda` from being keywords.
    return f"_{token[3]}" if token[3] else repr(float(token[1]) * _SCALES.get(token[2], 1))


@functools.lru_cache(maxsize=4096)
def _tree(text: str) -> ast.expr:
    bare = re.sub("['\"]", "", text.lower()).translate(str.maketrans("{}μ", "()µ"))
    return ast.parse(_TOKEN.sub(_as_python, bare.replace("^", "**")).strip(), mode="eval").body


def evaluate(text: str, parameter: Callable[[str], float]) -> float:
    """The value of `2.5u` or `'int((nf+1)/2) * W'`. Raises ValueError if it has none."""

    def walk(node: ast.expr) -> float:
        match node:
            case ast.Constant(value=float(number)):
                return number
            case ast.Name(id=name) if name.startswith("_"):
                return parameter(name[1:])
            case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _OPERATORS:
                return float(_OPERATORS[type(sign)](walk(operand)))
            case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _OPERATORS:
                return float(_OPERATORS[type(sign)](walk(left), walk(right)))
            case ast.Call(func=ast.Name(id=name), args=arguments) if name[1:] in _FUNCTIONS:
                return float(_FUNCTIONS[name[1:]](*map(walk, arguments)))
        raise SyntaxError

    if len(text) > _LONGEST:
        raise ValueError("an expression is too long")
    try:
        value = walk(_tree(text))
    except (SyntaxError, ArithmeticError, TypeError, RecursionError, MemoryError):
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"{text} cannot be evaluated")
    return value


def scope(own: Mapping[str, str], outer: Parameters) -> Parameters:
    """The parameters that `own` defines, each evaluated once, and then those of `outer`."""
    pending: set[str] = set()
    known: dict[str, float] = {}

    def parameter(name: str) -> float:
        if name not in own or name in pending:  # as in `w=w`, which means the outer one
            return outer(name)
        if name not in known:
            pending.add(name)
            try:
                known[name] = evaluate(own[name], parameter)
            finally:
                pending.discard(name)
        return known[name]

    return parameter


def no_parameters(name: str) -> float:
    raise ValueError(f"the parameter {name} has no value")


def microns(value: float, power: int = 1) -> float:
    """Netlists give metres, microns or picometres, and no device is a thousand times off."""
    if value < 1e-3**power:
        return float(value * 1e6**power)
    return float(value / 1e6**power) if value > 1e5**power else value
