"""Read CSV and other text tables: once through, checking every row, into a scratch file."""

import itertools
import math
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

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


class _Rows:
    """The rows of data, without comments, blank lines and repeats of the header."""

    def __init__(self, path: Path, layout: Layout) -> None:
        self.path, self.layout = path, layout
        self.skipped_blanks: list[int] = []  # the first such line, then their number

    def __iter__(self) -> Iterator[Row]:
        layout, width = self.layout, len(self.layout.columns)
        filler = layout.separator + " \t\n\x1a\xa0"
        blank_lines = first_blank = 0
        with open_text(self.path) as stream:
            for number, line in itertools.islice(enumerate(stream, 1), layout.first_line - 1, None):
                if not line.strip(filler):
                    first_blank = first_blank if blank_lines else number
                    blank_lines += 1
                    continue
                if is_comment(line):
                    continue
                cells = split_line(line, layout.separator)
                if cells[0].strip() == layout.heading[0] and self._is_heading(cells):
                    continue
                if blank_lines:
                    first, count = self.skipped_blanks or (first_blank, 0)
                    self.skipped_blanks, blank_lines = [first, count + blank_lines], 0
                if len(cells) != width:
                    cells = self._fitted(number, cells)
                yield number, cells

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
    timer = None
    if times:
        time_at = min(times, key=lambda at: layout.columns[at].unit in (None, CLOCK))
        by_clock = layout.columns[time_at].unit == CLOCK
        timer = TimeColumn(layout.columns[time_at], "line", _DAY_S if by_clock else None)
    else:
        rate_hz, rate_note = choose_rate(path, layout.rate_hz, options)
    scales, scale_note = choose_scales(path, columns, options)

    with tempfile.TemporaryFile() as scratch:
        table, length = _Rows(path, layout), 0
        remaining = iter(table)
        while rows := list(itertools.islice(remaining, _CELLS_AT_ONCE // len(layout.columns))):
            scratch.write(_signals(path, layout, rows, taken).tobytes())
            length += len(rows)
            if timer:
                cells = [row[time_at] for _, row in rows]
                timer.add(
                    np.array(list(map(parse_clock, cells)), float)
                    if by_clock
                    else _numbers(cells, layout.decimal),
                    np.array([line for line, _ in rows]),
                )
        if timer:
            rate_hz, rate_note = timer.choose_rate(path, layout.rate_hz, options)
        elif table.skipped_blanks:
            first, count = table.skipped_blanks
            notes.append(f"Skipped {count} empty line(s) among the rows, first line {first}")

        def fetch(start: int, stop: int) -> Samples:
            scratch.seek(8 * len(taken) * start)
            data = scratch.read(8 * len(taken) * (stop - start))
            return np.frombuffer(data).reshape(-1, len(taken))

        labels = tuple(column.label for column in columns)
        yield Recording(
            path, labels, rate_hz, length, scales, fetch, (*notes, rate_note, scale_note)
        )
