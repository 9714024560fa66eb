"""What pruned models and parallel jobs save."""

import contextlib
import io
import time
from collections.abc import Iterator
from pathlib import Path

from neuro130.analog.amplifiers.bandpass import BandpassParameters
from neuro130.pdk_sky130.errors import ToolError
from neuro130.pdk_sky130.files import pdk_sources
from neuro130.pdk_sky130.process.models import Corner
from neuro130.pdk_sky130.tools import run_tool
from neuro130.pdk_sky130.tools.ngspice import simulate
from neuro130.scripts.benchmarks.rows import Row
from neuro130.scripts.engine.jobs import JobRunner
from neuro130.verification.amplifiers.bench import Codes, FrontEnd, bench
from neuro130.verification.amplifiers.limits import AmplifierLimits
from neuro130.verification.amplifiers.performance import measure_performance
from neuro130.verification.amplifiers.response import SWEEP
from neuro130.verification.jobs import Job, JobFailure

_CODES = Codes(lowpass=240, highpass=32)
_JOBS = 40


def corner_sweep(folder: Path) -> Iterator[Row]:
    """The amplifier's schematic on its bias: one frequency response at each process corner."""
    front_end = FrontEnd.schematic(BandpassParameters())
    ours_s = stock_s = 0.0
    for process in AmplifierLimits().processes:
        corner, work = Corner(process), folder / process
        start = time.monotonic()
        simulate(bench(front_end, _CODES, corner), {"ac": SWEEP}, corner, work)
        ours_s += time.monotonic() - start

        (work / "stock").symlink_to(pdk_sources() / "sky130_fd_pr")
        library = f".lib stock/models/sky130.lib.spice {process}"
        deck = (work / "deck.spice").read_text().replace(".include models.spice", library)
        (work / "stock.spice").write_text(deck)
        log, start = work / "stock.log", time.monotonic()
        output = run_tool(["ngspice", "-b", "stock.spice"], cwd=work, log=log, timeout_s=900)
        stock_s += time.monotonic() - start
        if "No. of Data Rows" not in output:
            raise ToolError("the deck did not run on the stock library", log)
    yield Row("five corners on the pruned models", ours_s, "s")
    yield Row("the same decks on the stock binned library", stock_s / ours_s, "times", least=20)


def two_workers(folder: Path) -> Iterator[Row]:
    front_end = FrontEnd.schematic(BandpassParameters())
    jobs = [
        Job(f"seed{seed}", measure_performance, (front_end, _CODES, Corner(mismatch_seed=seed)))
        for seed in range(_JOBS)
    ]
    seconds = []
    for workers in (1, 2):
        start = time.monotonic()
        with contextlib.redirect_stdout(io.StringIO()):
            own = folder / f"workers{workers}"
            values = JobRunner(own, workers, store=own / "store")(jobs)
        seconds.append(time.monotonic() - start)
        for value in values.values():
            if isinstance(value, JobFailure):
                raise ToolError(value.cause, value.log)
    yield Row(f"{_JOBS} Monte Carlo runs on one worker", seconds[0], "s")
    yield Row("two workers against one", seconds[0] / seconds[1], "times", least=1.7)
