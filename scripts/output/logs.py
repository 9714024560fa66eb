"""Each step's logs and databases, brought from the store to `steps/<name>/`."""

from dataclasses import replace
from pathlib import Path

from neuro130.scripts.engine.runner import Outcome
from neuro130.scripts.output.folder import STEPS, files_of
from neuro130.verification.results import Check, Results

# The framed layout is among them, since a failed check leaves no bundle in which to view it.
_ALWAYS = ("step.log", "*.lyrdb", "*.lvsdb", "*.sdc", "*/*.rpt", "project/gds/*.gds")


def step_files(name: str, outcome: Outcome) -> dict[str, Path]:
    """Of a step that did not pass, all its working files."""
    folder = outcome.folder
    if outcome.stamp is None and not any(c.log for c in outcome.results.checks.values()):
        return {}  # it never started
    if outcome.passed:
        logs = (check.log for check in outcome.results.checks.values() if check.log)
        files = [*logs, *(path for pattern in _ALWAYS for path in folder.glob(pattern))]
    else:
        files = [path for path in files_of("", folder).values() if path.suffix != ".pickle"]
    return {
        f"{STEPS}/{name}/{path.relative_to(folder).as_posix()}": path
        for path in files
        if path.is_relative_to(folder) and path.is_file() and not path.is_symlink()
    }


def as_published(name: str, outcome: Outcome, out: Path) -> Results:
    """The step's results, with its logs named where `step_files` puts them."""
    stored, shown = outcome.folder, out / STEPS / name

    def moved(check: Check) -> Check:
        inside = check.log is not None and check.log.is_relative_to(stored)
        log = shown / check.log.relative_to(stored) if check.log and inside else check.log
        return replace(check, detail=check.detail.replace(str(stored), str(shown)), log=log)

    checks = {key: moved(check) for key, check in outcome.results.checks.items()}
    return replace(outcome.results, checks=checks)
