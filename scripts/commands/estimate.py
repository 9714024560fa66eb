"""`neuro130 estimate`: a spec's figures in seconds, or those of a sweep over one of its keys."""

import json
import sys
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

from rich.console import Console

from neuro130.pdk_sky130 import ownership
from neuro130.pdk_sky130.errors import InputError, Neuro130Error
from neuro130.pdk_sky130.tools import require_tools
from neuro130.scripts.engine.runner import Outcome, Runner
from neuro130.scripts.engine.step import Step, in_order
from neuro130.scripts.estimate import tables
from neuro130.scripts.flows.estimate import estimate_step
from neuro130.scripts.spec import Spec, load_spec, spec_path
from neuro130.verification.results import Results

ESTIMATE, PLOT = "estimate.json", "sweep.png"
_MOST_VALUES = 64


class _Progress:
    """On standard error, so that the figures can be piped."""

    def started(self, step: Step[Any], log: Path) -> None:
        print(f"Running {step.name}", file=sys.stderr, flush=True)

    def finished(self, step: Step[Any], outcome: Outcome) -> None:
        pass


def _with_electrode(spec: Spec, flag: str | None) -> Spec:
    return spec.model_copy(update={"electrode": spec.electrode.chosen(flag)})


def _swept(
    path: Path | None, sweep: str, electrode: str | None
) -> tuple[str, dict[str, Spec | str]]:
    """The key, and for each value its spec or why that is refused."""
    key, _, listed = (part.strip() for part in sweep.partition("="))
    values = list(dict.fromkeys(value.strip() for value in listed.split(",")))
    if not key or not all(values) or len(values) > _MOST_VALUES:
        raise InputError(
            f"--sweep {sweep}: expected a key and up to {_MOST_VALUES} values,"
            " such as amplifier.gain_db=34,40,46"
        )
    if electrode and key.partition(".")[0] == "electrode" and "reference" not in key:
        raise InputError(f"--electrode would undo the sweep of {key}: leave one of them out")
    points: dict[str, Spec | str] = {}
    for value in values:
        try:
            points[value] = _with_electrode(load_spec(path, {key: value}), electrode)
        except InputError as error:
            points[value] = str(error)
    if not any(isinstance(each, Spec) for each in points.values()):
        raise InputError("\n".join(f"--sweep {key}={v}: {cause}" for v, cause in points.items()))
    return key, points


def _estimated(specs: Mapping[str, Spec], jobs: int, time_scale: float) -> dict[str, Results | str]:
    """By prefix: the results, or what stopped them."""
    steps = {prefix: estimate_step(spec, prefix) for prefix, spec in specs.items()}
    require_tools(tool for step in in_order(steps.values()) for tool in step.tools)
    runner = Runner(time_scale=time_scale)
    runner.recall(steps.values())  # a step that has only missed a limit need not run again
    runner.complete(steps.values(), jobs, _Progress())
    found: dict[str, Results | str] = {}
    for prefix, step in steps.items():
        found[prefix] = runner.outcomes[step.name].results
        for name in reversed([each.name for each in in_order([step])]):
            if (outcome := runner.outcomes[name]).stamp is None:
                failure = outcome.results.checks[name]
                found[prefix] = f"{name}: {failure.detail}; see {failure.log}"
    return found


def _print_estimate(console: Console, spec: Spec, results: Results) -> None:
    console.print("", tables.mode_table(spec, results), "", *tables.chip_lines(results), sep="\n")
    missed = [f"  {name}: {c.detail}" for name, c in results.checks.items() if c.status != "pass"]
    verdict = f"It would miss {len(missed) or 'none'} of the {len(results.checks)} limits estimated"
    console.print("", verdict + (":" if missed else "."), *missed, sep="\n")
    console.print(*results.warnings, results.notes["estimate.limits"], sep="\n")
    for name, text in results.notes.items():
        if name.startswith("advice."):
            console.print("", text, sep="\n")


def estimate(
    given: Path | None,
    out: Path,
    sweep: str | None,
    electrode: str | None,
    jobs: int,
    time_scale: float,
) -> int:
    """Returns the exit status, which is that of the spec itself and not of a sweep's points."""
    spec, path = _with_electrode(load_spec(given), electrode), spec_path(given)
    key, points = _swept(given, sweep, electrode) if sweep is not None else ("", {})
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is not a folder")
    ownership.require_free([out / ESTIMATE, *[out / PLOT] * bool(points)], [path])
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 160
    console.print(f"estimate: {path}", *spec.notices, sep="\n")

    specs = {f"{key}={value}: ": each for value, each in points.items() if isinstance(each, Spec)}
    found = _estimated({"": spec} | specs, jobs, time_scale)
    if isinstance(results := found[""], str):
        raise Neuro130Error(results)
    _print_estimate(console, spec, results)
    outcomes = {value: found.get(f"{key}={value}: ", str(each)) for value, each in points.items()}
    swept = {value: each for value, each in outcomes.items() if isinstance(each, Results)}
    about: dict[str, Any] = {"neuro130": version("neuro130"), "spec": spec.as_judged()}
    out.mkdir(parents=True, exist_ok=True)
    if points:
        from neuro130.scripts.estimate.plot import plot_sweep

        console.print("", tables.sweep_table(key, swept), sep="\n")
        refused = {value: each for value, each in outcomes.items() if isinstance(each, str)}
        for value, cause in refused.items():
            console.print(f"{value} cannot be had: {cause}")
        documents = {value: json.loads(each.to_json()) for value, each in swept.items()}
        about["sweep"] = {"key": key, "points": documents, "refused": refused}
        with ownership.writing(out / PLOT) as draft:
            plot_sweep(key, swept, draft)
    else:
        ownership.remove(out / PLOT)  # it is of an earlier estimate
    with ownership.writing(out / ESTIMATE) as draft:
        draft.write_text(results.to_json(**about), encoding="utf-8")
    plotted = f" Plot: {out / PLOT}" * bool(points)
    console.print(
        "", results.notes["estimate.source"], f"Figures: {out / ESTIMATE}{plotted}", sep="\n"
    )
    return 0 if all(check.status == "pass" for check in results.checks.values()) else 1
