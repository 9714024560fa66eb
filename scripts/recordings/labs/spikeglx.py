"""SpikeGLX: a `.meta` and a `.bin` for each stream."""

import re
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.recordings.labs import streams
from neuro130.scripts.recordings.labs.streams import Signals, Stream
from neuro130.scripts.recordings.raw import int16_rows

_NAME = re.compile(r"(.*?)(?:\.(imec\d*\.(?:ap|lf)|nidq|obx\d*\.obx))?$")
_NEURAL = ("AP", "LF", "MN")


def _is_header(path: Path) -> bool:
    return path.is_file() and b"nSavedChans" in path.read_bytes()


def find(path: Path) -> list[Stream]:
    if path.is_dir():
        top, headers = path, streams.below(path, "*.meta")
    else:
        top, headers = path.parent, [path.with_suffix(".meta")] * (path.suffix in (".meta", ".bin"))
    found = []
    for header in filter(_is_header, headers):
        run, name = _NAME.findall(header.stem)[0]
        # Each probe may have a folder of its own.
        own = re.search(r"_imec\d+$", header.parent.name) and header.parent != top
        segment = (header.parents[bool(own)] / run).relative_to(top)
        files = header, header.with_suffix(".bin")
        found.append(Stream(name or run, str(segment), files, partial(_load, *files)))
    return found


def _as_neo_expects(meta: dict[str, Any], names: list[str]) -> dict[str, Any]:
    """neo takes the band from the file's first name, a probe's last channel for its sync, and the
    nth gain of the probe's table for the nth channel saved. None of these need hold."""
    if "imSampRate" not in meta:
        return meta | {"fileName": f"a_g0_t0.{'obx0.obx' if 'obSampRate' in meta else 'nidq'}.bin"}
    band = "ap" if int(meta["snsApLfSy"].split(",")[0]) else "lf"
    sites, table = [int(name[2:]) for name in names if name[:2] in _NEURAL], meta.get("imroTbl", [])
    first_kind = {"imDatPrb_pn": "NP1010"} if meta.get("imDatPrb_type", "0") == "0" else {}
    return {
        **first_kind,
        **meta,
        "fileName": f"a_g0_t0.imec0.{band}.bin",
        "nSavedChans": len(sites) + 1,
        "imroTbl": [table[site] for site in sites if site < len(table)],
    }


def _load(header: Path, data: Path, _: ExitStack) -> Signals:
    from neo.rawio.spikeglxrawio import extract_stream_info, read_meta_file

    size, meta = streams.require_data(data), read_meta_file(header)
    names = [entry.partition(";")[0] for entry in meta["snsChanMap"]]
    if len(names) != int(meta["nSavedChans"]):
        raise InputError(f"{header.name} names {len(names)} of {meta['nSavedChans']} channels")
    info = extract_stream_info(header, _as_neo_expects(meta, names))
    columns, gains = [], []
    for at, name in enumerate(names):
        digital = name[:2] in ("SY", "XD")
        unit = None if digital else info["units"]
        columns.append(streams.channel(name, unit, at + 1, name[:2] not in _NEURAL))
        gains.append(1.0 if digital else float(info["channel_gains"][at]))
    notes = streams.cut_short(data, 2 * len(names))
    if (promised := int(meta.get("fileSizeBytes", size))) != size:
        notes.append(f"Warning: {data.name} has {size} bytes, and its header says {promised}")
    fetch = partial(int16_rows, data, len(names))
    return Signals(columns, gains, info["sampling_rate"], size // (2 * len(names)), fetch, notes)
