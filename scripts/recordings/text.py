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
from neuro130.pdk_sky130.files import naming
from neuro130.scripts.recordings.columns import choose_columns, choose_scales
from neuro130.scripts.recordings.headings import CLOCK, microvolts_in
from neuro130.scripts.recordings.indices import IndexColumn
from neuro130.scripts.recordings.numbers import is_missing, parse_clock, parse_number
from neuro130.scripts.recordings.options import ReadOptions, choose_rate
from neuro130.scripts.recordings.preamble import stated_rate, stated_units
from neuro130.scripts.recordings.text_layout import (
    Layout,
    find_layout,
    is_comment,
    open_text,
    split_line,
)
from neuro130.scripts.recordings.timing import TimeColumn
from neuro130.verification.replay.recording import Recording, Samples

_CELLS_AT_ONCE = 100_000
_DAY_S = 86_400
Row = tuple[int, list[str]]  # a line's number and its cells


class _Block(NamedTuple):
    values: Samples
    counts: list[Samples]  # of the time and index columns
    lines: NDArray[np.int64]


class _Table:
    """The rows of data, without comments, blank lines and repeats of the header."""

    def __init__(self, path: Path, layout: Layout, options: ReadOptions) -> None:
        self.path, self.layout, self._options = path, layout, options
        self.skipped_blanks = self.first_blank = 0
        self._blanks = 0  # they count once a row follows

    def blocks(self, taken: Sequence[int], counters: Sequence[int]) -> Iterator[_Block]:
        layout, number = self.layout, self.layout.first_line
        with open_text(self.path) as stream:
            remaining = itertools.islice(stream, number - 1, None)
            while lines := list(
                itertools.islice(remaining, _CELLS_AT_ONCE // len(layout.columns) + 1)
            ):
                if (plain := self._plain(lines)) is not None:
                    counts = [plain[:, at] for at in counters]
                    yield _Block(plain[:, taken], counts, number + np.arange(len(lines)))
                elif rows := list(self._rows(enumerate(lines, number))):
                    counts = [_counts(self.path, layout, rows, at) for at in counters]
                    values = _signals(self.path, layout, rows, taken)
                    yield _Block(values, counts, np.array([line for line, _ in rows]))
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
                self._require_no_change(number, line)
                continue
            cells = split_line(line, layout.separator)
            if cells[0].strip() == layout.heading[0] and self._is_heading(cells):
                continue
            self.skipped_blanks, self._blanks = self.skipped_blanks + self._blanks, 0
            yield (
                number,
                cells if len(cells) == len(layout.columns) else self._fitted(number, cells),
            )

    def _require_no_change(self, number: int, line: str) -> None:
        """Files that were joined may differ in rate or unit."""
        layout, options = self.layout, self._options
        rate_hz = stated_rate(self.path, [line], layout.separator, layout.decimal, options)
        units = set(map(microvolts_in, stated_units([line])))
        new_rate = layout.rate_hz and rate_hz not in (None, layout.rate_hz)
        new_unit = layout.unit and units - {microvolts_in(layout.unit)}
        if (new_rate and options.rate_hz is None) or (new_unit and options.scale_uv is None):
            raise InputError(
                f"{self.path}: line {number}, {line.strip()[:60]!r}, differs from the file's "
                f"header: split the file there, or give {'--rate' if new_rate else '--scale'}"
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


def _counts(path: Path, layout: Layout, rows: Sequence[Row], at: int) -> Samples:
    """A time or index column. A word there, such as "Total", marks a row that is no sample."""
    column, cells = layout.columns[at], [row[at] for _, row in rows]
    if column.unit == CLOCK:
        values = np.array(list(map(parse_clock, cells)), float)
    else:
        values = _numbers(cells, layout.decimal)
    for row in np.flatnonzero(np.isnan(values)).tolist():
        if not is_missing(cell := cells[row].strip()) and cell[0].isalpha():
            raise InputError(
                f"{path}: {column.label!r} holds no {column.role} at line {rows[row][0]}, but "
                f"{cell[:40]!r}: mend or delete that line"
            )
    return values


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
    counters: dict[int, TimeColumn | IndexColumn] = {}
    timer = index = None
    if time_at is not None:
        by_clock = layout.columns[time_at].unit == CLOCK
        timer = TimeColumn(layout.columns[time_at], "line", _DAY_S if by_clock else None)
        counters[time_at] = timer
    else:
        rate_hz, rate_note = choose_rate(path, layout.rate_hz, options)
    for at in [at for at, column in enumerate(layout.columns) if column.role == "index"][:1]:
        counters[at] = index = IndexColumn(layout.columns[at].label, "line")

    with naming(Path(tempfile.gettempdir())), tempfile.TemporaryFile() as scratch:
        table, length = _Table(path, layout, options), 0
        for block in table.blocks(taken, list(counters)):
            for counter, values in zip(counters.values(), block.counts, strict=True):
                counter.add(values, block.lines)
            if not length:  # what cannot be used is refused before a long file is read
                if timer and options.rate_hz is None and layout.rate_hz is None:
                    timer.require_waveform(path)
                choose_scales(path, columns, options)
            scratch.write(block.values.tobytes())
            length += len(block.lines)
        scratch.flush()
        scales, scale_note = choose_scales(path, columns, options)
        notes += index.notes() if index else []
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
