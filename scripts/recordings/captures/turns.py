"""Find the frames that a chip of a chain owes where its own counter cannot show it.

Every turn of a chain holds one frame of each chip, in order. So before a chip's first frame, after
its last and across a restart, the others' frames count the turns that it missed.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from neuro130.digital.decoder import Samples as Frames
from neuro130.digital.frames import Numbers
from neuro130.scripts.recordings.captures.breaks import Break


@dataclass
class _Chip:
    first_bit: int
    last_bit: int = -1
    turn_bits: float = math.inf  # the shortest distance between two of its frames
    earlier: int = 0  # frames before the present piece of the capture
    recent: Numbers = field(default_factory=lambda: np.zeros(0, np.int64))  # their bits, in it
    at_first: dict[int, int] = field(default_factory=dict)  # each chip's frames before its first
    at_last: dict[int, int] = field(default_factory=dict)  # and before its latest


class Turns:
    def __init__(self) -> None:
        self._chips: dict[int, _Chip] = {}

    def begin_piece(self, runs: Sequence[Frames]) -> None:
        """Give it all the runs of a piece of the capture, and then `take` each in order."""
        for run in runs:
            if run.chip not in self._chips:
                self._chips[run.chip] = _Chip(run.bit)
        for number, chip in self._chips.items():
            chip.earlier += len(chip.recent)
            own = [run.frame_starts for run in runs if run.chip == number]
            chip.recent = np.concatenate([chip.recent[:0], *own])
            if len(chip.recent) > 1:
                chip.turn_bits = min(chip.turn_bits, int(np.diff(chip.recent).min()))

    def _others_before(self, number: int, bit: float) -> dict[int, int]:
        return {
            other: chip.earlier + int(np.searchsorted(chip.recent, bit))
            for other, chip in self._chips.items()
            if other != number
        }

    def take(self, run: Frames, restarted: bool) -> Iterator[Break]:
        chip = self._chips[run.chip]
        if chip.last_bit < 0:
            chip.at_first = self._others_before(run.chip, run.bit)
        elif restarted:
            now = self._others_before(run.chip, run.bit)
            missed = max((now[other] - chip.at_last.get(other, 0) - 1 for other in now), default=0)
            if missed > 0:
                yield _missed(run.chip, run.bit, missed, "before it started again")
        chip.last_bit = int(run.frame_starts[-1])
        chip.at_last = self._others_before(run.chip, chip.last_bit)

    def finish(self, end_bit: int) -> Iterator[Break]:
        """A turn that the capture's start or end may have cut is not held against a chip."""
        for number, chip in self._chips.items():
            before = after = 0
            for other, total in self._others_before(number, math.inf).items():
                peer = self._chips[other]
                cut_first = other < number or peer.first_bit < peer.turn_bits
                cut_last = other > number or end_bit - peer.last_bit < peer.turn_bits
                before = max(before, chip.at_first.get(other, 0) - cut_first)
                after = max(after, total - chip.at_last.get(other, 0) - cut_last)
            if before:
                yield _missed(number, chip.first_bit, before, "before its first frame, here")
            if after:
                yield _missed(number, chip.last_bit, after, "after its last frame, here")


def _missed(chip: int, bit: int, turns: int, when: str) -> Break:
    text = f"chip {chip} lacks {turns} frame(s) that the rest of the chain sent {when}"
    return Break("dropped", bit, turns, text)
