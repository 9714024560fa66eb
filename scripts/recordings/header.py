"""What is written with a recording's samples."""

from collections.abc import Sequence
from dataclasses import dataclass

from neuro130.scripts.recordings.subject import Subject

Span = tuple[int, int]  # a first sample, and a number of samples


@dataclass(frozen=True)
class Header:
    labels: Sequence[str]
    rate_hz: float
    description: str = ""
    off_grid: bool = False
    """Whether the values are nearly all distinct. CSV then has them to a nanovolt, for speed."""
    step_uv: float | None = None
    """From one code of a conversion to the next."""
    full_scale_uv: float | None = None
    subject: Subject | None = None
    sync: Sequence[Span] = ()
