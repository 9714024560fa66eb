"""Find the recording that a file or a folder belongs to, and open one stream of one segment."""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from neuro130.pdk_sky130.errors import InputError, SetupError
from neuro130.scripts.recordings.columns import choose_columns
from neuro130.scripts.recordings.extras import require_library
from neuro130.scripts.recordings.headings import microvolts_in
from neuro130.scripts.recordings.labs import brainvision, intan, nwb, open_ephys, own_raw, spikeglx
from neuro130.scripts.recordings.labs.streams import Signals, Stream
from neuro130.scripts.recordings.options import ReadOptions, choose_rate
from neuro130.verification.replay.recording import Recording, Samples

FORMATS = "Open Ephys binary, SpikeGLX, Intan RHD, BrainVision or NWB"
_BY_NEO = {
    "Open Ephys": open_ephys.find,
    "SpikeGLX": spikeglx.find,
    "Intan": intan.find,
    "BrainVision": brainvision.find,
}
_LISTED = 8
_VALUES_AT_ONCE = 1 << 20


@contextmanager
def _explained(place: str) -> Iterator[None]:
    """A library may fail in any way on a damaged file, and warns of what we do not read."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except SetupError:
        raise
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    except Exception as error:
        cause = str(error.args[-1] if len(error.args) > 1 else error).strip().partition("\n")[0]
        cause = f"its header lacks {cause}" if isinstance(error, KeyError) else cause
        raise InputError(f"{place}: it is damaged, or cannot be read: {cause[:200]}") from None


def _find(path: Path, stack: ExitStack) -> tuple[str, list[Stream]]:
    finders: dict[str, Callable[[Path], list[Stream]]] = {"raw int16": own_raw.find, **_BY_NEO}
    finders["NWB"] = partial(nwb.find, stack=stack)
    found: dict[str, list[Stream]] = {}
    for kind, find in finders.items():
        # An NWB file in a recorder's folder is a conversion of it, or an earlier replay.
        if not found or (path.is_dir() and kind != "NWB"):
            with _explained(f"{path}, as {kind}"):
                found |= {kind: streams} if (streams := find(path)) else {}
    if len(found) > 1:
        raise InputError(f"{path}: it holds recordings of {' and '.join(found)}: name one's file")
    return next(iter(found.items()), ("", []))


def _numbered(names: Sequence[str]) -> str:
    listed = ", ".join(f"{number} {name!r}" for number, name in enumerate(names[:_LISTED], 1))
    return listed + (f" and {len(names) - _LISTED} more" if len(names) > _LISTED else "")


def _of_segment(path: Path, streams: list[Stream], number: int | None) -> tuple[list[Stream], str]:
    names, number = list(dict.fromkeys(stream.segment for stream in streams)), number or 1
    if number > len(names):
        has = _numbered(names) if len(names) > 1 else "only one"
        raise InputError(f"{path}: it has no --segment {number}, but {has}")
    note = f"Segment {number} of {_numbered(names)}. Choose with --segment" * (len(names) > 1)
    return [stream for stream in streams if stream.segment == names[number - 1]], note


def _named(path: Path, streams: list[Stream], word: str) -> Stream:
    names = [stream.name for stream in streams]
    if word.isascii() and word.isdigit() and word not in names:
        matches = streams[int(word) - 1 : int(word)]
    else:
        matches = [stream for stream in streams if word == stream.name]
        matches = matches or [stream for stream in streams if word.lower() in stream.name.lower()]
    if len(matches) != 1:
        raise InputError(
            f"{path}: --stream {word!r} names {'several' if matches else 'no stream'}; give a name,"
            f" a part of one or a number from {_numbered(names)}"
        )
    return matches[0]


def _best(
    place: str, streams: list[Stream], band_hz: float | None, stack: ExitStack
) -> tuple[Stream, Signals, list[str]]:
    """The slowest neural stream that holds the band, else the fastest.

    A probe that has a stream of LFP has filtered the LFP out of its fast one.
    """
    loaded, faults = [], []
    for stream in streams:
        try:
            with _explained(f"{place}, stream {stream.name!r}"):
                loaded.append((stream, stream.load(stack)))
        except InputError as fault:
            faults.append(fault)
    if not loaded:
        raise faults[0]

    def rank(pair: tuple[Stream, Signals]) -> tuple[bool, bool, float]:
        rate_hz = float(f"{pair[1].rate_hz:.2g}")  # probes differ by their calibration
        holds = rate_hz >= 2 * (band_hz or math.inf)
        neural = any(column.role == "signal" for column in pair[1].columns)
        return not neural, not holds, rate_hz if holds else -rate_hz

    return *min(loaded, key=rank), [f"Warning: left out {fault}" for fault in faults]


def _scales(
    path: Path, signals: Signals, taken: list[int], options: ReadOptions
) -> tuple[tuple[float, ...], str]:
    stated = [signals.gains[at] * (microvolts_in(signals.columns[at].unit) or 0) for at in taken]
    listed = ", ".join(dict.fromkeys(f"{scale:.6g}" for scale in sorted(stated) if scale))
    if options.scale_uv is not None:
        overridden = f" (the file says {listed})" if listed else ""
        note = f"Scale: {options.scale_uv:g} µV a stored step, from --scale{overridden}"
        return (options.scale_uv,) * len(taken), note
    for at, scale in zip(taken, stated, strict=True):
        if not 0 < abs(scale) < math.inf:
            raise InputError(
                f"{path}: {signals.columns[at].label!r} has no gain in volts: give --scale"
                " UV_PER_UNIT, for one stored step, or leave it out with --columns"
            )
    return tuple(stated), f"Scale: {listed} µV a stored step, from the file"


def open_streams(path: Path, options: ReadOptions, stack: ExitStack) -> Recording | None:
    """None if `path` is no part of such a recording. It stays open as long as `stack` does."""
    kind, every = _find(path, stack)
    if not every:
        return None
    if kind in _BY_NEO:
        require_library("neo", kind)
    streams, segment_note = _of_segment(path, every, options.segment)
    candidates = streams if options.stream is None else [_named(path, streams, options.stream)]
    place = f"{path}, as {kind}"
    stream, signals, faults = _best(place, candidates, options.band_hz, stack)
    if signals.length < 2:
        raise InputError(f"{path}: it holds fewer than two samples")
    notes = [f"Format: {kind}", segment_note, *faults]
    if len(streams) > 1:
        names = _numbered([each.name for each in streams])
        notes.append(f"Stream {stream.name!r} of {names}. Choose with --stream")
    taken, column_notes = choose_columns(path, signals.columns, options)
    with _explained(place):
        timer = signals.timer() if signals.timer else None
    rate_hz, rate_note = (
        timer.choose_rate(path, None, options)
        if timer
        else choose_rate(path, signals.rate_hz, options)
    )
    scales, scale_note = _scales(path, signals, taken, options)
    notes += [*column_notes, rate_note, scale_note, *signals.notes]

    def fetch(start: int, stop: int) -> Samples:
        values, step = np.empty((stop - start, len(taken))), _VALUES_AT_ONCE // len(signals.columns)
        with _explained(place):
            for at in range(start, stop, step):
                values[at - start : at - start + step] = signals.fetch(
                    at, min(at + step, stop), taken
                )
        return values

    labels = tuple(signals.columns[at].label for at in taken)
    files = tuple(dict.fromkeys(file for each in every for file in each.files))
    told = tuple(filter(None, notes))
    return Recording(path, labels, rate_hz, signals.length, scales, fetch, told, files)
