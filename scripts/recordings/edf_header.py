"""The fields of an EDF or BDF header, as real recorders fill them in.

edfio returns raw integers, without a word, for a signal whose limits it cannot parse. So the
numbers are read here, and edfio is given a header that it cannot misread.
"""

import math
from pathlib import Path
from typing import NamedTuple

from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.recordings.numbers import certain_decimal, parse_number

BLOCK = 256  # bytes of header for the file, and for each signal
_HEADER_SIZE, _RECORD_COUNT = slice(184, 192), slice(236, 244)
_DURATION, _SIGNAL_COUNT = slice(244, 252), slice(252, 256)
_LIMITS = ("physical minimum", "physical maximum", "digital minimum", "digital maximum")
_SIGNAL_FIELDS = {  # where each starts, and its width, in bytes a signal
    "label": (0, 16),
    "unit": (96, 8),
    **{name: (104 + 8 * at, 8) for at, name in enumerate(_LIMITS)},
    "samples in a record": (216, 8),
}


class Signal(NamedTuple):
    label: str
    unit: str
    per_record: int
    gain: float  # physical = gain * digital + offset
    offset: float
    fault: str | None  # why it holds no calibrated samples


class EdfHeader(NamedTuple):
    tidy: bytes
    is_bdf: bool
    promised: int  # records, or -1 while a file is being recorded
    record_s: float
    record_bytes: int
    signals: list[Signal]  # without the annotations


def _text(field: bytes) -> str:
    try:
        return field.decode().strip()
    except UnicodeDecodeError:
        return field.decode("latin-1").strip()


def _put(header: bytes, where: slice, value: bytes) -> bytes:
    return header[: where.start] + value.ljust(where.stop - where.start) + header[where.stop :]


def with_record_count(header: bytes, count: int) -> bytes:
    return _put(header, _RECORD_COUNT, b"%d" % count)


def signal_field(header: bytes, name: str) -> list[str]:
    """Of every signal, annotations included."""
    (before, width), signals = _SIGNAL_FIELDS[name], len(header) // BLOCK - 1
    starts = (BLOCK + before * signals + width * at for at in range(signals))
    return [_text(header[start : start + width]) for start in starts]


def unusable(path: Path, cause: object) -> InputError:
    return InputError(f"{path}: it is no usable EDF or BDF file: {cause}")


def _whole(path: Path, name: str, text: str, least: int = 0) -> int:
    try:
        if (number := int(text)) >= least:
            return number
    except ValueError:
        pass
    raise unusable(path, f"its {name} is {text!r}")


def _comma_mark(path: Path, fields: list[str], given: str | None) -> str:
    """The decimal mark of the fields that hold a comma, which the format does not allow."""
    commas = [field for field in fields if "," in field]
    if not commas or (mark := given or certain_decimal(commas)):
        return mark if commas and mark else "."
    if any(parse_number(field, ",") is not None for field in commas):
        raise InputError(
            f"{path}: the comma in its header's {commas[0]!r} may be decimal or may group "
            "thousands: give --decimal , or --decimal ."
        )
    return "."


def _number(field: str, comma_mark: str) -> float:
    value = parse_number(field, comma_mark if "," in field else ".")
    return math.nan if value is None else value


def _signal(label: str, unit: str, per_record: int, limits: list[str], mark: str) -> Signal:
    low, high, least, most = values = [_number(limit, mark) for limit in limits]
    faults = [
        f"its {name} is {text!r}"
        for name, text, value in zip(_LIMITS, limits, values, strict=True)
        if not math.isfinite(value)
    ]
    faults += ["its physical limits are equal"] * (low == high)
    faults += ["its digital limits are equal"] * (least == most)
    faults += ["it has no samples"] * (not per_record)
    if faults:
        return Signal(label, unit, per_record, math.nan, math.nan, faults[0])
    gain = (high - low) / (most - least)
    return Signal(label, unit, per_record, gain, low - gain * least, None)


def read_header(path: Path, decimal: str | None) -> EdfHeader:
    with path.open("rb") as stream:
        # Some recorders pad with NULs, where the format wants spaces.
        header = stream.read(BLOCK).replace(b"\0", b" ")
        count = _whole(path, "number of signals", _text(header[_SIGNAL_COUNT]), 1)
        header += stream.read(BLOCK * count).replace(b"\0", b" ")
    if len(header) < BLOCK * (count + 1):
        raise unusable(path, "it ends within its header")
    is_bdf = header.startswith(b"\xff")
    promised = _whole(path, "number of records", _text(header[_RECORD_COUNT]), -1)
    name = "samples in a record"
    lengths = [_whole(path, f"number of {name}", text) for text in signal_field(header, name)]
    record_bytes = sum(lengths) * (3 if is_bdf else 2)
    stated_size, exact = _text(header[_HEADER_SIZE]), len(header) + promised * record_bytes
    if stated_size != str(len(header)) and path.stat().st_size != exact:
        raise unusable(path, f"its header's size is {stated_size!r}, not {len(header)} bytes")

    duration, limits = _text(header[_DURATION]), [signal_field(header, name) for name in _LIMITS]
    mark = _comma_mark(path, [duration, *(field for kind in limits for field in kind)], decimal)
    labels, units = signal_field(header, "label"), signal_field(header, "unit")
    signals = [
        _signal(label, unit, per_record, own, mark)
        for label, unit, per_record, *own in zip(labels, units, lengths, *limits, strict=True)
        if label != f"{'BDF' if is_bdf else 'EDF'} Annotations"
    ]
    if not signals:
        raise InputError(
            f"{path}: it holds only annotations, such as a scoring of another file: "
            "replay the file that holds the signals"
        )
    if not 0 < (record_s := _number(duration, mark)) < math.inf:
        raise unusable(path, f"the duration of a record is {duration!r}")
    header = _put(header, _DURATION, duration.replace(",", "." * (mark == ",")).encode())
    header = _put(header, _HEADER_SIZE, b"%d" % len(header))
    for at, label in enumerate(labels):  # edfio must agree on which signals are annotations
        if label.endswith("DF Annotations"):
            header = _put(header, slice(BLOCK + 16 * at, BLOCK + 16 * (at + 1)), label.encode())
    return EdfHeader(header, is_bdf, promised, record_s, record_bytes, signals)
