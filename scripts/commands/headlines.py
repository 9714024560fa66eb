"""The analog figures that a run prints as soon as it has them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from neuro130.verification.results import Results

_LINES = {
    "front_end": "amplifier, {mode}: {gain}, {highpass} to {lowpass}, {noise}, {power}",
    "recorded": "recorded, {mode}: {noise} shorted, {noise_with_electrode} behind the electrode",
}


def headlines(results: Results) -> Iterator[str]:
    """A line for each mode of which one step's results have all the figures."""
    for name, noise in results.figures.items():
        found = re.fullmatch(r"(\w+)\.(\w+)\.noise", name)
        if found and (line := _LINES.get(found[1])):
            keys = re.findall(r"\{(\w+)\}", line)[1:]
            figures = {key: results.figures.get(f"{found[1]}.{found[2]}.{key}") for key in keys}
            texts = {key: f"{each.value:.4g} {each.unit}" for key, each in figures.items() if each}
            if len(texts) == len(keys):
                yield f"{line.format(mode=found[2], **texts)} ({noise.source})"
