"""The raw int16 that `replay` and `decode` write, with the JSON beside it."""

import json
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from neuro130.scripts.recordings.destinations import RAW_SUFFIXES, sidecar_path
from neuro130.scripts.recordings.labs import streams
from neuro130.scripts.recordings.labs.streams import Signals, Stream
from neuro130.scripts.recordings.raw import int16_rows


def find(path: Path) -> list[Stream]:
    data = path.with_suffix("") if path.suffix == ".json" else path
    if data.suffix.lower() not in RAW_SUFFIXES or not (sidecar := sidecar_path(data)).is_file():
        return []
    if b'"num_samples"' not in sidecar.read_bytes():
        return []
    return [Stream("signals", "", (data, sidecar), partial(_load, data, sidecar))]


def _load(data: Path, sidecar: Path, _: ExitStack) -> Signals:
    size, told = streams.require_data(data), json.loads(sidecar.read_bytes())
    if (told["dtype"], told["offset_to_uV"]) != ("int16", 0):
        raise ValueError(f"{sidecar.name} is not of int16 with no offset")
    columns = [streams.channel(name, "uV", n) for n, name in enumerate(told["channel_ids"], 1)]
    width = len(columns)
    length, notes = size // (2 * width), streams.cut_short(data, 2 * width)
    if length != told["num_samples"]:
        notes.append(f"Warning: it has {length} samples, and its header says {told['num_samples']}")
    if told["gaps"]:
        notes.append(f"Warning: its {len(told['gaps'])} gap(s) are played as zeros")
    gains, rate_hz = [float(told["gain_to_uV"])] * width, float(told["sampling_frequency"])
    return Signals(columns, gains, rate_hz, length, partial(int16_rows, data, width), notes)
