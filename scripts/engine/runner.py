"""Runs the steps that the store lacks, each in a process and a folder of its own."""

import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol, TypeVar, cast

from filelock import Timeout

from neuro130.pdk_sky130.errors import Neuro130Error, SetupError, ToolError
from neuro130.pdk_sky130.files import naming, seal, seal_of
from neuro130.scripts.engine import worker
from neuro130.scripts.engine.reads import unchanged
from neuro130.scripts.engine.step import RESULTS, VALUE, Output, Step, in_order, joined
from neuro130.scripts.engine.store import STORE_VARIABLE, Store
from neuro130.verification.results import Check, Results

V = TypeVar("V")
_WORKER_ENV = {"PYTHONHASHSEED": "0", "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
_POLL_S = 0.05
_FULL_BYTES = 1 << 20


@dataclass(frozen=True)
class Outcome:
    folder: Path
    results: Results
    stamp: str | None = None  # names the folder's contents; None if the step did not finish
    cached: bool = False

    @property
    def passed(self) -> bool:
        statuses = {check.status for check in self.results.checks.values()}
        return self.stamp is not None and statuses <= {"pass"}


class Watcher(Protocol):
    def started(self, step: Step[Any], log: Path) -> None: ...
    def finished(self, step: Step[Any], outcome: Outcome) -> None: ...


class _CallWriter(pickle.Pickler):
    runner: "Runner"

    def persistent_id(self, value: object) -> str | None:
        if not isinstance(value, Output):
            return None
        file = self.runner.folder(value._step) / value._file
        return str(file.relative_to(self.runner.store.root))


@dataclass
class _Running:
    step: Step[Any]
    process: subprocess.Popen[bytes]
    limit_s: float
    deadline: float
    scratch: Path
    held: ExitStack  # the entry's lock, and the scratch folder

    def stop(self) -> None:
        """Its tools end with it: see run_tool."""
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()


def _remove_scratch(folder: Path) -> None:
    # A tool that is being killed may write for a moment longer.
    for _ in range(50):
        shutil.rmtree(folder, ignore_errors=True)
        if not folder.exists():
            return
        time.sleep(_POLL_S)


class Runner:
    """Remembers the outcomes of steps by their names."""

    def __init__(self, store: Store | None = None, time_scale: float = 1) -> None:
        self.store = store or Store()
        self.time_scale = time_scale
        self.outcomes: dict[str, Outcome] = {}
        self._keys: dict[Step[Any], str] = {}

    def key(self, step: Step[Any]) -> str:
        if step not in self._keys:
            call, found = step.fingerprint
            needs = map(self.key, step.needs)
            self._keys[step] = self.store.key(call, found.modules, step.tools, step.context, *needs)
        return self._keys[step]

    def folder(self, step: Step[Any]) -> Path:
        return self.store.entry(step.call.function, self.key(step))

    def value(self, step: Step[V]) -> V:
        return cast(V, self.store.load(self.outcomes[step.name].folder / VALUE))

    def results_of(self, steps: Iterable[Step[Any]]) -> Results:
        return joined(self.outcomes[step.name].results for step in in_order(steps))

    def _roots(self, step: Step[Any]) -> dict[str, Path]:
        """A plug-in may reach a step inside the value of an earlier one."""
        each = (self.store.roots(used.fingerprint[1].modules) for used in in_order([step]))
        return {top: root for roots in each for top, root in roots.items()}

    def _stamps(self, step: Step[Any]) -> list[str | None]:
        found = (self.outcomes.get(need.name) for need in step.needs)
        return [outcome.stamp if outcome else None for outcome in found]

    def _stored(self, step: Step[Any]) -> Outcome | None:
        """Only if it was made from these very outcomes, and all that it read is as it was."""
        folder = self.folder(step)
        try:
            used = json.loads((folder / worker.USED).read_bytes())
            current = used["stamps"] == self._stamps(step) and unchanged(
                used["reads"], self._roots(step), self.store.sources
            )
            if not (current and (stamp := seal_of(folder))):
                return None
            results = self.store.load(folder / RESULTS)
        except (OSError, ValueError, LookupError, TypeError):  # absent, damaged or being written
            return None
        self.store.mark_used(folder)
        return Outcome(folder, results, stamp, cached=True)

    def recall(self, steps: Iterable[Step[Any]]) -> bool:
        """Take up what the store has of these steps, and say whether all were there."""
        ordered = in_order(steps)
        for step in ordered:
            if step.name not in self.outcomes and all(self._stamps(step)):
                # A step whose tool is missing cannot be known, and stops only a run that needs it.
                with suppress(SetupError):
                    if stored := self._stored(step):
                        self.outcomes[step.name] = stored
        return all(step.name in self.outcomes for step in ordered)

    def forget_failures(self, steps: Iterable[Step[Any]]) -> None:
        """Drop the outcomes of those that did not pass, and of all that need them."""
        for step in in_order(steps):
            outcome = self.outcomes.get(step.name)
            if outcome and not (outcome.passed and all(self._stamps(step))):
                del self.outcomes[step.name]

    def _begin(self, step: Step[Any]) -> Outcome | _Running | None:
        """None while another command is running the same step."""
        folder = self.folder(step)
        stamps = zip(step.needs, self._stamps(step), strict=True)
        if missing := [need.name for need, stamp in stamps if stamp is None]:
            check = Check("not run", f"it needs {', '.join(missing)}")
            return Outcome(folder, Results({step.name: check}))
        with ExitStack() as held:
            try:
                held.enter_context(self.store.lock(folder).acquire(blocking=False))
            except Timeout:
                return None
            # A failure may have been a crash or a time-out, so it is tried again.
            if (stored := self._stored(step)) and stored.passed:
                return stored
            scratch = Path(tempfile.mkdtemp(prefix="neuro130-"))
            held.callback(_remove_scratch, scratch)
            with naming(folder):
                process = self._start(step, folder, scratch)
            limit_s = step.timeout_s * self.time_scale
            deadline = time.monotonic() + limit_s
            return _Running(step, process, limit_s, deadline, scratch, held.pop_all())

    def _start(self, step: Step[Any], folder: Path, scratch: Path) -> subprocess.Popen[bytes]:
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        roots = self._roots(step)
        # Only a plug-in's place is passed on: the folder of the command may hold any module.
        places = {Path(place).resolve() for place in sys.path}
        wanted = {place for root in roots.values() for place in (root, root.parent)}
        search_path = sorted(map(str, places & (wanted - {roots["neuro130"]})))
        with (folder / worker.CALL).open("wb") as stream:
            pickle.dump(tuple(worker.Setting(search_path, roots, self._stamps(step))), stream)
            writer = _CallWriter(stream)
            writer.runner = self
            writer.dump(step.call)
        own = {STORE_VARIABLE: str(self.store.root), "TMPDIR": str(scratch)}
        with (folder / worker.LOG).open("wb") as log:
            return subprocess.Popen(
                [sys.executable, "-P", "-m", worker.__name__],
                cwd=folder,
                env={**os.environ, **_WORKER_ENV, **own},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )

    def _end(self, running: _Running) -> Outcome:
        step, status = running.step, running.process.poll()
        folder = self.folder(step)
        with running.held:
            running.stop()
            if status == 0:
                (folder / worker.CALL).unlink()
                seal(folder)
                return Outcome(folder, self.store.load(folder / RESULTS), seal_of(folder))
            for place in (folder, running.scratch.parent):
                if shutil.disk_usage(place).free < _FULL_BYTES:
                    raise Neuro130Error(f"{place}: No space left on device")
            return Outcome(folder, Results({step.name: self._failure(running, status)}))

    def _failure(self, running: _Running, status: int | None) -> Check:
        name, folder = running.step.name, self.folder(running.step)
        try:
            error = self.store.load(folder / worker.ERROR)
        except LookupError:
            cause = f"did not finish in {running.limit_s:g} s"
            if status is not None:
                cause = f"was killed by signal {-status}" if status < 0 else f"exited with {status}"
            return Check("fail", f"{name} {cause}", folder / worker.LOG)
        if isinstance(error, SetupError):
            raise error
        if isinstance(error, ToolError):
            return Check("fail", error.cause, error.log)
        return Check("fail", str(error), folder / worker.LOG)

    def run(self, steps: Iterable[Step[Any]], workers: int, watcher: Watcher) -> Results:
        """As `complete`, for steps of which no two have a check of one name."""
        self.complete(ordered := in_order(steps), workers, watcher)
        return self.results_of(ordered)

    def complete(self, steps: Iterable[Step[Any]], workers: int, watcher: Watcher) -> None:
        """Run the steps that are out of date. A failure stops only the steps that need it."""
        waiting = [step for step in in_order(steps) if step.name not in self.outcomes]
        for step in waiting:
            self.key(step)  # a missing tool is found before any work
        running: list[_Running] = []

        def finish(step: Step[Any], outcome: Outcome) -> None:
            self.outcomes[step.name] = outcome
            watcher.finished(step, outcome)

        try:
            while waiting or running:
                for step in list(waiting):
                    alone = any(each.parallel for each in (step, *(r.step for r in running)))
                    if len(running) == workers or (running and alone):
                        continue
                    ready = all(need.name in self.outcomes for need in step.needs)
                    if ready and (begun := self._begin(step)):
                        waiting.remove(step)
                        if isinstance(begun, Outcome):
                            finish(step, begun)
                        else:
                            running.append(begun)
                            watcher.started(step, self.folder(step) / worker.LOG)
                now = time.monotonic()
                ended = [r for r in running if r.process.poll() is not None or now > r.deadline]
                for each in ended:
                    running.remove(each)
                    finish(each.step, self._end(each))
                if (waiting or running) and not ended:
                    time.sleep(_POLL_S)
        finally:
            for each in running:
                with each.held:
                    each.stop()
                    _remove_scratch(self.folder(each.step))
