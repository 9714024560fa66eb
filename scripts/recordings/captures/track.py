"""One chip's frames on one time base, kept in a scratch file until they are written out."""

import os
from array import array
from bisect import bisect_right
from collections.abc import Iterator
from typing import IO

import numpy as np

from neuro130.digital.accumulator import Accumulator
from neuro130.digital.averaging import Stretch
from neuro130.digital.decoder import Samples as Frames
from neuro130.digital.frames import Numbers
from neuro130.digital.sampler import Sampler
from neuro130.verification.replay.recording import Samples

_VALUES_AT_ONCE = 1 << 16


class Track:
    """The scratch holds only the codes, in one or two bytes each, and no gaps.

    With a `leak`, the samples are an auto-zeroed amplifier's changes, and are accumulated.
    """

    def __init__(self, scratch: IO[bytes], first: Frames, start: int, leak: float | None) -> None:
        self.chip, self.timing, self.channels = first.chip, first.timing, first.codes.shape[1]
        # No auto-zeroed amplifier is built in front of a converter whose rate is fixed.
        self._scratch, self.leak = scratch, None if self.timing.fixed_frame_rate else leak
        self._type = np.min_scalar_type(self.timing.top_code)
        self._columns = self.channels + (self.leak is not None)
        self._row_bytes = self._columns * self._type.itemsize
        # Of each unbroken run: its first frame, the one after its last, and its place in scratch.
        self._starts, self._stops, self._offsets = array("q"), array("q"), array("q")
        self._end = -1  # of its last run in scratch
        self.start = self.stop = start
        self.frames = self.in_reset = self.zeros = 0
        self.clipped = np.zeros(self.channels, int)
        self.sync_edges = array("q")  # each pulse's first frame, and the one after its last
        self.samples = 0  # that were whole when it was last read out

    def fits(self, frames: Frames) -> bool:
        return (frames.timing, frames.codes.shape[1]) == (self.timing, self.channels)

    def add(self, frames: Frames, start: int) -> None:
        """Frames of the test pattern leave a gap."""
        self._note_sync(frames.header["sync_in"], start)
        rows = frames.codes
        if frames.header["test_pattern"][0]:
            self.stop, self._end = start + len(rows), -1
            return
        if self.leak is not None:
            pulses = frames.header["amplifier_pulse"]
            rows = np.column_stack([rows, pulses])
            self.zeros += int(pulses.sum())
        offset = self._scratch.seek(0, os.SEEK_END)
        if (start, offset) != (self.stop, self._end):
            self._starts.append(start)
            self._stops.append(start)
            self._offsets.append(offset)
        self.stop = self._stops[-1] = start + len(rows)
        self._end = offset + self._scratch.write(rows.astype(self._type).tobytes())
        self.frames += len(rows)
        self.in_reset += int(frames.header["amplifier_reset"].sum())
        if (clipped := self.timing.clipped(frames.codes)).any():
            self.clipped += clipped.sum(axis=0)

    def _note_sync(self, high: Numbers, start: int) -> None:
        edges = (start + np.flatnonzero(np.diff(high, prepend=0, append=0))).tolist()
        if edges and self.sync_edges and self.sync_edges[-1] == edges[0]:
            del self.sync_edges[-1], edges[0]
        self.sync_edges.extend(edges)

    def _stored(self, start: int, stop: int) -> Iterator[tuple[int, Numbers, Numbers]]:
        """Pieces of the runs within these frames: each one's first frame, codes and pulses."""
        most = max(1, _VALUES_AT_ONCE // self._columns)
        for run in range(bisect_right(self._stops, start), len(self._starts)):
            low, high = max(start, self._starts[run]), min(stop, self._stops[run])
            if low >= high:
                return
            for at in range(low, high, most):
                self._scratch.seek(self._offsets[run] + (at - self._starts[run]) * self._row_bytes)
                data = self._scratch.read(min(most, high - at) * self._row_bytes)
                rows = np.frombuffer(data, self._type).reshape(-1, self._columns).astype(np.int64)
                yield at, rows[:, : self.channels], rows[:, -1]

    def repeats(self, frames: Frames, start: int) -> int:
        """How many of `frames`, from the first on, it already holds from frame `start` on."""
        same = 0
        for low, codes, _ in self._stored(start, start + len(frames.codes)):
            if low != start + same:
                break
            alike = (codes == frames.codes[same : same + len(codes)]).all(axis=1)
            if not alike.all():
                return same + int(alike.argmin())
            same += len(codes)
        return same

    def _stretches(self, sampler: Sampler) -> Iterator[Stretch]:
        accumulator, due = Accumulator(), None
        for low, codes, pulses in self._stored(self.start, self.stop):
            stretches = sampler.feed(codes, low)
            if self.leak is not None:
                if low != due:  # the change across a gap is unknown, so the sum starts again
                    accumulator = Accumulator(self.leak)
                (changes,), due = stretches, low + len(codes)
                rebuilt = accumulator.rebuild(changes.microvolts, pulses)
                stretches = [changes._replace(microvolts=rebuilt)]
            yield from stretches
        yield from sampler.finish()

    def microvolts(self, sampler: Sampler, start: int, stop: int, rows: int) -> Iterator[Samples]:
        """These samples in blocks of so many rows, with NaN for each that it lacks."""
        stretches, self.samples = self._stretches(sampler), 0
        waiting = next(stretches, None)
        for at in range(start, stop, rows):
            block = np.full((min(rows, stop - at), self.channels), np.nan)
            while waiting and waiting.start < at + len(block):
                low, values = max(at, waiting.start), waiting.microvolts
                values = values[low - waiting.start : at + len(block) - waiting.start]
                block[low - at : low - at + len(values)] = values
                self.samples += len(values)
                if low + len(values) < waiting.start + len(waiting.microvolts):
                    break
                waiting = next(stretches, None)
            yield block
