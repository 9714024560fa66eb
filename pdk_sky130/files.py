"""Where the PDK and the user's cache are, and writes that are whole or absent."""

import errno
import hashlib
import importlib.util
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from neuro130.pdk_sky130.errors import SetupError

PACKAGE_ROOT = Path(__file__).resolve().parent.parent
PARTIAL = ".partial-neuro130-"
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_SEAL = "contents.sha256"


def pdk_sources() -> Path:
    """The folder of sky130_fd_pr and sky130_fd_sc_hd, found without importing gdsfactory."""
    package = importlib.util.find_spec("sky130")
    if package is None or package.origin is None:
        raise SetupError("the Python package sky130 is missing: reinstall neuro130")
    return Path(package.origin).parent / "src"


def layer_colours() -> Path:
    """KLayout's layer properties for sky130."""
    return pdk_sources().parent / "klayout" / "layers.lyp"


def cache_root() -> Path:
    return Path(os.environ.get("NEURO130_CACHE") or user_cache_path("neuro130")).resolve()


def digest(*parts: str | bytes) -> str:
    """A short name for the given contents."""
    total = hashlib.sha256()
    for part in parts:
        total.update(hashlib.sha256(part.encode() if isinstance(part, str) else part).digest())
    return total.hexdigest()[:16]


def file_sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """A write to a full disk fails with no file's name, or with a scratch file's. Give `path`."""
    try:
        yield
    except OSError as error:
        if error.errno in NO_ROOM and (not error.filename or PARTIAL in str(error.filename)):
            error.filename = str(path)
        raise


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a scratch path of the same name, and move it to `path` if the block succeeds."""
    with naming(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=PARTIAL, dir=path.parent) as scratch:
            draft = Path(scratch) / path.name
            yield draft
            draft.replace(path)


def write_text(path: Path, text: str) -> None:
    with atomic_path(path) as draft:
        draft.write_text(text, encoding="utf-8")


def _contents(folder: Path) -> str:
    files = sorted(path for path in folder.rglob("*") if path.is_file() and path.name != _SEAL)
    return "".join(f"{file_sha256(path)}  {path.relative_to(folder)}\n" for path in files)


def seal(folder: Path) -> None:
    """Mark a folder as finished, with the sums of all that it holds."""
    write_text(folder / _SEAL, _contents(folder))


def seal_of(folder: Path) -> str | None:
    """A name for a folder's contents, if it was finished and has not changed since."""
    mark = folder / _SEAL
    if mark.is_file() and mark.read_bytes() == (contents := _contents(folder).encode()):
        return digest(contents)
    return None


def cached_folder(name: str, fill: Callable[[Path], None]) -> Path:
    """A folder in the user's cache, filled once, and again if it is found damaged.

    `name` must change with everything that `fill` depends on. Nothing may write there later.
    """
    folder = cache_root() / name
    folder.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(folder.with_name(folder.name + ".lock")):
        if seal_of(folder) is None:
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            fill(folder)
            seal(folder)
    return folder
