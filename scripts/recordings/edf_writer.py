"""Write EDF+, a data record at a time. edfio makes the header."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path

import edfio
import numpy as np

from neuro130.scripts.recordings.edf_header import signal_field, with_record_count
from neuro130.scripts.recordings.header import Header
from neuro130.scripts.recordings.survey import INT16_MAX, Survey, surveyed
from neuro130.verification.replay.recording import Samples

_RECORD_BYTES = 61_440  # the most that the format's authors advise, and some readers take
_ONSET_BYTES = 32
_HEADER_ROOM = 16  # what edfio adds to the room that it is asked for


def _record_shape(rate_hz: float, length: int, most: int) -> tuple[int, float]:
    """Samples and seconds a record: exact in the header's 8 characters, and unpadded if it can."""

    def seconds(samples: int) -> float:
        return float(f"{samples / rate_hz:.7f}"[:8])

    def rank(samples: int) -> tuple[float, bool, float]:
        error = round(abs(seconds(samples) * rate_hz / samples - 1), 12)
        if length % samples == 0:
            return error, False, abs(math.log(samples / rate_hz))
        return error, True, -length % samples

    most = min(most, math.ceil(rate_hz))
    best = min(range(max(1, min(math.ceil(rate_hz / 100), most // 4)), most + 1), key=rank)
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


def _annotations(header: Header, found: Survey, per_record: int) -> dict[int, str]:
    """By record."""
    marks = [(*gap, "BAD missing frames") for gap in found.gaps]
    marks += [(*pulse, "sync") for pulse in header.sync]
    if padding := -found.length % per_record:
        marks.append((found.length, padding, "BAD padding"))
    notes: dict[int, str] = {}
    for start, size, text in sorted(marks):
        mark = f"+{start / header.rate_hz:.7f}\x15{size / header.rate_hz:.7f}\x14{text}\x14\0"
        notes[start // per_record] = notes.get(start // per_record, "") + mark
    return notes


def _layout(header: Header, found: Survey) -> tuple[int, float, dict[int, str], int]:
    """A record's samples and seconds, the annotations, and the bytes that each has for them."""
    row_bytes = 2 * len(header.labels)
    most = max(1, _RECORD_BYTES // row_bytes)
    while True:
        per_record, record_s = _record_shape(header.rate_hz, found.length, most)
        notes = _annotations(header, found, per_record)
        room = _ONSET_BYTES + max(map(len, notes.values()), default=0)
        size = per_record * row_bytes + room + _HEADER_ROOM
        if size <= _RECORD_BYTES or per_record == 1:
            return per_record, record_s, notes, room
        most = max(1, per_record * _RECORD_BYTES // size)


def write_edf(path: Path, header: Header, blocks: Iterable[Samples]) -> list[str]:
    """Write EDF+C. It has no NaN, so gaps and padding are annotated zeros."""
    with surveyed(blocks, len(header.labels), path.parent) as (found, again):
        return _write_records(path, header, found, again)


def _write_records(
    path: Path, header: Header, found: Survey, blocks: Iterable[Samples]
) -> list[str]:
    labels, limit_uv = header.labels, max(1, math.ceil(found.peak_uv))
    per_record, record_s, notes, room = _layout(header, found)
    one_record = edfio.Edf(
        [
            edfio.EdfSignal(
                np.zeros(per_record),
                per_record / record_s,
                label=label,
                physical_dimension="uV",
                physical_range=(-limit_uv, limit_uv),
                digital_range=(-INT16_MAX, INT16_MAX),
            )
            for label in labels
        ],
        recording=edfio.Recording(equipment_code="neuro130"),
        data_record_duration=record_s,
        annotations=[edfio.EdfAnnotation(0, None, " " * room)],
    )
    start = one_record.to_bytes()[: one_record.bytes_in_header_record]
    note_bytes = 2 * int(signal_field(start, "samples in a record")[-1])
    with path.open("wb") as stream:
        stream.write(with_record_count(start, math.ceil(found.length / per_record)))
        for record, values in enumerate(_records(blocks, per_record, len(labels))):
            stream.write(np.rint(values.T * (INT16_MAX / limit_uv)).astype("<i2").tobytes())
            onset = f"{record * record_s:.6f}".rstrip("0").rstrip(".")
            note = f"+{onset}\x14\x14\0{notes.get(record, '')}"
            stream.write(note.encode().ljust(note_bytes, b"\0"))
    told = []
    if (step_uv := limit_uv / INT16_MAX) > (header.step_uv or math.inf):
        told.append(
            f"Warning: 16 bits over ±{limit_uv} µV are steps of {step_uv:.3g} µV, coarser than the"
            f" chip's {header.step_uv:.3g}. .npy and .nwb keep the samples whole"
        )
    if abs(drift := per_record / record_s / header.rate_hz - 1) > 1e-7:
        told.append(f"Warning: EDF cannot state this rate, and is off by {drift * 1e6:+.2g} ppm")
    return told
