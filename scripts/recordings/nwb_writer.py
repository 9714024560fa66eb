"""Write NWB, a block at a time. pynwb makes the file, and h5py appends the samples."""

import os
import re
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from neuro130.scripts.recordings.header import Header
from neuro130.verification.replay.recording import Samples

_VALUES_AT_ONCE = 1 << 16


@contextmanager
def _plain_system_errors() -> Iterator[None]:
    """HDF5 buries a full disk in a paragraph of its own, and at closing raises a RuntimeError."""
    try:
        yield
    except (OSError, RuntimeError) as error:
        if found := re.search(r"errno = (\d+)", str(error)):
            raise OSError(int(found[1]), os.strerror(int(found[1]))) from None
        raise


@_plain_system_errors()
def write_nwb(path: Path, header: Header, blocks: Iterable[Samples]) -> list[str]:
    import h5py
    import pynwb

    width = len(header.labels)
    file = pynwb.NWBFile(header.description or "neuro130", str(uuid.uuid4()), datetime.now(UTC))
    if who := header.subject:
        file.subject = pynwb.file.Subject(
            subject_id=who.identifier, species=who.species, age=who.age, sex=who.sex
        )
    if header.sync:
        starts, sizes = np.array(header.sync).T
        edges = {"start_time": starts, "stop_time": starts + sizes}
        columns = [
            pynwb.core.VectorData(name, "In seconds", rows / header.rate_hz)
            for name, rows in edges.items()
        ]
        about = "While the chip's sync input was high"
        file.add_time_intervals(
            pynwb.epoch.TimeIntervals(name="sync", description=about, columns=columns)
        )
    device = file.create_device("neuro130")
    group = file.create_electrode_group("channels", "The chip's channels", "unknown", device)
    file.add_electrode_column("label", "The channel's name")
    file.add_electrode_column("channel_name", "The same, where SpikeInterface looks for it")
    for label in header.labels:
        file.add_electrode(group=group, location="unknown", label=label, channel_name=label)
    growing = pynwb.H5DataIO(
        np.zeros((0, width), np.float32),
        maxshape=(None, width),
        chunks=(max(1, _VALUES_AT_ONCE // width), width),
    )
    series = pynwb.ecephys.ElectricalSeries(
        name="ElectricalSeries",
        description="The decoded samples, referred to the electrodes. NaN marks a lost frame",
        data=growing,
        electrodes=file.create_electrode_table_region(list(range(width)), "Every channel"),
        rate=float(header.rate_hz),
        conversion=1e-6,
    )
    file.add_acquisition(series)
    with pynwb.NWBHDF5IO(path, "w") as stream:
        stream.write(file)
    with h5py.File(path, "a") as written:
        data = written["acquisition/ElectricalSeries/data"]
        for block in blocks:
            data.resize(len(data) + len(block), axis=0)
            data[len(data) - len(block) :] = block
    return [] if header.subject else ["It names no subject, which archives ask for: see --subject"]
