"""The pulses on `sync_in`, as a table beside the recording that they belong to."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

_HEADING = "chip,sample,start_s,duration_s"


class SyncPulse(NamedTuple):
    """Consecutive frames that had the flag. Times are from the start of the file's first sample."""

    chip: int
    sample: int  # the row in which it begins
    start_s: float
    duration_s: float


def sync_path(recording: Path) -> Path:
    return recording.with_name(f"{recording.name}.sync.csv")


def write_pulses(path: Path, pulses: Iterable[SyncPulse]) -> None:
    with path.open("w", encoding="utf-8") as file:
        print(_HEADING, file=file)
        for chip, sample, start_s, duration_s in pulses:
            print(f"{chip},{sample},{start_s:.7f},{duration_s:.7f}", file=file)
