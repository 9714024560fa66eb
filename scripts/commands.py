"""Run one of the flow's commands: its steps, the output folder, and the table of checks."""

from dataclasses import replace
from functools import reduce
from importlib.metadata import version
from operator import or_
from pathlib import Path

from neuro130.layout.frame.pinout import obstacles
from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts import output
from neuro130.scripts.console import StepProgress, print_checks
from neuro130.scripts.flow import PRODUCTS, REPORT, Flow, Settings
from neuro130.scripts.spec import load_spec, spec_path
from neuro130.scripts.steps import Runner, Step, in_order
from neuro130.verification.results import Check, Results
from neuro130.verification.tapeout.optional import OPTIONAL_CHECKS


class _Run:
    def __init__(self, flow: Flow, command: str, out: Path) -> None:
        self.flow = flow
        self.out = out
        self.asked = in_order(flow.commands[command])
        self.runner = Runner(out / output.STEPS, flow.settings.time_scale)

    def recall(self) -> None:
        """Take up what any command found for this very spec. A full sign-off covers a plain one."""
        fuller = Flow(self.flow.spec, replace(self.flow.settings, full=True))
        for flow in (self.flow, fuller):
            self.runner.recall(flow.every_step)

    def standing(self, steps: list[Step]) -> Results:
        """Once a part of these steps has been run or asked for, the rest show as not run."""
        outcomes, asked = self.runner.outcomes, {step.name for step in self.asked}
        total = Results()
        if any(step.name in outcomes or step.name in asked for step in steps):
            for step in steps:
                absent = Results({step.name: Check("not run", "no run has finished this step")})
                total |= outcomes[step.name].results if step.name in outcomes else absent
        return total

    def stages(self) -> dict[str, Results]:
        return {command: self.standing(steps) for command, steps in self.flow.stages.items()}

    def report_step(self) -> Step:
        self.runner.outcomes.pop(REPORT, None)
        finished = {name for name, outcome in self.runner.outcomes.items() if outcome.stamp}
        return self.flow.report(finished, self.stages())

    def publish(self) -> None:
        products: dict[str, Path | None] = {}
        for name, step in PRODUCTS.items():
            outcome = self.runner.outcomes.get(step)
            source = outcome.folder / name if outcome and outcome.stamp else None
            products[name] = source if source and source.exists() else None
        results = reduce(or_, self.stages().values())
        if report := self.runner.outcomes.get(REPORT):
            results |= report.results
        about = {"neuro130": version("neuro130"), "spec": self.flow.spec.as_judged()}
        output.publish(self.out, products, results.to_json(**about))

    def execute(self) -> Results:
        # What no longer holds is withdrawn before any work, in case the run is killed.
        try:
            self.recall()
            self.runner.recall([self.report_step()])
        finally:
            self.publish()
        self.runner.forget_failures(self.asked)
        with StepProgress() as progress:
            self.runner.run(self.asked, self.flow.settings.jobs, progress)
            self._drop_other_outcomes()
            self.recall()
            report = self.report_step()
            self.runner.run([report], 1, progress)
        self.publish()
        return self.runner.results_of(self.asked) | self.runner.outcomes[REPORT].results

    def _drop_other_outcomes(self) -> None:
        """Another command's results may rest on a step that has just given something else."""
        asked = {step.name for step in self.asked}
        if not all(self.runner.outcomes[name].cached for name in asked):
            for name in self.runner.outcomes.keys() - asked:
                del self.runner.outcomes[name]


def run_command(command: str, given_spec: Path | None, out: Path, settings: Settings) -> int:
    """Returns the exit status."""
    spec = load_spec(given_spec)
    if command == "tapeout" and (causes := obstacles(spec.tapeout, spec.columns)):
        raise InputError("\n".join(f"{spec_path(given_spec)}: {cause}" for cause in causes))
    print(f"{command}: {spec_path(given_spec)} to {out}", *spec.notices, sep="\n", flush=True)
    with output.claimed(out):
        run = _Run(Flow(spec, settings), command, out)
        results = run.execute()
    print_checks(results)
    if command == "tapeout":
        for stage in ("signoff", "verify"):
            if not run.stages()[stage].passed:
                print(f"Do not submit yet: `neuro130 {stage}` has not passed for this spec.")
    if (page := out / "report" / "index.html").exists():
        print(f"Report: {page}")
    judged = {
        name: check
        for name, check in results.checks.items()
        if name not in OPTIONAL_CHECKS or check.status != "not run"
    }
    return 0 if Results(judged).passed else 1
