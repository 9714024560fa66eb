"""Read raw, interleaved little-endian int16, as Intan, Open Ephys and SpikeGLX write it."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.recordings.columns import choose_columns, choose_scales
from neuro130.scripts.recordings.headings import Column
from neuro130.scripts.recordings.options import ReadOptions, choose_rate
from neuro130.verification.replay.recording import Recording, Samples

_SAMPLE = np.dtype("<i2")
_VALUES_AT_ONCE = 1 << 20


def int16_rows(path: Path, channels: int, start: int, stop: int, taken: list[int]) -> Samples:
    values, step = np.empty((stop - start, len(taken))), _VALUES_AT_ONCE // channels + 1
    for at in range(start, stop, step):
        count = min(step, stop - at)
        rows = np.fromfile(path, _SAMPLE, count * channels, offset=at * channels * _SAMPLE.itemsize)
        values[at - start : at - start + count] = rows.reshape(count, channels)[:, taken]
    return values


@contextmanager
def open_raw(path: Path, channels: int, options: ReadOptions) -> Iterator[Recording]:
    size, row_bytes = path.stat().st_size, channels * _SAMPLE.itemsize
    if size % row_bytes:
        raise InputError(
            f"{path}: its {size} bytes are no whole number of rows of {channels} int16 values: "
            "check --channels, which counts every channel in the file, and that it has no header"
        )
    columns = [Column(f"channel {number + 1}") for number in range(channels)]
    taken, notes = choose_columns(path, columns, options)
    rate_hz, rate_note = choose_rate(path, None, options)
    scales, scale_note = choose_scales(path, [columns[at] for at in taken], options)
    fetch = partial(int16_rows, path, channels, taken=taken)
    form = f"Raw little-endian int16 in {channels} interleaved channel(s), from --channels"
    labels, notes = tuple(columns[at].label for at in taken), [form, *notes, rate_note, scale_note]
    yield Recording(path, labels, rate_hz, size // row_bytes, scales, fetch, tuple(notes))
