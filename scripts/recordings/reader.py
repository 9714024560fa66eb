"""Open a recording of any supported format."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path

from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.recordings.arrays import open_npy, open_wav
from neuro130.scripts.recordings.companions import RAW_ADVICE, missing_header, refuse_companion
from neuro130.scripts.recordings.edf import open_edf
from neuro130.scripts.recordings.labs.choice import FORMATS, open_streams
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
    (b"\x89HDF", "HDF5, and not named .nwb"),
    (b"MATLAB ", "a MATLAB file"),
    (b"\x02\x27\x91\xc6", "an Intan RHD file whose name does not end in .rhd"),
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


@contextmanager
def open_recording(path: Path, options: ReadOptions | None = None) -> Iterator[Recording]:
    """Use in a `with` statement. `path` may be any file or folder of a recording that has many."""
    options = options or ReadOptions()
    if not path.is_dir() and not path.is_file():
        require_file(path)
    as_raw = options.raw_channels and path.is_file() and path.suffix.lower() in _RAW_EXTENSIONS
    with ExitStack() as stack:
        if not as_raw and (recording := open_streams(path, options, stack)):
            if options.raw_channels:
                raise _not_raw(path)
            yield recording
        elif path.is_dir():
            raise InputError(f"{path}: the folder holds no recording of {FORMATS}: name a file")
        else:
            yield stack.enter_context(_open_file(path, options))


def _not_raw(path: Path) -> InputError:
    return InputError(
        f"{path}: it is not raw int16, so it takes no --channels: choose with --columns"
    )


def _open_file(path: Path, options: ReadOptions) -> AbstractContextManager[Recording]:
    """The format is taken from the content, else from the extension."""
    start = require_file(path)
    if options.stream is not None or options.segment not in (None, 1):
        raise InputError(f"{path}: --stream and --segment are for {FORMATS}")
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
            f"{path}: it is not EDF, BDF, WAV, NPY or text.{missing_header(path)} If it is raw, "
            f"interleaved little-endian int16, give {RAW_ADVICE}"
        )
    if channels:
        raise _not_raw(path)
    return opener(path, options)
