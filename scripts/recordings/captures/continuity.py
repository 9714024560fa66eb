"""Sort a capture's frames into tracks, and account for each that is lost, doubled or missing."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import IO

import numpy as np

from neuro130.digital.decoder import Decoder, Event, Problem
from neuro130.digital.decoder import Samples as Frames
from neuro130.digital.frames import COUNTER_PERIOD, Bits, pattern_code
from neuro130.scripts.recordings.captures.breaks import Break, BreakLog
from neuro130.scripts.recordings.captures.scales import Scale
from neuro130.scripts.recordings.captures.track import Track
from neuro130.scripts.recordings.captures.turns import Turns

LONGEST_GAP = 10_000  # frames
_CODES_BEYOND_CHANCE = 8  # a quiet input may give the same few codes after a true restart


def _after(frames: Frames, rows: int) -> Frames:
    header = {name: values[rows:] for name, values in frames.header.items()}
    starts = frames.frame_starts[rows:]
    codes, bit = frames.codes[rows:], int(starts[0])
    return replace(frames, codes=codes, header=header, frame_starts=starts, bit=bit, averaged=None)


def _pattern_break(frames: Frames) -> Break:
    wrong = frames.codes != pattern_code(frames.header["counter"], frames.timing.bits)[:, None]
    what = Problem("pattern", frames.bit, len(wrong), frames.chip, frames.start).what
    if not wrong.any():
        return Break("pattern", frames.bit, len(wrong), f"{what}, with every bit right")
    what += f", and it is wrong, first in channel {wrong.any(axis=0).argmax()}"
    return Break("wrong_pattern", frames.bit, int(wrong.any(axis=1).sum()), what)


class Tracks:
    """A track ends where the time to the next frame is unknown, or is beyond `longest_gap`."""

    def __init__(
        self,
        scratch: IO[bytes],
        log: BreakLog,
        leak: float | None,
        longest_gap: int,
        scales: Mapping[int, Scale],
    ) -> None:
        self._scales = scales
        self._scratch, self._log, self._leak, self._longest_gap = scratch, log, leak, longest_gap
        self.by_chip: dict[int, list[Track]] = {}
        self._turns = Turns()
        self._restarted: set[int] = set()
        # From the decoder's count, which starts anew when the counter goes back, to the track's.
        self._shifts: dict[int, int] = {}

    def read(self, pieces: Iterable[Bits]) -> None:
        decoder, length = Decoder(keep_pattern=True), 0
        for bits in pieces:
            self._take(decoder.feed_bits(bits))
            length += len(bits)
        self._take(decoder.finish())
        self._log.flush()
        for found in self._turns.finish(length):
            self._log.add(found)
            self._log.flush()

    def _take(self, events: list[Event]) -> None:
        self._turns.begin_piece([event for event in events if isinstance(event, Frames)])
        for event in events:
            if isinstance(event, Frames):
                self._add(event)
            elif event.kind == "restart" and event.chip is not None:
                self._restarted.add(event.chip)  # the frames that follow show what it was
            else:
                self._note(event)

    def _note(self, problem: Problem) -> None:
        chip = problem.chip
        if problem.start is not None and chip is not None and chip not in self._restarted:
            # A repeat may skip frames that came the first time.
            stop = problem.start + problem.count + self._shifts[chip]
            if (count := min(problem.count, stop - self.by_chip[chip][-1].stop)) <= 0:
                return
            problem = replace(problem, start=stop - count, count=count)
        self._log.add(Break(problem.kind, problem.bit, problem.count or 1, problem.what))

    def _add(self, frames: Frames) -> None:
        chip, restarted = frames.chip, frames.chip in self._restarted
        self._restarted.discard(chip)
        for found in self._turns.take(frames, restarted):
            self._log.add(found)
        if chip not in self.by_chip:
            self._begin(frames, frames.start)
        elif restarted and frames.header["first"][0]:
            self._restart(frames)
        else:
            self._continue(frames, restarted)
        if frames.header["test_pattern"][0]:
            self._log.add(_pattern_break(frames))
        else:
            self._log.passed(len(frames.codes))

    def _begin(self, frames: Frames, start: int) -> None:
        self._scales[frames.timing.frame_format].require_fit(frames)
        track = Track(self._scratch, frames, start, self._leak)
        track.add(frames, start)
        self.by_chip.setdefault(frames.chip, []).append(track)
        self._shifts[frames.chip] = start - frames.start

    def _restart(self, frames: Frames) -> None:
        track, what = self.by_chip[frames.chip][-1], f"chip {frames.chip} started again"
        same = track.repeats(frames, frames.start) if track.fits(frames) else 0
        if len(np.unique(frames.codes[:same])) >= _CODES_BEYOND_CHANCE:
            what += f" with the very samples of its last start: {same} frame(s) are doubled"
            self._log.add(Break("doubled", frames.bit, same, what))
        else:
            self._log.add(Break("restart", frames.bit, 1, what))
        self._begin(frames, frames.start)

    def _continue(self, frames: Frames, restarted: bool) -> None:
        chip, track = frames.chip, self.by_chip[frames.chip][-1]
        if restarted:
            back = (track.stop - frames.start) % COUNTER_PERIOD or COUNTER_PERIOD
            self._shifts[chip] = track.stop - back - frames.start
        start = frames.start + self._shifts[chip]
        if start < track.stop and track.fits(frames) and (same := track.repeats(frames, start)):
            what = f"chip {chip} repeats {same} frame(s) from frame {start} on: they are kept once"
            self._log.add(Break("doubled", frames.bit, same, what))
            if same == len(frames.codes):
                return
            frames, start = replace(_after(frames, same), start=frames.start + same), start + same
        if start < track.stop:
            counter = int(frames.header["counter"][0])
            what = (
                f"chip {chip} goes from frame {track.stop - 1} to frame {counter}"
                f"{'' if track.fits(frames) else ' of another mode'} with no first frame: "
                "frames are lost or out of order"
            )
            self._log.add(Break("jump", frames.bit, 1, what))
            self._begin(frames, counter)
        elif start - track.stop > self._longest_gap:
            self._begin(frames, start)
        else:
            track.add(frames, start)
