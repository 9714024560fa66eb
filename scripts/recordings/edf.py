"""Read EDF and BDF, a run of data records at a time.

edfio holds a whole file in memory, so it is given the header with only some of the records.
"""

import math
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import edfio
import numpy as np

from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.recordings.columns import choose_columns, choose_scales
from neuro130.scripts.recordings.edf_header import (
    EdfHeader,
    Signal,
    read_header,
    unusable,
    with_record_count,
)
from neuro130.scripts.recordings.headings import Column, microvolts_in, read_headings
from neuro130.scripts.recordings.options import ReadOptions, choose_rate
from neuro130.verification.replay.recording import Recording, Samples


def _digital(path: Path, header: EdfHeader, first: int, stop: int, taken: list[int]) -> Samples:
    """The integers of some signals in these records."""
    with path.open("rb") as stream:
        stream.seek(len(header.tidy) + first * header.record_bytes)
        records = stream.read((stop - first) * header.record_bytes)
    read = edfio.read_bdf if header.is_bdf else edfio.read_edf
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)  # edfio only warns of a short record
            data = with_record_count(header.tidy, stop - first) + records
            part = read(data, header_encoding="latin-1")
            pauses = part.reserved.endswith("+D") and not part.is_continuous
            values = np.stack([part.signals[at].digital for at in taken], axis=1, dtype=float)
    except (ValueError, ArithmeticError, LookupError, UserWarning) as error:
        raise unusable(path, error) from None
    if pauses:
        raise InputError(
            f"{path}: the recording pauses between records {first + 1} and {stop}: "
            "export one continuous part"
        )
    return values


def _columns(signals: Sequence[Signal], options: ReadOptions) -> list[Column]:
    labels, units = [s.label for s in signals], [s.unit for s in signals]
    columns = read_headings(labels, units, units_overrule=True)
    columns = [
        replace(column, role="no calibration") if signal.fault else column
        for column, signal in zip(columns, signals, strict=True)
    ]
    in_volts = any(column.role == "signal" and microvolts_in(column.unit) for column in columns)
    if in_volts and options.scale_uv is None:
        columns = [
            replace(column, role="no unit")
            if column.role == "signal" and not column.unit
            else column
            for column in columns
        ]
    votes = Counter(
        s.per_record for s, c in zip(signals, columns, strict=True) if c.role == "signal"
    )
    usual = max(votes, key=lambda length: (votes[length], length), default=0)
    return [
        replace(column, role="other rate")
        if column.role == "signal" and signal.per_record != usual
        else column
        for column, signal in zip(columns, signals, strict=True)
    ]


def _require_calibration(path: Path, signals: Sequence[Signal]) -> None:
    for signal in signals:
        if signal.fault:
            raise InputError(f"{path}: {signal.label!r} cannot be read, since {signal.fault}")


@contextmanager
def open_edf(path: Path, options: ReadOptions) -> Iterator[Recording]:
    header = read_header(path, options.decimal)
    signals = header.signals
    if all(signal.fault for signal in signals):
        _require_calibration(path, signals)
    data_bytes = path.stat().st_size - len(header.tidy)
    count = data_bytes // header.record_bytes
    count = min(count, header.promised) if header.promised > 0 else count
    if count < 1:
        raise InputError(f"{path}: it holds no whole data record")
    columns = _columns(signals, options)
    taken, notes = choose_columns(path, columns, options)
    _require_calibration(path, [signals[at] for at in taken])
    rates = [signal.per_record / header.record_s for signal in signals]
    if len({rates[at] for at in taken}) > 1:
        listed = ", ".join(f"{columns[at].label!r} at {rates[at]:g} Hz" for at in taken)
        raise InputError(f"{path}: --columns must name signals of one rate, not {listed}")
    rate_hz, rate_note = choose_rate(path, rates[taken[0]], options)
    scales, scale_note = choose_scales(path, [columns[at] for at in taken], options)
    notes += [rate_note, scale_note]
    if header.promised > count:
        notes.append(f"The file is cut short: {count} of {header.promised} records")
    elif surplus := data_bytes - count * header.record_bytes:
        notes.append(f"Warning: {surplus} byte(s) after its {count} record(s) are left out")
    per_record = signals[taken[0]].per_record
    gains, offsets = np.array([(signals[at].gain, signals[at].offset) for at in taken]).T

    def fetch(start: int, stop: int) -> Samples:
        # From one sample earlier, so that a pause between two blocks shows too.
        first, last = max(start - 1, 0) // per_record, math.ceil(stop / per_record)
        values: Samples = _digital(path, header, first, last, taken) * gains + offsets
        return values[start - first * per_record : stop - first * per_record]

    labels = tuple(columns[at].label for at in taken)
    yield Recording(path, labels, rate_hz, count * per_record, scales, fetch, tuple(notes))
