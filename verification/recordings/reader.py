"""Open a recording of any supported format."""

from contextlib import AbstractContextManager
from pathlib import Path

from neuro130.pdk_sky130.errors import InputError
from neuro130.verification.recordings.arrays import open_npy, open_wav
from neuro130.verification.recordings.edf import open_edf
from neuro130.verification.recordings.recording import ReadOptions, Recording
from neuro130.verification.recordings.text import open_table

_BY_CONTENT = (
    (b"\x93NUMPY", open_npy),
    ((b"RIFF", b"RIFX", b"RF64"), open_wav),
    (b"\xffBIOSEMI", open_edf),
)
_BY_EXTENSION = {".npy": open_npy, ".wav": open_wav, ".edf": open_edf, ".bdf": open_edf}
_CONTAINERS = (
    (b"PK\x03\x04", "a zip archive, such as XLSX or NPZ"),
    (b"\x1f\x8b", "compressed with gzip"),
    (b"\x89HDF", "HDF5"),
    (b"MATLAB ", "a MATLAB file"),
)


def require_file(path: Path) -> bytes:
    """The first bytes of an input file, which must exist and hold something."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: it is not a regular file")
    try:
        with path.open("rb") as stream:
            start = stream.read(8)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if not start:
        raise InputError(f"{path}: it is empty")
    return start


def open_recording(
    path: Path, options: ReadOptions | None = None
) -> AbstractContextManager[Recording]:
    """Use in a `with` statement. The format is taken from the content, else from the extension."""
    start = require_file(path)
    for mark, kind in _CONTAINERS:
        if start.startswith(mark):
            raise InputError(f"{path}: it is {kind}: export it as EDF, BDF, WAV, NPY or CSV")
    by_extension = _BY_EXTENSION.get(path.suffix.lower(), open_table)
    opener = next((known for mark, known in _BY_CONTENT if start.startswith(mark)), by_extension)
    return opener(path, options or ReadOptions())
