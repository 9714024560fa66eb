"""What a user may say about how to read a recording."""

import math
from dataclasses import dataclass
from pathlib import Path

from neuro130.pdk_sky130.errors import InputError
from neuro130.verification.replay.recording import RATE_RANGE_HZ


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
    stream: str | None = None
    segment: int | None = None  # from 1
    band_hz: float | None = None  # the top of the mode's band, by which a stream is chosen

    def __post_init__(self) -> None:
        low, high = RATE_RANGE_HZ
        if self.rate_hz is not None and not low <= self.rate_hz <= high:
            raise InputError(f"--rate must be from {low:g} to {high:g} Hz, not {self.rate_hz:g}")
        if self.scale_uv is not None and not 0 < abs(self.scale_uv) < math.inf:
            raise InputError(f"--scale must be finite and not zero, not {self.scale_uv:g}")
        if self.raw_channels is not None and self.raw_channels < 1:
            raise InputError(f"--channels must be 1 or more, not {self.raw_channels}")
        if self.segment is not None and self.segment < 1:
            raise InputError(f"--segment counts from 1, and cannot be {self.segment}")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be '.' or ',', not {self.decimal!r}")


def choose_rate(path: Path, stated_hz: float | None, options: ReadOptions) -> tuple[float, str]:
    """The rate to use, and a note that says where it came from."""
    if options.rate_hz is not None:
        differs = stated_hz is not None and not math.isclose(stated_hz, options.rate_hz)
        overridden = f" (the file says {stated_hz:g} Hz)" if differs else ""
        return options.rate_hz, f"Rate: {options.rate_hz:g} Hz, from --rate{overridden}"
    if stated_hz is None:
        raise InputError(f"{path}: it does not state its sample rate: give --rate HZ")
    return stated_hz, f"Rate: {stated_hz:g} Hz, from the file"
