"""What the command line sets for a flow."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    """Only `full` changes a result."""

    jobs: int = 1
    time_scale: float = 1
    scheduler: str | None = None
    full: bool = False
    only: str | None = None  # the one step that is wanted, with what it needs
