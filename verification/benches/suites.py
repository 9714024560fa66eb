"""Run every bench for a chip's parameters, on its RTL or on its gates."""

import importlib.util
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from neuro130.digital.design import MAX_COLUMN, DigitalParameters, macros, rtl_sources
from neuro130.digital.modes import Mode
from neuro130.digital.sources import Source
from neuro130.digital.top import TOP
from neuro130.digital.verilog import generated
from neuro130.pdk_sky130.errors import InputError, ToolError
from neuro130.pdk_sky130.files import write_text
from neuro130.verification.benches.converters import package_of
from neuro130.verification.benches.hierarchy import parameters_of
from neuro130.verification.benches.settings import Settings
from neuro130.verification.benches.simulator import (
    Outcome,
    Sources,
    core_sources,
    simulate,
)
from neuro130.verification.results import Check, Results

CORE_SUITES = ("whole_chip", "control", "conversions", "readout")
# A frame's cost grows with the square of the channels. Above one column, only `whole_chip` runs on
# all of them, and the rest on a core of these columns.
SMALL_COLUMNS = (2, 1)
_MOST_GATE_CHANNELS = 2 * MAX_COLUMN
_CHAIN = "chip_chain"
_HERE = Path(__file__).resolve().parent


def modules_of(parameters: DigitalParameters) -> list[str]:
    """Each has a bench of its name. A user's block is not among them."""
    users = parameters.block and parameters.block.source.name
    return [
        n.removesuffix(".v") for n in rtl_sources(parameters) if n.endswith(".v") and n != users
    ]


def judged(run: Callable[[], Outcome], remark: str = "") -> Check:
    try:
        outcome = run()
    except ToolError as error:
        return Check("not run", error.cause, error.log)
    total = len(outcome.passed) + len(outcome.failed)
    detail = f"{len(outcome.passed)} of {total} cases{remark}"
    if outcome.failed:
        detail += f"; failed: {', '.join(outcome.failed)}"
    return Check.of(not outcome.failed, detail, outcome.log)


@dataclass(frozen=True)
class Suite:
    """One simulation. `name` is a module's, one of CORE_SUITES, or "chain"."""

    name: str
    sources: Sources
    settings: Settings
    remark: str = ""

    @property
    def top(self) -> str:
        return _CHAIN if self.name == "chain" else TOP if self.name in CORE_SUITES else self.name

    @property
    def benches(self) -> list[str]:
        """The cases that every chip has, and then its converter's own."""
        shared = f"{__package__}.{'modules' if self.top == self.name else 'core'}"
        own = package_of(self.settings.parameters.converter)
        names = (f"{package}.{self.name}" for package in (shared, own))
        return [name for name in names if importlib.util.find_spec(name)]

    @property
    def fixtures(self) -> Sources:
        """The bench's own Verilog."""
        chain = Source.read(_HERE / f"{_CHAIN}.v.j2")
        return dict([generated(chain, self.settings.parameters)]) if self.top == _CHAIN else {}

    @property
    def parameters(self) -> dict[str, int]:
        return parameters_of(self.top, self.sources | self.fixtures, self.settings.parameters)

    def run(self, folder: Path) -> Outcome:
        sources, env = self.sources | self.fixtures, self.settings.environment
        return simulate(
            sources, self.top, self.benches, folder, parameters=self.parameters, env=env
        )

    def check(self, folder: Path) -> Check:
        return judged(lambda: self.run(folder), self.remark)


def _without(netlists: Mapping[str, Path], macro: str) -> dict[str, Path]:
    return {name: path for name, path in netlists.items() if name != macro}


def suites(
    parameters: DigitalParameters, modes: Mapping[str, Mode], netlists: Mapping[str, Path]
) -> list[Suite]:
    settings = Settings(parameters=parameters, modes=dict(modes), gates=bool(netlists))
    sources = core_sources(parameters, netlists)
    modules = modules_of(parameters)
    found = [Suite(name, sources, settings) for name in modules if name in netlists or not netlists]
    if parameters.channels <= MAX_COLUMN:
        return [*found, *(Suite(name, sources, settings) for name in (*CORE_SUITES, "chain"))]

    if netlists and parameters.channels > _MOST_GATE_CHANNELS:
        sources = core_sources(parameters, _without(netlists, "channel_logic"))
        found.append(Suite("whole_chip", sources, settings, ", with the channels as RTL"))
    else:
        found.append(Suite("whole_chip", sources, settings))
    small = parameters.model_copy(update={"channels": sum(SMALL_COLUMNS)})
    sources = core_sources(small, _without(netlists, "controller"), SMALL_COLUMNS)
    settings = settings.model_copy(update={"parameters": small})
    remark = f", on {small.channels} channels" + " with the controller as RTL" * bool(netlists)
    return found + [Suite(name, sources, settings, remark) for name in (*CORE_SUITES[1:], "chain")]


def _check_all(level: str, found: list[Suite], folder: Path) -> Results:
    checks = {}
    for suite in found:
        print(f"progress: {level} bench {suite.name}", flush=True)
        checks[f"benches.{level}.{suite.name}"] = suite.check(folder / suite.name)
    return Results(checks)


def verify_rtl(parameters: DigitalParameters, modes: Mapping[str, Mode], folder: Path) -> Results:
    return _check_all("rtl", suites(parameters, modes, {}), folder)


def verify_gates(
    parameters: DigitalParameters,
    modes: Mapping[str, Mode],
    netlists: Mapping[str, Path],
    folder: Path,
) -> Results:
    """`netlists` holds each macro's Verilog, by the macro's name."""
    if missing := [macro.name for macro in macros(parameters) if macro.name not in netlists]:
        raise InputError(f"there is no gate-level netlist of {', '.join(missing)}")
    return _check_all("gates", suites(parameters, modes, netlists), folder)


def verify_user_bench(
    bench: Source,
    parameters: DigitalParameters,
    modes: Mapping[str, Mode],
    netlists: Mapping[str, Path],
    folder: Path,
) -> Results:
    """On the gates if there are `netlists`. It runs as a lone copy, so its text is all it is."""
    write_text(path := folder / "user_bench.py", bench.text)
    env = Settings(parameters=parameters, modes=dict(modes), gates=bool(netlists)).environment
    sources, level = core_sources(parameters, netlists), "gates" if netlists else "rtl"
    check = judged(lambda: simulate(sources, TOP, [path], folder, env=env), f" of {bench.name}")
    return Results({f"benches.{level}.user_block": check})
