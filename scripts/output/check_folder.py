"""The files of `neuro130 check`. It works in scratch, and replaces only what it wrote itself."""

import json
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from filelock import FileLock, Timeout

from neuro130.pdk_sky130 import ownership
from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.files import PARTIAL, naming
from neuro130.scripts.commands.view import BUILT, CHECKED
from neuro130.verification.results import Results

_RESULTS = "results.json"
_LOCK = ".check.lock"
_SCRATCH = f"{PARTIAL}check-"
_MAGIC_LOGS = ("magic.log", "crash1.log", "crash2.log", "crash3.log")
_CONVERSION = tuple(f"converted/{name}" for name in _MAGIC_LOGS)
# What is worth keeping of each check's work.
_KEPT = {
    "drc_klayout": ("klayout.log", "markers.lyrdb"),
    "drc_magic": (*_MAGIC_LOGS, *_CONVERSION, "markers.lyrdb", "violations.txt"),
    "lvs_klayout": ("klayout.log", "comparison.lvsdb", "schematic.cir"),
    "lvs_netgen": (
        *_CONVERSION,
        *(f"magic/{name}" for name in (*_MAGIC_LOGS, "netlist.log", "raw.spice")),
        *("netgen.log", "comparison.txt", "differences.txt", "netlist_remarks.txt"),
        *("extracted.spice", "schematic.spice"),
    ),
}
_FILES = (
    CHECKED.layout,
    *(f"{CHECKED.checks}/{check}/{name}" for check, names in _KEPT.items() for name in names),
)
# Before there was a record, the tools' working files stayed too.
_ONCE_KEPT = (
    *("layout", "cells", "sky130A.tech", "sky130A_setup.tcl", "windows.txt"),
    *("start.tcl", "magic.tcl", "setup.tcl", "run.tcl"),
    *(f"converted/{n}" for n in ("*.mag", "layout.gds", "bottom_up.txt", "sky130A.tech")),
    *(f"{inner}/{n}.tcl" for inner in ("converted", "magic") for n in ("start", "magic")),
    *(f"magic/{name}" for name in ("*.ext", "netlist.tcl", "cells", "sky130A.tech")),
)
_UNDATED_GDS = b"\0\6\0\2\2\x58\0\x1c\1\2" + bytes(24)
_CLOCK_SLACK_S = 5


def results_folder(out: Path) -> Path:
    """`out` itself, unless a build lives there, whose results must not be replaced."""
    is_built = (out / BUILT.layout).exists() or (out / BUILT.checks).exists()
    return out / "check" if is_built else out


def _unrecorded(folder: Path) -> set[Path]:
    """What a check wrote before there was a record, and nobody has changed since it ended."""
    results, layout = folder / _RESULTS, folder / CHECKED.layout
    if _RESULTS in ownership.Record(folder).sums():
        return set()
    try:
        if (
            not {"format", "layout", "top", "checks", "notes"}
            <= json.loads(results.read_bytes()).keys()
        ):
            return set()
    except (OSError, ValueError, AttributeError):
        return set()
    found = [results, *(folder / name for name in _FILES if name != CHECKED.layout)]
    for check in _KEPT:
        found += (p for name in _ONCE_KEPT for p in (folder / CHECKED.checks / check).glob(name))
    with suppress(OSError), layout.open("rb") as stream:
        found += [layout] * (stream.read(len(_UNDATED_GDS)) == _UNDATED_GDS)
    ended = results.stat().st_mtime + _CLOCK_SLACK_S
    present = (path for path in found if path.is_symlink() or path.is_file())
    return {path for path in present if path.lstat().st_mtime <= ended}


def _require_free(folder: Path, inputs: Sequence[Path]) -> set[Path]:
    """Refuse if anything is in the way. Returns our files that no record lists."""
    targets, earlier = [folder / name for name in (_RESULTS, *_FILES)], _unrecorded(folder)
    above = {parent for target in targets for parent in target.parents}
    if files := sorted(p for p in above if (p.exists() or p.is_symlink()) and not p.is_dir()):
        raise InputError(f"{files[0]} is not a folder: move it away, or choose another --out")
    for path in sorted(earlier):
        if not path.is_symlink() and any(map(path.samefile, inputs)):
            raise InputError(f"{path} is an input of this command: choose another --out")
    ownership.require_free([path for path in targets if path not in earlier], inputs)
    return earlier


def _withdraw(folder: Path, earlier: set[Path]) -> None:
    """The verdicts go first, so that they never stand beside another run's files."""
    targets = [folder / name for name in (_RESULTS, *_FILES)]
    for path in (*targets, *earlier):
        if path in earlier:
            path.unlink(missing_ok=True)
        elif path.exists():
            ownership.remove(path)
    inner = {p for path in targets for p in path.parents if folder in p.parents}
    for path in sorted(inner, reverse=True):
        with suppress(OSError):  # it holds a user's file
            path.rmdir()


@contextmanager
def scratch_in(folder: Path, inputs: Sequence[Path]) -> Iterator[Path]:
    """Hold the folder, withdraw an earlier check's files, and give a place to work."""
    _require_free(folder, inputs)
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / _LOCK)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(f"another check is running in {folder}") from None
    try:
        _withdraw(folder, _require_free(folder, inputs))
        for leftover in folder.glob(f"{_SCRATCH}*"):
            if not any(leftover.resolve() in path.resolve().parents for path in inputs):
                shutil.rmtree(leftover, ignore_errors=True)
        with naming(folder), tempfile.TemporaryDirectory(prefix=_SCRATCH, dir=folder) as scratch:
            yield Path(scratch).resolve()
    finally:
        lock.release()


def publish(scratch: Path, folder: Path, results: Results, **about: object) -> Results:
    """Move the files into place, the verdicts last. Returns those, naming the new places."""

    def moved(text: object) -> str:
        return str(text).replace(str(scratch), str(folder))

    checks = {
        name: replace(check, detail=moved(check.detail), log=check.log and Path(moved(check.log)))
        for name, check in results.checks.items()
    }
    results = Results(checks, results.figures, {k: moved(v) for k, v in results.notes.items()})
    (scratch / _RESULTS).write_text(results.to_json(**about), encoding="utf-8")
    for name in (name for name in (*_FILES, _RESULTS) if (scratch / name).is_file()):
        with ownership.writing(folder / name) as draft:
            shutil.move(scratch / name, draft)
    return results
