"""The output folder: one run at a time, and nothing in it that is not of the current spec."""

import filecmp
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.files import atomic_path, write_text

RESULTS = "results.json"
STEPS = "steps"


@contextmanager
def claimed(out: Path) -> Iterator[None]:
    """Hold the folder, after any other run in it has ended."""
    try:
        out.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{out} is not a folder") from None
    lock = FileLock(out / ".lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        print(f"Waiting for the other run in {out} to end.", file=sys.stderr, flush=True)
        lock.acquire()
    try:
        for leftover in out.glob(".partial-*"):
            shutil.rmtree(leftover)
        yield
    finally:
        lock.release()


def _files(path: Path) -> list[Path]:
    return sorted(file.relative_to(path) for file in path.rglob("*") if file.is_file())


def _same(source: Path | None, target: Path) -> bool:
    if source is None or not target.exists():
        return source is None and not target.exists()
    if source.is_dir():
        names = _files(source)
        return names == _files(target) and all(_same(source / n, target / n) for n in names)
    return target.is_file() and filecmp.cmp(source, target, shallow=False)


def _withdraw(target: Path) -> None:
    """Move it away first, so that a folder is never seen with half its files."""
    if target.exists():
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=target.parent) as aside:
            target.rename(Path(aside) / target.name)


def publish(out: Path, products: Mapping[str, Path | None], results: str) -> None:
    """Make `out` hold these files and folders, and no longer those that are None.

    The verdicts go first and come back last, so they never stand beside other files.
    """
    verdicts = out / RESULTS
    changed = {name: source for name, source in products.items() if not _same(source, out / name)}
    if not changed and verdicts.is_file() and verdicts.read_bytes() == results.encode():
        return
    verdicts.unlink(missing_ok=True)
    for name in reversed(changed):
        _withdraw(out / name)
    for name, source in changed.items():
        if source is not None:
            with atomic_path(out / name) as draft:
                (shutil.copytree if source.is_dir() else shutil.copyfile)(source, draft)
    write_text(verdicts, results)
