"""What each format's reader gives: the streams that a path leads to, and their signals."""

import os
import re
import tempfile
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.recordings.headings import Column, microvolts_in, role_of
from neuro130.scripts.recordings.timing import TimeColumn
from neuro130.verification.replay.recording import Samples

if TYPE_CHECKING:
    from neo.rawio.baserawio import BaseRawIO

Fetch = Callable[[int, int, list[int]], Samples]  # rows from start to stop, of some columns
_DEEPEST = 4  # a day's folder, a session, a record node, an experiment, a recording


@dataclass(frozen=True)
class Signals:
    columns: Sequence[Column]
    gains: Sequence[float]  # of one stored step, in its column's unit
    rate_hz: float
    length: int
    fetch: Fetch  # in stored steps, with any offset taken out
    notes: Sequence[str] = ()
    timer: Callable[[], TimeColumn] | None = None  # where each sample has a time of its own


@dataclass(frozen=True)
class Stream:
    """Channels of one rate, over one unbroken stretch of time."""

    name: str
    segment: str
    files: Sequence[Path]  # that hold or describe it
    load: Callable[[ExitStack], Signals]


def channel(name: str, unit: str | None, number: int, auxiliary: bool = False) -> Column:
    label = " ".join("".join(c if c.isprintable() else " " for c in name).split())
    is_signal = not auxiliary and microvolts_in(unit) and role_of(label, unit) == "signal"
    return Column(label or f"channel {number}", unit, "signal" if is_signal else "auxiliary")


def in_order(name: object) -> list[tuple[str, int]]:
    """A key that sorts recording2 before recording10."""
    return [(text, int(digits or 0)) for text, digits in re.findall(r"(\D*)(\d*)", str(name))]


def below(folder: Path, pattern: str) -> list[Path]:
    """Hidden files are left out: macOS puts a `._NAME` beside each file on a shared disk."""
    found: list[Path] = []
    for root, folders, names in os.walk(folder):
        deeper = len(Path(root).relative_to(folder).parts) < _DEEPEST
        folders[:] = [name for name in folders if deeper and name[0] != "."]
        found += (Path(root, n) for n in names if n[0] != "." and Path(n.lower()).match(pattern))
    return sorted(found, key=in_order)


def require_data(path: Path) -> int:
    """Its size in bytes."""
    if not path.is_file():
        raise InputError(f"its data file, {path}, is missing")
    if not (size := path.stat().st_size):
        raise InputError(f"its data file, {path}, is empty")
    return size


def cut_short(path: Path, row_bytes: int, start: int = 0) -> list[str]:
    surplus = (path.stat().st_size - start) % row_bytes
    warning = f"Warning: {path.name} is cut short, and its last {surplus} byte(s) are left out"
    return [warning] if surplus else []


def skipped(first: int, last: int, length: int) -> list[str]:
    """From the numbers that the recorder gave to its first and last samples."""
    if last - first + 1 == length:
        return []
    return [
        f"Warning: its {length} samples are numbered from {first} to {last}, so the recording has"
        " breaks. They are played as if it had none"
    ]


def scratch_folder(stack: ExitStack) -> Path:
    return Path(stack.enter_context(tempfile.TemporaryDirectory()))


def fetch_from(reader: "BaseRawIO") -> Fetch:
    """Of a neo reader that has one stream and one segment."""

    def fetch(start: int, stop: int, taken: list[int]) -> Samples:
        values: Samples = reader.get_analogsignal_chunk(0, 0, start, stop, 0, taken).astype(float)
        return values

    return fetch


def only_one(recordings: Sequence[Path]) -> Path:
    if len(recordings) > 1:
        raise InputError(
            f"it holds {len(recordings)} recordings: name one, such as {recordings[0]}"
        )
    return recordings[0]
