"""Run independent simulations on a local pool or a Dask cluster, and resume where they stopped."""

import ctypes
import multiprocessing
import pickle
import signal
import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from neuro130.pdk_sky130.errors import SetupError, ToolError
from neuro130.pdk_sky130.files import atomic_path, digest, write_text

_PR_SET_PDEATHSIG = 1
_CONNECT_TIMEOUT_S = 20


@dataclass(frozen=True)
class Job:
    """A call of `function(*arguments, folder=scratch)`. Only its value and logs are kept."""

    name: str
    function: Callable[..., Any]
    arguments: tuple[Any, ...] = ()


@dataclass(frozen=True)
class JobFailure:
    """Stands in for the value of a job that gave none, so that no statistic can drop it."""

    cause: str
    log: Path


class _Outcome(NamedTuple):
    value: Any
    failure: str | None
    logs: str


def _describe(error: BaseException) -> str:
    return error.cause if isinstance(error, ToolError) else f"{type(error).__name__}: {error}"


def _execute(job: Job) -> _Outcome:
    # A Dask worker may not share our disk, so the logs travel back with the value.
    with tempfile.TemporaryDirectory(prefix="neuro130-") as scratch:
        try:
            value, failure = job.function(*job.arguments, folder=Path(scratch)), None
        except Exception as error:
            value, failure = None, _describe(error)
        logs = (
            f"== {log.relative_to(scratch)}\n{log.read_text(errors='replace')}"
            for log in sorted(Path(scratch).rglob("*.log"))
        )
        return _Outcome(value, failure, "".join(logs))


def _outcome(future: Any) -> _Outcome:
    try:
        outcome: _Outcome = future.result()
    except Exception as error:
        return _Outcome(None, f"its worker was lost ({_describe(error)})", "")
    return outcome


def _die_with_parent() -> None:
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _on_pool(jobs: Sequence[Job], workers: int) -> Iterator[tuple[Job, _Outcome]]:
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(workers, context, initializer=_die_with_parent) as pool:
        futures = {pool.submit(_execute, job): job for job in jobs}
        for future in as_completed(futures):
            yield futures[future], _outcome(future)


def _on_cluster(jobs: Sequence[Job], scheduler: str) -> Iterator[tuple[Job, _Outcome]]:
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
        sent = {client.submit(_execute_pickled, pickle.dumps(job), pure=False): job for job in jobs}
        for future in distributed.as_completed(sent):
            yield sent[future], _outcome(future)


def _execute_pickled(job: bytes) -> _Outcome:
    return _execute(pickle.loads(job))


def _saved_path(job: Job, folder: Path) -> Path:
    function = f"{job.function.__module__}.{job.function.__qualname__}"
    return folder / f"{job.name}.{digest(function, repr(job.arguments))}.pickle"


def _save(value: Any, path: Path) -> None:
    data = pickle.dumps(value)
    with atomic_path(path) as draft:
        draft.write_bytes(digest(data).encode() + b"\n" + data)


def run_jobs(
    jobs: Sequence[Job], folder: Path, workers: int = 1, scheduler: str | None = None
) -> dict[str, Any]:
    """Each job's value, or a JobFailure, by name and in the order given.

    Values that `folder` already holds are not computed again; failed jobs are.
    """
    if len({job.name for job in jobs}) != len(jobs):
        raise ValueError("two jobs share a name")
    values: dict[str, Any] = {}
    for job in jobs:
        if (saved := _saved_path(job, folder)).is_file():
            checksum, _, data = saved.read_bytes().partition(b"\n")
            if checksum == digest(data).encode():
                values[job.name] = pickle.loads(data)
    waiting = [job for job in jobs if job.name not in values]
    finished: Iterator[tuple[Job, _Outcome]]
    if scheduler is not None:
        finished = _on_cluster(waiting, scheduler)
    elif workers > 1:
        finished = _on_pool(waiting, workers)
    else:
        finished = ((job, _execute(job)) for job in waiting)
    for job, outcome in finished:
        log = folder / f"{job.name}.log"
        write_text(log, outcome.logs + (outcome.failure or ""))
        if outcome.failure is None:
            _save(outcome.value, _saved_path(job, folder))
            values[job.name] = outcome.value
        else:
            values[job.name] = JobFailure(outcome.failure, log)
        print(f"progress: {len(values)} of {len(jobs)} jobs", flush=True)
    return {job.name: values[job.name] for job in jobs}
