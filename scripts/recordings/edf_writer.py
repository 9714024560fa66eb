"""Write EDF+, a data record at a time. edfio makes the header."""

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import edfio
import numpy as np

from neuro130.scripts.recordings.edf_header import signal_field, with_record_count
from neuro130.verification.replay.recording import Samples

_DIGITAL_MAX = 32767


class Survey(NamedTuple):
    """What the header needs to know of the samples."""

    length: int
    peak_uv: float
    gaps: list[tuple[int, int]]  # the start and the length of each


def survey(blocks: Iterable[Samples]) -> Survey:
    length, peak_uv = 0, 0.0
    gaps: list[tuple[int, int]] = []
    for block in blocks:
        peak_uv = max(peak_uv, float(np.abs(np.nan_to_num(block)).max(initial=0)))
        missing = np.isnan(block).any(axis=1)
        edges = length + np.flatnonzero(np.diff(missing, prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2).tolist():
            start = gaps.pop()[0] if gaps and sum(gaps[-1]) == start else start
            gaps.append((start, stop - start))
        length += len(block)
    return Survey(length, peak_uv, gaps)


def _record_shape(rate_hz: float, length: int) -> tuple[int, float]:
    """Samples and seconds a record: exact in the header's 8 characters, and unpadded if it can."""

    def seconds(samples: int) -> float:
        return float(f"{samples / rate_hz:.7f}"[:8])

    def rank(samples: int) -> tuple[float, bool, float]:
        error = round(abs(seconds(samples) * rate_hz / samples - 1), 12)
        if length % samples == 0:
            return error, False, abs(math.log(samples / rate_hz))
        return error, True, -length % samples

    best = min(range(max(1, math.ceil(rate_hz / 100)), math.ceil(rate_hz) + 1), key=rank)
    return best, seconds(best)


def _records(blocks: Iterable[Samples], rows: int, width: int) -> Iterator[Samples]:
    """Blocks of exactly so many rows. The last is padded with zeros."""
    record, filled = np.zeros((rows, width)), 0
    for block in blocks:
        while len(block):
            part, block = block[: rows - filled], block[rows - filled :]
            record[filled : filled + len(part)] = np.nan_to_num(part)
            if (filled := filled + len(part)) == rows:
                yield record
                record, filled = np.zeros((rows, width)), 0
    if filled:
        yield record


def write_edf(
    path: Path, labels: Sequence[str], rate_hz: float, found: Survey, blocks: Iterable[Samples]
) -> None:
    """Write EDF+C. It has no NaN, so gaps and padding are annotated zeros."""
    length, peak_uv, gaps = found
    per_record, record_s = _record_shape(rate_hz, length)
    count = math.ceil(length / per_record)
    marks = [(start, size, "BAD missing frames") for start, size in gaps]
    if padding := count * per_record - length:
        marks.append((length, padding, "BAD padding"))
    notes: dict[int, str] = {}
    for start, size, text in marks:
        mark = f"+{start / rate_hz:.7f}\x15{size / rate_hz:.7f}\x14{text}\x14\0"
        notes[start // per_record] = notes.get(start // per_record, "") + mark
    limit_uv = max(1, math.ceil(peak_uv))
    room = " " * (32 + max(map(len, notes.values()), default=0))
    one_record = edfio.Edf(
        [
            edfio.EdfSignal(
                np.zeros(per_record),
                per_record / record_s,
                label=label,
                physical_dimension="uV",
                physical_range=(-limit_uv, limit_uv),
                digital_range=(-_DIGITAL_MAX, _DIGITAL_MAX),
            )
            for label in labels
        ],
        recording=edfio.Recording(equipment_code="neuro130"),
        data_record_duration=record_s,
        annotations=[edfio.EdfAnnotation(0, None, room)],
    )
    header = one_record.to_bytes()[: one_record.bytes_in_header_record]
    note_bytes = 2 * int(signal_field(header, "samples in a record")[-1])
    with path.open("wb") as stream:
        stream.write(with_record_count(header, count))
        for record, values in enumerate(_records(blocks, per_record, len(labels))):
            stream.write(np.rint(values.T * (_DIGITAL_MAX / limit_uv)).astype("<i2").tobytes())
            onset = f"{record * record_s:.6f}".rstrip("0").rstrip(".")
            note = f"+{onset}\x14\x14\0{notes.get(record, '')}"
            stream.write(note.encode().ljust(note_bytes, b"\0"))
