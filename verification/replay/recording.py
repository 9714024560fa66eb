"""The model's input: a recording that is open for reading."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from neuro130.pdk_sky130.errors import InputError

Samples = NDArray[np.float64]  # [sample, channel]
RATE_RANGE_HZ = (1.0, 1e7)
MAX_UV = 1e9  # beyond a kilovolt a value is a fault, or a code for "missing"


@dataclass(frozen=True)
class Recording:
    path: Path
    labels: tuple[str, ...]
    rate_hz: float
    length: int
    scales_uv: tuple[float, ...]
    fetch: Callable[[int, int], Samples]  # rows from start to stop, in the file's units
    notes: tuple[str, ...] = ()  # what was taken, skipped or assumed
    files: tuple[Path, ...] = ()  # all that belong to it, if it has several

    def __post_init__(self) -> None:
        if self.length < 2:
            raise InputError(f"{self.path}: it holds fewer than two samples")
        if not RATE_RANGE_HZ[0] <= self.rate_hz <= RATE_RANGE_HZ[1]:
            raise InputError(f"{self.path}: its rate reads as {self.rate_hz:g} Hz: give --rate HZ")

    @property
    def duration_s(self) -> float:
        return self.length / self.rate_hz

    def read(self, start: int = 0, stop: int | None = None) -> Samples:
        """Rows from `start` to `stop`, in µV. A value that is not finite is refused."""
        stop = self.length if stop is None else min(stop, self.length)
        with np.errstate(over="ignore"):
            values: Samples = self.fetch(start, stop) * np.array(self.scales_uv)
        if not (usable := np.abs(values) <= MAX_UV).all():
            row, channel = np.argwhere(~usable)[0]
            raise InputError(
                f"{self.path}: row {start + row + 1} of {self.labels[channel]!r} is "
                f"{values[row, channel]:g} µV, which is no sample: mend it, check --scale, "
                "or leave the column out with --columns"
            )
        return values

    def blocks(self, rows: int) -> Iterator[Samples]:
        for start in range(0, self.length, rows):
            yield self.read(start, start + rows)
