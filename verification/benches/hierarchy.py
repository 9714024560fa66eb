"""Which Verilog module holds which, and which parameters each takes, read from the sources."""

import re
from pathlib import Path

from neuro130.digital.design import DigitalParameters, macros

Sources = dict[str, str]  # text by file name. A file holds the module of its name.

# The name of a module, where it is declared or where an instance of it begins.
_MODULE = re.compile(r"^(\s*module\s+|[ \t]*)(\w+)(?=\s*#?\s*\(|\s+\S+\s+\()", re.M)


def file_of(module: str, sources: Sources) -> str:
    return next(n for n in sources if Path(n).stem == module and not n.endswith(".vh"))


def modules_in(top: str, sources: Sources) -> list[str]:
    """`top` and every module below it, each after all that it holds."""
    known = {Path(name).stem for name in sources}
    named = [name for _, name in _MODULE.findall(sources[file_of(top, sources)])]
    children = dict.fromkeys(name for name in named if name in known and name != top)
    return [*dict.fromkeys(m for child in children for m in modules_in(child, sources)), top]


def holders(module: str, top: str, sources: Sources) -> list[str]:
    """`module` and those that hold it, from the inside out. `top` is left out."""
    return [m for m in modules_in(top, sources)[:-1] if module in modules_in(m, sources)]


def parameters_of(module: str, sources: Sources, chip: DigitalParameters) -> dict[str, int]:
    """A parameter's name means the same in every module."""
    values = {name: value for macro in macros(chip) for name, value in macro.parameters}
    taken = re.findall(r"\bparameter (\w+)", sources[file_of(module, sources)])
    return {name: values[name] for name in taken if name in values}


def renamed(top: str, sources: Sources, suffix: str) -> Sources:
    """A copy of `top` and all below it, which can be compiled beside the original."""
    files = [file_of(module, sources) for module in modules_in(top, sources)]
    names = {m[2] for f in files for m in _MODULE.finditer(sources[f]) if m[1].strip()}
    copy = {name: text for name, text in sources.items() if name.endswith(".vh")}
    for file in files:
        text = _MODULE.sub(lambda found: found[0] + suffix * (found[2] in names), sources[file])
        copy[f"{Path(file).stem}{suffix}.v"] = text
    return copy
