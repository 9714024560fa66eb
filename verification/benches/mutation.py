"""Test the benches: each mutant must fail one, or be proved to change nothing."""

import shutil
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from neuro130.digital.block_reader import BlockRegister, read_block
from neuro130.digital.conversion import fit_mode
from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import DEFAULT_MODES, Mode
from neuro130.digital.top import TOP
from neuro130.pdk_sky130.errors import ToolError
from neuro130.pdk_sky130.files import write_text
from neuro130.verification.benches.equivalence import are_equivalent
from neuro130.verification.benches.hierarchy import holders
from neuro130.verification.benches.lineup import try_mutants
from neuro130.verification.benches.mutants import Mutant, draw_mutants
from neuro130.verification.benches.settings import Settings
from neuro130.verification.benches.simulator import core_sources
from neuro130.verification.benches.suites import CORE_SUITES, Suite
from neuro130.verification.results import Check, Figure, Results

SEED = 1
FULL_COUNT = 320
SAMPLE_EACH = 2  # of each module, from the head of the full run's list
_DEFAULT_CHIP = DigitalParameters()
# The slowest comes last.
_SUITES = sorted((*CORE_SUITES, "chain"), key=lambda name: name == "conversions")
_STAND_IN = Path(__file__).with_name("stand_in_block.v")


class Fate(NamedTuple):
    kind: Literal["caught", "equivalent", "survived", "not run"]
    reason: str


class _Trial:
    """The mutants of one module. Each stage takes those that are still open."""

    def __init__(self, mutants: Sequence[Mutant], settings: Settings, folder: Path) -> None:
        self._mutants, self._settings, self._folder = mutants, settings, folder
        self.sources = core_sources(settings.parameters)
        self._settled: dict[Mutant, Fate] = {}
        self._errors: dict[Mutant, Fate] = {}

    @property
    def open(self) -> list[Mutant]:
        return [mutant for mutant in self._mutants if mutant not in self._settled]

    @property
    def fates(self) -> dict[Mutant, Fate]:
        survived = Fate("survived", "no bench fails, and it is not proved equivalent")
        return dict.fromkeys(self._mutants, survived) | self._errors | self._settled

    def bench(self, name: str) -> None:
        suite, mutants = Suite(name, self.sources, self._settings), self.open
        if not mutants or not suite.benches:
            return
        print(f"progress: {len(mutants)} mutants of {mutants[0].module}, bench {name}", flush=True)
        verdicts = try_mutants(suite, mutants, self._folder / name)
        for mutant, verdict in zip(mutants, verdicts, strict=True):
            if isinstance(verdict, ToolError):
                self._errors.setdefault(mutant, Fate("not run", str(verdict)))
            elif verdict is not None:
                self._settled[mutant] = Fate("caught", f"{name}: {verdict}")

    def prove(self, module: str) -> None:
        chip = self._settings.parameters
        for mutant in self.open:
            print(f"progress: mutant {mutant.name}, proof at the ports of {module}", flush=True)
            folder, faulty = self._folder / f"{mutant.name}.{module}", mutant.plant(self.sources)
            try:
                if are_equivalent(module, self.sources, faulty, chip, folder):
                    self._settled[mutant] = Fate("equivalent", f"proved at the ports of {module}")
                    shutil.rmtree(folder)
            except ToolError as error:
                self._errors.setdefault(mutant, Fate("not run", str(error)))


def judge(
    mutants: Sequence[Mutant],
    settings: Settings,
    folder: Path,
    suites: Sequence[str] = _SUITES,
) -> dict[Mutant, Fate]:
    """The cheapest first: a module's bench and proof, those of each that holds it, the `suites`."""
    fates: dict[Mutant, Fate] = {}
    for module in dict.fromkeys(mutant.module for mutant in mutants):
        trial = _Trial([m for m in mutants if m.module == module], settings, folder / module)
        for holder in holders(module, TOP, trial.sources):
            trial.bench(holder)
            trial.prove(holder)
        for name in suites:
            trial.bench(name)
        fates |= trial.fates
    return fates


def summarise(fates: Mapping[Mutant, Fate], of_what: str, log: Path) -> Results:
    lines = [f"{m.name:22} {kind:11} {why}\n    {m.fault}\n" for m, (kind, why) in fates.items()]
    write_text(log, "".join(lines))
    counts = Counter(fate.kind for fate in fates.values())
    detail = f"{counts['caught']} of {len(fates)} mutants caught"
    detail += f", {counts['equivalent']} proved equivalent ({of_what})"
    missed = [f"{m.name} {f.kind}" for m, f in fates.items() if f.kind in ("survived", "not run")]
    if missed:
        detail += f"; {', '.join(missed)}"
    return Results(
        {"benches.mutation": Check.of(counts["caught"] > 0 and not missed, detail, log)},
        {
            f"benches.mutation.{kind}": Figure(counts[kind], "", "model")
            for kind in ("caught", "equivalent")
        },
    )


def mutated_chip(parameters: DigitalParameters) -> DigitalParameters:
    """The run judges the benches and not the chip: it has the default sizes, and our own block."""
    bits = parameters.converter.fixed_bits or _DEFAULT_CHIP.max_bits
    chip = parameters.model_copy(update={"channels": _DEFAULT_CHIP.channels, "max_bits": bits})
    if chip.block is None:
        return chip
    block = read_block([_STAND_IN], chip, registers={"mask": BlockRegister(reset=0b101100)})
    return chip.model_copy(update={"block": block})


def verify_mutants(
    parameters: DigitalParameters = _DEFAULT_CHIP,
    modes: Mapping[str, Mode] = DEFAULT_MODES,
    full: bool = False,
    *,
    folder: Path,
) -> Results:
    chip = mutated_chip(parameters)
    fitted = {name: fit_mode(mode, chip) for name, mode in modes.items()}
    print("progress: drawing mutants", flush=True)
    try:
        drawn = draw_mutants(core_sources(chip), chip, FULL_COUNT, SEED, folder / "drawn")
    except ToolError as error:
        return Results({"benches.mutation": Check("not run", error.cause, error.log)})
    mutants = [m for own in drawn.values() for m in (own if full else own[:SAMPLE_EACH])]
    of_what = f"{chip.channels} channels of {chip.max_bits} bits"
    if chip.block:
        of_what += ", with a stand-in for the user's block"
    if not full:
        of_what += f"; a sample of the {sum(map(len, drawn.values()))} of `verify --full`"
    fates = judge(mutants, Settings(parameters=chip, modes=fitted), folder)
    return summarise(fates, of_what, folder / "mutants.log")
