"""BrainVision: a `.vhdr` header, a `.vmrk` of markers and a data file."""

import re
import tempfile
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path, PureWindowsPath

import numpy as np

from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.recordings.extras import require_library
from neuro130.scripts.recordings.labs import streams
from neuro130.scripts.recordings.labs.streams import Signals, Stream
from neuro130.verification.replay.recording import Samples

Sections = dict[str, dict[str, str]]
_PLAIN = {"DataFormat": "BINARY", "DataType": "TIMEDOMAIN", "DataOffset": "0", "TrailerSize": "0"}
_PLAIN |= {"SegmentHeaderSize": "0", "SegmentationType": "NOTSEGMENTED"}
_COMPANIONS = (".vhdr", ".vmrk", ".eeg", ".dat", ".seg")


def _text(path: Path) -> str:
    content = path.read_bytes()
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", "replace")


def _sections(path: Path) -> Sections:
    """neo reads only UTF-8, and trips over the free text that ends a header."""
    from neo.rawio.brainvisionrawio import read_brainvsion_soup

    with tempfile.NamedTemporaryFile() as copy:
        copy.write(_text(path).partition("[Comment]")[0].encode())
        copy.flush()
        found = read_brainvsion_soup(copy.name)
    return {
        name.title(): {key.strip(): value.strip() for key, value in section.items()}
        for name, section in found.items()
    }


def _headers(path: Path) -> list[Path]:
    if path.is_dir():
        return streams.below(path, "*.vhdr")
    if path.suffix.lower() == ".vhdr":
        return [path]
    if path.suffix.lower() not in _COMPANIONS:
        return []
    beside = [each for each in sorted(path.parent.glob("[!.]*.[vV][hH][dD][rR]")) if each.is_file()]
    mention = re.compile(rf"File\s*=\s*(.*[/\\])?{re.escape(path.name)}\s*$", re.MULTILINE)
    naming = [header for header in beside if mention.search(_text(header))]
    alike = [header for header in beside if header.stem == path.stem]
    if len(naming) > 1 or path.suffix.lower() != ".dat":  # any recorder's raw file may be a .dat
        return (alike or naming)[:1]
    return naming


def _companion(header: Path, stated: str | None, suffix: str) -> Path:
    """Files are often renamed with no change to the names in their header."""
    name = PureWindowsPath(stated or "").name.replace("$b", header.stem)
    named = header.parent / (name or header.stem + suffix)
    renamed = header.with_suffix(named.suffix)
    return renamed if renamed.is_file() and not named.is_file() else named


def _starts(markers: Path) -> tuple[list[int], list[str]]:
    """The first sample of each segment: a recording that was paused has several."""
    with suppress(OSError, LookupError, ValueError):
        marks = [mark.split(",") for mark in _sections(markers)["Marker Infos"].values()]
        later = (max(0, int(mark[2]) - 1) for mark in marks if mark[0] == "New Segment")
        return sorted({0, *later}), []
    return [0], [f"Its marker file, {markers.name}, is missing or damaged: a pause would not show"]


def find(path: Path) -> list[Stream]:
    if not (headers := _headers(path)):
        return []
    header = streams.only_one(headers)
    require_library("neo", "BrainVision")
    sections = _sections(header)
    data = _companion(header, sections["Common Infos"].get("DataFile"), ".eeg")
    markers = _companion(header, sections["Common Infos"].get("MarkerFile"), ".vmrk")
    if path.is_file() and path.suffix.lower() not in (".vhdr", ".vmrk") and path != data:
        raise InputError(f"{header.name} describes {data.name}, not this file")
    starts, notes = _starts(markers)
    notes.insert(0, f"Samples: from {data.name}")
    load = partial(_load, sections, data, notes)
    return [
        Stream("signals", f"from sample {a + 1}", (header, data, markers), partial(load, a, b))
        for a, b in zip(starts, [*starts[1:], None], strict=True)
    ]


def _load(
    sections: Sections, data: Path, notes: list[str], first: int, end: int | None, stack: ExitStack
) -> Signals:
    from neo.rawio import BrainVisionRawIO

    streams.require_data(data)
    form = {"DataOrientation": "MULTIPLEXED", "BinaryFormat": "INT_16"}
    form |= sections["Common Infos"] | sections.get("Binary Infos", {})
    for key, plain in _PLAIN.items():
        if form.get(key, plain).upper() != plain:
            raise InputError(f"its {key} is {form[key]}, not {plain}: export it as EDF")
    described = {key.title(): value for key, value in sections["Channel Infos"].items()}
    columns, gains = [], []
    for number in range(1, int(form["NumberOfChannels"]) + 1):
        name, _, step, unit, *_ = *described[f"Ch{number}"].split(","), "", "", ""
        columns.append(streams.channel(name.replace(r"\1", ","), unit or "µV", number))
        gains.append(float(step or 1))

    # neo is told only how the samples lie. It needs a marker file and every optional field, and
    # leaves the resolution out of floating-point samples.
    folder = streams.scratch_folder(stack)
    (folder / "data").symlink_to(data.absolute())
    (folder / "markers").write_text("[Marker Infos]\n")
    keys = "DataOrientation", "NumberOfChannels", "SamplingInterval"
    lines = ["[Common Infos]", "DataFile=data", "MarkerFile=markers", "DataFormat=BINARY"]
    lines += [f"{key}={form[key]}" for key in keys]
    lines += ["[Binary Infos]", f"BinaryFormat={form['BinaryFormat']}", "[Channel Infos]"]
    lines += [f"Ch{at + 1}={at}" for at in range(len(columns))]
    (folder / "plain.vhdr").write_text("\n".join(lines), encoding="utf-8")
    reader = BrainVisionRawIO(folder / "plain.vhdr")
    reader.parse_header()

    kind = np.dtype(reader.header["signal_channels"]["dtype"][0])
    length = reader.get_signal_size(0, 0, 0)
    damage = streams.cut_short(data, kind.itemsize * len(columns))
    if (promised := int(form.get("DataPoints") or 0) or length) != length:
        damage.append(f"Warning: it has {length} samples, and its header says {promised}")
    if damage and form["DataOrientation"] == "VECTORIZED":
        raise InputError(f"{data.name} has the wrong size, so its channels cannot be told apart")
    swapped = kind.kind == "i" and form.get("UseBigEndianOrder") == "YES"

    def fetch(start: int, stop: int, taken: list[int]) -> Samples:
        stored = reader.get_analogsignal_chunk(0, 0, first + start, first + stop, 0, taken)
        values: Samples = (stored.byteswap() if swapped else stored).astype(float)
        return values

    rate_hz, stop = reader.get_signal_sampling_rate(0), min(end or length, length)
    return Signals(columns, gains, rate_hz, stop - first, fetch, [*notes, *damage])
