"""The record of the files that we wrote, so that no other file is ever replaced or deleted.

A file is ours while it holds the very bytes that we wrote. One that was edited is the user's.
"""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock

from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.files import atomic_path, cache_root, digest, file_sha256, write_text

RECORD = ".neuro130-written.json"
_FORMAT = 1
_NAMES_SHOWN = 8


class Record:
    """What we wrote in one folder, by path relative to it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.path = folder / RECORD

    def sums(self) -> dict[str, list[str]]:
        """Each file's SHA-256. A file that is being replaced has two: the old and the new."""
        try:
            found = json.loads(self.path.read_bytes())["files"]
            return {name: list(sums) for name, sums in found.items() if _is_inside(name)}
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return {}  # with no readable record, every file is taken for the user's

    @contextmanager
    def editing(self) -> Iterator[dict[str, list[str]]]:
        lock = cache_root() / "locks" / digest(str(self.folder.resolve()))
        lock.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(lock):
            sums = self.sums()
            yield sums
            if sums:
                write_text(self.path, json.dumps({"format": _FORMAT, "files": sums}, indent=1))
            else:
                self.path.unlink(missing_ok=True)

    def is_ours(self, name: str) -> bool:
        return holds(self.folder / name, self.sums().get(name, []))

    @contextmanager
    def writing(self, name: str) -> Iterator[Path]:
        """Yield a scratch path, and move it into place if the block succeeds."""
        with atomic_path(self.folder / name) as draft:
            yield draft
            written = file_sha256(draft)
            # Recorded before the move, so that the file is ours at whatever point we are stopped.
            with self.editing() as sums:
                sums[name] = [*sums.get(name, []), written]
        with self.editing() as sums:
            sums[name] = [written]

    def remove(self, name: str) -> bool:
        """Delete the file if it is ours, and say whether it was."""
        if ours := self.is_ours(name):
            (self.folder / name).unlink()
        with self.editing() as sums:
            sums.pop(name, None)
        return ours


def _is_inside(name: str) -> bool:
    return not Path(name).is_absolute() and ".." not in Path(name).parts


def holds(path: Path, sums: list[str]) -> bool:
    """Whether `path` is a plain file with one of these SHA-256 sums."""
    return bool(sums) and path.is_file() and not path.is_symlink() and file_sha256(path) in sums


def is_ours(path: Path) -> bool:
    return Record(path.parent).is_ours(path.name)


def in_the_way(paths: Iterable[Path]) -> InputError:
    names = [str(path) for path in paths]
    more = [f"and {len(names) - _NAMES_SHOWN} more"] * (len(names) > _NAMES_SHOWN)
    return InputError(
        f"In the way: {', '.join([*names[:_NAMES_SHOWN], *more])}. neuro130 replaces only what it"
        " wrote itself and nobody has changed since. Move that away, or choose another --out."
    )


def require_free(targets: Iterable[Path], inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work, to write over one of the command's inputs or a user's file.

    An empty file, as `mktemp` makes for the purpose, holds nothing that could be lost.
    """
    present = [target for target in targets if target.exists() or target.is_symlink()]
    for source in inputs:
        for target in present:
            if source.exists() and target.exists() and target.samefile(source):
                raise InputError(f"{target} is an input of this command: choose another --out")
    if foreign := [path for path in present if not (_is_empty(path) or is_ours(path))]:
        raise in_the_way(foreign)


def _is_empty(path: Path) -> bool:
    return path.is_file() and not path.is_symlink() and not path.stat().st_size


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """As `atomic_path`, for a file that users get: it is recorded, and replaces only our own."""
    require_free([path])
    with Record(path.parent).writing(path.name) as draft:
        yield draft
        require_free([path])  # a user may have saved one meanwhile


def remove(path: Path) -> bool:
    """Delete the file if it is ours, and say whether it was."""
    return Record(path.parent).remove(path.name)
