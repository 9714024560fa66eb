"""The store: finished steps and jobs, each under its key, for every output folder of a user."""

import io
import os
import pickle
import re
import shutil
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from neuro130.pdk_sky130.files import atomic_path, cache_root, digest
from neuro130.pdk_sky130.tools import tool_version
from neuro130.scripts.engine.sources import Sources

STORE_VARIABLE = "NEURO130_STORE"
MOST_BYTES = 20e9
_KEPT_S = 24 * 3600  # whatever the size: a running command may be using it
_ENGINE = (__name__, "neuro130.scripts.engine.worker")
_ENTRY = re.compile(r"\w+-[0-9a-f]{16}")


class _Pickler(pickle.Pickler):
    root: Path

    def persistent_id(self, value: object) -> str | None:
        inside = isinstance(value, Path) and value.is_relative_to(self.root)
        return str(Path(str(value)).relative_to(self.root)) if inside else None


class _Unpickler(pickle.Unpickler):
    root: Path

    def persistent_load(self, inner: str) -> Path:
        return self.root / inner


class Store:
    def __init__(self, root: Path | None = None) -> None:
        self.root = Path(root or os.environ.get(STORE_VARIABLE) or cache_root() / "store").resolve()
        self._sources: Sources | None = None

    @property
    def sources(self) -> Sources:
        self._sources = self._sources or Sources(self.root / "imports.json")
        return self._sources

    def key(self, call: str, modules: Iterable[str], tools: Iterable[str], *more: str) -> str:
        """`call` is a fingerprint. The engine is in every key, since it writes every entry."""
        code = self.sources.code({*modules, *_ENGINE})
        return digest(call, code.digest, *(f"{tool} {tool_version(tool)}" for tool in tools), *more)

    def roots(self, modules: Iterable[str]) -> dict[str, Path]:
        return self.sources.code({*modules, *_ENGINE}).roots

    def entry(self, function: object, key: str) -> Path:
        """A step's folder, or a job's file."""
        name = re.sub(r"\W", "_", getattr(function, "__name__", "call"))
        return self.root / "entries" / f"{name}-{key}"

    def lock(self, entry: Path) -> FileLock:
        (self.root / "locks").mkdir(parents=True, exist_ok=True)
        return FileLock(self.root / "locks" / entry.name)

    def save(self, value: object, path: Path) -> None:
        """With a checksum. Paths into the store are kept relative, so that it can be moved."""
        pickler = _Pickler(stream := io.BytesIO())
        pickler.root = self.root
        pickler.dump(value)
        with atomic_path(path) as draft:
            draft.write_bytes(digest(data := stream.getvalue()).encode() + b"\n" + data)

    def load(self, path: Path) -> Any:
        """LookupError if the file is absent or damaged."""
        checksum, _, data = (path.read_bytes() if path.is_file() else b"").partition(b"\n")
        if checksum != digest(data).encode():
            raise LookupError(f"{path} is missing or damaged")
        unpickler = _Unpickler(io.BytesIO(data))
        unpickler.root = self.root
        return unpickler.load()

    @staticmethod
    def mark_used(entry: Path) -> None:
        with suppress(OSError):
            os.utime(entry)

    def prune(self, most_bytes: float = MOST_BYTES) -> None:
        """Delete what was used longest ago, until the store is within its size."""
        stamp = self.root / "pruned"
        if stamp.exists() and time.time() - stamp.stat().st_mtime < _KEPT_S:
            return
        entries = [path for path in self.root.glob("entries/*") if _ENTRY.fullmatch(path.name)]
        total = 0
        with suppress(FileNotFoundError):  # another command is at work: leave it to the next
            for entry in sorted(entries, key=lambda path: -path.stat().st_mtime):
                total += sum(path.lstat().st_size for path in (entry, *entry.rglob("*")))
                if total > most_bytes and time.time() - entry.stat().st_mtime > _KEPT_S:
                    with suppress(Timeout), self.lock(entry).acquire(blocking=False):
                        (shutil.rmtree if entry.is_dir() else Path.unlink)(entry)
            stamp.touch()
