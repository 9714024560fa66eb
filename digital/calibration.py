"""A die's measured gain and offset in each channel."""

import json
import math
from dataclasses import dataclass, fields
from os import PathLike
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from neuro130.pdk_sky130.errors import InputError

GAIN_RANGE = 0.5, 2.0  # beyond these it is a percentage, a level in dB or a dead channel


def reasons(error: ValidationError) -> str:
    return "; ".join(
        f"{'.'.join(map(str, each['loc']))}: {each['msg']}"
        if each["loc"]
        else each["msg"].removeprefix("Value error, ")
        for each in error.errors()
    )


@dataclass(frozen=True)
class Calibration:
    """Three keys of a die's tuning.json. Either list may be empty. Channel 0 is first."""

    channel_gains: tuple[float, ...] = ()
    """What a channel reads at `full_scale_uv`, over its true input."""
    channel_offsets_uv: tuple[float, ...] = ()
    """What it reads at `full_scale_uv`, with no input."""
    full_scale_uv: float | None = None
    """At which they were read. None is the decoder's own."""

    def __post_init__(self) -> None:
        gains, offsets = self.channel_gains, self.channel_offsets_uv
        if wrong := [gain for gain in gains if not GAIN_RANGE[0] <= gain <= GAIN_RANGE[1]]:
            span = "{:g} to {:g}".format(*GAIN_RANGE)
            raise InputError(f"channel_gains must be ratios from {span}, not {wrong[0]:g}")
        if not all(map(math.isfinite, offsets)):
            raise InputError("channel_offsets_uv must be finite numbers")
        if gains and offsets and len(gains) != len(offsets):
            raise InputError(
                f"channel_gains has {len(gains)} channels, and channel_offsets_uv {len(offsets)}"
            )
        if self.full_scale_uv is not None and not 0 < self.full_scale_uv < math.inf:
            raise InputError(f"full_scale_uv must be a positive number, not {self.full_scale_uv:g}")

    @property
    def channels(self) -> int:
        """0 if nothing was measured."""
        return len(self.channel_gains or self.channel_offsets_uv)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Calibration":
        """From a die's tuning.json, or from a JSON file that has only these keys."""
        try:
            text = Path(path).read_text(encoding="utf-8-sig", errors="replace")
            given, keys = json.loads(text), [each.name for each in fields(cls)]
            if not isinstance(given, dict):
                raise InputError("it is no JSON object")
            if "format" not in given and (unknown := [key for key in given if key not in keys]):
                raise InputError(f"{unknown[0]!r} is unknown; the keys are {', '.join(keys)}")
            found = TypeAdapter(cls).validate_json(text, strict=True)
            if not found.channels:
                raise InputError("it has neither channel_gains nor channel_offsets_uv")
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        except ValidationError as error:
            raise InputError(f"{path}: not a calibration: {reasons(error)}") from None
        except (InputError, ValueError, RecursionError) as error:
            raise InputError(f"{path}: not a calibration: {error}") from None
        return found
