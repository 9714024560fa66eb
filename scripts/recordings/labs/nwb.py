"""NWB: each `ElectricalSeries` is a stream."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.recordings.extras import require_library
from neuro130.scripts.recordings.headings import Column
from neuro130.scripts.recordings.labs import streams
from neuro130.scripts.recordings.labs.streams import Signals, Stream
from neuro130.scripts.recordings.timing import TimeColumn
from neuro130.verification.replay.recording import Samples

_TIMES_AT_ONCE = 1 << 16


def find(path: Path, stack: ExitStack) -> list[Stream]:
    files = streams.below(path, "*.nwb") if path.is_dir() else [path]
    if not files or files[0].suffix.lower() != ".nwb":
        return []
    path = streams.only_one(files)
    require_library("pynwb", "NWB")
    from pynwb import NWBHDF5IO
    from pynwb.ecephys import ElectricalSeries, SpikeEventSeries

    source = stack.enter_context(NWBHDF5IO(path, "r"))
    found = [
        Stream(source.manager.get_builder(each).path.removeprefix("root/"), "", [path], load)
        for each in source.read().objects.values()
        if isinstance(each, ElectricalSeries) and not isinstance(each, SpikeEventSeries)
        for load in [partial(_load, each)]
    ]
    if not found:
        raise InputError("it holds no ElectricalSeries")
    return sorted(found, key=lambda stream: streams.in_order(stream.name))


def _labels(series: Any) -> list[str]:
    table, rows = series.electrodes.table, series.electrodes.data[:]
    for heading in ("channel_name", "label"):
        if heading in table.colnames:
            names = table[heading].data[:]
            return [n.decode() if isinstance(n := names[row], bytes) else str(n) for row in rows]
    return [f"electrode {number}" for number in np.asarray(table.id.data[:])[rows]]


def _load(series: Any, _: ExitStack) -> Signals:
    data, times = series.data, series.timestamps
    labels, (length, width, *more) = _labels(series), (*data.shape, 1)[: max(2, data.ndim)]
    if more or width != len(labels):
        raise InputError(f"its shape is {data.shape}, not samples by {len(labels)} electrode(s)")
    own = series.channel_conversion
    gains = series.conversion * (np.ones(width) if own is None else np.array(own[:], float))
    offsets = np.divide(series.offset, gains, out=np.zeros(width), where=gains != 0)
    columns = [streams.channel(label, "V", number) for number, label in enumerate(labels, 1)]

    def fetch(start: int, stop: int, taken: list[int]) -> Samples:
        wanted, order = np.unique(taken, return_inverse=True)  # as HDF5 takes them
        rows = data[start:stop, wanted] if data.ndim > 1 else data[start:stop][:, None]
        values: Samples = rows[:, order] + offsets[taken]
        return values

    if times is None:
        return Signals(columns, gains.tolist(), float(series.rate), length, fetch)
    if len(times) != length:
        raise InputError(f"it has {length} samples and {len(times)} timestamps")

    def timer() -> TimeColumn:
        column = TimeColumn(Column("timestamps", "s", "time"), "sample")
        for start in range(0, length, _TIMES_AT_ONCE):
            part = np.array(times[start : start + _TIMES_AT_ONCE], float)
            column.add(part, start + 1 + np.arange(len(part)))
        return column

    rough_hz = (length - 1) / (float(times[-1] - times[0]) or np.inf)
    return Signals(columns, gains.tolist(), rough_hz, length, fetch, timer=timer)
