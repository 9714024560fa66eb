"""A recording that is open for reading, and what a user may say about how to read it."""

import math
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
class ReadOptions:
    """The flags of `neuro130 replay`. Each overrides what the file says."""

    rate_hz: float | None = None
    scale_uv: float | None = None
    columns: str | None = None
    separator: str | None = None
    decimal: str | None = None
    max_channels: int | None = None
    raw_channels: int | None = None

    def __post_init__(self) -> None:
        low, high = RATE_RANGE_HZ
        if self.rate_hz is not None and not low <= self.rate_hz <= high:
            raise InputError(f"--rate must be from {low:g} to {high:g} Hz, not {self.rate_hz:g}")
        if self.scale_uv is not None and not 0 < abs(self.scale_uv) < math.inf:
            raise InputError(f"--scale must be finite and not zero, not {self.scale_uv:g}")
        if self.raw_channels is not None and self.raw_channels < 1:
            raise InputError(f"--channels must be 1 or more, not {self.raw_channels}")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be '.' or ',', not {self.decimal!r}")


@dataclass(frozen=True)
class Recording:
    path: Path
    labels: tuple[str, ...]
    rate_hz: float
    length: int
    scales_uv: tuple[float, ...]
    fetch: Callable[[int, int], Samples]  # rows from start to stop, in the file's units
    notes: tuple[str, ...] = ()  # what was taken, skipped or assumed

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


def choose_rate(path: Path, stated_hz: float | None, options: ReadOptions) -> tuple[float, str]:
    """The rate to use, and a note that says where it came from."""
    if options.rate_hz is not None:
        differs = stated_hz is not None and not math.isclose(stated_hz, options.rate_hz)
        overridden = f" (the file says {stated_hz:g} Hz)" if differs else ""
        return options.rate_hz, f"Rate: {options.rate_hz:g} Hz, from --rate{overridden}"
    if stated_hz is None:
        raise InputError(f"{path}: it does not state its sample rate: give --rate HZ")
    return stated_hz, f"Rate: {stated_hz:g} Hz, from the file"
