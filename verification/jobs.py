"""A sign-off's simulations, as its testbench lists them. Whoever calls it runs them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any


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


RunJobs = Callable[[Sequence[Job]], dict[str, Any]]
"""Gives each job's value, or a JobFailure, by name."""
