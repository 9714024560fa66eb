"""The code behind a call: the modules that it names, all that they import, and their data files.

Tools and simulators read files too, where Python cannot see it. So a module that looks beside
itself, through `__file__`, stands for the data files of its package. One that names other modules,
through `__package__` or in a string, stands for those.
"""

import ast
import functools
import importlib.metadata
import importlib.util
import json
import re
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from neuro130.pdk_sky130.files import digest, file_sha256, write_text

OWN_PACKAGE = "neuro130"
INSTALLED = tuple(
    {Path(sysconfig.get_path(kind)).resolve() for kind in ("purelib", "platlib", "stdlib")}
)
_PDK = "sky130"  # its files are read as data, without an import
_DOTTED = re.compile(r"[A-Za-z_]\w*(\.\w+)+")
_BESIDE, _BELOW = "__file__", "__package__"


class Code(NamedTuple):
    digest: str
    roots: dict[str, Path]  # the folder of each top-level package or module that is source


class _Modules(NamedTuple):
    """What importing a dotted name runs: its packages, and itself if it is a module."""

    files: tuple[tuple[str, Path], ...]
    folder: Path | None  # if it is a package


def _runs(node: ast.AST) -> Iterator[ast.AST]:
    """Every node but those that only a type checker reads."""
    yield node
    typing_only = isinstance(node, ast.If) and ast.unparse(node.test).endswith("TYPE_CHECKING")
    children = node.orelse if typing_only else ast.iter_child_nodes(node)  # type: ignore[attr-defined]
    for child in children:
        yield from _runs(child)


def _mentions(source: bytes) -> list[str]:
    """What it imports, in functions too. Strings that may name a module start with a quote."""
    found: set[str] = set()
    for node in _runs(ast.parse(source)):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            base = "." * node.level + (f"{node.module}." if node.module else "")
            found |= {base + alias.name for alias in node.names}
        elif isinstance(node, ast.Name) and node.id in (_BESIDE, _BELOW):
            found.add(node.id)
        elif isinstance(node, ast.Constant) and _DOTTED.fullmatch(str(node.value)):
            found.add(f"'{node.value!s}")
    return sorted(found)


def _location(top: str) -> Path | None:
    """A top-level package's folder, or a module's file."""
    try:
        spec = importlib.util.find_spec(top)
    except (ImportError, ValueError):
        return None
    if spec and spec.submodule_search_locations:
        return Path(next(iter(spec.submodule_search_locations))).resolve()
    return Path(spec.origin).resolve() if spec and spec.origin and spec.has_location else None


def is_installed(path: Path) -> bool:
    return any(map(path.is_relative_to, INSTALLED)) or bool(
        {"site-packages", "dist-packages"} & set(path.parts)
    )


@functools.cache
def _distributions() -> dict[str, list[str]]:
    return dict(importlib.metadata.packages_distributions())


@functools.cache
def _library_version(top: str) -> str:
    with suppress(importlib.metadata.PackageNotFoundError):
        return importlib.metadata.version(top)
    # Ours first, as ruamel.yaml for ruamel and cocotb for cocotb_tools: the full search is slow.
    names = [name for name in _required() if name.partition(".")[0] == top.partition("_")[0]]
    names = names or sorted(_distributions().get(top, []))
    return " ".join(map(importlib.metadata.version, names))


@functools.cache
def _required() -> list[str]:
    lines = importlib.metadata.requires(OWN_PACKAGE) or []
    return sorted(re.split(r"[^\w.-]", line)[0].replace("-", "_") for line in lines)


def _our_libraries() -> set[str]:
    """They go by their versions. Any other module of a call is a plug-in, and goes by its text."""
    return {*(name.partition(".")[0] for name in _required()), "pydantic_core"}


def _data_files(package: Path) -> Iterator[Path]:
    for path in package.iterdir():
        if path.name.startswith(".") or path.name == "__pycache__":
            continue
        if path.is_dir():
            # A folder with modules of its own is theirs.
            if all(module.name == "__init__.py" for module in path.glob("*.py")):
                yield from _data_files(path)
        elif path.suffix != ".py":
            yield path


class Sources:
    """Reads each file once. `index` remembers what each text mentions, to spare parsing it."""

    def __init__(self, index: Path) -> None:
        self._index_file = index
        self._index: dict[str, list[str]] = {}
        with suppress(OSError, ValueError):
            self._index = dict(json.loads(index.read_bytes()))
        self._parser = file_sha256(Path(__spec__.origin or ""))
        self._parsed: dict[str, list[str]] = {}
        self.sha256 = functools.cache(self._sha256)
        self._location = functools.cache(_location)
        self._modules = functools.cache(self._find_modules)
        self._uses = functools.cache(self._find_uses)
        self._codes: dict[frozenset[str], Code] = {}

    @staticmethod
    def _sha256(path: Path) -> str | None:
        return file_sha256(path) if path.is_file() else None

    def _mentions(self, file: Path) -> list[str]:
        key = digest(self._parser, self.sha256(file) or "")
        if key not in self._index:
            self._index[key] = self._parsed[key] = _mentions(file.read_bytes())
        return self._index[key]

    def _find_modules(self, dotted: str) -> _Modules:
        package, _, name = dotted.rpartition(".")
        above = self._modules(package) if package else _Modules((), None)
        place = above.folder and above.folder / name if package else self._location(name)
        if place is None:
            return _Modules(above.files, None)
        folder = place if place.is_dir() else None
        file = place / "__init__.py" if folder else place.with_suffix(".py")
        return _Modules((*above.files, (dotted, file)) if file.is_file() else above.files, folder)

    def _find_uses(self, module: str, file: Path) -> tuple[list[str], list[Path]]:
        """The dotted names and the data files that a module stands for."""
        package = module if file.name == "__init__.py" else module.rpartition(".")[0]
        names: list[str] = []
        data: list[Path] = []
        for mention in self._mentions(file):
            if mention in (_BESIDE, _BELOW):
                # A lone file lies among the user's own. What it reads is recorded as it runs.
                data += _data_files(file.parent) if package else ()
                below = file.parent.rglob("*.py") if package and mention == _BELOW else ()
                parts = (path.relative_to(file.parent).with_suffix("").parts for path in below)
                names += [".".join((package, *each)) for each in parts]
            elif mention.startswith("'"):
                names += [mention[1:]] * mention.startswith(f"'{module.partition('.')[0]}.")
            elif package or not mention.startswith("."):
                with suppress(ImportError):  # a relative import that reaches too high
                    names.append(importlib.util.resolve_name(mention, package))
        return names, data

    def code(self, modules: Iterable[str]) -> Code:
        named = frozenset(modules)
        if named not in self._codes:
            self._codes[named] = self._follow(named)
            if self._parsed:
                self._parsed = {}
                write_text(self._index_file, json.dumps(self._index))
        return self._codes[named]

    def _follow(self, modules: frozenset[str]) -> Code:
        plug_ins = {name.partition(".")[0] for name in modules} - _our_libraries()
        versions = {"python": sys.version, _PDK: _library_version(_PDK)}
        roots: dict[str, Path] = {}
        files: dict[Path, str] = {}
        waiting, seen = list(modules), set(modules)
        while waiting:
            top = (dotted := waiting.pop()).partition(".")[0]
            if (
                top in sys.stdlib_module_names
                or top in versions
                or not (place := self._location(top))
            ):
                continue
            if top not in roots:
                if top != OWN_PACKAGE and top not in plug_ins and is_installed(place):
                    versions[top] = _library_version(top)
                    continue
                roots[top] = place if place.is_dir() else place.parent
            for module, file in self._modules(dotted).files:
                if file not in files:
                    names, data = self._uses(module, file)
                    files |= dict.fromkeys((file, *data), top)
                    waiting += set(names) - seen
                    seen.update(names)
        sums = (
            f"{top}{str(path).removeprefix(str(roots[top]))} {self.sha256(path)}"
            for path, top in files.items()
        )
        return Code(digest(*sorted(sums), *sorted(map(repr, versions.items()))), roots)
