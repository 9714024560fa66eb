"""Turn a capture into recordings. A lost frame stays a row of NaN, and a restart begins a file."""

import tempfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from neuro130.digital.accumulator import Accumulator
from neuro130.digital.conversion import Timing
from neuro130.digital.decoder import Decoder, Event, Problem
from neuro130.digital.decoder import Samples as Frames
from neuro130.pdk_sky130.errors import InputError
from neuro130.verification.recordings.recording import Samples
from neuro130.verification.recordings.writer import Header, check_destination, write_recording
from neuro130.verification.replay.capture_file import read_bits, spelling_of

_VALUES_AT_ONCE = 1 << 16


class _Track:
    """One chip's frames between two restarts, in a scratch file where a hole is a lost frame."""

    def __init__(self, path: Path, first: Frames, leak: float | None) -> None:
        self._path, self._leak = path, leak
        self._accumulator: Accumulator | None = None
        path.touch()
        self.chip, self.timing, self.channels = first.chip, first.timing, first.codes.shape[1]
        self.start = self.stop = first.start
        self.frames = self.in_reset = self.zeros = 0
        self.clipped = np.zeros(self.channels, int)

    def add(self, frames: Frames) -> None:
        microvolts = frames.microvolts
        if self._leak is not None:
            # The change across a gap is unknown, so the sum starts again.
            if self._accumulator is None or frames.start != self.stop:
                self._accumulator = Accumulator(self._leak)
            microvolts = self._accumulator.feed(frames)
            self.zeros += int(frames.header["amplifier_pulse"].sum())
        with self._path.open("r+b") as stream:
            stream.seek(8 * self.channels * (frames.start - self.start))
            # Inverted, so that a hole's zeros read back as NaN.
            stream.write((~microvolts.view(np.int64)).tobytes())
        self.stop = frames.start + len(frames.codes)
        self.frames += len(frames.codes)
        self.in_reset += int(frames.header["amplifier_reset"].sum())
        self.clipped += frames.clipped.sum(axis=0)

    def microvolts(self, start: int, stop: int) -> Samples:
        stored = np.zeros((stop - start, self.channels), np.int64)
        low, high = max(start, self.start), min(stop, self.stop)
        if low < high:
            count, offset = (high - low) * self.channels, 8 * self.channels * (low - self.start)
            rows = np.fromfile(self._path, np.int64, count, offset=offset)
            stored[low - start : high - start] = rows.reshape(-1, self.channels)
        return (~stored).view(np.float64)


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

    @property
    def whole(self) -> bool:
        """Whether nothing was lost between the first frame and the last."""
        return not self.problems.keys() - {"partial", "restart"}


def _events(capture: Path, lsb_first: bool, full_scale_uv: float) -> Iterator[Event]:
    decoder = Decoder(full_scale_uv)
    for bits in read_bits(capture, lsb_first):
        yield from decoder.feed_bits(bits)
    yield from decoder.finish()


def _side_by_side(chips: Sequence[Sequence[_Track]]) -> list[Sequence[_Track]]:
    """The tracks of each file. Chips share one if their frame counters run together."""

    def together(a: _Track, b: _Track) -> bool:
        return a.timing == b.timing and min(abs(a.start - b.start), abs(a.stop - b.stop)) <= 1

    parts = list(zip(*chips, strict=False))
    if all(len(chip) == len(parts) for chip in chips) and all(
        together(part[0], track) for part in parts for track in part
    ):
        return list(parts)
    return [[track] for chip in chips for track in chip]


def _write(path: Path, tracks: Sequence[_Track], chained: bool, clock_hz: float) -> Written:
    labels = [
        f"chip{track.chip} " * chained + f"ch{channel}"
        for track in tracks
        for channel in range(track.channels)
    ]
    start, stop = min(t.start for t in tracks), max(t.stop for t in tracks)
    step, timing = max(1, _VALUES_AT_ONCE // len(labels)), tracks[0].timing
    blocks = (
        np.hstack([track.microvolts(at, min(at + step, stop)) for track in tracks])
        for at in range(start, stop, step)
    )
    write_recording(path, Header(labels, timing.rate(clock_hz), "A neuro130 capture"), blocks)
    clipped = zip(labels, np.concatenate([t.clipped for t in tracks]).tolist(), strict=True)
    return Written(
        path,
        timing,
        start,
        stop - start,
        len(labels),
        sum(stop - start - track.frames for track in tracks),
        sum(track.in_reset for track in tracks),
        {label: count for label, count in clipped if count},
        sum(track.zeros for track in tracks),
    )


def decode_capture(
    capture: Path,
    out: Path,
    clock_hz: float,
    full_scale_uv: float,
    report: Callable[[Problem], None],
    lsb_first: bool = False,
    leak: float | None = None,
) -> Decoded:
    """Write `out`, and `NAME.part2.EXT` and so on for what cannot share its time base.

    With a `leak`, the samples are an auto-zeroed amplifier's changes, and are accumulated.
    """
    check_destination(out, capture)
    tracks: dict[int, list[_Track]] = {}
    running: dict[int, _Track] = {}
    problems: Counter[str] = Counter()
    with tempfile.TemporaryDirectory(prefix="neuro130-") as scratch:
        for event in _events(capture, lsb_first, full_scale_uv):
            if isinstance(event, Problem):
                report(event)
                problems[event.kind] += 1
                if event.kind == "restart" and event.chip is not None:
                    del running[event.chip]
                continue
            if event.chip not in running:
                running[event.chip] = _Track(Path(scratch, str(event.bit)), event, leak)
                tracks.setdefault(event.chip, []).append(running[event.chip])
            running[event.chip].add(event)
        if not tracks:
            raise InputError(
                f"{capture}: read as {spelling_of(capture)}, it holds no whole frame: check the "
                "clock edge on which it was taken, and the bit order (--lsb-first)"
            )
        parts = _side_by_side([tracks[chip] for chip in sorted(tracks)])
        paths = [out, *(out.with_stem(f"{out.stem}.part{n + 1}") for n in range(1, len(parts)))]
        for path in paths:
            check_destination(path, capture)
        files = [
            _write(path, part, list(tracks) != [0], clock_hz)
            for path, part in zip(paths, parts, strict=True)
        ]
    return Decoded(files, problems)
