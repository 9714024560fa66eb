"""One command in one output folder: its steps, and the files and results that then stand there."""

import json
from collections.abc import Callable, Iterable
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from neuro130.scripts.engine.runner import Runner, Watcher
from neuro130.scripts.engine.step import Step, in_order, joined
from neuro130.scripts.flows.flow import BUNDLE, PRODUCTS, REPORT, Flow
from neuro130.scripts.flows.settings import Settings
from neuro130.scripts.output.folder import RESULTS, STEPS, OutputFolder, files_of
from neuro130.scripts.output.logs import as_published, step_files
from neuro130.verification.results import Check, Results, Status

_COMMANDS = f"{STEPS}/commands.json"
_NOT_RUN = Check("not run", "no run has finished this step")
Steps = list[Step[Any]]


def status_of(results: Results) -> Status:
    statuses = {check.status for check in results.checks.values()}
    return "fail" if "fail" in statuses else "pass" if results.passed else "not run"


class Run:
    """The store serves every folder. One folder shows only the commands that were run in it."""

    def __init__(
        self, flow_for: Callable[[Settings], Flow], settings: Settings, command: str, out: Path
    ) -> None:
        self.flow_for, self.settings, self.command = flow_for, settings, command
        self.flow = flow_for(settings)
        self.asked = in_order(self.flow.asked(command))
        self.folder = OutputFolder(out, PRODUCTS)
        self.runner = Runner(time_scale=settings.time_scale)
        self.kept: list[Path] = []  # files of ours that the user has edited, and so stay
        self._fullness: dict[str, bool] = {}  # of each command that stands in the folder
        self._unpublished: set[str] = set()  # steps with a log that is not in the folder
        self._stages: dict[str, Steps] = {}
        self._closing: dict[str, Step[Any]] = {}

    def require_free(self, inputs: Iterable[Path] = ()) -> None:
        names = self.flow.files_of(self.command)
        self.folder.require_free([*names, RESULTS, _COMMANDS], inputs)

    def _earlier_commands(self) -> dict[str, bool]:
        try:
            found = json.loads((self.folder.path / _COMMANDS).read_bytes())
            return {name: bool(found[name]) for name in self.flow.commands if name in found}
        except (OSError, ValueError, TypeError):
            return {}

    def _stay_full(self) -> None:
        """A plain run must not hide what a full one has found for this spec."""
        fuller = self.flow_for(settings := replace(self.settings, full=True))
        if Runner(self.runner.store).recall(fuller.stages[self.command]):
            self.settings, self.flow = settings, fuller
            self.asked = in_order(fuller.asked(self.command))

    def _recall(self) -> None:
        """Take up what this folder's commands have found for this very spec."""
        asked = {step.name for step in self.asked}
        self._stages = {}
        for command, own in self.flow.stages.items():
            if (full := self._fullness.get(command, self.settings.full)) != self.settings.full:
                own = self.flow_for(replace(self.settings, full=full)).stages[command]
            if command in self._fullness or asked & {step.name for step in own}:
                self.runner.recall(own)
                if any(step.name in asked or step.name in self.runner.outcomes for step in own):
                    self._stages[command] = own

    def _results(self, steps: Iterable[Step[Any]], out: Path) -> Results:
        def of(name: str) -> Results:
            if (outcome := self.runner.outcomes.get(name)) is None:
                return Results({name: _NOT_RUN})
            # Where a user's file has the name of a log, the log is named in the store.
            in_store = name in self._unpublished and out.is_absolute()
            return outcome.results if in_store else as_published(name, outcome, out)

        return joined(of(step.name) for step in steps)

    def stages(self, out: Path = Path()) -> dict[str, Results]:
        """Each command's own results. Those of one that has not been run are empty."""
        steps = {command: self._stages.get(command, []) for command in self.flow.commands}
        if BUNDLE in self._closing:
            steps["tapeout"] = [*steps["tapeout"], self._closing[BUNDLE]]
        return {command: self._results(own, out) for command, own in steps.items()}

    def _close(self, carry_out: Callable[[Steps], object]) -> None:
        """The bundle and the report tell of the other commands, so every command renews them."""
        self._closing = {}
        for name in (BUNDLE, REPORT):
            self.runner.outcomes.pop(name, None)
        full = [name for name in self._stages if self._fullness.get(name)]
        if "tapeout" in self._stages:
            earlier = {command: status_of(own) for command, own in self.stages().items()}
            bundle = self._closing[BUNDLE] = self.flow.bundle(earlier, full)
            if all(need.name in self.runner.outcomes for need in bundle.needs):
                carry_out([bundle])
        outcomes = self.runner.outcomes
        shown = (step for own in self._stages.values() for step in own if step.name in outcomes)
        finished = {step.name: step for step in shown if outcomes[step.name].stamp}
        self._closing[REPORT] = self.flow.report(finished, self.stages(), full)
        carry_out([self._closing[REPORT]])

    def _publish(self) -> None:
        outcomes, folder = self.runner.outcomes, self.folder
        shown = [step.name for own in self._stages.values() for step in own] + [*self._closing]
        logs: dict[str, Path] = {}
        products: dict[str, Path] = {}
        for name in filter(outcomes.__contains__, shown):
            logs |= step_files(name, outcomes[name])
        for name, step in PRODUCTS.items():
            if step in shown and step in outcomes and outcomes[step].stamp:
                products |= files_of(name, outcomes[step].folder / name)
        free = folder.is_free(logs)
        self._unpublished = {name.split("/")[1] for name in logs.keys() - free}
        results = joined(self.stages(folder.path.resolve()).values()) | self._of_report()
        about = {"neuro130": version("neuro130"), "spec": self.flow.spec.as_judged()}
        commands = {name: full for name, full in self._fullness.items() if name in self._stages}
        edited = folder.publish(
            {name: logs[name] for name in free}
            | products
            | {_COMMANDS: json.dumps(commands, sort_keys=True), RESULTS: results.to_json(**about)}
        )
        self.kept = [path for path in edited if not path.is_relative_to(folder.path / STEPS)]
        self.kept += [folder.path / name for name in sorted(logs.keys() - free)]

    def _of_report(self) -> Results:
        report = [self._closing[REPORT]] if REPORT in self.runner.outcomes else []
        return self._results(report, self.folder.path.resolve())

    def execute(self, watcher: Watcher) -> Results:
        """Gives the results of the command's own steps, and of those that they need."""
        earlier = self._earlier_commands()
        if earlier.get(self.command) and not self.settings.full:
            self._stay_full()
        self._fullness = earlier | {self.command: self.settings.full}
        # What no longer holds is withdrawn before any work, in case the run is killed.
        self._recall()
        self._close(self.runner.recall)
        self._publish()
        self.runner.forget_failures(self.asked)
        self.runner.run(self.asked, self.settings.jobs, watcher)
        asked = {step.name for step in self.asked}
        # Another command's results may rest on a step that has just given something else.
        if not all(self.runner.outcomes[name].cached for name in asked):
            for name in self.runner.outcomes.keys() - asked:
                del self.runner.outcomes[name]
            self._recall()
        self._close(lambda steps: self.runner.run(steps, 1, watcher))
        self._publish()
        self.runner.store.prune()
        bundle = [self._closing[BUNDLE]] if self.command == "tapeout" else []
        own = self._results([*self.asked, *bundle], self.folder.path.resolve())
        return own | self._of_report()
