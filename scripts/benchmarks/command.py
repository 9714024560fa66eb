"""What one run of the command line costs."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

from neuro130.pdk_sky130.errors import ToolError
from neuro130.scripts.engine.store import STORE_VARIABLE

_COMMAND = str(Path(sys.executable).with_name("neuro130"))


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    gigabytes: float  # of the largest process


def cost_of(log: Path, *arguments: str | Path, package_in: Path | None = None) -> Cost:
    """Each log has a store of its own beside it, which is empty at first.

    `package_in` is a folder with another version of neuro130, to run in place of this one.
    """
    env = {**os.environ, STORE_VARIABLE: str(log.with_suffix(".store"))}
    env |= {"PYTHONPATH": str(package_in)} if package_in else {}
    start = time.monotonic()
    with log.open("wb") as stream:
        process = subprocess.Popen([_COMMAND, *arguments], stdout=stream, stderr=stream, env=env)
        _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise ToolError(f"neuro130 {arguments[0]} did not pass", log)
    cpu_seconds = usage.ru_utime + usage.ru_stime
    return Cost(time.monotonic() - start, cpu_seconds, usage.ru_maxrss * 1024 / 1e9)
