"""Intan RHD: one file, or an `info.rhd` with a file for each kind of signal or each channel."""

import re
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np

from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.recordings.labs import streams
from neuro130.scripts.recordings.labs.streams import Fetch, Signals, Stream
from neuro130.scripts.recordings.raw import int16_rows
from neuro130.verification.replay.recording import Samples

_MARK = b"\x02\x27\x91\xc6"
_INFO = "info.rhd"
_OWN_FILE = re.compile(
    r"(amplifier|auxiliary|supply|analogin|digital(in|out)|time|(amp|aux|vdd|board)-.+)\.dat"
)


def find(path: Path) -> list[Stream]:
    top, headers = path.parent, [path] * (path.suffix.lower() == ".rhd")
    if path.is_dir():
        top, headers = path, streams.below(path, "*.rhd")
    elif _OWN_FILE.fullmatch(path.name) and (top / _INFO).is_file():
        headers = [top / _INFO]
    found = []
    for header in headers:
        files = [header, *(f for f in header.parent.iterdir() if _OWN_FILE.fullmatch(f.name))]
        segment = str(header.relative_to(top))
        found.append(Stream("amplifier", segment, files, partial(_load, header)))
    return found


def _load(header: Path, _: ExitStack) -> Signals:
    # neo's reader proper holds every timestamp in memory, and refuses a file that was cut short.
    from neo.rawio.intanrawio import read_rhd

    with header.open("rb") as stream:
        if stream.read(len(_MARK)) != _MARK:
            raise InputError(f"{header.name} does not start as an RHD file does")
    settings, channels, fields, start, *_rest = read_rhd(header, "header-attached")
    if not (amplifiers := [each for each in channels if each["signal_type"] == 0]):
        raise InputError(f"{header.name} has no amplifier channel")
    names = [each["native_channel_name"] for each in amplifiers]
    if header.stat().st_size > start:
        zero = -amplifiers[0]["offset"] / amplifiers[0]["gain"]
        length, fetch, notes = _attached(header, np.dtype(fields), start, names, zero)
    else:
        length, fetch, notes = _beside(header.parent, names)
    if others := len(channels) - len(amplifiers):
        notes.append(f"Left out: {others} auxiliary, supply or board channel(s)")
    columns = [
        streams.channel(each["custom_channel_name"] or name, each["units"], number)
        for number, (each, name) in enumerate(zip(amplifiers, names, strict=True), 1)
    ]
    gains = [each["gain"] for each in amplifiers]
    return Signals(columns, gains, float(settings["sampling_rate"]), length, fetch, notes)


def _attached(
    path: Path, block: np.dtype[np.void], start: int, names: list[str], zero: float
) -> tuple[int, Fetch, list[str]]:
    if not (count := (path.stat().st_size - start) // block.itemsize):
        raise InputError(f"{path.name} holds no whole block of samples")
    (rows,) = block["timestamp"].shape

    def blocks(first: int, stop: int) -> np.ndarray:
        return np.fromfile(path, block, stop - first, offset=start + first * block.itemsize)

    def fetch(low: int, high: int, taken: list[int]) -> Samples:
        found = blocks(low // rows, -(-high // rows))
        values: Samples = np.stack([found[names[at]].ravel() for at in taken], axis=1) - zero
        return values[low % rows :][: high - low]

    first, last = blocks(0, 1)["timestamp"][0, 0], blocks(count - 1, count)["timestamp"][0, -1]
    notes = streams.cut_short(path, block.itemsize, start)
    return count * rows, fetch, notes + streams.skipped(int(first), int(last), count * rows)


def _beside(folder: Path, names: list[str]) -> tuple[int, Fetch, list[str]]:
    files, notes = [folder / f"amp-{name}.dat" for name in names], []
    if (joint := folder / "amplifier.dat").is_file() or not any(map(Path.is_file, files)):
        length = streams.require_data(joint) // (2 * len(names))
        fetch: Fetch = partial(int16_rows, joint, len(names))
        notes += streams.cut_short(joint, 2 * len(names))
    else:
        length = min(lengths := {streams.require_data(file) // 2 for file in files})
        if len(lengths) > 1:
            notes.append(
                f"Warning: its channels' files differ in length: {length} samples are read"
            )

        def fetch(low: int, high: int, taken: list[int]) -> Samples:
            return np.hstack([int16_rows(files[at], 1, low, high, [0]) for at in taken])

    if (times := folder / "time.dat").is_file() and (count := times.stat().st_size // 4):
        numbers = np.memmap(times, "<i4", "r", shape=(count,))
        notes += streams.skipped(int(numbers[0]), int(numbers[-1]), count)
        if count > length:
            notes.append(f"Warning: it is cut short, at {length} of {count} samples")
    else:
        notes.append("Its time.dat is missing, so a break would not show")
    return length, fetch, notes
