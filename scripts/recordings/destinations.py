"""Where `replay` and `decode` write: FILE, its numbered parts, sidecars and picture."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from neuro130.pdk_sky130 import ownership
from neuro130.pdk_sky130.errors import InputError

RAW_SUFFIXES = (".dat", ".bin")


def part_path(out: Path, number: int) -> Path:
    """`number` counts from 1."""
    return out if number == 1 else out.with_stem(f"{out.stem}.part{number}")


def picture_path(out: Path) -> Path:
    return out.parent / f"{out.name}.png"


def sidecar_path(raw: Path) -> Path:
    """Where a file of raw int16 has its gain and rate."""
    return raw.parent / f"{raw.name}.json"


def with_sidecars(recordings: Iterable[Path]) -> list[Path]:
    paths = list(recordings)
    return paths + [sidecar_path(path) for path in paths if path.suffix.lower() in RAW_SUFFIXES]


def existing_parts(out: Path) -> list[Path]:
    pattern = re.compile(rf"{re.escape(out.stem)}\.part([2-9]|[1-9]\d+){re.escape(out.suffix)}")
    beside = out.parent.iterdir() if out.parent.is_dir() else ()
    return sorted(path for path in beside if pattern.fullmatch(path.name))


def nearest_folder(path: Path) -> Path:
    """The one that exists already, of those that will hold `path`."""
    return next(folder for folder in path.absolute().parents if os.path.lexists(folder))


def require_writable(targets: Sequence[Path], inputs: Iterable[Path]) -> None:
    """Refuse files that would replace an input, a user's file or each other, or have no place."""
    sources = [source for source in inputs if source.exists()]
    taken: set[Path] = set()
    for target in targets:
        if target.is_dir():
            raise InputError(f"{target}: it is a folder")
        if not (folder := nearest_folder(target)).is_dir():
            raise InputError(f"{target}: {folder} is not a folder")
        if not os.access(folder, os.W_OK):
            raise InputError(f"{target}: {folder} may not be written to")
        if target.exists() and any(map(target.samefile, sources)):
            raise InputError(f"{target}: that would overwrite the input")
        if (place := target.resolve()) in taken:
            raise InputError(f"{target}: two outputs would have that name")
        taken.add(place)
    ownership.require_free(targets)


def withdraw_leftovers(out: Path, keep: Iterable[Path]) -> Iterator[str]:
    """Delete the parts and the picture of an earlier `out` if they are ours, and say what we did.

    `keep` is this command's inputs and outputs.
    """
    kept = {path.resolve() for path in keep}
    earlier = *with_sidecars(existing_parts(out)), picture_path(out)
    found = [path for path in earlier if os.path.lexists(path)]
    stale = [path for path in found if path.resolve() not in kept]
    removed = [path for path in stale if ownership.is_ours(path) and ownership.remove(path)]
    if removed:
        yield f"Removed what an earlier run left beside {out}: {_listed(removed)}"
    if left := [path for path in stale if os.path.lexists(path)]:
        yield f"Not of this run, and not ours to remove: {_listed(left)}"


def _listed(paths: Sequence[Path], most: int = 8) -> str:
    more = f" and {len(paths) - most} more" if len(paths) > most else ""
    return ", ".join(path.name for path in paths[:most]) + more
