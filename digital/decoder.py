"""Turn the serial stream into microvolts. Every gap is reported, and none is filled."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from neuro130.digital.averaging import Averager, Stretch
from neuro130.digital.conversion import FULL_SCALE_UV, TIMING_LAWS, Timing
from neuro130.digital.frames import COUNTER_PERIOD, Bits, Numbers, numbers_at
from neuro130.digital.framing import FoundFrames, FrameFinder, packed_rows
from neuro130.digital.registers import HEADER_LENGTH
from neuro130.pdk_sky130.errors import InputError

_SHAPE = ("format", "bits", "gain", "prescale", "channels")


@dataclass(frozen=True, eq=False)
class Samples:
    """Consecutive conversions of one chip: one row a frame, one column a channel.

    `microvolts` and `clipped` have one row a sample. Where `timing.averages` is above 1, those are
    the samples that these frames complete, and there may be none.
    """

    chip: int
    timing: Timing
    start: int
    """The first row's conversion, counted from the chip's last start. It does not wrap."""
    bit: int
    """Where the first row's frame starts in the stream."""
    codes: Numbers
    header: dict[str, Numbers]
    """Each header field, one value a frame."""
    full_scale_uv: float = FULL_SCALE_UV
    frame_starts: Numbers = field(default_factory=lambda: np.zeros(0, np.int64))
    """Where each row's frame starts in the stream."""
    averaged: Stretch | None = None
    """From the decoder, which also knows the frames before these."""
    last_sync: int = -1
    """The latest of those frames that had `sync_in`."""

    @property
    def stretch(self) -> Stretch:
        """The samples, with the first one's number. They still hold each channel's offset."""
        averager = Averager(self.timing, self.full_scale_uv)
        return self.averaged or averager.feed(self.codes, self.start)

    @property
    def microvolts(self) -> NDArray[np.float64]:
        return self.stretch.microvolts

    @property
    def clipped(self) -> NDArray[np.bool_]:
        """Where a code is at an end of its range. A powered-down channel always is."""
        return self.stretch.clipped

    @property
    def sync(self) -> NDArray[np.bool_]:
        """For each sample, whether `sync_in` was high in any of its conversions."""
        high = np.append(self.start + np.flatnonzero(self.header["sync_in"]), self.last_sync)
        start, rows, _ = self.stretch
        return np.isin(start + np.arange(len(rows)), high // self.timing.averages)


@dataclass(frozen=True)
class Problem:
    """A break in the stream, at `bit`.

    partial: the capture starts or ends within a frame. `count` bits were left out.
    damaged: `count` bits form no frame that passes its CRC.
    overrun: the chip dropped `count` conversions from `start` on: it was read too slowly.
    dropped: `count` conversions from `start` on are missing, and the chip flags no overrun.
    restart: the chip was stopped, retimed or reset. How long that took is not known. If the next
        frame's header lacks `first`, frames were also lost or doubled.
    stale: the frame here, in the first turn after a chain's start, is of this chip's earlier run.
    absent: a chip of the chain sent no frame at all.
    pattern: `count` frames from `start` on hold the test pattern, and no samples.
    """

    kind: Literal[
        "partial", "damaged", "overrun", "dropped", "restart", "stale", "absent", "pattern"
    ]
    bit: int
    count: int = 0
    chip: int | None = None
    start: int | None = None

    def __str__(self) -> str:
        return f"bit {self.bit}: {self.what}"

    @property
    def what(self) -> str:
        lost = f"{self.count} frame{'s' * (self.count != 1)} from frame {self.start} on"
        what = {
            "partial": f"{self.count} bits of a frame that the capture cuts short",
            "damaged": f"{self.count} damaged bits",
            "overrun": f"chip {self.chip} was read too slowly and dropped {lost}",
            "dropped": f"chip {self.chip} lacks {lost}",
            "restart": f"chip {self.chip} started again",
            "stale": f"chip {self.chip} sent a frame of an earlier run after the chain's start",
            "absent": f"chip {self.chip} of the chain sent nothing",
            "pattern": f"chip {self.chip} sent the test pattern in {lost}",
        }
        return what[self.kind]


Event = Samples | Problem


class _Expected(NamedTuple):
    shape: tuple[int, ...]
    conversion: int
    averager: Averager | None
    last_sync: int


class Decoder:
    """Feed it a capture in pieces of any size. Its memory does not grow.

    `full_scale_uv` is the input that gives the top code at a converter's gain of 1. With
    `keep_pattern`, frames of the test pattern come as `Samples` too, whose header says so.
    """

    def __init__(self, full_scale_uv: float = FULL_SCALE_UV, *, keep_pattern: bool = False) -> None:
        if not 0 < full_scale_uv < math.inf:
            raise InputError(f"the full scale must be a positive number of µV, not {full_scale_uv}")
        self._full_scale_uv, self._keep_pattern = full_scale_uv, keep_pattern
        self._finder = FrameFinder()
        self._expected: dict[int, _Expected] = {}
        self._chips = 0
        self._opening: int | None = None  # in a chain's first turn, the last chip that has sent

    def feed(self, data: bytes) -> list[Event]:
        """What these bytes complete, in the stream's order. A byte's top bit came first."""
        return self._events(self._finder.feed(np.unpackbits(np.frombuffer(data, np.uint8))))

    def feed_bits(self, bits: ArrayLike) -> list[Event]:
        given = np.asarray(bits)
        is_checked = given.dtype == np.uint8 and given.max(initial=0) <= 1  # the quick way
        if given.ndim != 1 or not (is_checked or np.all((given == 0) | (given == 1))):
            raise InputError("bits must be a flat sequence of zeros and ones")
        return self._events(self._finder.feed(given.astype(np.uint8, copy=False)))

    def finish(self) -> list[Event]:
        """Call this at the end of the capture, for what was still held back."""
        nothing: Bits = np.zeros(0, np.uint8)
        found = self._finder.feed(nothing, last=True)
        events, end = self._events(found), found.origin + len(found.bits)
        absent = (chip for chip in range(self._chips) if chip not in self._expected)
        return [*events, *(Problem("absent", end, chip=chip) for chip in absent)]

    def _stale(self, fields: dict[str, Numbers]) -> NDArray[np.bool_]:
        """The frames that follow the leader's conversion 0 in its turn, and are no `first`."""
        positions, first = fields["position"], fields["first"]
        stale = np.zeros(len(positions), bool)
        starts = np.flatnonzero((positions == 0) & (first == 1) & (fields["counter"] == 0))
        for at, last in [(0, self._opening), *((start + 1, 0) for start in starts.tolist())]:
            while last is not None and at < len(positions):
                last = int(positions[at]) if positions[at] > last else None
                stale[at] = last is not None and not first[at]
                at += 1
            self._opening = last
        return stale

    def _events(self, found: FoundFrames) -> list[Event]:
        events: list[Event] = [Problem(*stray) for stray in found.strays]
        positions = found.fields["position"]
        self._chips = max(self._chips, int(found.fields["last_position"].max(initial=-1)) + 1)
        stale = self._stale(found.fields)
        for frame in np.flatnonzero(stale):
            bit = found.origin + int(found.starts[frame])
            events.append(Problem("stale", bit, chip=int(positions[frame])))
        for chip in np.unique(positions).tolist():
            frames = np.flatnonzero(positions == chip)
            own = {name: values[frames] for name, values in found.fields.items()}
            breaks = np.diff(own["counter"]) % COUNTER_PERIOD != 1
            breaks |= (own["first"] | own["overrun"])[1:] == 1
            breaks |= stale[frames][1:]
            for name in (*_SHAPE, "test_pattern"):
                breaks |= np.diff(own[name]) != 0
            for low, high in pairwise([0, *(np.flatnonzero(breaks) + 1), len(frames)]):
                events += self._run(chip, found, frames[low:high])
        return sorted(events, key=lambda event: event.bit)

    def _run(self, chip: int, found: FoundFrames, frames: Numbers) -> Iterator[Event]:
        header = {name: values[frames] for name, values in found.fields.items()}
        first = {name: int(values[0]) for name, values in header.items()}
        shape = tuple(first[name] for name in _SHAPE)
        bit, start = found.origin + int(found.starts[frames[0]]), first["counter"]
        averager, last_sync = None, -1
        if (expected := self._expected.get(chip)) is not None:
            lost = (start - expected.conversion) % COUNTER_PERIOD
            # The frame that carried the flag may itself be lost.
            unexplained = lost >= COUNTER_PERIOD // 2 or (first["overrun"] and not lost)
            if first["first"] or shape != expected.shape or unexplained:
                yield Problem("restart", bit, chip=chip)
                lost = start if first["first"] else 0
            else:
                start = expected.conversion + lost
                averager, last_sync = expected.averager, expected.last_sync
            if lost:
                yield Problem(
                    "overrun" if first["overrun"] else "dropped", bit, lost, chip, start - lost
                )

        number, bits, gain, prescale, channels = shape
        payload = packed_rows(found.bits, found.starts[frames] + HEADER_LENGTH, channels * bits)
        codes = numbers_at(payload, bits * np.arange(channels), bits)
        timing = TIMING_LAWS[number](bits, gain, prescale)
        if first["test_pattern"]:
            averager = None  # no sample is the mean of both
        elif timing.averages > 1:
            averager = averager or Averager(timing, self._full_scale_uv)
        latest = int((start + np.flatnonzero(header["sync_in"])).max(initial=last_sync))
        self._expected[chip] = _Expected(shape, start + len(frames), averager, latest)
        if first["test_pattern"] and not self._keep_pattern:
            yield Problem("pattern", bit, len(frames), chip, start)
            return
        averaged = averager.feed(codes, start) if averager else None
        starts = found.origin + found.starts[frames]
        yield Samples(
            chip,
            timing,
            start,
            bit,
            codes,
            header,
            self._full_scale_uv,
            starts,
            averaged,
            last_sync,
        )


def decode(data: bytes, full_scale_uv: float = FULL_SCALE_UV) -> list[Event]:
    """A whole capture at once."""
    decoder = Decoder(full_scale_uv)
    return decoder.feed(data) + decoder.finish()
