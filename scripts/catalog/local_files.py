"""The parts in a Python file that a spec names. Importing the file runs it."""

import importlib
import importlib.util
import sys
from dataclasses import dataclass
from pathlib import Path

from neuro130.pdk_sky130.entry_points import BrokenPart, blaming
from neuro130.scripts.catalog.part import Part


@dataclass(frozen=True)
class LocalFile:
    given: str  # as the spec spells it
    parts: tuple[type[Part], ...]


def _holder(module: str) -> str | None:
    """What an import of this name would give."""
    if module in sys.modules:
        return getattr(sys.modules[module], "__file__", None) or f"the module {module}"
    found = importlib.util.find_spec(module)
    return found.origin if found else None


def _make_importable(path: Path) -> None:
    """As an ordinary module, so that other processes find its classes, and a step's key its text.

    Its folder goes last on the path, where it can hide no installed module.
    """
    folder = str(path.parent)
    added = folder not in sys.path
    sys.path += [folder] * added
    importlib.invalidate_caches()
    holder = _holder(path.stem)
    if holder is None or Path(holder).resolve() != path:
        if added:
            sys.path.remove(folder)
        raise BrokenPart(f"{path}: its name is taken by {holder or 'another module'}; rename it")


def load_file(given: str, folder: Path) -> LocalFile:
    """`folder` is the spec's."""
    path = (folder / given).resolve()
    if path.suffix != ".py" or not path.stem.isidentifier():
        raise BrokenPart(f"{given}: expected a Python file's name, such as my_amplifier.py")
    if not path.is_file():
        raise BrokenPart(f"{path}: no such file")
    _make_importable(path)
    with blaming(f"importing {path}"):
        module = importlib.import_module(path.stem)
    classes = (each for each in vars(module).values() if isinstance(each, type))
    own = (each for each in classes if each.__module__ == path.stem and "name" in vars(each))
    if not (parts := tuple(dict.fromkeys(each for each in own if issubclass(each, Part)))):
        raise BrokenPart(f"{path} defines no part: a subclass of an interface, with its own `name`")
    return LocalFile(given, parts)
