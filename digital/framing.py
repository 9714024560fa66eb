"""Find whole frames in a stream of bits, and account for every other bit that is set."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from neuro130.digital.conversion import TIMING_LAWS, frame_length
from neuro130.digital.frames import Bits, Numbers, crc, header_columns, to_numbers
from neuro130.digital.registers import HEADER, HEADER_LENGTH, SYNC_WORD

_MARKS = [SYNC_WORD << HEADER["format"].width | number for number in TIMING_LAWS]
_MARK_LENGTH = HEADER["sync"].width + HEADER["format"].width


class Stray(NamedTuple):
    """Bits that are in no whole frame. `partial` ones were cut by the capture's start or end."""

    kind: Literal["partial", "damaged"]
    bit: int
    length: int


@dataclass(frozen=True)
class FoundFrames:
    """Frames that passed their CRC. Frame k starts at `bits[starts[k]]`."""

    bits: Bits
    origin: int  # where `bits` starts in the stream
    starts: Numbers
    fields: dict[str, Numbers]
    strays: list[Stray]


Found = FoundFrames  # its earlier name


def rows_at(bits: Bits, starts: Numbers, length: int) -> Bits:
    if not len(starts):
        return np.zeros((0, length), np.uint8)
    return sliding_window_view(bits, length)[starts]


def _marks(bits: Bits) -> Numbers:
    octets = np.pad(np.packbits(bits), (0, 3)).astype(np.uint32)
    words = octets[:-3] << 24 | octets[1:-2] << 16 | octets[2:-1] << 8 | octets[3:]
    places = [
        8 * np.flatnonzero(words << shift >> (32 - _MARK_LENGTH) == mark) + shift
        for shift in range(8)
        for mark in _MARKS
    ]
    return np.sort(np.concatenate(places))


class FrameFinder:
    """How the stream is cut into pieces changes nothing that is found."""

    def __init__(self) -> None:
        self._kept: Bits = np.zeros(0, np.uint8)
        self._origin = 0
        self._stray: tuple[int, int] | None = None  # open until the next whole frame
        self._at_start = True  # no header yet, whole or damaged

    def feed(self, more: Bits, *, last: bool = False) -> FoundFrames:
        bits = np.concatenate([self._kept, more])
        starts = _marks(bits)
        headers = rows_at(np.pad(bits, (0, HEADER_LENGTH)), starts, HEADER_LENGTH)
        fields = {
            f.name: to_numbers(headers[:, header_columns(f)]) + f.least for f in HEADER.fields
        }
        lengths = frame_length(0, 0) + fields["channels"] * fields["bits"]
        arrived = starts + lengths <= len(bits)
        sound = np.zeros(len(starts), bool)
        for length in np.unique(lengths[arrived]):
            alike = arrived & (lengths == length)
            sound[alike] = crc(rows_at(bits, starts[alike], length)) == 0

        # bytes.find is the quickest way to look at many short gaps.
        text, done, taken, strays = bits.tobytes(), 0, [], []
        unfinished = None
        candidates = zip(*(a.tolist() for a in (starts, lengths, arrived, sound)), strict=True)
        for index, (start, length, is_whole, is_sound) in enumerate(candidates):
            if start < done:
                continue
            if is_sound:
                self._note_strays(text, done, start)
                strays += self._close_stray(length)
                taken.append(index)
                done, unfinished = start + length, None
            elif is_whole:
                self._at_start = False
            elif unfinished is None:
                unfinished = start
                if not last:
                    break

        end = max(done, len(bits) - HEADER_LENGTH) if unfinished is None else unfinished
        self._note_strays(text, done, end)
        if last:
            if unfinished is None and self._stray is not None:
                self._note_strays(text, end, len(bits))
                end = len(bits)
            strays += self._close_stray(0)
            if (cut := text.find(1, end)) >= 0:
                strays.append(Stray("partial", self._origin + cut, len(bits) - cut))
            end = len(bits)
        chosen = {name: values[taken] for name, values in fields.items()}
        found = FoundFrames(bits, self._origin, starts[taken], chosen, strays)
        self._kept, self._origin = bits[end:].copy(), self._origin + end
        return found

    def _note_strays(self, text: bytes, start: int, end: int) -> None:
        if (first := text.find(1, start, end)) >= 0:
            begun = self._stray[0] if self._stray else self._origin + first
            self._stray = (begun, self._origin + text.rfind(1, start, end) + 1)

    def _close_stray(self, next_length: int) -> list[Stray]:
        stray, at_start = self._stray, self._at_start
        self._stray, self._at_start = None, False
        if stray is None:
            return []
        start, end = stray
        cut_by_start = at_start and end < next_length
        return [Stray("partial" if cut_by_start else "damaged", start, end - start)]
