"""`make bench`, or `python -m neuro130.scripts.benchmarks [NAME ...]` for some of it."""

import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.benchmarks import (
    builds,
    decode,
    real_time,
    replay,
    router,
    simulation,
    sorting,
)
from neuro130.scripts.benchmarks.rows import Row
from neuro130.scripts.commands.console import exit_status_for_errors
from neuro130.scripts.spec import Spec


def _replay(folder: Path) -> Iterator[Row]:
    for row in replay.speed(Spec()):
        name, unit = str(row["name"]), str(row["unit"])
        yield Row(f"replay: {name}", float(row["value"]), unit, 1 if "real time" in unit else None)


BENCHMARKS: dict[str, Callable[[Path], Iterable[Row]]] = {
    "build": builds.default_chip,
    "estimate": builds.estimate,
    "tapeout": builds.to_tapeout,
    "160": builds.large_chip,
    "corners": simulation.corner_sweep,
    "workers": simulation.two_workers,
    "router": router.against_qrouter,
    "replay": _replay,
    "real_time": real_time.second_order,
    "decode": decode.from_a_pipe,
    "sorting": sorting.units_recovered,
    "1024": builds.largest_chip,
}


def main(names: list[str]) -> int:
    if unknown := [name for name in names if name not in BENCHMARKS]:
        raise InputError(f"no benchmark {', '.join(unknown)}; there are {', '.join(BENCHMARKS)}")
    missed = False
    # An error leaves at once, and so leaves this folder with the log that it names.
    with tempfile.TemporaryDirectory(prefix="neuro130-bench-") as folder, exit_status_for_errors():
        for name in names or BENCHMARKS:
            for row in BENCHMARKS[name](Path(folder)):
                print(row, flush=True)
                missed |= not row.is_met
    return int(missed)


if __name__ == "__main__":
    with exit_status_for_errors():
        sys.exit(main(sys.argv[1:]))
