"""Turn a capture into recordings. A lost frame stays a row of NaN, and a restart begins a file."""

import math
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from neuro130.digital.conversion import TIMING_LAWS, Timing
from neuro130.digital.sampler import Sampler
from neuro130.pdk_sky130 import ownership
from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.files import naming
from neuro130.scripts.recordings.captures.breaks import HARMLESS, BreakLog
from neuro130.scripts.recordings.captures.capture_file import STANDARD_INPUT, open_capture
from neuro130.scripts.recordings.captures.continuity import LONGEST_GAP, Tracks
from neuro130.scripts.recordings.captures.scales import Scale
from neuro130.scripts.recordings.captures.sync_pulses import SyncPulse, sync_path, write_pulses
from neuro130.scripts.recordings.captures.track import Track
from neuro130.scripts.recordings.destinations import (
    existing_parts,
    nearest_folder,
    part_path,
    require_writable,
    with_sidecars,
    withdraw_leftovers,
)
from neuro130.scripts.recordings.header import Span
from neuro130.scripts.recordings.subject import Subject
from neuro130.scripts.recordings.writer import Header, check_format, write_draft
from neuro130.verification.replay.recording import Samples

MOST_PARTS = 1000
_VALUES_AT_ONCE = 1 << 16
_LARGE_BLOCK_BYTES = 1 << 24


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
    rate_hz: float
    gaps: int  # samples, of any chip, that lack a frame
    leak: float | None
    offsets_uv: list[float]  # that were found in the samples and removed, as they stood at the end
    sync: Sequence[SyncPulse] = ()
    notes: Sequence[str] = ()  # on what its format could hold


@dataclass(frozen=True)
class Decoded:
    files: list[Written]
    problems: Counter[str]  # by kind
    unwritten: int  # parts beyond MOST_PARTS
    notes: list[str]  # on frames that make no sample, and on the files of earlier runs
    scales: dict[int, Scale]  # of the formats in the capture

    @property
    def whole(self) -> bool:
        """Whether each frame between the first and the last came once, and was written."""
        return self.problems.keys() <= HARMLESS and not self.unwritten


class _Part:
    """The tracks of one file, side by side. It gives its blocks as often as it is asked."""

    def __init__(self, tracks: Sequence[Track], chained: bool, scale: Scale) -> None:
        self._tracks, self._scale, self.timing = tracks, scale, tracks[0].timing
        self.rate_hz = self.timing.rate(scale.clock_hz)
        start, stop = min(t.start for t in tracks), max(t.stop for t in tracks)
        self._frames, averages = stop - start, self.timing.averages
        self.samples = range(-(-start // averages), stop // averages)
        self._samplers: list[Sampler] = []
        self.labels = [
            f"chip{track.chip} " * chained + f"ch{channel}"
            for track in tracks
            for channel in range(track.channels)
        ]

    def __iter__(self) -> Iterator[Samples]:
        span = self.samples.start, self.samples.stop, max(1, _VALUES_AT_ONCE // len(self.labels))
        self._samplers = [self._scale.sampler(self.timing, track.chip) for track in self._tracks]
        pairs = zip(self._tracks, self._samplers, strict=True)
        columns = (track.microvolts(sampler, *span) for track, sampler in pairs)
        return (np.hstack(blocks) for blocks in zip(*columns, strict=True))

    @cached_property
    def sync(self) -> list[SyncPulse]:
        averages, frame_s = self.timing.averages, 1 / self.timing.frame_rate(self._scale.clock_hz)
        origin = self.samples.start * averages
        pulses = (
            SyncPulse(t.chip, (a - origin) // averages, (a - origin) * frame_s, (b - a) * frame_s)
            for t in self._tracks
            for a, b in zip(t.sync_edges[::2], t.sync_edges[1::2], strict=True)
        )
        return sorted(pulses, key=lambda pulse: pulse.start_s)

    def _sync_rows(self) -> list[Span]:
        """The rows that each pulse touches. The chips of a chain may share a pulse."""
        spans = set()
        for pulse in self.sync:
            end = math.ceil(round((pulse.start_s + pulse.duration_s) * self.rate_hz, 4))
            first, end = max(pulse.sample, 0), min(end, len(self.samples))
            if first < end:
                spans.add((first, end - first))
        return sorted(spans)

    def header(self, subject: Subject | None) -> Header:
        timing, full_uv = self.timing, self._scale.full_scale_uv
        scale = timing.step_uv(full_uv), full_uv / timing.gain
        about = self.labels, self.rate_hz, "A neuro130 capture", timing.removes_offset
        return Header(*about, *scale, subject, self._sync_rows())

    def written(self, path: Path, notes: Sequence[str]) -> Written:
        tracks, rows = self._tracks, len(self.samples)
        counts = np.concatenate([track.clipped for track in tracks]).tolist()
        removers = (sampler.remover for sampler in self._samplers if sampler.remover)
        return Written(
            path,
            self.timing,
            self.samples.start * self.timing.averages,
            rows,
            len(self.labels),
            sum(self._frames - track.frames for track in tracks),
            sum(track.in_reset for track in tracks),
            {label: count for label, count in zip(self.labels, counts, strict=True) if count},
            sum(track.zeros for track in tracks),
            self.rate_hz,
            sum(rows - track.samples for track in tracks),
            tracks[0].leak,
            [offset for remover in removers for offset in remover.offsets_uv.tolist()],
            self.sync,
            notes=notes,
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


def _of_capture(
    scales: Mapping[int, Scale], chips: Mapping[int, Sequence[Track]], stated_format: int | None
) -> dict[int, Scale]:
    formats = sorted({track.timing.frame_format for chip in chips.values() for track in chip})
    first_formats = {chip[0].timing.frame_format for chip in chips.values()}
    if len(first_formats) > 1 and stated_format in first_formats:
        shared_hz = scales[stated_format].clock_hz
        return {number: replace(scales[number], clock_hz=shared_hz) for number in formats}
    return {number: scales[number] for number in formats}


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
    scales: Mapping[int, Scale] | None = None,
    stated_format: int | None = None,
    subject: Subject | None = None,
) -> Decoded:
    """Write `out`, and `NAME.part2.EXT` and so on for what cannot share its time base.

    With a `leak`, the samples are an auto-zeroed amplifier's changes, and are accumulated. `scales`
    takes the place of the clock and the full scale, by frame format. In a chain with a chip of the
    `stated_format`, all chips have that one's clock.
    """
    scales = {number: Scale(clock_hz, full_scale_uv) for number in TIMING_LAWS} | {**(scales or {})}
    inputs = [capture, *other_inputs]
    check_format(out)
    # Standard input cannot be read again, so what might be in its way is refused beforehand.
    former = [out, *existing_parts(out)]
    former_tables = [path for path in map(sync_path, former) if path.exists()]
    foreseen = [*former, *former_tables] if capture == STANDARD_INPUT else [out]
    require_writable(with_sidecars(foreseen), inputs)
    log = BreakLog(report)
    # Once it has freed a block this large, glibc keeps smaller ones for reuse. Otherwise each
    # piece's arrays are fresh pages, whose faults take a third of the time.
    np.empty(_LARGE_BLOCK_BYTES, np.uint8)
    with (
        open_capture(capture, lsb_first) as (spelling, pieces),
        naming(out),
        tempfile.TemporaryFile(dir=nearest_folder(out)) as scratch,
    ):
        tracks = Tracks(scratch, log, leak, longest_gap, scales)
        tracks.read(pieces)
        scratch.flush()
        if not (chips := tracks.by_chip):
            raise InputError(
                f"{capture}: read as {spelling}, it holds no whole frame: check the "
                "clock edge on which it was taken, and the bit order (--lsb-first)"
            )
        kept = ([track for track in chips[chip] if track.frames] for chip in sorted(chips))
        if not (recorded := [chip for chip in kept if chip]):
            raise InputError(f"{capture}: its frames hold the test pattern, and no sample")
        groups = _side_by_side(recorded)
        scales = _of_capture(scales, chips, stated_format)
        found = [_Part(g, list(chips) != [0], scales[g[0].timing.frame_format]) for g in groups]
        if not (filled := [part for part in found if part.samples]):
            raise InputError(
                f"{capture}: it holds no whole sample, which is the mean of"
                f" {found[0].timing.averages} frames"
            )
        parts = {part_path(out, n): part for n, part in enumerate(filled[:MOST_PARTS], 1)}
        tables = {sync_path(path): part.sync for path, part in parts.items() if part.sync}
        require_writable([*with_sidecars(parts), *tables], inputs)
        with ExitStack() as drafts:  # no part is moved into place until all are written
            files = [
                part.written(path, write_draft(drafts, path, part.header(subject), part))
                for path, part in parts.items()
            ]
            for path, pulses in tables.items():
                write_pulses(drafts.enter_context(ownership.writing(path)), pulses)
    notes = list(withdraw_leftovers(out, [*inputs, *with_sidecars(parts)]))
    for path in (path for path in former_tables if path not in (*tables, *inputs)):
        verb = "Removed" if ownership.remove(path) else "Not ours to remove"
        notes.append(f"{verb}: {path}, whose pulses are not of this run")
    if short := len(found) - len(filled):
        notes.insert(0, f"{short} run(s) held too few frames for one sample, and have no file")
    return Decoded(files, log.kinds, len(filled) - len(parts), notes, scales)
