"""Write a recording in any of the formats, a block at a time, whole or not at all."""

import csv
import io
import math
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from neuro130.pdk_sky130 import ownership
from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.recordings.destinations import RAW_SUFFIXES, sidecar_path, with_sidecars
from neuro130.scripts.recordings.edf_writer import write_edf
from neuro130.scripts.recordings.extras import require_library
from neuro130.scripts.recordings.fixed_point import rows_to_thousandths
from neuro130.scripts.recordings.header import Header as Header
from neuro130.scripts.recordings.labels import written_labels
from neuro130.scripts.recordings.nwb_writer import write_nwb
from neuro130.scripts.recordings.raw_writer import write_raw
from neuro130.verification.replay.recording import Samples


def _write_csv(path: Path, header: Header, blocks: Iterable[Samples]) -> None:
    step_s = 1 / header.rate_hz
    decimals = next((n for n in range(9) if math.isclose(round(step_s, n), step_s)), 9)
    spelt_time = f"%.{decimals}f".__mod__
    headings = ["time (s)", *(f"{label} (uV)" for label in header.labels)]
    csv.writer(heading := io.StringIO(), lineterminator="\n").writerow(headings)
    with path.open("wb") as stream:
        stream.write(heading.getvalue().encode())
        written = 0
        for block in blocks:
            times = np.arange(written, written + len(block)) / header.rate_hz
            written += len(block)
            if header.off_grid:
                stream.write(rows_to_thousandths(times, decimals, block))
                continue
            # A converter gives few distinct values, so each is spelled only once.
            values, which = np.unique(block, return_inverse=True)
            spelled = np.array([f"{value:.7g}" for value in values.tolist()], object)
            rows = zip(times.tolist(), spelled[which.reshape(block.shape)].tolist(), strict=True)
            lines = (f"{spelt_time(time)},{','.join(row)}\n" for time, row in rows)
            stream.write("".join(lines).encode())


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


_WRITERS: dict[str, Callable[[Path, Header, Iterable[Samples]], list[str] | None]] = {
    ".csv": _write_csv,
    ".npy": _write_npy,
    ".edf": write_edf,
    ".nwb": write_nwb,
    **dict.fromkeys(RAW_SUFFIXES, write_raw),
}


def check_format(path: Path) -> None:
    """Refuse, before any work is done, a kind of file that cannot be written."""
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"--out {path}: the extension must be one of {', '.join(_WRITERS)}")
    if path.suffix.lower() == ".nwb":
        require_library("pynwb", "NWB")


def write_draft(
    drafts: ExitStack, path: Path, header: Header, blocks: Iterable[Samples]
) -> list[str]:
    """Write blocks of [sample, channel] in µV, and return what the user should know of the file.

    It moves into place as `drafts` closes. NaN marks a sample that is missing. EDF and raw int16
    need a scratch file if `blocks` is an iterator, which gives them only once.
    """
    # The samples are entered last, so that a full disk is reported under their name.
    *sidecars, draft = [
        drafts.enter_context(ownership.writing(each)) for each in reversed(with_sidecars([path]))
    ]
    header = replace(header, labels=written_labels(path, header.labels))
    notes = _WRITERS[path.suffix.lower()](draft, header, blocks)
    for sidecar in sidecars:
        sidecar_path(draft).replace(sidecar)
    return notes or []


def write_recording(path: Path, header: Header, blocks: Iterable[Samples]) -> list[str]:
    """As `write_draft`, for one file: whole or not at all, and never over one that is not ours."""
    check_format(path)
    with ExitStack() as drafts:
        return write_draft(drafts, path, header, blocks)
