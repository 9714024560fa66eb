"""Find an installed part by its name. Ours and outside packages' are found alike."""

import functools
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import Distribution, EntryPoint, entry_points
from typing import Any

from neuro130.pdk_sky130.errors import InputError

AMPLIFIERS, CONVERTERS = "neuro130.amplifiers", "neuro130.converters"
SHUTTLES = "neuro130.shuttles"


class BrokenPart(InputError):
    """Its message names the part."""


def _place(error: BaseException) -> str:
    """The last line that ran in the part's own package, not one in a library that it called."""
    frames = [
        (frame.f_globals.get("__name__", "").partition(".")[0], frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
    ]
    callers = {"neuro130", "pydantic", *sys.stdlib_module_names}
    own = next((package for package, _, _ in frames if package not in callers), "neuro130")
    file, line = [(file, line) for package, file, line in frames if package == own][-1]
    return "" if isinstance(error, SyntaxError) else f" ({file}:{line})"


@contextmanager
def blaming(what: str, *spared: type[Exception]) -> Iterator[None]:
    """Turns whatever a part's own code raises into an error that says whose it was, and where."""
    try:
        yield
    except (Exception, SystemExit) as error:
        if isinstance(error, (BrokenPart, *spared)):
            raise
        cause = " ".join(str(error).split())
        raise BrokenPart(f"{what} raised {type(error).__name__}: {cause}{_place(error)}") from error


@functools.cache
def _scan(group: str, search_path: tuple[str, ...]) -> dict[str, list[EntryPoint]]:
    found: dict[str, list[EntryPoint]] = {}
    for entry in sorted(entry_points(group=group), key=lambda e: (not is_built_in(e), e.name)):
        found.setdefault(entry.name, []).append(entry)
    return found


def installed(group: str) -> dict[str, list[EntryPoint]]:
    """By name, ours first. This imports none of them."""
    return _scan(group, tuple(sys.path))


def is_built_in(entry: EntryPoint) -> bool:
    return entry.module.startswith("neuro130.")


@functools.cache
def _name_of(package: Distribution) -> str:
    return package.name  # which parses its metadata each time


def origin(entry: EntryPoint) -> str:
    return f"{entry.value} of the package {_name_of(entry.dist)}" if entry.dist else entry.value


def installed_part(group: str, name: str) -> Any:
    """Imports that part alone. What it gives is described in `scripts/catalog/`."""
    if not (every := installed(group)):
        raise InputError(f"nothing is registered under {group}: install neuro130 with pip again")
    if name not in every:
        raise InputError(f"{name!r} is not among {group}: there are {', '.join(every)}")
    entry, *others = every[name]
    if others:
        owners = " and by ".join(map(origin, every[name]))
        raise BrokenPart(f"the name {name} is taken twice: by {owners}")
    what = f"the part {name} ({origin(entry)})"
    with blaming(f"importing {what}"):
        kind = entry.load()
    if not isinstance(kind, type) or getattr(kind, "group", None) != group:
        raise BrokenPart(f"{what} is no subclass of the interface for {group}")
    if (own := getattr(kind, "name", None)) != name:
        raise BrokenPart(f"{what} has the name {own!r}, which is not that of its entry point")
    with blaming(what):
        return kind()
