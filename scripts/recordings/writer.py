"""Write a recording as CSV, NPY, EDF+ or NWB, a block at a time, whole or not at all."""

import csv
import importlib.util
import math
import os
import re
import tempfile
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from neuro130.pdk_sky130 import ownership
from neuro130.pdk_sky130.errors import InputError, SetupError
from neuro130.scripts.recordings.edf_writer import survey, write_edf
from neuro130.scripts.recordings.fixed_point import rows_to_thousandths
from neuro130.scripts.recordings.labels import written_labels
from neuro130.verification.replay.recording import Samples

_VALUES_AT_ONCE = 1 << 16


@dataclass(frozen=True)
class Header:
    labels: Sequence[str]
    rate_hz: float
    description: str = ""
    off_grid: bool = False
    """Whether the values are nearly all distinct. CSV then has them to a nanovolt, for speed."""


def _write_csv(path: Path, header: Header, blocks: Iterable[Samples]) -> None:
    step_s = 1 / header.rate_hz
    decimals = next((n for n in range(9) if math.isclose(round(step_s, n), step_s)), 9)
    spelt_time = f"%.{decimals}f".__mod__
    with path.open("w", encoding="utf-8", newline="") as stream:
        headings = ["time (s)", *(f"{label} (uV)" for label in header.labels)]
        csv.writer(stream, lineterminator="\n").writerow(headings)
        written = 0
        for block in blocks:
            times = np.arange(written, written + len(block)) / header.rate_hz
            written += len(block)
            if header.off_grid:
                stream.write(rows_to_thousandths([*map(spelt_time, times.tolist())], block))
                continue
            # A converter gives few distinct values, so each is spelled only once.
            values, which = np.unique(block, return_inverse=True)
            spelled = np.array([f"{value:.7g}" for value in values.tolist()], object)
            rows = zip(times.tolist(), spelled[which.reshape(block.shape)].tolist(), strict=True)
            stream.write("".join(f"{spelt_time(time)},{','.join(row)}\n" for time, row in rows))


def _write_npy(path: Path, header: Header, blocks: Iterable[Samples]) -> None:
    with path.open("wb") as stream:

        def describe(length: int) -> None:
            # NumPy pads its header so that the first axis can grow in place.
            shape = (length, len(header.labels))
            stream.seek(0)
            np.lib.format.write_array_header_1_0(
                stream, {"descr": "<f4", "fortran_order": False, "shape": shape}
            )

        describe(0)
        written = 0
        for block in blocks:
            stream.write(block.astype("<f4").tobytes())
            written += len(block)
        describe(written)


def _write_edf(path: Path, header: Header, blocks: Iterable[Samples]) -> None:
    # The header needs the length and the range, so the samples are gone through twice.
    if not isinstance(blocks, Iterator):
        write_edf(path, header.labels, header.rate_hz, survey(blocks), blocks)
        return
    width = len(header.labels)
    with tempfile.TemporaryFile(dir=path.parent) as scratch:

        def stored() -> Iterator[Samples]:
            scratch.seek(0)
            while data := scratch.read(4 * width * (_VALUES_AT_ONCE // width + 1)):
                yield np.frombuffer(data, np.float32).reshape(-1, width).astype(float)

        for block in blocks:
            scratch.write(block.astype(np.float32).tobytes())
        write_edf(path, header.labels, header.rate_hz, survey(stored()), stored())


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
def _write_nwb(path: Path, header: Header, blocks: Iterable[Samples]) -> None:
    import h5py
    import pynwb

    width = len(header.labels)
    file = pynwb.NWBFile(header.description or "neuro130", str(uuid.uuid4()), datetime.now(UTC))
    device = file.create_device("neuro130")
    group = file.create_electrode_group("channels", "The chip's channels", "unknown", device)
    file.add_electrode_column("label", "The channel's name")
    for label in header.labels:
        file.add_electrode(group=group, location="unknown", label=label)
    growing = pynwb.H5DataIO(
        np.zeros((0, width), np.float32),
        maxshape=(None, width),
        chunks=(max(1, _VALUES_AT_ONCE // width), width),
    )
    series = pynwb.ecephys.ElectricalSeries(
        name="ElectricalSeries",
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


_WRITERS: dict[str, Callable[[Path, Header, Iterable[Samples]], None]] = {
    ".csv": _write_csv,
    ".npy": _write_npy,
    ".edf": _write_edf,
    ".nwb": _write_nwb,
}


def check_format(path: Path) -> None:
    """Refuse, before any work is done, a kind of file that cannot be written."""
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"--out {path}: the extension must be one of {', '.join(_WRITERS)}")
    if path.suffix.lower() == ".nwb" and importlib.util.find_spec("pynwb") is None:
        raise SetupError("NWB needs pynwb: install neuro130 with its nwb extra")


def write_draft(draft: Path, header: Header, blocks: Iterable[Samples]) -> None:
    """Write blocks of [sample, channel] in µV. NaN marks a sample that is missing.

    EDF needs a scratch file if `blocks` is an iterator, which gives them only once.
    """
    header = replace(header, labels=written_labels(draft, header.labels))
    _WRITERS[draft.suffix.lower()](draft, header, blocks)


def write_recording(path: Path, header: Header, blocks: Iterable[Samples]) -> None:
    """As `write_draft`, but whole or not at all, and never over a file that is not ours."""
    check_format(path)
    with ownership.writing(path) as draft:
        write_draft(draft, header, blocks)
