"""Turn a capture into recordings. A lost frame stays a row of NaN, and a restart begins a file."""

import tempfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from neuro130.digital.conversion import Timing
from neuro130.pdk_sky130 import ownership
from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.files import naming
from neuro130.scripts.recordings.captures.breaks import HARMLESS, BreakLog
from neuro130.scripts.recordings.captures.capture_file import STANDARD_INPUT, open_capture
from neuro130.scripts.recordings.captures.continuity import LONGEST_GAP, Tracks
from neuro130.scripts.recordings.captures.track import Track
from neuro130.scripts.recordings.destinations import (
    existing_parts,
    nearest_folder,
    part_path,
    require_writable,
    withdraw_leftovers,
)
from neuro130.scripts.recordings.writer import Header, check_format, write_draft
from neuro130.verification.replay.recording import Samples

MOST_PARTS = 1000
_VALUES_AT_ONCE = 1 << 16


@dataclass(frozen=True)
class Written:
    path: Path
    timing: Timing
    first_frame: int
    rows: int
    channels: int
    missing: int  # frames, of any chip, left as gaps
    in_reset: int  # frames taken with the amplifiers' reset switches closed
    clipped: dict[str, int]  # samples at a limit, for each channel that has any
    zeros: int  # periods of an auto-zeroed amplifier that were accumulated


@dataclass(frozen=True)
class Decoded:
    files: list[Written]
    problems: Counter[str]  # by kind
    unwritten: int  # parts beyond MOST_PARTS
    notes: list[str]  # on the files of earlier runs

    @property
    def whole(self) -> bool:
        """Whether each frame between the first and the last came once, and was written."""
        return self.problems.keys() <= HARMLESS and not self.unwritten


class _Part:
    """The tracks of one file, side by side. It gives its blocks as often as it is asked."""

    def __init__(self, tracks: Sequence[Track], chained: bool) -> None:
        self._tracks, self.timing = tracks, tracks[0].timing
        self._start, self._stop = min(t.start for t in tracks), max(t.stop for t in tracks)
        self.labels = [
            f"chip{track.chip} " * chained + f"ch{channel}"
            for track in tracks
            for channel in range(track.channels)
        ]

    def __iter__(self) -> Iterator[Samples]:
        rows = max(1, _VALUES_AT_ONCE // len(self.labels))
        columns = (track.microvolts(self._start, self._stop, rows) for track in self._tracks)
        return (np.hstack(blocks) for blocks in zip(*columns, strict=True))

    def written(self, path: Path) -> Written:
        tracks, rows = self._tracks, self._stop - self._start
        counts = np.concatenate([track.clipped for track in tracks]).tolist()
        return Written(
            path,
            self.timing,
            self._start,
            rows,
            len(self.labels),
            sum(rows - track.frames for track in tracks),
            sum(track.in_reset for track in tracks),
            {label: count for label, count in zip(self.labels, counts, strict=True) if count},
            sum(track.zeros for track in tracks),
        )


def _side_by_side(chips: Sequence[Sequence[Track]]) -> list[Sequence[Track]]:
    """The tracks of each file. Chips share one if their frame counters run together."""

    def together(a: Track, b: Track) -> bool:
        return a.timing == b.timing and min(abs(a.start - b.start), abs(a.stop - b.stop)) <= 1

    parts = list(zip(*chips, strict=False))
    if all(len(chip) == len(parts) for chip in chips) and all(
        together(part[0], track) for part in parts for track in part
    ):
        return list(parts)
    return [[track] for chip in chips for track in chip]


def decode_capture(
    capture: Path,
    out: Path,
    clock_hz: float,
    full_scale_uv: float,
    report: Callable[[str], None],
    lsb_first: bool = False,
    leak: float | None = None,
    longest_gap: int = LONGEST_GAP,
    other_inputs: Sequence[Path] = (),
) -> Decoded:
    """Write `out`, and `NAME.part2.EXT` and so on for what cannot share its time base.

    With a `leak`, the samples are an auto-zeroed amplifier's changes, and are accumulated.
    """
    inputs = [capture, *other_inputs]
    check_format(out)
    # Standard input cannot be read again, so what might be in its way is refused beforehand.
    require_writable([out, *existing_parts(out)] if capture == STANDARD_INPUT else [out], inputs)
    log = BreakLog(report)
    with (
        open_capture(capture, lsb_first) as (spelling, pieces),
        naming(out),
        tempfile.TemporaryFile(dir=nearest_folder(out)) as scratch,
    ):
        tracks = Tracks(scratch, log, leak, longest_gap)
        tracks.read(pieces, full_scale_uv)
        scratch.flush()
        if not (chips := tracks.by_chip):
            raise InputError(
                f"{capture}: read as {spelling}, it holds no whole frame: check the "
                "clock edge on which it was taken, and the bit order (--lsb-first)"
            )
        groups = _side_by_side([chips[chip] for chip in sorted(chips)])
        parts = {
            part_path(out, number): _Part(group, list(chips) != [0])
            for number, group in enumerate(groups[:MOST_PARTS], 1)
        }
        require_writable(list(parts), inputs)
        with ExitStack() as drafts:  # no part is moved into place until all are written
            for path, part in parts.items():
                header = Header(part.labels, part.timing.rate(clock_hz), "A neuro130 capture")
                write_draft(drafts.enter_context(ownership.writing(path)), header, part)
    files = [part.written(path) for path, part in parts.items()]
    notes = list(withdraw_leftovers(out, [*inputs, *parts]))
    return Decoded(files, log.kinds, len(groups) - len(parts), notes)
