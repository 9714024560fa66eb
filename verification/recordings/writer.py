"""Write a recording as CSV, NPY, EDF+ or NWB, a block at a time, whole or not at all."""

import csv
import importlib.util
import math
import tempfile
import uuid
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from neuro130.pdk_sky130.errors import InputError, SetupError
from neuro130.pdk_sky130.files import atomic_path
from neuro130.verification.recordings.edf import write_edf
from neuro130.verification.recordings.recording import Samples


@dataclass(frozen=True)
class Header:
    labels: Sequence[str]
    rate_hz: float
    description: str = ""


def _write_csv(path: Path, header: Header, blocks: Iterable[Samples]) -> None:
    step_s = 1 / header.rate_hz
    decimals = next((n for n in range(9) if math.isclose(round(step_s, n), step_s)), 9)
    with path.open("w", encoding="utf-8", newline="") as stream:
        headings = ["time (s)", *(f"{label} (uV)" for label in header.labels)]
        csv.writer(stream, lineterminator="\n").writerow(headings)
        written = 0
        for block in blocks:
            times = np.arange(written, written + len(block)) / header.rate_hz
            # A converter gives few distinct values, so each is spelled only once.
            values, which = np.unique(block, return_inverse=True)
            spelled = np.array([f"{value:.7g}" for value in values.tolist()], object)
            rows = zip(times.tolist(), spelled[which.reshape(block.shape)].tolist(), strict=True)
            stream.write("".join(f"{time:.{decimals}f},{','.join(row)}\n" for time, row in rows))
            written += len(block)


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
    # The header needs the length and the range, so the samples wait in a scratch file.
    width, length, peak_uv = len(header.labels), 0, 0.0
    gaps: list[tuple[int, int]] = []
    with tempfile.TemporaryFile(dir=path.parent) as scratch:
        for block in blocks:
            scratch.write(block.astype(np.float32).tobytes())
            peak_uv = max(peak_uv, float(np.abs(np.nan_to_num(block)).max(initial=0)))
            missing = np.isnan(block).any(axis=1)
            edges = length + np.flatnonzero(np.diff(missing, prepend=False, append=False))
            for start, stop in edges.reshape(-1, 2).tolist():
                start = gaps.pop()[0] if gaps and sum(gaps[-1]) == start else start
                gaps.append((start, stop - start))
            length += len(block)

        def fetch(start: int, stop: int) -> Samples:
            scratch.seek(4 * width * start)
            data = scratch.read(4 * width * (stop - start))
            return np.frombuffer(data, np.float32).reshape(-1, width).astype(float)

        write_edf(path, header.labels, header.rate_hz, length, peak_uv, gaps, fetch)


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
        chunks=(max(1, (1 << 16) // width), width),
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


def check_destination(path: Path, source: Path | None = None) -> None:
    """Refuse, before any work is done, a path that `write_recording` cannot or must not write."""
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"--out {path}: the extension must be one of {', '.join(_WRITERS)}")
    if path.is_dir():
        raise InputError(f"--out {path}: it is a folder")
    if source is not None and path.exists() and source.exists() and path.samefile(source):
        raise InputError(f"--out {path}: that would overwrite the input")
    if path.suffix.lower() == ".nwb" and importlib.util.find_spec("pynwb") is None:
        raise SetupError("NWB needs pynwb: install neuro130 with its nwb extra")


def write_recording(path: Path, header: Header, blocks: Iterable[Samples]) -> None:
    """Write blocks of [sample, channel] in µV. NaN marks a sample that is missing."""
    check_destination(path)
    with atomic_path(path) as draft:
        _WRITERS[path.suffix.lower()](draft, header, blocks)
