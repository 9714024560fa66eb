"""Work out from its first lines how a text table is laid out."""

import codecs
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO, TextIO

import numpy as np

from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.recordings.columns import mark_counters
from neuro130.scripts.recordings.headings import (
    CLOCK,
    Column,
    column_from_heading,
    is_other_unit,
    is_unit,
    microvolts_in,
    read_headings,
)
from neuro130.scripts.recordings.numbers import (
    certain_decimal,
    is_missing,
    is_number,
    parse_clock,
    parse_number,
)
from neuro130.scripts.recordings.options import ReadOptions
from neuro130.scripts.recordings.preamble import (
    RATE,
    UNIT,
    stated_channels,
    stated_rate,
    stated_units,
)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEPARATORS = {"tab": "\t", "space": " ", "comma": ",", "semicolon": ";", "\\t": "\t"}
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|%|//|```)\s*")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_SPACED_COMMA = re.compile(r",(\s|$)|\s,")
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
    unit: str | None  # stated for the whole file


def open_text(path: Path) -> TextIO:
    stream = path.open("rb")
    return as_text(stream, stream.peek(4))


def as_text(stream: BinaryIO, start: bytes) -> TextIO:
    """`start` is the stream's first bytes, which show its encoding."""
    encoding = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    if encoding is None and b"\0" in start[:2]:
        encoding = "utf-16-be" if start[0] == 0 else "utf-16-le"
    errors = "replace" if encoding else "neuro130-cp1252"
    return io.TextIOWrapper(stream, encoding or "utf-8-sig", errors)


def is_text(path: Path) -> bool:
    """Raw samples hold control characters or, taken as UTF-16, hardly any digits."""
    with open_text(path) as stream:
        sample = stream.read(_SAMPLE_CHARACTERS)
    if "\0" in sample or 100 * len(_CONTROL.findall(sample)) > len(sample):
        return False
    return 3 * len(sample.encode("ascii", "ignore")) >= len(sample)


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


def _is_damaged_data(cells: Sequence[str], higher: Sequence[str]) -> bool:
    """Whether the row above the data is more of it. `higher` is the row above that.

    Headings may count, but hold no fractions or signs, and do not stand under other headings.
    """
    numbers = [cell for cell in cells if is_number(cell)]
    if 2 * len(numbers) < len(cells) or RATE.search(" ".join(cells)):
        return False
    headed = len(higher) == len(cells) and all(re.search(r"[^\W\d]", cell) for cell in higher)
    return headed or bool(re.search(r"\d[.,]\d|[-−]\d", " ".join(numbers)))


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
    if options.decimal != "," and all(_SPACED_COMMA.search(row.strip()) for row in rows):
        return ","  # a decimal comma has a digit on each side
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


def _require_whole_cells(path: Path, above: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Refuse what may be decimal commas between commas, as in "1,5, 2,25"."""
    if any("." in cell or "," in cell for row in rows for cell in row):
        return
    spaced = {cell[0].isspace() for row in rows for cell in row[1:] if cell.strip()}
    unevenly = len(spaced) > 1 and all(re.search(r"\d,\d", ",".join(row)) for row in rows)
    names = [name for name in split_line(above[-1] if above else "", ",") if name.strip()]
    width = max(sum(bool(cell.strip()) for cell in row) for row in rows)
    short = 1 < len(names) < width <= 2 * len(names) and not is_comment(above[-1])
    short = short and not RATE.search(above[-1]) and not UNIT.search(above[-1])
    if short and len(names) == width - 1 and column_from_heading(names[0], 1).role == "signal":
        short = not above[-1].startswith(('"', ","))  # R and pandas leave row names unheaded
    if unevenly or short:
        raise InputError(
            f"{path}: in {','.join(rows[0]).strip()[:60]!r} some commas may be decimal marks: save "
            "it with another separator, or give --decimal . if none is"
        )


def _may_group(cells: Sequence[str]) -> bool:
    """Whether a column reads like "987, 1.012, 1.140": whole numbers, with thousands grouped."""
    bare = [cell for cell in cells if re.fullmatch(r"\s*[-+−]?[1-9]\d\d\s*", cell)]
    return bool(bare) and not any(re.search(r"\d{4}", cell) for cell in cells)


def _find_decimal(
    path: Path, columns: Sequence[Sequence[str]], separator: str, options: ReadOptions
) -> str | None:
    """The mark, or None if no cell tells and a point will do."""
    if options.decimal:
        return options.decimal
    cells = [cell for column in columns for cell in column if "." in cell or "," in cell]
    marks = [certain_decimal([cell]) for cell in cells]
    # What is left reads both ways, as "1.234" does.
    doubtful = [c for c, mark in zip(cells, marks, strict=True) if not mark and is_number(c)]
    if votes := Counter(filter(None, marks)).most_common(1):
        mark, count = votes[0]
        doubtful = [cell for cell in doubtful if mark not in cell]
        if 10 * count >= len(doubtful):  # one stray cell does not decide for all the others
            return mark
    elif separator != ";" and not any(
        any("." in cell for cell in column) and _may_group(column) for column in columns
    ):
        doubtful = [cell for cell in doubtful if "," in cell]
    if doubtful:
        raise InputError(
            f"{path}: the mark in {doubtful[0].strip()!r} may be decimal or may group thousands: "
            "give --decimal . or --decimal ,"
        )
    return None


def _numbers_its_columns(first: Sequence[str], rest: Sequence[Sequence[str]]) -> bool:
    """Whether a row is a header such as ",0,1,2", which pandas writes for unnamed columns."""
    names = [cell.strip() for cell in first]
    unnamed_index = names[0] == ""
    names = names[unnamed_index:]
    counts = any(names == [str(n + start) for n in range(len(names))] for start in (0, 1))
    fractions = all(any(re.search(r"[.,]", cell) for cell in row) for row in rest[:10])
    return counts and (unnamed_index or (fractions and len(names) > 1))


def _is_units(cells: Sequence[str]) -> bool:
    known = sum(is_unit(cell) or is_other_unit(cell) for cell in cells)
    return not any(cells) or (any(map(is_unit, cells)) and 2 * known >= sum(map(bool, cells)))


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
        if len(cells) != width or RATE.search(text) or UNIT.search(text):
            break
        bare = ["" if is_missing(cell) else cell.strip("()[]") for cell in cells]
        if any(units) or not _is_units(bare):
            return cells, units
        units = bare
    return names, units


def _describe(column: Column, cells: Sequence[str], numeric: bool) -> Column:
    if numeric or microvolts_in(column.unit):
        return column
    if 2 * sum(parse_clock(cell) is not None for cell in cells) > len(cells):
        return replace(column, role="time", unit=CLOCK)
    return replace(column, role="empty" if all(map(is_missing, cells)) else "text")


def _with_stated_unit(column: Column, stated: Sequence[str]) -> Column:
    if column.role != "signal" or column.unit or column.doubt or not stated:
        return column
    if len(stated) == 1:
        return replace(column, unit=stated[0])
    return replace(column, doubt=f"may be in {' or '.join(stated)}, as the file gives both")


def find_layout(path: Path, options: ReadOptions) -> Layout:
    with open_text(path) as stream:
        sample = stream.read(_SAMPLE_CHARACTERS)
        lines = sample.split("\n")[: -1 if stream.read(1) else None]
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
    before, higher = table.get(first - 1, []), table.get(first - 2, [])
    if len(before) == width and _is_damaged_data(before, higher):
        first -= 1
    rows = [cells for n, cells in table.items() if n > first and len(cells) == width]
    if rows and _numbers_its_columns(table[first], rows):
        first += 1
    rows = [cells for n, cells in table.items() if n >= first and len(cells) == width]
    rows = rows[:_SAMPLE_ROWS]
    if width > max(len(rows), 1024 + 64):
        raise InputError(f"{path}: it has {width} columns: put one sample in a row")
    above = lines[: first - 1]
    if separator == "," and not options.decimal and not options.separator and rows:
        _require_whole_cells(path, [line for line in above if line.strip()], rows)
    known = _find_decimal(path, [[row[at] for row in rows] for at in numeric], separator, options)
    decimal = known or "."

    stated = stated_units(above)
    unit = stated[0] if len(stated) == 1 else None
    names, units = _headings(above, separator, width)
    headed = read_headings(names, units, file_unit=unit)
    columns = [
        _describe(column, cells, at in numeric)
        for at, (column, *cells) in enumerate(zip(headed, *rows, strict=True))
    ]
    values = np.array([[parse_number(cell, decimal) for cell in row] for row in rows], float)

    def keeps_rising(at: int) -> bool:
        with open_text(path) as stream:
            spread = itertools.islice(stream, first - 1, None, _SPREAD_LINES)
            cells = (row[at] for line in spread if len(row := split_line(line, separator)) == width)
            found = (value for cell in cells if (value := parse_number(cell, decimal)) is not None)
            return not any(later <= earlier for earlier, later in itertools.pairwise(found))

    columns = mark_counters(columns, values.reshape(len(rows), width), keeps_rising)
    columns = [_with_stated_unit(column, stated) for column in columns]
    rate_hz = stated_rate(path, above, separator, known, options)
    signals = [at for at, column in enumerate(columns) if column.role == "signal"]
    if not any(names) and (count := stated_channels(above, len(signals), rate_hz)) is not None:
        for at in signals[count:]:
            columns[at] = replace(columns[at], role="auxiliary")
    return Layout(separator, decimal, first, tuple(names), tuple(columns), rate_hz, unit)
