"""Cached steps: each is a function of declared inputs, run in its own process and folder."""

from __future__ import annotations

import functools
import pickle
import shutil
import sys
from collections.abc import Iterable, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from neuro130.pdk_sky130.errors import SetupError, ToolError
from neuro130.pdk_sky130.files import PACKAGE_ROOT, digest, seal, seal_of
from neuro130.pdk_sky130.tools import run_tool, tool_version
from neuro130.verification.results import Check, Results

FLOORS = ("pdk_sky130", "analog", "digital", "layout", "verification", "scripts")
_LIBRARIES = ("cocotb", "gdsfactory", "klayout", "numpy", "pyverilog", "scipy", "sky130")
_WORKER_ENV = {"PYTHONHASHSEED": "0", "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


@dataclass(frozen=True, eq=False)
class Step:
    """A call of `function(**inputs, folder=...)`, which returns Results, or a value with them.

    `function` is "module:name", so that a cached step costs no import. An input that is a Step
    arrives as that step's value.
    """

    name: str
    function: str
    inputs: Mapping[str, Any]
    tools: tuple[str, ...] = ()
    timeout_s: float = 900
    options: Mapping[str, Any] = field(default_factory=dict)  # arguments that change no result
    context: str = ""  # whatever else the result depends on
    resumable: bool = False  # an unfinished folder is kept for the same inputs
    parallel: bool = False  # it keeps every core busy, so nothing runs beside it

    @property
    def needs(self) -> list[Step]:
        return [step for value in self.inputs.values() for step in _steps_in(value)]


@dataclass(frozen=True)
class ResultsOf:
    """An input that arrives as the results of these steps and of all that they need."""

    steps: tuple[Step, ...]


def _steps_in(value: object) -> list[Step]:
    if isinstance(value, ResultsOf):
        return in_order(value.steps)
    return [value] if isinstance(value, Step) else []


class Product(NamedTuple):
    value: Any
    results: Results = Results()


class StoredValue(NamedTuple):
    """Where the worker finds the value of an earlier step."""

    path: Path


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

    def value(self) -> Any:
        return pickle.loads((self.folder / "value.pickle").read_bytes())


class Watcher(Protocol):
    def started(self, step: Step, log: Path) -> None: ...
    def finished(self, step: Step, outcome: Outcome) -> None: ...


@functools.cache
def code_digest() -> str:
    """Names all our source and the libraries under it, so that no old result outlives a change."""
    files = sorted(
        path
        for floor in FLOORS
        for path in (PACKAGE_ROOT / floor).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    )
    return digest(sys.version, *map(version, _LIBRARIES), *(path.read_bytes() for path in files))


def in_order(steps: Iterable[Step]) -> list[Step]:
    """The steps and all that they need, each after its needs."""
    ordered: dict[str, Step] = {}

    def visit(step: Step) -> None:
        if step.name not in ordered:
            for needed in step.needs:
                visit(needed)
            ordered[step.name] = step

    for step in steps:
        visit(step)
    return list(ordered.values())


class Runner:
    """Runs steps under `root`, and remembers their outcomes by name."""

    def __init__(self, root: Path, time_scale: float = 1) -> None:
        self.root = root.resolve()
        self.time_scale = time_scale
        self.outcomes: dict[str, Outcome] = {}

    def _key(self, step: Step) -> str:
        inputs = (
            f"{name}={[self.outcomes[s.name].stamp for s in _steps_in(value)] or value!r}"
            for name, value in step.inputs.items()
        )
        # Stored values hold absolute paths, so a moved folder is built again.
        identity = (str(self.root), step.function, step.context, code_digest())
        return digest(*identity, *map(tool_version, step.tools), *inputs)

    def _has_inputs_of(self, step: Step) -> bool:
        mark = self.root / step.name / "inputs.key"
        return mark.is_file() and mark.read_bytes() == self._key(step).encode()

    def _stored(self, step: Step, cached: bool) -> Outcome | None:
        folder = self.root / step.name
        if not self._has_inputs_of(step) or (stamp := seal_of(folder)) is None:
            return None
        results = pickle.loads((folder / "results.pickle").read_bytes())
        return Outcome(folder, results, stamp, cached)

    def _unfinished_needs(self, step: Step) -> list[str]:
        return [
            need.name
            for need in step.needs
            if need.name not in self.outcomes or self.outcomes[need.name].stamp is None
        ]

    def _argument(self, value: object) -> object:
        if isinstance(value, Step):
            return StoredValue(self.root / value.name / "value.pickle")
        return self.results_of(value.steps) if isinstance(value, ResultsOf) else value

    def _execute(self, step: Step, watcher: Watcher) -> Outcome:
        folder = self.root / step.name
        log = folder / "step.log"
        if missing := self._unfinished_needs(step):
            check = Check("not run", f"it needs {', '.join(missing)}")
            return Outcome(folder, Results({step.name: check}))
        stored = self._stored(step, cached=True)
        # A failure may have been a crash or a time-out, so it is tried again.
        if stored and stored.passed:
            return stored
        if not (step.resumable and self._has_inputs_of(step)):
            shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "error.pickle").unlink(missing_ok=True)
        (folder / "inputs.key").write_text(self._key(step))
        given = {**step.inputs, **step.options}
        arguments = {name: self._argument(value) for name, value in given.items()}
        (folder / "call.pickle").write_bytes(pickle.dumps((step.function, arguments)))
        watcher.started(step, log)
        worker = [sys.executable, "-P", "-m", "neuro130.scripts.worker"]
        limit_s = step.timeout_s * self.time_scale
        try:
            run_tool(worker, cwd=folder, log=log, timeout_s=limit_s, env=_WORKER_ENV)
        except ToolError as crash:
            return Outcome(folder, Results({step.name: _failure(step, folder, crash)}))
        seal(folder)
        outcome = self._stored(step, cached=False)
        if outcome is None:
            raise ToolError(f"the folder of {step.name} changed while it was read", log)
        return outcome

    def run(self, steps: Iterable[Step], workers: int, watcher: Watcher) -> Results:
        """Run the steps that are out of date. A failure stops only the steps that need it."""
        ordered = in_order(steps)
        waiting = [step for step in ordered if step.name not in self.outcomes]
        running: dict[Future[Outcome], Step] = {}
        pool = ThreadPoolExecutor(workers)
        while waiting or running:
            ready = [s for s in waiting if all(need.name in self.outcomes for need in s.needs)]
            for step in ready:
                if running and any(each.parallel for each in (step, *running.values())):
                    continue
                if len(running) == workers:
                    break
                waiting.remove(step)
                running[pool.submit(self._execute, step, watcher)] = step
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                step = running.pop(future)
                self.outcomes[step.name] = future.result()
                watcher.finished(step, self.outcomes[step.name])
        pool.shutdown()
        return self.results_of(ordered)

    def recall(self, steps: Iterable[Step]) -> bool:
        """Take up earlier outcomes of these very inputs, and say whether all were there."""
        found = True
        for step in in_order(steps):
            if step.name in self.outcomes:
                continue
            if not self._unfinished_needs(step) and (stored := self._stored(step, cached=True)):
                self.outcomes[step.name] = stored
            else:
                found = False
        return found

    def forget_failures(self, steps: Iterable[Step]) -> None:
        """Drop the outcomes of those that did not pass, and of all that need them."""
        for step in in_order(steps):
            outcome = self.outcomes.get(step.name)
            if outcome and (not outcome.passed or self._unfinished_needs(step)):
                del self.outcomes[step.name]

    def results_of(self, steps: Iterable[Step]) -> Results:
        total = Results()
        for step in in_order(steps):
            total |= self.outcomes[step.name].results
        return total


def _failure(step: Step, folder: Path, crash: ToolError) -> Check:
    report = folder / "error.pickle"
    if not report.is_file() or not report.stat().st_size:
        return Check("fail", crash.cause.replace(sys.executable, step.name), crash.log)
    error = pickle.loads(report.read_bytes())
    if isinstance(error, SetupError):
        raise error
    if isinstance(error, ToolError):
        return Check("fail", error.cause, error.log)
    return Check("fail", str(error), crash.log)
