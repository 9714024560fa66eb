"""What the commands print: progress, the table of checks, and errors."""

from __future__ import annotations

import os
import signal
import sys
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from rich.console import Console, Group
from rich.live import Live
from rich.spinner import Spinner
from rich.table import Table
from rich.text import Text

from neuro130.pdk_sky130.errors import Neuro130Error
from neuro130.scripts.commands.headlines import headlines

if TYPE_CHECKING:
    from neuro130.scripts.engine.runner import Outcome
    from neuro130.scripts.engine.step import Step
    from neuro130.verification.results import Results

_COLOURS = {"pass": "green", "fail": "bold red", "not run": "yellow"}
_SIGNALLED = 128  # plus the signal's number, as a shell reports it
_LOG_TAIL_BYTES = 400
_QUIET_S = 60  # the longest that a log file goes without a line


def _console() -> Console:
    return Console(markup=False, highlight=False, width=None if sys.stdout.isatty() else 160)


class _Terminated(KeyboardInterrupt):
    """As Ctrl-C does, it unwinds every block that holds scratch files."""


def _terminate(number: int, _: object) -> NoReturn:
    signal.signal(number, signal.SIG_IGN)  # a second one must not stop the clearing up
    raise _Terminated(number)


def _stop(message: str, status: int) -> NoReturn:
    sys.stdout.flush()
    print(message, file=sys.stderr, flush=True)
    # Threads may still be waiting on tools. Leaving at once ends both: see run_tool.
    os._exit(status)


@contextmanager
def exit_status_for_errors() -> Iterator[None]:
    """End the process with a message, and no traceback, on a failure that users can mend."""
    for number in (signal.SIGTERM, signal.SIGHUP):
        is_main = threading.current_thread() is threading.main_thread()
        if is_main and signal.getsignal(number) == signal.SIG_DFL:  # nohup ignores SIGHUP
            signal.signal(number, _terminate)
    try:
        yield
    except KeyboardInterrupt as stop:
        cause = stop.args[0] if isinstance(stop, _Terminated) else signal.SIGINT
        _stop("Interrupted. The next run takes up from here.", _SIGNALLED + cause)
    except Neuro130Error as error:
        _stop(str(error), error.exit_status)
    except OSError as error:
        _stop(f"{error.filename or 'neuro130'}: {error.strerror or error}", 1)


def _last_progress(log: Path) -> str:
    try:
        with log.open("rb") as stream:
            stream.seek(max(0, log.stat().st_size - _LOG_TAIL_BYTES))
            _, found, rest = stream.read().decode(errors="replace").rpartition("progress: ")
    except OSError:
        return ""
    return rest.partition("\n")[0] if found else ""


class StepProgress:
    """A spinner for each running step, and a line for each that ends.

    A file or a pipe cannot show a spinner, and gets a line a minute in its place.
    """

    def __init__(self) -> None:
        self._running: dict[str, tuple[float, Path, Spinner]] = {}
        self._live = Live(console=_console(), get_renderable=self._render, transient=True)
        self._ended = threading.Event()

    def __enter__(self) -> StepProgress:
        self._live.start()
        if not self._live.console.is_terminal:
            threading.Thread(target=self._report, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        self._live.stop()

    def _states(self) -> Iterator[tuple[Spinner, str]]:
        for name, (start, log, spinner) in list(self._running.items()):
            yield spinner, f"{name} {time.monotonic() - start:.0f} s {_last_progress(log)}".strip()

    def _report(self) -> None:
        while not self._ended.wait(_QUIET_S):
            for _, state in self._states():
                self._live.console.print(f"  running: {state}")

    def _render(self) -> Group:
        spinners = []
        for spinner, state in self._states():
            spinner.text = Text(state)
            spinners.append(spinner)
        return Group(*spinners)

    def started(self, step: Step[Any], log: Path) -> None:
        self._running[step.name] = time.monotonic(), log, Spinner("dots")

    def finished(self, step: Step[Any], outcome: Outcome) -> None:
        if timed := self._running.pop(step.name, None):
            state = f"{time.monotonic() - timed[0]:.1f} s" + (
                "" if outcome.passed else ", not passed"
            )
        else:
            state = "cached" if outcome.cached else "not run"
        self._live.console.print(f"{step.name:<28}{state}")
        for line in headlines(outcome.results):
            self._live.console.print(f"  {line}")


def print_checks(results: Results) -> None:
    table = Table("Check", "Status", box=None)
    table.add_column("Detail", overflow="fold")
    for name, check in results.checks.items():
        log = f"\nsee {check.log}" if check.log and check.status != "pass" else ""
        table.add_row(
            Text(name), Text(check.status, _COLOURS[check.status]), Text(check.detail + log)
        )
    counts = Counter(check.status for check in results.checks.values())
    summary = f"Checks: {counts['pass']} pass, {counts['fail']} fail, {counts['not run']} not run"
    _console().print("", table, "", summary, sep="\n")
