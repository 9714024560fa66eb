"""Read EDF and BDF, and write EDF+, a run of data records at a time.

edfio holds a whole file in memory, so it is given the header with only some of the records.
"""

import math
import unicodedata
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import edfio
import numpy as np

from neuro130.pdk_sky130.errors import InputError
from neuro130.verification.recordings.columns import (
    Column,
    choose_columns,
    choose_scales,
    column_from_heading,
    microvolts_in,
)
from neuro130.verification.recordings.recording import ReadOptions, Recording, Samples, choose_rate

_BLOCK = 256  # bytes of header for the file, and for each signal
_RECORD_COUNT = slice(236, 244)
_SIGNAL_COUNT = slice(252, 256)
_FIELDS_BEFORE_SAMPLE_COUNTS = 216  # bytes a signal
_DIGITAL_MAX = 32767


def _samples_per_record(header: bytes) -> list[int]:
    """Of every signal, annotations included."""
    signals = int(header[_SIGNAL_COUNT])
    start = _BLOCK + _FIELDS_BEFORE_SAMPLE_COUNTS * signals
    return [int(header[at : at + 8]) for at in range(start, start + 8 * signals, 8)]


def _with_record_count(header: bytes, count: int) -> bytes:
    return header[: _RECORD_COUNT.start] + b"%-8d" % count + header[_RECORD_COUNT.stop :]


class _Records:
    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb") as stream:
            header = stream.read(_BLOCK)
            self._header = header + stream.read(_BLOCK * max(int(header[_SIGNAL_COUNT]), 0))
        self._is_bdf = header.startswith(b"\xff")
        self._size = sum(_samples_per_record(self._header)) * (3 if self._is_bdf else 2)
        self.count = (path.stat().st_size - len(self._header)) // self._size
        self.promised = int(header[_RECORD_COUNT])  # -1 while a file is being recorded
        if 0 < self.promised < self.count:
            self.count = self.promised

    def load(self, first: int, stop: int) -> edfio.Edf | edfio.Bdf:
        with self.path.open("rb") as stream:
            stream.seek(len(self._header) + first * self._size)
            records = stream.read((stop - first) * self._size)
        data = _with_record_count(self._header, stop - first) + records
        read = edfio.read_bdf if self._is_bdf else edfio.read_edf
        return read(data, header_encoding="latin-1")


@contextmanager
def _damage_named(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # edfio only warns when it cannot calibrate a signal, and returns raw integers.
            warnings.simplefilter("error", UserWarning)
            yield
    except InputError:
        raise
    except (ValueError, ArithmeticError, LookupError, UserWarning) as error:
        raise InputError(f"{path}: it is no usable EDF or BDF file: {error}") from None


def _column(label: str, unit: str, number: int) -> Column:
    unit = unit.strip().replace("Âµ", "µ")  # UTF-8 where the format wants ASCII
    named = column_from_heading(label, number)
    is_signal = microvolts_in(unit) or (not unit and named.role == "signal")
    return Column(named.label, unit or named.unit, "signal" if is_signal else "auxiliary")


@contextmanager
def open_edf(path: Path, options: ReadOptions) -> Iterator[Recording]:
    with _damage_named(path):
        records = _Records(path)
        if records.count < 1:
            raise InputError(f"{path}: it holds no whole data record")
        signals: Sequence[edfio.EdfSignal | edfio.BdfSignal] = records.load(0, 1).signals
        rates = [signal.sampling_frequency for signal in signals]
    columns = [_column(s.label, s.physical_dimension, at + 1) for at, s in enumerate(signals)]
    if not any(column.role == "signal" for column in columns):
        columns = [replace(column, role="signal") for column in columns]
    votes = Counter(rate for rate, c in zip(rates, columns, strict=True) if c.role == "signal")
    usual_hz = max(votes, key=lambda rate: (votes[rate], rate), default=0)
    columns = [
        replace(column, role="other rate")
        if column.role == "signal" and rate != usual_hz
        else column
        for column, rate in zip(columns, rates, strict=True)
    ]
    taken, notes = choose_columns(path, columns, options)
    if len({rates[at] for at in taken}) > 1:
        listed = ", ".join(f"{columns[at].label!r} at {rates[at]:g} Hz" for at in taken)
        raise InputError(f"{path}: --columns must name signals of one rate, not {listed}")
    rate_hz, rate_note = choose_rate(path, rates[taken[0]], options)
    scales, scale_note = choose_scales(path, [columns[at] for at in taken], options)
    notes += [rate_note, scale_note]
    if records.promised > records.count:
        notes.append(f"The file is cut short: {records.count} of {records.promised} records")
    per_record = signals[taken[0]].samples_per_data_record

    def fetch(start: int, stop: int) -> Samples:
        # From one sample earlier, so that a pause between two blocks shows too.
        first, last = max(start - 1, 0) // per_record, math.ceil(stop / per_record)
        with _damage_named(path):
            part = records.load(first, last)
            if part.reserved.endswith("+D") and not part.is_continuous:
                raise InputError(
                    f"{path}: the recording pauses between records {first + 1} and {last}: "
                    "export one continuous part"
                )
            values = np.stack([part.signals[at].data for at in taken], axis=1)
        return values[start - first * per_record : stop - first * per_record]

    labels = tuple(columns[at].label for at in taken)
    yield Recording(path, labels, rate_hz, records.count * per_record, scales, fetch, tuple(notes))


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


def _ascii(text: str, width: int) -> str:
    plain = unicodedata.normalize("NFKD", text).replace("μ", "u")
    return "".join(letter for letter in plain if " " <= letter <= "~")[:width]


def write_edf(
    path: Path,
    labels: Sequence[str],
    rate_hz: float,
    length: int,
    peak_uv: float,
    gaps: Sequence[tuple[int, int]],
    fetch: Callable[[int, int], Samples],
) -> None:
    """Write EDF+C. It has no NaN, so `gaps` (start, length) and padding are annotated zeros."""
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
                label=_ascii(label, 16),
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
    note_bytes = 2 * _samples_per_record(header)[-1]
    with path.open("wb") as stream:
        stream.write(_with_record_count(header, count))
        for record in range(count):
            values = np.zeros((per_record, len(labels)))
            rows = fetch(record * per_record, min((record + 1) * per_record, length))
            values[: len(rows)] = np.nan_to_num(rows)
            stream.write(np.rint(values.T * (_DIGITAL_MAX / limit_uv)).astype("<i2").tobytes())
            onset = f"{record * record_s:.6f}".rstrip("0").rstrip(".")
            note = f"+{onset}\x14\x14\0{notes.get(record, '')}"
            stream.write(note.encode().ljust(note_bytes, b"\0"))
