"""A first pass over the samples, for the formats that have integers and no NaN."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from neuro130.scripts.recordings.header import Span
from neuro130.verification.replay.recording import Samples

INT16_MAX = 32767
_VALUES_AT_ONCE = 1 << 16


class Survey(NamedTuple):
    length: int
    peak_uv: float
    gaps: list[Span]


def _survey(blocks: Iterable[Samples]) -> Survey:
    length, peak_uv = 0, 0.0
    gaps: list[Span] = []
    for block in blocks:
        peak_uv = float(np.fmax.reduce(np.abs(block), axis=None, initial=peak_uv))
        missing = np.isnan(block).any(axis=1)
        edges = length + np.flatnonzero(np.diff(missing, prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2).tolist():
            start = gaps.pop()[0] if gaps and sum(gaps[-1]) == start else start
            gaps.append((start, stop - start))
        length += len(block)
    return Survey(length, peak_uv, gaps)


@contextmanager
def surveyed(
    blocks: Iterable[Samples], width: int, folder: Path
) -> Iterator[tuple[Survey, Iterable[Samples]]]:
    """The survey, and the blocks again. Those of an iterator wait in a scratch file in `folder`."""
    if not isinstance(blocks, Iterator):
        yield _survey(blocks), blocks
        return
    with tempfile.TemporaryFile(dir=folder) as scratch:

        def stored() -> Iterator[Samples]:
            scratch.seek(0)
            while data := scratch.read(4 * width * (_VALUES_AT_ONCE // width + 1)):
                yield np.frombuffer(data, np.float32).reshape(-1, width).astype(float)

        for block in blocks:
            scratch.write(block.astype(np.float32).tobytes())
        yield _survey(stored()), stored()
