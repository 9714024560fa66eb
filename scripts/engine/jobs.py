"""Run independent simulations on a local pool or a Dask cluster. The store keeps each value."""

import multiprocessing
import pickle
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from neuro130.pdk_sky130.errors import SetupError, ToolError
from neuro130.pdk_sky130.files import write_text
from neuro130.pdk_sky130.machine import die_with_parent
from neuro130.scripts.engine.fingerprint import Fingerprint
from neuro130.scripts.engine.reads import (
    Reads,
    count_as_read,
    places,
    read_so_far,
    unchanged,
    watched,
)
from neuro130.scripts.engine.store import Store
from neuro130.verification.jobs import Job, JobFailure

_CONNECT_TIMEOUT_S = 20
_TOOLS = ("ngspice",)
# A job may use what an earlier one has read and kept, so that counts for it too.
_read_here: set[str] = set()


class _Task(NamedTuple):
    job: Job
    entry: Path
    roots: dict[str, Path]


class _Outcome(NamedTuple):
    value: Any
    failure: str | None
    logs: str
    reads: Reads


def _describe(error: BaseException) -> str:
    return error.cause if isinstance(error, ToolError) else f"{type(error).__name__}: {error}"


def _execute(task: _Task) -> _Outcome:
    job = task.job
    # A Dask worker may not share our disk, so the logs travel back with the value.
    with (
        watched(task.roots, task.entry.parents[1], _read_here) as reads,
        tempfile.TemporaryDirectory(prefix="neuro130-") as scratch,
    ):
        try:
            value, failure = job.function(*job.arguments, folder=Path(scratch)), None
        except Exception as error:
            value, failure = None, _describe(error)
        logs = "".join(
            f"== {log.relative_to(scratch)}\n{log.read_text(errors='replace')}"
            for log in sorted(Path(scratch).rglob("*.log"))
        )
    _read_here.update(places(reads, task.roots))
    return _Outcome(value, failure, logs, reads)


def _outcome(future: Any) -> _Outcome:
    try:
        outcome: _Outcome = future.result()
    except Exception as error:
        return _Outcome(None, f"its worker was lost ({_describe(error)})", "", {})
    return outcome


def _on_pool(tasks: Sequence[_Task], workers: int) -> Iterator[tuple[_Task, _Outcome]]:
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(workers, context, initializer=die_with_parent) as pool:
        futures = {pool.submit(_execute, task): task for task in tasks}
        for future in as_completed(futures):
            yield futures[future], _outcome(future)


def _on_cluster(tasks: Sequence[_Task], scheduler: str) -> Iterator[tuple[_Task, _Outcome]]:
    try:
        import distributed
    except ImportError:
        raise SetupError("--scheduler needs Dask: install neuro130 with its dask extra") from None
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_TIMEOUT_S)
    except (OSError, ValueError) as error:
        raise SetupError(f"no Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        # Pickled by us, since Dask would take dataclasses apart to look for its own objects.
        sent = {client.submit(_execute_pickled, pickle.dumps(t), pure=False): t for t in tasks}
        for future in distributed.as_completed(sent):
            yield sent[future], _outcome(future)


def _execute_pickled(task: bytes) -> _Outcome:
    return _execute(pickle.loads(task))


def _tasks(jobs: Sequence[Job], store: Store) -> Iterator[_Task]:
    fingerprint = Fingerprint()  # one for all, since the jobs share their circuits
    for job in jobs:
        fingerprint.modules = {__name__}
        call = fingerprint.of((job.function, job.arguments))
        key = store.key(call, fingerprint.modules, _TOOLS)
        yield _Task(job, store.entry(job.function, key), store.roots(fingerprint.modules))


@dataclass(frozen=True)
class JobRunner:
    """A `RunJobs`. It writes each job's log to `folder`.

    Values that the store holds are not computed again; failed jobs are.
    """

    folder: Path
    workers: int = 1
    scheduler: str | None = None
    store: Path | None = None

    def _finished(self, tasks: Sequence[_Task]) -> Iterator[tuple[_Task, _Outcome]]:
        if self.scheduler is not None:
            return _on_cluster(tasks, self.scheduler)
        if self.workers > 1 and tasks:
            return _on_pool(tasks, self.workers)
        return ((task, _execute(task)) for task in tasks)

    def __call__(self, jobs: Sequence[Job]) -> dict[str, Any]:
        if len({job.name for job in jobs}) != len(jobs):
            raise ValueError("two jobs share a name")
        store, values, waiting = Store(self.store), {}, []
        for task in _tasks(jobs, store):
            try:
                value, reads = store.load(task.entry)
            except LookupError:
                reads = None
            if reads is not None and unchanged(reads, task.roots, store.sources):
                values[task.job.name] = value
                count_as_read(reads, task.roots)
                store.mark_used(task.entry)
            else:
                waiting.append(task)
        # The caller read these before any job ran, as a module does when it is imported.
        roots = {top: root for task in waiting for top, root in task.roots.items()}
        with watched(roots, store.root, read_so_far()) as inherited:
            pass
        for task, outcome in self._finished(waiting):
            name = task.job.name
            write_text(log := self.folder / f"{name}.log", outcome.logs + (outcome.failure or ""))
            count_as_read(outcome.reads, task.roots)
            if outcome.failure is None:
                own = {
                    name: inherited[name] for name in inherited if places({name: ""}, task.roots)
                }
                store.save((outcome.value, outcome.reads | own), task.entry)
                values[name] = outcome.value
            else:
                values[name] = JobFailure(outcome.failure, log)
            print(f"progress: {len(values)} of {len(jobs)} jobs", flush=True)
        return {job.name: values[job.name] for job in jobs}
