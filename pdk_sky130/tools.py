"""Run an outside tool with a log and a time limit."""

import functools
import os
import re
import shutil
import signal
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from neuro130.pdk_sky130.errors import SetupError, ToolError, ToolKilled


class Tool(NamedTuple):
    debian_package: str
    version_arguments: tuple[str, ...]


TOOLS = {
    "klayout": Tool("klayout", ("-v",)),
    "magic": Tool("magic", ("--version",)),
    "netgen-lvs": Tool("netgen-lvs", ("-batch", "quit")),
    "ngspice": Tool("ngspice", ("-v",)),
    "yosys": Tool("yosys", ("-V",)),
    "iverilog": Tool("iverilog", ("-V",)),
    "sta": Tool("opensta", ("-version",)),
}


def find_tool(name: str) -> str:
    path = shutil.which(name)
    if path is None:
        remedy = f": apt-get install {TOOLS[name].debian_package}" if name in TOOLS else ""
        raise SetupError(f"{name} is not installed{remedy}")
    return path


@functools.cache
def tool_version(name: str) -> str:
    """The version that a tool reports, such as "8.3.105"."""
    command = [find_tool(name), *TOOLS[name].version_arguments]
    try:
        answer = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=60
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise SetupError(f"{name} does not start: {error}") from error
    found = re.search(r"\d+(\.\d+)+|(?<=ngspice-)\d+", answer.stdout)
    if found is None:
        raise SetupError(f"{name} does not report its version: {answer.stderr.strip()}")
    return found.group()


def run_tool(
    command: Sequence[str | Path],
    *,
    cwd: Path,
    log: Path,
    timeout_s: float,
    env: Mapping[str, str] | None = None,
) -> str:
    """Run `command` without a shell and return its output, which `log` keeps.

    A non-zero status or a time-out raises ToolError. `env` adds to the environment.
    """
    name = str(command[0])
    # The kernel ends the tool when this process dies, however it dies.
    arguments = [find_tool("setpriv"), "--pdeathsig", "KILL", find_tool(name), *command[1:]]
    log.parent.mkdir(parents=True, exist_ok=True)
    with log.open("wb") as stream:
        process = subprocess.Popen(
            arguments,
            cwd=cwd,
            env={**os.environ, **(env or {})},
            stdin=subprocess.DEVNULL,
            stdout=stream,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
        try:
            status = process.wait(timeout_s)
        except subprocess.TimeoutExpired:
            raise ToolError(f"{name} did not finish in {timeout_s:g} s", log) from None
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
                process.wait()
    if status < 0:
        raise ToolKilled(f"{name} was killed by signal {-status}", log)
    if status > 0:
        raise ToolError(f"{name} exited with status {status}", log)
    return log.read_text(encoding="utf-8", errors="replace")
