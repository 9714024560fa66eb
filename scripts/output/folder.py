"""One run at a time, and no file of ours that is not of the current spec. The user's files stay."""

import hashlib
import shutil
import sys
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.files import PARTIAL, atomic_path, file_sha256
from neuro130.pdk_sky130.ownership import Record, holds, in_the_way
from neuro130.scripts.output.first_release import written_without_a_record

RESULTS = "results.json"
STEPS = "steps"
_LOCK = ".neuro130.lock"
Contents = Mapping[str, Path | str]
"""By path in the output folder: a file to copy, or a text."""


def files_of(name: str, source: Path) -> dict[str, Path]:
    """A file, or all that a folder holds, under the name `name`."""
    if not source.is_dir():
        return {name: source} if source.is_file() else {}
    files = sorted(path for path in source.rglob("*") if path.is_file())
    return {f"{name}/{path.relative_to(source).as_posix()}": path for path in files}


def _sum(content: Path | str) -> str:
    if isinstance(content, str):
        return hashlib.sha256(content.encode()).hexdigest()
    return file_sha256(content)


class OutputFolder:
    """`products` are the names at its top that are ours to fill, in the order of their writing."""

    def __init__(self, path: Path, products: Collection[str]) -> None:
        self.path = path
        self._tops = [STEPS, *products, RESULTS]
        self._record = Record(path)

    def _written(self) -> dict[str, list[str]]:
        """The record also lists what other commands wrote here, such as decoded samples."""
        known = written_without_a_record(self.path) | self._record.sums()
        return {name: sums for name, sums in known.items() if name.split("/")[0] in self._tops}

    def _obstacle(self, name: str, written: Mapping[str, list[str]]) -> Path | None:
        for parent in reversed(Path(name).parents[:-1]):
            if (above := self.path / parent).is_symlink() or above.is_file():
                return above
        target = self.path / name
        present = target.is_symlink() or target.exists()
        return target if present and not holds(target, written.get(name, [])) else None

    def is_free(self, names: Iterable[str]) -> set[str]:
        written = self._written()
        return {name for name in names if not self._obstacle(name, written)}

    def require_free(self, names: Iterable[str], inputs: Iterable[Path] = ()) -> None:
        """Refuse if a user's file has one of these names, or an input is a file of ours."""
        written = self._written()
        for source in inputs:
            if any(self.path.resolve() / name == source.resolve() for name in written):
                raise InputError(f"{source} is an input of this command: choose another --out")
        obstacles = dict.fromkeys(self._obstacle(name, written) for name in names)
        if foreign := [path for path in obstacles if path]:
            raise in_the_way(foreign)

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Hold the folder, after any other run in it has ended."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError):
            raise InputError(f"{self.path} is not a folder") from None
        lock = FileLock(self.path / _LOCK)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            print(f"Waiting for the other run in {self.path} to end.", file=sys.stderr, flush=True)
            lock.acquire()
        try:
            for top in self._tops:  # what a killed run left
                for leftover in list((self.path / top).rglob(f"{PARTIAL}*")):
                    shutil.rmtree(leftover, ignore_errors=True)
            yield
        finally:
            lock.release()

    def _withdraw(self, name: str) -> None:
        (self.path / name).unlink()
        with suppress(OSError):  # a folder that still holds something stays
            for parent in Path(name).parents[:-1]:
                (self.path / parent).rmdir()

    def publish(self, contents: Contents) -> list[Path]:
        """Make the folder hold these files of ours, and no others.

        The verdicts go first and come back last, so they never stand beside other files.
        Returns the files that were ours, are not wanted, and stay because they were edited.
        """
        written = self._written()
        wanted = {name: _sum(content) for name, content in contents.items()}
        right = {name for name, total in wanted.items() if holds(self.path / name, [total])}
        self.require_free(wanted.keys() - right)
        present = [name for name in written if name not in right and (self.path / name).exists()]
        edited = [name for name in present if self._obstacle(name, written)]
        stale = {name for name in present if name not in edited}
        missing = wanted.keys() - right
        if (stale or missing) and RESULTS in right:
            stale.add(RESULTS)
            missing.add(RESULTS)

        def turn(name: str) -> tuple[int, int, str]:
            """In a folder, its own list of sums comes after the files of its subfolders."""
            return self._tops.index(name.split("/")[0]), -name.count("/"), name.swapcase()

        # Recorded before each is written, so that it is ours at whatever point we are stopped.
        self._keep(written | {n: [*written.get(n, []), total] for n, total in wanted.items()})
        for name in sorted(stale, key=turn, reverse=True):
            self._withdraw(name)
        for name in sorted(missing, key=turn):
            with atomic_path(self.path / name) as draft:
                if isinstance(content := contents[name], str):
                    draft.write_bytes(content.encode())
                else:
                    shutil.copyfile(content, draft)
        self._keep({n: [total] for n, total in wanted.items()} | {n: written[n] for n in edited})
        return [self.path / name for name in edited]

    def _keep(self, ours: Mapping[str, list[str]]) -> None:
        with self._record.editing() as sums:
            for name in [name for name in sums if name.split("/")[0] in self._tops]:
                del sums[name]
            sums |= {name: list(dict.fromkeys(ours[name])) for name in sorted(ours)}
