"""Whether a chip may be submitted, and what is still owed."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from neuro130.scripts.spec import Spec
from neuro130.scripts.spec.notices import reductions
from neuro130.verification.results import Check, Results, Status

_ORDER: tuple[Status, ...] = ("fail", "not run", "pass")
_COMMANDS = "build", "signoff", "verify", "tapeout"
_HAVE_FULL = "signoff", "verify"
_MOST_NAMED = 4


class Stage(NamedTuple):
    """A command's checks, those that did not pass first."""

    command: str
    status: Status
    summary: str
    checks: list[tuple[str, Check]]

    @property
    def rank(self) -> int:
        return _ORDER.index(self.status)


class Standing(NamedTuple):
    status: Status
    verdict: str
    owed: list[str]


def stage_of(command: str, results: Results) -> Stage:
    counts = Counter(check.status for check in results.checks.values())
    status = next((status for status in _ORDER if counts[status]), _ORDER[1])
    summary = ", ".join(f"{counts[status]} {status}" for status in _ORDER[::-1] if counts[status])
    checks = sorted(results.checks.items(), key=lambda item: _ORDER.index(item[1].status))
    return Stage(command, status, summary, checks)


def _debts(stages: Mapping[str, Stage]) -> Iterator[str]:
    for command, stage in stages.items():
        names = [f"`{name}`" for name, check in stage.checks if check.status == stage.status]
        more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
        if stage.checks and stage.status != "pass":
            state = "has failed" if stage.status == "fail" else "has not finished"
            yield f"`neuro130 {command}` {state}: {', '.join(names[:_MOST_NAMED])}{more}."
    if absent := [f"`neuro130 {name}`" for name, stage in stages.items() if not stage.checks]:
        yield f"Not run for this spec: {', '.join(absent)}."


def standing(spec: Spec, stages: Mapping[str, Results], full: Collection[str]) -> Standing:
    """`full` names the commands that were run with --full."""
    optional, left_over, judged = spec.shuttle_part.optional_checks, [], {}
    for command in _COMMANDS:
        checks = dict(stages.get(command, Results()).checks)
        for name in [n for n in optional if n in checks and checks[n].status == "not run"]:
            left_over.append(f"`{name}` could not run here. The shuttle's own precheck runs it.")
            del checks[name]
        judged[command] = stage_of(command, Results(checks))
    debts = [*_debts(judged), *spec.tapeout_obstacles]
    shortened = [f"The sign-off is reduced: {cut.text}." for cut in reductions(spec)]
    quick = [c for c in _HAVE_FULL if judged[c].status == "pass" and c not in full]
    shortened += [f"`neuro130 {command} --full` has not been run." for command in quick]
    owed = [*debts, *shortened, *left_over]
    if debts:
        failed = any(stage.status == "fail" for stage in judged.values())
        return Standing("fail" if failed else "not run", "Do not submit this chip yet.", owed)
    if shortened:
        return Standing("not run", "All that was run has passed, but do not submit yet.", owed)
    return Standing("pass", "Signed off: this chip may be submitted.", owed)
