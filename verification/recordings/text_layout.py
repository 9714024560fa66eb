"""Work out from its first lines how a text table is laid out."""

import codecs
import csv
import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TextIO

import numpy as np

from neuro130.pdk_sky130.errors import InputError
from neuro130.verification.recordings.columns import (
    Column,
    Role,
    column_from_heading,
    is_unit,
    mark_counters,
    microvolts_in,
)
from neuro130.verification.recordings.numbers import (
    certain_decimal,
    is_missing,
    is_number,
    parse_clock,
    parse_number,
)
from neuro130.verification.recordings.recording import ReadOptions

CLOCK = "clock"  # the unit of a time column that holds times of day
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEPARATORS = {"tab": "\t", "space": " ", "comma": ",", "semicolon": ";", "\\t": "\t"}
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|%|//|```)\s*")
_RATE = re.compile(
    r"(?<![a-z])(?:sampl\w*[ _]?(?:rate|freq\w*)|s?rate|fs|sfreq)[\s_]*(?:[(\[]?(k?)hz[)\]]?)?"
    r"[\s:=,;|\"]+(\d+(?:[., ]\d+)*(?:e\+?\d+)?)[\s,;|\"]*(k?)(?:hz|s/s|sps|samples|$|(?<=[,;]))",
    re.IGNORECASE,
)
_UNIT = re.compile(r"\b(?:units?[\s:=,;|\"]+|(?:values|data|samples) in )(\w+)", re.IGNORECASE)
_CHANNELS = re.compile(r"number of channels\W+(\d+)", re.IGNORECASE)
_SAMPLE_CHARACTERS = 1 << 18
_SAMPLE_ROWS = 200
_SPREAD_LINES = 61


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    """Only labels and µ lie outside ASCII, and a unit that comes out wrong is asked for."""
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("neuro130-cp1252", _as_cp1252)


@dataclass(frozen=True)
class Layout:
    separator: str
    decimal: str
    first_line: int  # of the data, counted from 1
    heading: tuple[str, ...]  # the cells of the header row, if there is one
    columns: tuple[Column, ...]
    rate_hz: float | None


def open_text(path: Path) -> TextIO:
    with path.open("rb") as stream:
        start = stream.read(4)
    encoding = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    if encoding is None and b"\0" in start[:2]:
        encoding = "utf-16-be" if start[0] == 0 else "utf-16-le"
    errors = "replace" if encoding else "neuro130-cp1252"
    return path.open(encoding=encoding or "utf-8-sig", errors=errors)


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def split_line(line: str, separator: str) -> list[str]:
    line = line.strip("\n\x1a\ufeff")
    if '"' not in line:
        return line.split(None if separator == " " else separator)
    line = " ".join(line.split()) if separator == " " else line
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _is_data(cells: Sequence[str], numeric: Sequence[int]) -> bool:
    values = [cells[at] if at < len(cells) else "" for at in numeric]
    words = [cell for cell in values if not is_number(cell) and not is_missing(cell)]
    numbers = [cell for cell in values if is_number(cell)]
    if not words:
        return bool(numbers) or any(cell.strip().lower() == "nan" for cell in values)
    # A damaged first row must be refused, not skipped as a title or as "time,1,2,3".
    return is_number(values[0]) and len(numbers) >= len(words)


def _is_damaged_data(cells: Sequence[str]) -> bool:
    """Whether the row above the data is more of it: headings may count, but hold no fractions."""
    numbers = [cell for cell in cells if is_number(cell)]
    stated = _RATE.search(" ".join(cells))
    return (
        2 * len(numbers) >= len(cells)
        and not stated
        and bool(re.search(r"\d[.,]\d", " ".join(numbers)))
    )


def _find_separator(path: Path, lines: Sequence[str], options: ReadOptions) -> str:
    if options.separator is not None:
        separator = _SEPARATORS.get(options.separator.lower(), options.separator)
        if len(separator) != 1 or separator in '"\r\n':
            raise InputError(f"--separator must be one character, tab or space, not {separator!r}")
        return separator
    rows = [line for line in lines if re.search(r"\d", line) and not is_comment(line)]
    rows = rows[len(rows) // 2 :][-_SAMPLE_ROWS:]

    def splits(separator: str) -> bool:
        table = (split_line(row, separator) for row in rows)
        return 2 * sum(len(cells) > 1 and any(map(is_number, cells)) for cells in table) > len(rows)

    if found := next(filter(splits, "\t;|"), None):
        return found
    if not splits(","):
        return " " if splits(" ") else ";"
    if options.decimal != "," and not all(is_number(c) for row in rows for c in row.split()):
        return ","
    # Every comma could be a decimal mark, as in "1,5" or "1,5 2,25".
    if options.decimal == "," or any(len(row.split()) > 1 for row in rows):
        return " "
    if any(re.search(r",0\d|-0,", row) for row in rows) or not all("," in row for row in rows):
        return ";"
    titles = [line for line in lines if line.strip() and not is_number(line)]
    if options.decimal == "." or (titles and len(split_line(titles[-1], ",")) == 2):
        return ","
    if titles and not is_comment(titles[-1]) and column_from_heading(titles[-1], 1).unit:
        return ";"
    raise InputError(
        f"{path}: {rows[0].strip()!r} may be one number or two: give --decimal , or --separator ,"
    )


def _find_decimal(path: Path, cells: Sequence[str], separator: str, options: ReadOptions) -> str:
    if mark := options.decimal or certain_decimal(cells):
        return mark
    # What is left reads both ways, as "1.234" does.
    doubtful = [cell for cell in cells if "," in cell or ("." in cell and separator == ";")]
    if doubtful:
        raise InputError(
            f"{path}: the mark in {doubtful[0].strip()!r} may be decimal or may group thousands: "
            "give --decimal . or --decimal ,"
        )
    return "."


def _numbers_its_columns(first: Sequence[str], rest: Sequence[Sequence[str]]) -> bool:
    """Whether a row is a header such as ",0,1,2", which pandas writes for unnamed columns."""
    names = [cell.strip() for cell in first]
    unnamed_index = names[0] == ""
    names = names[unnamed_index:]
    counts = any(names == [str(n + start) for n in range(len(names))] for start in (0, 1))
    fractions = all(any(re.search(r"[.,]", cell) for cell in row) for row in rest[:10])
    return counts and (unnamed_index or (fractions and len(names) > 1))


def _headings(above: Sequence[str], separator: str, width: int) -> tuple[list[str], list[str]]:
    """The names and the units of the columns, from the lines above the data."""
    names, units = [""] * width, [""] * width
    for line in reversed([line for line in above if re.search(r"\w", line)][-2:]):
        commented = is_comment(line) and not line.lstrip().startswith("#" + separator.strip() or "")
        commented = commented or (is_comment(line) and separator in " \t")
        text = _COMMENT.sub("", line, count=1) if commented else line
        if separator == " ":  # keep "time (s)" in one piece
            text = re.sub(r"\s+(?=[(\[])", "", text) if text.lstrip()[0] not in "([" else text
        cells = [cell.strip() for cell in split_line(text, separator)]
        if separator == " " and len(cells) != width:
            cells = re.split(r"\s{2,}|\t", text.strip())
        while len(cells) > width and not cells[-1]:
            cells.pop()
        if len(cells) == width - 1 > 0 and not commented:  # R gives its row names no heading
            cells.insert(0, "")
        if len(cells) != width or _RATE.search(text) or _UNIT.search(text):
            break
        bare = ["" if is_missing(cell) else cell.strip("()[]") for cell in cells]
        if any(units) or 2 * sum(map(is_unit, bare)) < sum(map(bool, bare)):
            return cells, units
        units = bare
    return names, units


def _stated_rate(path: Path, above: Sequence[str], options: ReadOptions) -> float | None:
    for line in above:
        if found := _RATE.search(line.strip()):
            mark = certain_decimal([found[2]]) or options.decimal
            readings = {parse_number(found[2], m) for m in mark or ".,"} - {None}
            if len(readings) > 1 and (found[1] or found[3] or found[2].endswith(".000")):
                readings = {parse_number(found[2], "." if "." in found[2] else ",")}
            if len(readings) == 1 and (rate := readings.pop()):
                return rate * (1000 if found[1] or found[3] else 1)
            if options.rate_hz is None:
                raise InputError(f"{path}: the rate in {line.strip()!r} is unclear: give --rate HZ")
    return None


def _stated_unit(above: Sequence[str]) -> str | None:
    if above and "OpenBCI Raw" in above[0]:
        return "µV"
    units = {unit for line in above for unit in _UNIT.findall(line) if microvolts_in(unit)}
    return units.pop() if len(units) == 1 else None


def _describe(column: Column, cells: Sequence[str], numeric: bool) -> Column:
    if numeric or microvolts_in(column.unit):
        return column
    if 2 * sum(parse_clock(cell) is not None for cell in cells) > len(cells):
        return replace(column, role="time", unit=CLOCK)
    return replace(column, role="empty" if all(map(is_missing, cells)) else "text")


def find_layout(path: Path, options: ReadOptions) -> Layout:
    with open_text(path) as stream:
        sample = stream.read(_SAMPLE_CHARACTERS)
        lines = sample.split("\n")[: -1 if stream.read(1) else None]
    if "\0" in sample:
        raise InputError(f"{path}: it is not EDF, BDF, WAV, NPY or text")
    if not lines:
        raise InputError(f"{path}: its first line is too long for a row: put one sample in a row")
    separator = _find_separator(path, lines, options)
    table = {
        number: split_line(line, separator)
        for number, line in enumerate(lines[: 5 * _SAMPLE_ROWS], 1)
        if line.strip(separator + " \t\x1a") and not is_comment(line)
    }
    tail = [cells for cells in table.values() if any(map(is_number, cells))]
    tail = tail[len(tail) // 2 :][:_SAMPLE_ROWS]
    if not tail:
        raise InputError(f"{path}: it holds no rows of numbers")
    width = Counter(map(len, tail)).most_common(1)[0][0]
    tail = [cells for cells in tail if len(cells) == width]
    numeric = [
        at
        for at, cells in enumerate(zip(*tail, strict=True))
        if sum(map(is_number, cells)) > sum(not is_number(c) and not is_missing(c) for c in cells)
    ]
    first = next((n for n, cells in table.items() if numeric and _is_data(cells, numeric)), None)
    if first is None:
        raise InputError(f"{path}: no column holds numbers: check --separator and --decimal")
    if len(before := table.get(first - 1, [])) == width and _is_damaged_data(before):
        first -= 1
    rows = [cells for n, cells in table.items() if n > first and len(cells) == width]
    if rows and _numbers_its_columns(table[first], rows):
        first += 1
    rows = [cells for n, cells in table.items() if n >= first and len(cells) == width]
    rows = rows[:_SAMPLE_ROWS]
    if width > max(len(rows), 1024 + 64):
        raise InputError(f"{path}: it has {width} columns: put one sample in a row")
    decimal = _find_decimal(path, [r[at] for r in rows for at in numeric], separator, options)

    above = lines[: first - 1]
    names, units = _headings(above, separator, width)
    columns = [
        _describe(column_from_heading(name, at + 1, unit or None), cells, at in numeric)
        for at, (name, unit, *cells) in enumerate(zip(names, units, *rows, strict=True))
    ]
    values = np.array([[parse_number(cell, decimal) for cell in row] for row in rows], float)

    def keeps_rising(at: int) -> bool:
        with open_text(path) as stream:
            spread = itertools.islice(stream, first - 1, None, _SPREAD_LINES)
            cells = (row[at] for line in spread if len(row := split_line(line, separator)) == width)
            found = (value for cell in cells if (value := parse_number(cell, decimal)) is not None)
            return not any(later <= earlier for earlier, later in itertools.pairwise(found))

    columns = mark_counters(columns, values, keeps_rising)
    signals = [at for at, column in enumerate(columns) if column.role == "signal"]
    stated_count = _CHANNELS.search("\n".join(above))
    unit = _stated_unit(above)
    for order, at in enumerate(signals):
        surplus = stated_count and not any(names) and order >= int(stated_count[1])
        role: Role = "auxiliary" if surplus else "signal"
        columns[at] = replace(columns[at], unit=columns[at].unit or unit, role=role)
    rate_hz = _stated_rate(path, above, options)
    return Layout(separator, decimal, first, tuple(names), tuple(columns), rate_hz)
