"""Find the columns that count rows or time, choose among the signals, and scale them."""

import difflib
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.recordings.headings import (
    Column,
    column_from_heading,
    microvolts_in,
    plain,
    without_its_suffix_as_unit,
)
from neuro130.scripts.recordings.options import ReadOptions
from neuro130.verification.replay.recording import Samples

_LISTED = 20  # names in one message


def mark_counters(
    columns: Sequence[Column], first_rows: Samples, keeps_rising: Callable[[int], bool]
) -> list[Column]:
    """Mark the leading columns without a unit that rise evenly: they count rows or time.

    A slow wave starts like that too, so `keeps_rising` looks at a column through the whole file.
    """
    # "Lead_S" is no time in seconds if it does not rise.
    marked = [
        without_its_suffix_as_unit(column)
        if column.role == "time" and column.whole and np.any(np.diff(values) < 0)
        else column
        for column, values in zip(columns, first_rows.T, strict=True)
    ]
    for position, column in enumerate(marked[:-1]):
        if column.role != "signal":
            continue
        steps = np.diff(first_rows[:, position])
        if column.unit or column.doubt or len(steps) < 2:
            break
        # Counters may wrap, and times may be rounded or have a gap.
        usual = np.median(steps)
        even = steps.min() > 0 and np.mean(abs(steps / usual - 1) < 0.35) >= 0.9
        if np.mean(steps == 1) >= 0.9:
            marked[position] = replace(column, role="index")
        elif even and all(other.role != "time" for other in marked) and keeps_rising(position):
            marked[position] = replace(column, role="time")
        else:
            break
    return marked


def _names(columns: Sequence[Column], positions: Sequence[int]) -> str:
    listed = ", ".join(f"{at + 1} {columns[at].label!r}" for at in positions[:_LISTED])
    return listed + (f" and {len(positions) - _LISTED} more" if len(positions) > _LISTED else "")


def _requested(path: Path, columns: Sequence[Column], request: str) -> list[int]:
    # EDF labels are often padded with dots, as in "O1..".
    keys = [plain(column.label).rstrip(".") for column in columns]
    positions: list[int] = []
    for word in (part.strip() for part in request.split(",")):
        span = re.fullmatch(r"([0-9]{1,6})(?:-([0-9]{1,6}))?", word)
        if (key := plain(word).rstrip(".")) not in keys:
            key = plain(column_from_heading(word, 0).label).rstrip(".")
        if span and 1 <= int(span[1]) <= int(span[2] or span[1]) <= len(columns):
            positions += range(int(span[1]) - 1, int(span[2] or span[1]))
        elif not span and keys.count(key) == 1:
            positions.append(keys.index(key))
        else:
            close = [] if span else difflib.get_close_matches(key, keys, 1)
            hint = f" (did you mean {columns[keys.index(close[0])].label!r}?)" if close else ""
            problem = "several columns" if keys.count(key) > 1 else f"no column{hint}"
            raise InputError(
                f"{path}: --columns {word!r} names {problem}; give names or numbers from "
                + _names(columns, range(len(columns)))
            )
    return positions


def choose_columns(
    path: Path, columns: Sequence[Column], options: ReadOptions
) -> tuple[list[int], list[str]]:
    """The positions of the columns to replay, and notes on what was taken and what was not."""
    limit = options.max_channels or len(columns)
    left_out: dict[str, list[int]] = {}
    if options.columns is not None:
        taken = _requested(path, columns, options.columns)
        if options.max_channels and len(taken) > limit:
            raise InputError(f"--columns names {len(taken)} columns, but chip.channels is {limit}")
    else:
        for position, column in enumerate(columns):
            left_out.setdefault(column.role, []).append(position)
        signals = left_out.pop("signal", [])
        taken = signals[:limit]
        if signals[limit:]:
            left_out[f"beyond the chip's {limit} channels"] = signals[limit:]
        if not taken:
            raise InputError(
                f"{path}: no column looks like a signal: give --columns from "
                + _names(columns, range(len(columns)))
            )
    notes = [f"Columns taken: {_names(columns, taken)}"]
    notes += [f"Left out ({why}): {_names(columns, at)}" for why, at in left_out.items()]
    return taken, notes + (["Choose others with --columns"] if left_out else [])


def choose_scales(
    path: Path, taken: Sequence[Column], options: ReadOptions
) -> tuple[tuple[float, ...], str]:
    """The µV in one unit of each column, and a note that says where they came from."""
    stated = ", ".join(dict.fromkeys(column.unit for column in taken if column.unit))
    if options.scale_uv is not None:
        overridden = f" (the file says {stated})" if stated else ""
        note = f"Scale: {options.scale_uv:g} µV a unit, from --scale{overridden}"
        return (options.scale_uv,) * len(taken), note
    scales = []
    for column in taken:
        if (scale := microvolts_in(column.unit)) is None:
            unit = f"is in {column.unit!r}, not in volts" if column.unit else "states no unit"
            raise InputError(
                f"{path}: {column.label!r} {column.doubt or unit}: give --scale UV_PER_UNIT "
                "(1 for µV, 1000 for mV, 1e6 for V)"
                + (", or leave it out with --columns" if len(taken) > 1 else "")
            )
        scales.append(scale)
    return tuple(scales), f"Unit: {stated}, from the file"
