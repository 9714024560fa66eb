"""Read CSV and other text tables: once through, checking every row, into a scratch file."""

import itertools
import math
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from neuro130.pdk_sky130.errors import InputError
from neuro130.verification.recordings.columns import choose_columns, choose_scales
from neuro130.verification.recordings.numbers import parse_clock, parse_number
from neuro130.verification.recordings.recording import ReadOptions, Recording, Samples, choose_rate
from neuro130.verification.recordings.text_layout import (
    CLOCK,
    Layout,
    find_layout,
    is_comment,
    open_text,
    split_line,
)
from neuro130.verification.recordings.timing import TimeColumn

_CELLS_AT_ONCE = 100_000
_DAY_S = 86_400
Row = tuple[int, list[str]]  # a line's number and its cells


class _Block(NamedTuple):
    values: Samples
    times: Samples | None
    lines: NDArray[np.int64]


class _Table:
    """The rows of data, without comments, blank lines and repeats of the header."""

    def __init__(self, path: Path, layout: Layout) -> None:
        self.path, self.layout = path, layout
        self.skipped_blanks = self.first_blank = 0
        self._blanks = 0  # they count once a row follows

    def blocks(self, taken: Sequence[int], time_at: int | None) -> Iterator[_Block]:
        layout, number = self.layout, self.layout.first_line
        with open_text(self.path) as stream:
            remaining = itertools.islice(stream, number - 1, None)
            while lines := list(
                itertools.islice(remaining, _CELLS_AT_ONCE // len(layout.columns) + 1)
            ):
                if (plain := self._plain(lines)) is not None:
                    times = None if time_at is None else plain[:, time_at]
                    yield _Block(plain[:, taken], times, number + np.arange(len(lines)))
                elif rows := list(self._rows(enumerate(lines, number))):
                    times = None if time_at is None else _times(layout, rows, time_at)
                    values = _signals(self.path, layout, rows, taken)
                    yield _Block(values, times, np.array([line for line, _ in rows]))
                number += len(lines)

    def _plain(self, lines: Sequence[str]) -> Samples | None:
        """The quick way, for lines that are all whole rows of finite numbers."""
        layout = self.layout
        if self._blanks or not lines[0].strip():
            return None
        if layout.decimal == ",":
            if layout.separator == "," or any("." in line for line in lines):
                return None
            lines = [line.replace(",", ".") for line in lines]
        separator = None if layout.separator == " " else layout.separator
        with suppress(ValueError):
            values = np.loadtxt(lines, delimiter=separator, comments=None, ndmin=2)
            if values.shape == (len(lines), len(layout.columns)) and np.isfinite(values).all():
                return values
        return None

    def _rows(self, lines: Iterable[tuple[int, str]]) -> Iterator[Row]:
        layout = self.layout
        for number, line in lines:
            if not line.strip(layout.separator + " \t\n\x1a\xa0"):
                self.first_blank = self.first_blank or number
                self._blanks += 1
                continue
            if is_comment(line):
                continue
            cells = split_line(line, layout.separator)
            if cells[0].strip() == layout.heading[0] and self._is_heading(cells):
                continue
            self.skipped_blanks, self._blanks = self.skipped_blanks + self._blanks, 0
            yield (
                number,
                cells if len(cells) == len(layout.columns) else self._fitted(number, cells),
            )

    def _is_heading(self, cells: Sequence[str]) -> bool:
        heading = self.layout.heading
        return any(heading) and tuple(cell.strip() for cell in cells) == heading

    def _fitted(self, number: int, cells: list[str]) -> list[str]:
        columns = self.layout.columns
        surplus = any(cell.strip() for cell in cells[len(columns) :])
        # Only text may be missing or overflow: otherwise values would shift between columns.
        lacking = any(column.role not in ("text", "empty") for column in columns[len(cells) :])
        if lacking or (surplus and columns[-1].role != "text"):
            raise InputError(
                f"{self.path}: line {number} has {len(cells)} cells, not {len(columns)}: "
                f"{self.layout.separator.join(cells)[:60]!r}"
            )
        return cells + [""] * (len(columns) - len(cells))


def _numbers(cells: Sequence[str], decimal: str) -> Samples:
    """The cells' values, NaN where there is none."""
    joined = "\n".join(cells)
    # float() is many times quicker, but would misread these.
    if "_" not in joined and (decimal == "." or "." not in joined):
        with suppress(ValueError):
            return np.array(list(map(float, joined.replace(decimal, ".").split("\n"))))
    return np.array([parse_number(cell, decimal) for cell in cells], float)


def _times(layout: Layout, rows: Sequence[Row], at: int) -> Samples:
    cells = [row[at] for _, row in rows]
    if layout.columns[at].unit == CLOCK:
        return np.array(list(map(parse_clock, cells)), float)
    return _numbers(cells, layout.decimal)


def _signals(path: Path, layout: Layout, rows: Sequence[Row], taken: Sequence[int]) -> Samples:
    cells = [row[at] for _, row in rows for at in taken]
    values = _numbers(cells, layout.decimal)
    if not np.isfinite(values).all():
        position = int(np.argmin(np.isfinite(values)))
        line, column = rows[position // len(taken)][0], layout.columns[taken[position % len(taken)]]
        cell = cells[position].strip()
        other = parse_number(cell, "," if layout.decimal == "." else ".")
        wrong_mark = other is not None and math.isfinite(other)
        remedy = "check --decimal" if wrong_mark else "leave the column out with --columns"
        raise InputError(
            f"{path}: line {line}: {column.label!r} holds {repr(cell[:40]) if cell else 'nothing'}"
            f", which is no sample: mend it, or {remedy}"
        )
    return values


@contextmanager
def open_table(path: Path, options: ReadOptions) -> Iterator[Recording]:
    layout = find_layout(path, options)
    taken, notes = choose_columns(path, layout.columns, options)
    columns = [layout.columns[at] for at in taken]
    times = [at for at, column in enumerate(layout.columns) if column.role == "time"]
    time_at = min(times, key=lambda at: layout.columns[at].unit in (None, CLOCK), default=None)
    timer = None
    if time_at is not None:
        by_clock = layout.columns[time_at].unit == CLOCK
        timer = TimeColumn(layout.columns[time_at], "line", _DAY_S if by_clock else None)
    else:
        rate_hz, rate_note = choose_rate(path, layout.rate_hz, options)
    scales, scale_note = choose_scales(path, columns, options)

    with tempfile.TemporaryFile() as scratch:
        table, length = _Table(path, layout), 0
        for block in table.blocks(taken, time_at):
            scratch.write(block.values.tobytes())
            length += len(block.lines)
            if timer and block.times is not None:
                timer.add(block.times, block.lines)
        if timer:
            rate_hz, rate_note = timer.choose_rate(path, layout.rate_hz, options)
        elif count := table.skipped_blanks:
            notes.append(f"Skipped {count} empty line(s), the first at line {table.first_blank}")

        def fetch(start: int, stop: int) -> Samples:
            scratch.seek(8 * len(taken) * start)
            data = scratch.read(8 * len(taken) * (stop - start))
            return np.frombuffer(data).reshape(-1, len(taken))

        labels = tuple(column.label for column in columns)
        yield Recording(
            path, labels, rate_hz, length, scales, fetch, (*notes, rate_note, scale_note)
        )
