"""Open a recording of any supported format."""

from contextlib import AbstractContextManager
from pathlib import Path

from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.recordings.arrays import open_npy, open_wav
from neuro130.scripts.recordings.companions import RAW_ADVICE, refuse_companion
from neuro130.scripts.recordings.edf import open_edf
from neuro130.scripts.recordings.options import ReadOptions
from neuro130.scripts.recordings.raw import open_raw
from neuro130.scripts.recordings.text import open_table
from neuro130.scripts.recordings.text_layout import is_text
from neuro130.verification.replay.recording import Recording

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
    (b"\x02\x27\x91\xc6", "an Intan RHD file"),
    (b"\xac\x27\x91\xd6", "an Intan RHS file"),
    ((b"NEURALCD", b"NEURALSG", b"BRSMPGRP"), "a Blackrock NSx file"),
)
_RAW_EXTENSIONS = (".dat", ".bin", ".raw", ".eeg", ".lfp")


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
    start, options = require_file(path), options or ReadOptions()
    suffix, channels = path.suffix.lower(), options.raw_channels
    for mark, kind in _CONTAINERS:
        # Raw samples may start with gzip's two bytes by chance.
        if start.startswith(mark) and not (channels and suffix in _RAW_EXTENSIONS):
            raise InputError(f"{path}: it is {kind}: export it as EDF, BDF, WAV, NPY or CSV")
    by_content = (known for mark, known in _BY_CONTENT if start.startswith(mark))
    opener = next(by_content, _BY_EXTENSION.get(suffix))
    if opener is None and is_text(path):
        refuse_companion(path)
        opener = open_table
    if opener is None and channels:
        return open_raw(path, channels, options)
    if opener is None:
        raise InputError(
            f"{path}: it is not EDF, BDF, WAV, NPY or text. If it is raw, interleaved "
            f"little-endian int16, give {RAW_ADVICE}"
        )
    if channels:
        raise InputError(
            f"{path}: it is not raw int16, so it takes no --channels: choose with --columns"
        )
    return opener(path, options)
