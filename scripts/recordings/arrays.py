"""Read WAV and NPY files, which hold bare arrays."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from numpy.typing import NDArray

from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.recordings.columns import choose_columns, choose_scales, mark_counters
from neuro130.scripts.recordings.headings import Column, read_headings
from neuro130.scripts.recordings.indices import IndexColumn
from neuro130.scripts.recordings.options import ReadOptions, choose_rate
from neuro130.scripts.recordings.timing import TimeColumn
from neuro130.verification.replay.recording import Recording, Samples

_PCM_BITS = {"PCM_U8": 8, "PCM_S8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
_ROWS_AT_ONCE = 1 << 16


@contextmanager
def open_wav(path: Path, options: ReadOptions) -> Iterator[Recording]:
    try:
        sound = soundfile.SoundFile(path)
    except soundfile.LibsndfileError as error:
        raise InputError(f"{path}: it is no usable WAV file: {error.error_string}") from None
    with sound:
        columns = [Column(f"channel {n + 1}") for n in range(sound.channels)]
        taken, notes = choose_columns(path, columns, options)
        bits = _PCM_BITS.get(sound.subtype)
        unit = f"one step of its {bits}-bit integers" if bits else "its full scale, 1.0"
        if options.scale_uv is None:
            raise InputError(f"{path}: WAV has no units: give --scale UV_PER_UNIT, for {unit}")
        rate_hz, rate_note = choose_rate(path, sound.samplerate, options)
        notes += [rate_note, f"Scale: {options.scale_uv:g} µV for {unit}, from --scale"]
        if re.search(r"^data *: \d+ \(should be", sound.extra_info, re.MULTILINE):
            notes.append("The file is cut short: its header promises more samples")

        def fetch(start: int, stop: int) -> Samples:
            try:
                sound.seek(start)
                values: Samples = sound.read(stop - start, always_2d=True)[:, taken]
            except soundfile.LibsndfileError as error:
                raise InputError(f"{path}: from row {start + 1}: {error.error_string}") from None
            if len(values) < stop - start:
                raise InputError(f"{path}: it cannot be read beyond row {start + len(values)}")
            return values * (1 << bits - 1 if bits else 1)

        labels = tuple(columns[at].label for at in taken)
        scales = (options.scale_uv,) * len(taken)
        yield Recording(path, labels, rate_hz, sound.frames, scales, fetch, tuple(notes))


def _mapped(path: Path) -> NDArray[Any]:
    """The array with time first. It is mapped anew for each block, so that no pages pile up."""
    try:
        array: NDArray[Any] = np.load(path, mmap_mode="r", allow_pickle=False).squeeze()
    except (ValueError, EOFError, SyntaxError) as error:
        raise InputError(f"{path}: it is no usable NPY file: {error}") from None
    fields = [array.dtype[name] for name in array.dtype.names or ()]
    if any(field.kind not in "iuf" for field in fields or [array.dtype]):
        raise InputError(f"{path}: it holds {array.dtype}, not real numbers")
    if not array.size or not 1 <= array.ndim <= (1 if fields else 2):
        raise InputError(f"{path}: its shape is {array.shape}; expected samples by channels")
    if array.ndim == 1:
        return array if fields else array[:, None]
    return array.T if array.shape[1] > array.shape[0] else array


def _npy_rows(
    path: Path, start: int, stop: int, positions: Sequence[int], step: int = 1
) -> Samples:
    rows = _mapped(path)[start:stop:step]
    if names := rows.dtype.names:
        return np.stack([rows[names[at]] for at in positions], axis=1, dtype=float)
    return np.array(rows[:, positions], float)


@contextmanager
def open_npy(path: Path, options: ReadOptions) -> Iterator[Recording]:
    array = _mapped(path)
    length, names = len(array), array.dtype.names or ("",) * array.shape[1]
    columns = read_headings(names)

    def keeps_rising(at: int) -> bool:
        spread = _npy_rows(path, 0, length, [at], step=length // 500 + 1)
        return bool(np.all(np.diff(spread, axis=0) > 0))

    def feed(counter: TimeColumn | IndexColumn, at: int) -> None:
        for start in range(0, length, _ROWS_AT_ONCE):
            values = _npy_rows(path, start, start + _ROWS_AT_ONCE, [at])[:, 0]
            counter.add(values, start + 1 + np.arange(len(values)))

    columns = mark_counters(columns, _npy_rows(path, 0, 200, range(len(columns))), keeps_rising)
    taken, notes = choose_columns(path, columns, options)
    time_at = next((at for at, column in enumerate(columns) if column.role == "time"), None)
    if time_at is None:
        rate_hz, rate_note = choose_rate(path, None, options)
    else:
        timer = TimeColumn(columns[time_at], "row")
        feed(timer, time_at)
        rate_hz, rate_note = timer.choose_rate(path, None, options)
    for at in [at for at, column in enumerate(columns) if column.role == "index"][:1]:
        feed(index := IndexColumn(columns[at].label, "row"), at)
        notes += index.notes()
    scales, scale_note = choose_scales(path, [columns[at] for at in taken], options)
    notes.insert(0, f"Shape: {length} samples of {len(columns)} column(s); the longer axis is time")
    yield Recording(
        path,
        tuple(columns[at].label for at in taken),
        rate_hz,
        length,
        scales,
        lambda start, stop: _npy_rows(path, start, stop, taken),
        (*notes, rate_note, scale_note),
    )
