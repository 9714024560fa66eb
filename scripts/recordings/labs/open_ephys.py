"""Open Ephys binary: a `structure.oebin`, and a `continuous.dat` for each stream."""

import json
import re
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from neuro130.scripts.recordings.labs import streams
from neuro130.scripts.recordings.labs.streams import Signals, Stream

_HEADER = "structure.oebin"
_OWN_FILE = re.compile(
    r"structure\.oebin|continuous\.dat|sync_messages\.txt|settings(_\d+)?\.xml"
    r"|((synchronized_)?timestamps|sample_numbers|(channel_)?states|channels|full_words|text)\.npy"
)
_AUXILIARY = re.compile(r"(.*[_ -])?(ADC|AUX|AI|SYNC|TTL)[ _]?\d*")


def _headers(path: Path) -> list[Path]:
    if not path.is_dir() and not _OWN_FILE.fullmatch(path.name):
        return []
    for folder in (path, *path.parents[:4]):
        if (folder / _HEADER).is_file():
            return [folder / _HEADER]
    if path.suffix == ".xml":
        return streams.below(path.parent, _HEADER)
    return streams.below(path, _HEADER)


def find(path: Path) -> list[Stream]:
    path, found = path.absolute(), list[Stream]()
    top = path if path.is_dir() else path.parent
    for header in _headers(path):
        recording = header.parent
        node = recording.parent.parent
        # Record nodes run side by side, so they name streams and not segments.
        nodes = node.name.startswith("Record Node")
        session = node.parent if nodes else node
        place = session.relative_to(top) if session.is_relative_to(top) else Path()
        segment = str(place / recording.parent.name / recording.name)
        files = [*node.glob("settings*.xml"), *streams.below(recording, "*")]
        files = [file for file in files if _OWN_FILE.fullmatch(file.name)]
        here = {}
        for entry in json.loads(header.read_bytes())["continuous"]:
            folder = recording / "continuous" / entry["folder_name"]
            name = f"{node.name}/" * nodes + folder.name
            here[folder] = Stream(name, segment, files, partial(_load, folder, entry))
        named = [stream for folder, stream in here.items() if path.is_relative_to(folder)]
        found += named or here.values()
    return found


def _load(folder: Path, entry: dict[str, Any], stack: ExitStack) -> Signals:
    from neo.rawio import OpenEphysBinaryRawIO

    streams.require_data(data := folder / "continuous.dat")
    # neo is shown this stream alone, under plain names. It would refuse a folder that was renamed,
    # lacks its timestamps or has a damaged neighbour, and would split the channels by their names.
    root = streams.scratch_folder(stack)
    (alone := root / "experiment1/recording1/continuous/stream").mkdir(parents=True)
    (alone / data.name).symlink_to(data)
    np.save(alone / "sample_numbers.npy", [0])
    channels = [{**each, "channel_name": str(n)} for n, each in enumerate(entry["channels"])]
    stream = {**entry, "folder_name": alone.name, "channels": channels}
    (alone.parents[1] / _HEADER).write_text(json.dumps({"continuous": [stream], "events": []}))
    reader = OpenEphysBinaryRawIO(root)
    reader.parse_header()

    columns = []
    for number, each in enumerate(entry["channels"], 1):
        auxiliary = bool(_AUXILIARY.fullmatch(name := each["channel_name"]))
        unit = each["units"] or ("V" if auxiliary else "uV")
        columns.append(streams.channel(name, unit, number, auxiliary))
    length = reader.get_signal_size(0, 0, 0)
    notes = [*streams.cut_short(data, 2 * len(columns)), *_breaks(folder, length)]
    gains, rate_hz = reader.header["signal_channels"]["gain"], reader.get_signal_sampling_rate(0)
    return Signals(columns, gains.tolist(), rate_hz, length, streams.fetch_from(reader), notes)


def _breaks(folder: Path, length: int) -> list[str]:
    for name in ("sample_numbers.npy", "timestamps.npy"):  # the second before version 0.6
        with suppress(OSError, ValueError, EOFError, IndexError):
            numbers = np.load(folder / name, mmap_mode="r").reshape(-1)
            if numbers.dtype.kind in "iu":
                if len(numbers) > length:
                    return [f"Warning: it is cut short, at {length} of {len(numbers)} samples"]
                return streams.skipped(int(numbers[0]), int(numbers[-1]), len(numbers))
    return ["Its sample numbers are missing or damaged, so a break would not show"]
