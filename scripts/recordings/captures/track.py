"""One chip's frames on one time base, kept in a scratch file until they are written out."""

import os
from array import array
from bisect import bisect_right
from collections.abc import Iterator
from typing import IO

import numpy as np

from neuro130.digital.accumulator import Accumulator
from neuro130.digital.decoder import Samples as Frames
from neuro130.digital.frames import Bits, Numbers, to_bits, to_numbers
from neuro130.verification.replay.recording import Samples


class Track:
    """The scratch holds only the codes' own bits, and no gaps, so any output is at least as large.

    With a `leak`, the samples are an auto-zeroed amplifier's changes, and are accumulated.
    """

    def __init__(self, scratch: IO[bytes], first: Frames, start: int, leak: float | None) -> None:
        self._scratch, self._leak, self._full_scale_uv = scratch, leak, first.full_scale_uv
        self.chip, self.timing, self.channels = first.chip, first.timing, first.codes.shape[1]
        self._code_bits = self.channels * self.timing.bits
        self._row_bits = self._code_bits + (leak is not None)
        self._row_bytes = -(-self._row_bits // 8)
        # Of each unbroken run: its first frame, the one after its last, and its place in scratch.
        self._starts, self._stops, self._offsets = array("q"), array("q"), array("q")
        self.start = self.stop = start
        self.frames = self.in_reset = self.zeros = 0
        self.clipped = np.zeros(self.channels, int)

    def fits(self, frames: Frames) -> bool:
        return (frames.timing, frames.codes.shape[1]) == (self.timing, self.channels)

    def add(self, frames: Frames, start: int) -> None:
        rows = to_bits(frames.codes, self.timing.bits).reshape(len(frames.codes), -1)
        if self._leak is not None:
            pulses = frames.header["amplifier_pulse"]
            rows = np.column_stack([rows, pulses.astype(np.uint8)])
            self.zeros += int(pulses.sum())
        self.stop = start + len(rows)
        self._starts.append(start)
        self._stops.append(self.stop)
        self._offsets.append(self._scratch.seek(0, os.SEEK_END))
        self._scratch.write(np.packbits(rows, axis=1).tobytes())
        self.frames += len(rows)
        self.in_reset += int(frames.header["amplifier_reset"].sum())
        self.clipped += frames.clipped.sum(axis=0)

    def _stored(self, start: int, stop: int) -> Iterator[tuple[int, Numbers, Bits]]:
        """The runs within these frames: each one's first frame, its codes and its pulses."""
        for run in range(bisect_right(self._stops, start), len(self._starts)):
            low, high = max(start, self._starts[run]), min(stop, self._stops[run])
            if low >= high:
                return
            self._scratch.seek(self._offsets[run] + (low - self._starts[run]) * self._row_bytes)
            octets = np.frombuffer(self._scratch.read((high - low) * self._row_bytes), np.uint8)
            rows = np.unpackbits(octets.reshape(high - low, -1), axis=1, count=self._row_bits)
            words = rows[:, : self._code_bits].reshape(high - low, self.channels, -1)
            yield low, to_numbers(words), rows[:, -1]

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

    def microvolts(self, start: int, stop: int, rows: int) -> Iterator[Samples]:
        """Blocks of so many rows, with NaN for each frame that it lacks."""
        accumulator, due = Accumulator(), None
        for at in range(start, stop, rows):
            block = np.full((min(rows, stop - at), self.channels), np.nan)
            for low, codes, pulses in self._stored(at, at + len(block)):
                values = self.timing.microvolts(codes, self._full_scale_uv)
                if self._leak is not None:
                    if low != due:  # the change across a gap is unknown, so the sum starts again
                        accumulator = Accumulator(self._leak)
                    values = accumulator.rebuild(values, pulses.astype(np.int64))
                due = low + len(codes)
                block[low - at : due - at] = values
            yield block
