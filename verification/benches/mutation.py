"""Test the benches: each planted fault must fail one, or be proved to change nothing."""

import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import DEFAULT_MODES
from neuro130.pdk_sky130.errors import ToolError
from neuro130.pdk_sky130.files import write_text
from neuro130.verification.benches.mutants import MUTANTS, Mutant
from neuro130.verification.benches.proofs import are_equivalent
from neuro130.verification.benches.settings import Settings
from neuro130.verification.benches.simulator import core_sources
from neuro130.verification.benches.suites import SMALL_COLUMNS, Suite
from neuro130.verification.results import Check, Figure, Results

Fate = Literal["caught", "equivalent", "survived", "not run"]

# The benches are the same for every size, so a small core tests them.
_CORE = DigitalParameters(channels=sum(SMALL_COLUMNS), max_bits=8)
_SETTINGS = Settings(parameters=_CORE, modes={"wideband": DEFAULT_MODES["wideband"]})
_AFTER_OWN = ("whole_chip", "conversions", "chain", "control", "readout")
_HASTE = {"COCOTB_MAX_FAILURES": "1", "COCOTB_REWRITE_ASSERTION_FILES": ""}
_TIMEOUT_S = 600


class _Trial:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._sources = core_sources(_CORE, columns=SMALL_COLUMNS)
        self._trusted: set[str] = set()

    def _trust(self, suite: Suite) -> None:
        """A failure means something only if the same bench passes without the fault."""
        if suite.name not in self._trusted:
            outcome = suite.run(self._folder / "unchanged" / suite.name, _HASTE, _TIMEOUT_S)
            if outcome.failed:
                raise ToolError(f"{suite.name} fails with no fault planted", outcome.log)
            self._trusted.add(suite.name)

    def judge(self, mutant: Mutant) -> tuple[Fate, str]:
        folder = self._folder / f"{mutant.module}.{mutant.name}"
        try:
            faulty = mutant.plant(self._sources)
            for name in (mutant.module, *_AFTER_OWN):
                suite = Suite(name, self._sources, _SETTINGS)
                outcome = replace(suite, sources=faulty).run(folder / name, _HASTE, _TIMEOUT_S)
                if outcome.failed:
                    self._trust(suite)
                    shutil.rmtree(folder)
                    return "caught", f"{name}: {outcome.failed[0]}"
                if name == mutant.module and are_equivalent(
                    name, self._sources, faulty, _CORE, folder / "equivalence"
                ):
                    return "equivalent", "proved by yosys"
        except (ToolError, ValueError) as error:
            return "not run", str(error)
        return "survived", "no bench fails, and it is not proved equivalent"


def verify_mutants(folder: Path, mutants: Sequence[Mutant] = MUTANTS) -> Results:
    trial, log = _Trial(folder), folder / "mutants.log"
    fates: dict[str, Fate] = {}
    lines = []
    for mutant in mutants:
        print(f"progress: fault {len(fates) + 1} of {len(mutants)}", flush=True)
        name = f"{mutant.module}.{mutant.name}"
        fates[name], reason = trial.judge(mutant)
        lines.append(f"{name:45} {fates[name]:11} {reason}\n")
        write_text(log, "".join(lines))

    caught, equivalent = (list(fates.values()).count(fate) for fate in ("caught", "equivalent"))
    detail = f"{caught} of {len(fates)} planted faults caught, {equivalent} proved equivalent"
    if missed := [f"{n} {fate}" for n, fate in fates.items() if fate in ("survived", "not run")]:
        detail += f"; {', '.join(missed)}"
    return Results(
        {"benches.mutation": Check.of(caught > 0 and not missed, detail, log)},
        {"benches.mutation.caught": Figure(caught, "", "model")},
    )
