"""Write raw, interleaved little-endian int16, and its gain and rate as JSON beside it."""

import json
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from neuro130.scripts.recordings.destinations import sidecar_path
from neuro130.scripts.recordings.header import Header
from neuro130.scripts.recordings.survey import INT16_MAX, surveyed
from neuro130.verification.replay.recording import Samples

_EXACT = 0.01  # of a step: more than single precision leaves


def _gain_uv(step_uv: float, reach_uv: float) -> float:
    """The finest that holds `reach_uv`, of `step_uv` times a power of two: codes stay whole."""
    return step_uv * 2.0 ** int(np.ceil(np.log2(reach_uv / step_uv / INT16_MAX)))


def write_raw(path: Path, header: Header, blocks: Iterable[Samples]) -> list[str]:
    """The gain follows from the chip's settings, so that files of one mode can be joined."""
    width, step_uv, worst = len(header.labels), header.step_uv or 1.0, 0.0
    with surveyed(blocks, width, path.parent) as (found, again), path.open("wb") as stream:
        range_uv = header.full_scale_uv or found.peak_uv or 1.0
        gain_uv = _gain_uv(step_uv, max(range_uv, found.peak_uv))
        for block in again:
            steps = (np.nan_to_num(block) if found.gaps else block) / gain_uv
            whole = np.rint(steps)
            if worst < _EXACT:
                worst = float(np.abs(steps - whole).max(initial=0))
            stream.write(whole.astype("<i2").tobytes())
    # The first six are the keywords of SpikeInterface's `read_binary`.
    described = {
        "sampling_frequency": header.rate_hz,
        "num_channels": width,
        "dtype": "int16",
        "gain_to_uV": gain_uv,
        "offset_to_uV": 0.0,
        "channel_ids": list(header.labels),
        "num_samples": found.length,
        "gaps": found.gaps,
        "sync": list(header.sync),
        "description": header.description,
    }
    sidecar_path(path).write_text(json.dumps(described, indent=1) + "\n", encoding="ascii")
    notes = [
        f"int16 at {gain_uv:.7g} µV a step, as {sidecar_path(path).name} says."
        f" For Kilosort: n_chan_bin {width}, fs {header.rate_hz:.10g}"
    ]
    if gain_uv > (usual_uv := _gain_uv(step_uv, range_uv)):
        notes.append(
            f"Warning: to hold a peak of {found.peak_uv:.0f} µV, the step is coarser than this"
            f" mode's usual {usual_uv:.7g} µV"
        )
    if worst >= _EXACT:
        notes.append(
            f"16 bits cannot hold these samples exactly: they are rounded by up to"
            f" {gain_uv / 2:.2g} µV. .npy and .nwb keep them whole"
        )
    return notes
