"""Find whole frames in a stream of bits, and account for every other bit that is set."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from neuro130.digital.conversion import TIMING_LAWS, frame_length
from neuro130.digital.frames import Bits, Numbers, Octets, header_columns, numbers_at, packed_crc
from neuro130.digital.registers import HEADER, HEADER_LENGTH, SYNC_WORD

_MARKS = [SYNC_WORD << HEADER["format"].width | number for number in TIMING_LAWS]
_MARK_LENGTH = HEADER["sync"].width + HEADER["format"].width
_SHIFTS = np.arange(8, dtype=np.uint32)
# Wherever in a byte the sync word starts, it fills the next one.
_IS_SECOND_BYTE = np.isin(np.arange(256), SYNC_WORD >> _SHIFTS & 0xFF).tobytes()
_PLACES = [header_columns(field).start for field in HEADER.fields]
_WIDTHS = [field.width for field in HEADER.fields]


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


def packed_rows(bits: Bits, starts: Numbers, length: int) -> Octets:
    """So many bits from each start, as bytes."""
    if not len(starts):
        return np.zeros((0, -(-length // 8)), np.uint8)
    return np.packbits(sliding_window_view(bits, length)[starts], axis=1)


def _marks(bits: Bits) -> Numbers:
    octets = np.pad(np.packbits(bits), (0, 3))
    likely = np.flatnonzero(np.frombuffer(octets[1:-2].tobytes().translate(_IS_SECOND_BYTE), bool))
    words: NDArray[np.integer] = np.zeros(len(likely), np.uint32)
    for later in range(4):
        words = words << 8 | octets[later:].take(likely)
    heads = (words << _SHIFTS[:, None] >> (32 - _MARK_LENGTH)).ravel()
    found = np.flatnonzero(np.logical_or.reduce([heads == mark for mark in _MARKS]))
    shifts, rows = np.divmod(found, max(1, len(likely)))
    return np.sort(8 * likely[rows] + shifts)


def _run_ends(bits: Bits, starts: Numbers, ends: Numbers, sound: NDArray[np.bool_]) -> list[int]:
    """For each frame, the last of those that follow it whole, with only zeros between."""
    joined = sound[:-1] & sound[1:] & (ends[:-1] <= starts[1:])
    if len(apart := np.flatnonzero(joined & (ends[:-1] < starts[1:]))):
        edges = np.column_stack([ends[apart], starts[apart + 1]]).ravel()
        joined[apart] = ~np.logical_or.reduceat(bits.view(bool), edges)[::2]
    lasts = np.append(np.flatnonzero(~joined), len(joined))
    found: list[int] = lasts[np.searchsorted(lasts, np.arange(len(starts)))].tolist()
    return found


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
        headers = packed_rows(np.pad(bits, (0, HEADER_LENGTH)), starts, HEADER_LENGTH)
        stored = numbers_at(headers, _PLACES, _WIDTHS).T
        fields = {f.name: values + f.least for f, values in zip(HEADER.fields, stored, strict=True)}
        lengths = frame_length(0, 0) + fields["channels"] * fields["bits"]
        arrived = starts + lengths <= len(bits)
        sound = np.zeros(len(starts), bool)
        for length in np.unique(lengths[arrived]):
            alike = arrived & (lengths == length)
            sound[alike] = packed_crc(packed_rows(bits, starts[alike], length)) == 0

        # bytes.find is the quickest way to look at many short gaps.
        text, done, strays = bits.tobytes(), 0, []
        taken, unfinished, index = np.zeros(len(starts), bool), None, -1
        run_ends = _run_ends(bits, starts, starts + lengths, sound)
        while (index := index + 1) < len(starts):
            if (start := int(starts[index])) < done:
                continue
            if sound[index]:
                self._note_strays(text, done, start)
                strays += self._close_stray(int(lengths[index]))
                taken[index : run_ends[index] + 1], index = True, run_ends[index]
                done, unfinished = int(starts[index] + lengths[index]), None
            elif arrived[index]:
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
