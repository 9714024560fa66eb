"""Jobs in named groups, since a figure needs every job of its group."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from neuro130.verification.jobs import Job, JobFailure
from neuro130.verification.results import Check, Results

Run = Callable[[Sequence[Job]], Mapping[str, Any]]
Call = tuple[str, Callable[..., Any], tuple[Any, ...]]  # a group, a function and its arguments


def grouped(calls: Iterable[Call]) -> dict[str, list[Job]]:
    groups: dict[str, list[Job]] = {}
    for group, function, arguments in calls:
        jobs = groups.setdefault(group, [])
        jobs.append(Job(f"converter.{group}.{len(jobs)}", function, arguments))
    return groups


def gather(groups: Mapping[str, list[Job]], run: Run, results: Results) -> dict[str, list[Any]]:
    """The values of each group that is whole. Every failed job becomes a check in `results`."""
    values = run([job for jobs in groups.values() for job in jobs])
    whole = {}
    for group, jobs in groups.items():
        failures = {j.name: v for j in jobs if isinstance(v := values[j.name], JobFailure)}
        for name, failure in failures.items():
            results.checks[f"{name}.run"] = Check("not run", failure.cause, failure.log)
        if not failures:
            whole[group] = [values[job.name] for job in jobs]
    return whole
