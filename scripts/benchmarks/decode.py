"""How fast `decode -` follows a pipe of 16 second-order channels, and in how much memory."""

import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from neuro130.digital.frames import frame_bits
from neuro130.digital.second_order_timing import CLOCK_HZ, MIDDLE_CODE, SecondOrderTiming
from neuro130.pdk_sky130.errors import Neuro130Error
from neuro130.scripts.benchmarks.rows import Row

_CHANNELS = 16
_FRAME_BITS = 546  # with the idle ones, at the default serial clock
_TIMING = SecondOrderTiming()
_LENGTHS_S = 10, 60
# The system's own account of a child's peak memory starts from its parent's.
_MEASURED = """
import atexit, pathlib, time
from neuro130.scripts.cli import main
status = pathlib.Path("/proc/self/status")
peak_kb = lambda: status.read_text().partition("VmHWM:")[2].split()[0]
atexit.register(lambda: print(time.process_time(), peak_kb()))
main()
"""


class Cost(NamedTuple):
    cpu_s: float
    peak_mb: float


def write_stream(path: Path, seconds: int) -> None:
    """Noise of 50 µVrms."""
    rng, frames = np.random.default_rng(0), round(_TIMING.frame_rate(CLOCK_HZ))
    codes = np.rint(rng.normal(MIDDLE_CODE, 50 / _TIMING.step_uv(), (frames, _CHANNELS)))
    with path.open("wb") as stream:
        for second in range(seconds):
            bits = frame_bits(codes.astype(np.int64), _TIMING, second * frames)
            padded = np.pad(bits, ((0, 0), (0, _FRAME_BITS - bits.shape[1])))
            stream.write(np.packbits(padded).tobytes())


def piped(capture: Path, out: Path) -> Cost:
    """Of the whole command, with its start-up."""
    command = [sys.executable, "-P", "-c", _MEASURED, "decode", "-", "--out", str(out)]
    with subprocess.Popen(["cat", capture], stdout=subprocess.PIPE) as source:
        run = subprocess.run(
            command, stdin=source.stdout, capture_output=True, text=True, cwd=out.parent
        )
    if run.returncode:
        raise Neuro130Error(f"decode failed: {run.stdout}{run.stderr}")
    cpu_s, peak_kb = run.stdout.split()[-2:]
    return Cost(float(cpu_s), float(peak_kb) * 1024 / 1e6)


def from_a_pipe(
    folder: Path, suffixes: Sequence[str] = (".npy", ".dat", ".edf", ".csv")
) -> Iterator[Row]:
    captures = [folder / f"{seconds}s.bin" for seconds in _LENGTHS_S]
    for capture, seconds in zip(captures, _LENGTHS_S, strict=True):
        write_stream(capture, seconds)
    for suffix in suffixes:
        short, long = (piped(capture, capture.with_suffix(suffix)) for capture in captures)
        name = f"decode - to {suffix}, {_LENGTHS_S[1]} s of {_CHANNELS} x 30 kS/s"
        yield Row(f"{name}: speed", _LENGTHS_S[1] / long.cpu_s, "x real time", least=10)
        yield Row(f"{name}: peak memory", long.peak_mb, "MB", most=1.1 * short.peak_mb)
