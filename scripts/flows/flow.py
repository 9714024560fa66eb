"""Every command's steps for one spec, and which of their files users get."""

import difflib
from collections.abc import Mapping, Sequence
from typing import Any

from neuro130.analog.schematics import SUFFIXES, write_schematics
from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.engine.step import FOLDER, Step, call, in_order
from neuro130.scripts.flows.build import Build
from neuro130.scripts.flows.settings import Settings
from neuro130.scripts.flows.signoff import logic_power, signoff_steps
from neuro130.scripts.flows.tapeout import Tapeout
from neuro130.scripts.flows.verify import verify_steps
from neuro130.scripts.report import datasheet, page
from neuro130.scripts.report.paper import published_figures
from neuro130.scripts.spec import Spec
from neuro130.verification.results import Results, Status

BUNDLE, REPORT = "bundle", "report"
# Each name in the output folder, with the step that makes it. The report goes last.
PRODUCTS = {
    "chip.gds": "core",
    "chip.spice": "netlist",
    "chip.png": "picture",
    "spice": "front_end",
    "schematics": "schematics",
    "tuning.json": "tuning",
    "tapeout": BUNDLE,
    "report": REPORT,
}
_SHOWN = ("core", "picture", "schematics", "front_end", "amplifier_signoff", "converter_signoff")


class Flow:
    def __init__(self, spec: Spec, settings: Settings) -> None:
        self.spec, self.settings = spec, settings
        build = self.build = Build(spec, settings)
        self._blocks = build.analog.drawn
        drawn = [block.value.circuit for block in self._blocks.values()]
        schematics = Step("schematics", call(write_schematics, drawn, FOLDER / "schematics"))
        # Steps start in this order, so the analog figures come before DRC and LVS.
        built, logic = [build.noise, *build.steps(), schematics], logic_power(build)
        self._tapeout = Tapeout(build, built, logic)
        self.commands = {
            "build": built,
            "signoff": [*built, *signoff_steps(build, logic)],
            "verify": verify_steps(build),
            "tapeout": [*built, *self._tapeout.checks],
        }
        others = *self.commands["signoff"], *self.commands["verify"]
        self._tapeout.require_sound(others, (BUNDLE, REPORT))

    def asked(self, command: str) -> list[Step[Any]]:
        steps, only = in_order(self.commands[command]), self.settings.only
        names = [step.name for step in steps]
        if only is not None and only not in names:
            close = difflib.get_close_matches(only, names, 1)
            hint = f" (did you mean {close[0]}?)" if close else ""
            raise InputError(f"--only {only} is no step{hint}: choose from {', '.join(names)}")
        return in_order(step for step in steps if only in (None, step.name))

    @property
    def stages(self) -> dict[str, list[Step[Any]]]:
        """Each command's own steps: those that no command before it runs."""
        stages: dict[str, list[Step[Any]]] = {}
        seen: set[str] = set()
        for command, steps in self.commands.items():
            stages[command] = [each for each in in_order(steps) if each.name not in seen]
            seen |= {each.name for each in stages[command]}
        return stages

    def files_of(self, command: str) -> list[str]:
        """The paths in the output folder that the command will write."""
        files = [name for name in PRODUCTS if "." in name]
        files += [f"spice/front_end_{mode}.spice" for mode in self.spec.modes]
        files += [f"schematics/{block}.{suffix}" for block in self._blocks for suffix in SUFFIXES]
        bundled = self._tapeout.files() if command == "tapeout" else []
        return [*files, "report/index.html", *(f"tapeout/{name}" for name in bundled)]

    def bundle(self, earlier: Mapping[str, Status], full: Sequence[str] = ()) -> Step[Any]:
        """`earlier` says how each command stands for this spec, and `full` which had --full."""
        return self._tapeout.bundle(BUNDLE, earlier, full)

    def report(
        self,
        finished: Mapping[str, Step[Any]],
        stages: dict[str, Results],
        full: Sequence[str] = (),
    ) -> Step[Any]:
        """The report on those steps that have finished for this spec."""
        shown = {name: finished[name].value for name in _SHOWN if name in finished}
        # The page also shows what the spec's parts declare, which is in none of its fields.
        spec = self.spec
        paper = published_figures(spec), spec.amplifier_part.paper_is
        declared = repr((spec, paper, spec.pinout_svg, datasheet.pads(spec)))
        work = call(page.write, spec, stages, FOLDER, full=full, **shown)
        return Step(REPORT, work, context=declared)
