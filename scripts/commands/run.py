"""`build`, `signoff`, `verify` and `tapeout`: what they print, and their exit status."""

from functools import partial
from pathlib import Path

from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.tools import require_tools
from neuro130.scripts.commands.console import StepProgress, print_checks
from neuro130.scripts.flows.flow import Flow
from neuro130.scripts.flows.run import Run
from neuro130.scripts.flows.settings import Settings
from neuro130.scripts.spec import load_spec, spec_path
from neuro130.verification.results import Results


def run_command(command: str, given_spec: Path | None, out: Path, settings: Settings) -> int:
    """Returns the exit status."""
    spec, path = load_spec(given_spec), spec_path(given_spec)
    if command == "tapeout" and (causes := spec.tapeout_obstacles):
        raise InputError("\n".join(f"{path}: {cause}" for cause in causes))
    shuttle = spec.shuttle_part
    notices = *spec.notices, *shuttle.notices(spec.digital)
    print(f"{command}: {path} to {out}", *notices, sep="\n", flush=True)
    run = Run(partial(Flow, spec), settings, command, out)
    run.require_free(inputs=[path])
    require_tools(tool for step in run.asked for tool in step.tools)
    with run.folder.claimed(), StepProgress() as progress:
        results = run.execute(progress)
    print_checks(results)
    if run.settings.full and not settings.full:
        print(f"This folder has a `{command} --full` of this spec, so that is what is shown.")
    for warning in results.warnings:
        print(warning)
    for kept in run.kept:
        print(f"{kept} is yours or was edited, so it stays. It is not of this run.")
    if command == "tapeout":
        for stage in ("signoff", "verify"):
            if not run.stages()[stage].passed:
                print(f"Do not submit yet: `neuro130 {stage}` has not passed for this spec.")
    if settings.only:
        print(f"Only {settings.only} and what it needs were asked for: the chip is not checked.")
    if (page := out / "report" / "index.html").exists():
        print(f"Report: {page}")
    judged = {
        name: check
        for name, check in results.checks.items()
        if name not in shuttle.optional_checks or check.status != "not run"
    }
    # A step that only draws has no check of its own.
    return 0 if Results(judged).passed or (settings.only and not judged) else 1
