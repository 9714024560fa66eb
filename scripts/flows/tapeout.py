"""`tapeout`: the core in the chosen shuttle's frame, checked and bundled."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from neuro130.scripts.catalog import BuiltChip
from neuro130.scripts.catalog.shuttle import Electrodes
from neuro130.scripts.engine.step import FOLDER, Step, call, joined, later, results_of
from neuro130.scripts.flows.build import SPICE, Build
from neuro130.scripts.flows.signoff import montage_of
from neuro130.scripts.spec.notices import reductions
from neuro130.verification.results import Results, Status
from neuro130.verification.supplies.currents import modulator_current


def _with_needs(steps: Iterable[Step[Any]]) -> set[Step[Any]]:
    """Unlike `in_order`, this keeps two steps of one name apart."""
    found, waiting = set(), list(steps)
    while waiting:
        if (step := waiting.pop()) not in found:
            found.add(step)
            waiting += step.needs
    return found


class Tapeout:
    def __init__(self, build: Build, built: Sequence[Step[Any]], logic: Step[Results]) -> None:
        self.build, self.built, spec = build, built, build.spec
        self.shuttle = spec.shuttle_part
        converter = spec.converter_part.testbench(), build.analog.converter, build.converter.value
        setting = next(iter(spec.modes.values())), spec.digital.without_block()
        current = Step(
            "modulator_current", call(modulator_current, *converter, *setting, FOLDER), SPICE
        )
        limits = spec.amplifier_limits.crosstalk, spec.limits.harness
        chip = BuiltChip(
            spec.digital,
            spec.modes,
            build.settings.time_scale,
            build.core.value,
            build.gates,
            build.analog.front_end,
            build.tuned.value,
            results_of(build.converter, logic),
            build.analog.extracted["support"],
            current.value,
            Electrodes(montage_of(spec), spec.electrode.label, *limits),
        )
        with self.shuttle.blamed("submission"):
            self.project, checks = self.shuttle.submission(spec.tapeout, chip)
            self.checks = list(checks)

    def _faults(self, theirs: set[Step[Any]], reserved: Iterable[str]) -> Iterator[str]:
        own = _with_needs(self.checks) - theirs
        writers = Step("project", call(Path, self.project)).needs
        if not writers:
            yield "its project is not from the value of a step"
        elif not {need for step in own for need in step.needs} >= set(writers):
            yield "none of its checks takes its project"
        # Steps go by their names, so the second of a name would never run.
        names = Counter([*(step.name for step in own), *{s.name for s in theirs}, *reserved])
        if twice := sorted(name for name, count in names.items() if count > 1):
            yield f"another step is named {', '.join(twice)} too"

    def require_sound(self, others: Iterable[Step[Any]], reserved: Iterable[str]) -> None:
        """Refuses a shuttle whose project would be bundled without all of its checks."""
        theirs = _with_needs(others)
        with self.shuttle.blamed("submission"):
            self.shuttle.refuse(self._faults(theirs, reserved))

    def files(self) -> list[str]:
        with self.shuttle.blamed("list of files"):
            return [*self.shuttle.bundle_files(self.build.spec.chip.name, self.build.macros)]

    def bundle(
        self, name: str, earlier: Mapping[str, Status], full: Sequence[str]
    ) -> Step[Results]:
        spec, judged = self.build.spec.as_judged(), results_of(*self.built, *self.checks)
        stages = {stage: earlier[stage] for stage in ("signoff", "verify")}
        notes = {f"{stage}.full": "yes" if stage in full else "no" for stage in stages}
        if cuts := "; ".join(cut.text for cut in reductions(self.build.spec)):
            notes["signoff.reduced"] = cuts
        judged = later(joined, [judged, Results(notes=notes)])
        with self.shuttle.blamed("bundle"):
            work = self.shuttle.bundle(self.project, spec, judged, FOLDER / "tapeout", stages)
        return Step(name, work)
