"""What a call was seen to read. It catches what the imports do not show, as a plug-in's tables."""

import os
import sys
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path, user_config_path

from neuro130.pdk_sky130.files import cache_root, file_sha256
from neuro130.scripts.engine.sources import Sources, is_installed

Reads = dict[str, str]
"""A file's SHA-256 by "package:path in it", or by its whole path if it is in no package."""

_SYSTEM = ("/dev", "/etc", "/lib", "/proc", "/sys", "/usr", "/var/cache", "/var/lib")
_LIBRARY_FOLDERS = ("matplotlib", "fontconfig")  # in the user's cache and settings
_CHANGED = "changed while it was in use"
_watching: list[set[str]] = []
_hooked = False


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if not _watching:
        return
    if event == "open" and not arguments[2] & (os.O_WRONLY | os.O_RDWR):
        named = [arguments[0]]
    elif event == "subprocess.Popen" and isinstance(arguments[1], list | tuple):
        named = list(arguments[1][1:])
    else:
        return
    for seen in _watching:
        seen.update(os.fsdecode(name) for name in named if not isinstance(name, int))


def _name(path: Path, roots: Mapping[str, Path], store: Path) -> str | None:
    """None for the files of libraries, tools and caches, which go by their versions."""
    own = (user_cache_path(), user_config_path())
    libraries = (folder / name for folder in own for name in _LIBRARY_FOLDERS)
    ignored = (*map(Path, (*_SYSTEM, sys.prefix, sys.base_prefix)), store, cache_root(), *libraries)
    folders: list[tuple[Path, str | None]] = [(folder, None) for folder in ignored]
    folders += [(root, top) for top, root in sorted(roots.items())]
    holding = [(folder, top) for folder, top in folders if path.is_relative_to(folder)]
    if not holding:
        return None if is_installed(path) else str(path)
    folder, top = max(holding, key=lambda each: len(each[0].parts))
    inner = path.relative_to(folder)
    return None if top is None or is_installed(inner) else f"{top}:{inner}"


def _place(name: str, roots: Mapping[str, Path]) -> Path | None:
    top, _, inner = name.partition(":")
    return Path(name) if name.startswith("/") else roots[top] / inner if top in roots else None


@contextmanager
def watched(roots: Mapping[str, Path], store: Path, earlier: Iterable[str] = ()) -> Iterator[Reads]:
    """Yields a record that is filled when the block has ended. `earlier` paths count as read."""
    global _hooked
    if not _hooked:
        sys.addaudithook(_audit)
        _hooked = True
    reads: Reads = {}
    loaded, start_ns = set(sys.modules), time.time_ns()
    _watching.append(seen := set(earlier))
    try:
        yield reads
    finally:
        _watching.pop()
    # Python reads a module's compiled form, where there is one.
    modules = (sys.modules[name] for name in set(sys.modules) - loaded)
    files = (getattr(module, "__dict__", {}).get("__file__") for module in modules)
    seen |= {file for file in files if isinstance(file, str)}
    installed = tuple(str(root) for root in roots.values() if is_installed(root))
    for text in seen:
        if _is_skipped(text) or ("/site-packages/" in text and not text.startswith(installed)):
            continue
        with suppress(OSError, ValueError):  # an argument that is no file, or scratch that is gone
            if (name := _name(Path(text).resolve(), roots, store)) and Path(text).is_file():
                total = file_sha256(Path(text))
                edited = start_ns < Path(text).stat().st_mtime_ns <= time.time_ns()
                reads[name] = _CHANGED if edited else total


def _is_skipped(text: str) -> bool:
    """A relative path is in the call's own folder."""
    return not text.startswith("/") or text.endswith(".pyc") or "-info/" in text


def read_so_far() -> list[str]:
    """The paths that the calls under way have opened."""
    return sorted(text for seen in _watching for text in seen if not _is_skipped(text))


def places(reads: Reads, roots: Mapping[str, Path]) -> set[str]:
    return {str(place) for name in reads if (place := _place(name, roots))}


def count_as_read(reads: Reads, roots: Mapping[str, Path]) -> None:
    """For work that another process did, or did earlier."""
    for seen in _watching:
        seen.update(places(reads, roots))


def unchanged(reads: Reads, roots: Mapping[str, Path], sources: Sources) -> bool:
    return all(
        (place := _place(name, roots)) is not None and sources.sha256(place) == total
        for name, total in reads.items()
    )
