"""Run one bench on many mutants in one simulation, since Python's start costs more than most cases.

Each mutant is a top module of its own, so it starts as X and shares nothing with the others.
"""

import json
from collections.abc import Sequence
from pathlib import Path

from neuro130.pdk_sky130.errors import ToolError
from neuro130.verification.benches.hierarchy import Sources, file_of, renamed
from neuro130.verification.benches.mutants import Mutant
from neuro130.verification.benches.simulator import REPORT, Case, read_cases, simulate
from neuro130.verification.benches.suites import Suite

PLAN_VARIABLE = "NEURO130_LINEUP"
# How a bench objects: by an assertion, by reading an X as a number, or through the driver.
_OBJECTIONS = ("AssertionError", "ValueError", "LinkError", "InputError")
_TIMEOUT_S = 3600

Verdict = str | ToolError | None  # the case that fails; why there is no verdict; or none fails


def _simulate(suite: Suite, versions: Sequence[Sources], folder: Path) -> list[list[Case]]:
    """Each version's cases up to its first failure. The last stops where all failures have been."""
    sources: Sources = {}
    for k, version in enumerate(versions):
        sources |= renamed(suite.top, suite.fixtures | version, f"_{k}")
    tops = [f"{suite.top}_{k}" for k in range(len(versions))]
    env = suite.settings.environment | {
        PLAN_VARIABLE: json.dumps({"benches": suite.benches, "tops": tops}),
        "COCOTB_REWRITE_ASSERTION_FILES": "",
        "COCOTB_LOG_LEVEL": "WARNING",
    }
    simulate(
        sources,
        tops[0],
        [f"{__package__}.trials"],
        folder,
        parameters=suite.parameters,
        env=env,
        beside=tops[1:],
        timeout_s=_TIMEOUT_S,
    )
    for name in sources:
        (folder / name).unlink()
    # The report groups the cases by their Python module, so only a case's own runs are in order.
    runs: dict[str, list[Case]] = {}
    for case in read_cases(folder / REPORT):
        runs.setdefault(case.name, []).append(case)
    if any(len(each) != len(tops) for each in runs.values()):
        raise ToolError("a case did not run once on each copy", folder / "simulation.log")
    return [list(cases) for cases in zip(*runs.values(), strict=True)]


def _verdict(cases: list[Case], control: list[Case], log: Path) -> Verdict:
    for case, sound in zip(cases, control, strict=True):
        if sound.failure not in (None, "skipped"):
            return ToolError(f"{case.name} does not pass with no fault planted", log)
        if case.failure in _OBJECTIONS and sound.failure is None:
            return case.name
        if case.failure is not None:
            return ToolError(f"{case.name} ended in {case.failure}", log)
    return None


def try_mutants(suite: Suite, mutants: Sequence[Mutant], folder: Path) -> list[Verdict]:
    """`mutants` are of one module. A failure counts only where the sound module passes."""
    control = suite.sources | {file_of(mutants[0].module, suite.sources): mutants[0].sound}
    try:
        *tried, sound = _simulate(
            suite, [*(mutant.plant(suite.sources) for mutant in mutants), control], folder
        )
    except ToolError as error:
        if len(mutants) == 1:
            return [error]
        half = len(mutants) // 2
        return try_mutants(suite, mutants[:half], folder / "first") + try_mutants(
            suite, mutants[half:], folder / "second"
        )
    return [_verdict(cases, sound, folder / "simulation.log") for cases in tried]
