"""The whole `replay` command against real time, for the second-order converter's 16 channels."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from neuro130.scripts.benchmarks.command import cost_of
from neuro130.scripts.benchmarks.rows import Row

_CHANNELS, _RATE_HZ = 16, 30_000


def second_order(folder: Path, seconds: int = 60) -> Iterator[Row]:
    """From a raw file to NPY, with start-up and the plot, once the circuits are simulated."""
    spec, source, log = (folder / f"real_time.{suffix}" for suffix in ("yaml", "dat", "log"))
    spec.write_text(f"chip: {{channels: {_CHANNELS}}}\nadc: {{architecture: second_order}}\n")
    rng = np.random.default_rng(0)
    with source.open("wb") as stream:
        for _ in range(seconds):
            rng.normal(0, 100, (_RATE_HZ, _CHANNELS)).astype("<i2").tofile(stream)
    common = "--spec", str(spec), "--mode", "wideband", "--out", str(folder / "real_time.npy")
    cost_of(log, "replay", "example", *common)
    raw = "--channels", str(_CHANNELS), "--rate", str(_RATE_HZ), "--scale", "1"
    cost = cost_of(log, "replay", source, *raw, *common)
    name = f"replay, second order: {seconds} s of {_CHANNELS} channels"
    yield Row(f"{name}, by the clock", seconds / cost.seconds, "x real time", least=1)
    yield Row(f"{name}, by CPU time", seconds / cost.cpu_seconds, "x real time", least=1)
