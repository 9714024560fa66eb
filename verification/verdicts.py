"""How the physical checks put their findings."""

from collections.abc import Sequence
from pathlib import Path

from neuro130.pdk_sky130.errors import ToolError
from neuro130.verification.results import Check

DEFAULT_TIMEOUT_S = 600.0
NO_ANSWER = "no answer: "
_FAULTS_SHOWN = 16


def verdict(faults: Sequence[str], success: str, log: Path | None = None) -> Check:
    more = [f"and {len(faults) - _FAULTS_SHOWN} more"] * (len(faults) > _FAULTS_SHOWN)
    return Check.of(not faults, "\n".join([*faults[:_FAULTS_SHOWN], *more]) or success, log)


def no_answer(error: ToolError) -> Check:
    """A tool that crashed or ran out of time has not passed the layout."""
    return Check("fail", f"{NO_ANSWER}{error}", error.log)
