"""The failures that users see as a message, never as a traceback."""

from pathlib import Path


class Neuro130Error(Exception):
    """Work that could not be finished."""

    exit_status = 1


class InputError(Neuro130Error, ValueError):
    """A spec, file or argument that cannot be used."""

    exit_status = 2


class SetupError(Neuro130Error):
    """A tool or a part of the PDK is missing."""

    exit_status = 2


class ToolError(Neuro130Error):
    """A tool crashed, ran out of time or gave no usable answer."""

    def __init__(self, cause: str, log: Path) -> None:
        super().__init__(cause, log)
        self.cause = cause
        self.log = log

    def __str__(self) -> str:
        return f"{self.cause}; see {self.log}"


class ToolKilled(ToolError):
    """A signal ended the tool."""
