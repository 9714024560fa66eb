"""Run cocotb on Icarus Verilog, on the RTL or on gate-level netlists."""

import os
import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from neuro130.digital.conversion import fit_mode
from neuro130.digital.design import DigitalParameters, macros, rtl_sources
from neuro130.digital.top import TOP, top_verilog
from neuro130.pdk_sky130 import ownership
from neuro130.pdk_sky130.errors import InputError, SetupError, ToolError
from neuro130.pdk_sky130.files import file_sha256, write_text
from neuro130.pdk_sky130.process.cells import functional_verilog
from neuro130.pdk_sky130.tools import run_tool
from neuro130.verification.benches.converters import benches_of
from neuro130.verification.benches.hierarchy import Sources as Sources
from neuro130.verification.benches.settings import Settings

TIMEOUT_S = 3600
REPORT = "results.xml"
WAVES = "waves.fst"
_DUMPER = "neuro130_waves"


class Case(NamedTuple):
    name: str
    failure: str | None  # the name of the exception, "skipped", or None for a pass


@dataclass(frozen=True)
class Outcome:
    """The cases of one simulation, by name."""

    passed: tuple[str, ...]
    failed: tuple[str, ...]  # a skipped case has not passed, so it is here too
    log: Path
    waves: Path | None = None


def cell_models() -> str:
    """The vendor's functional models. A register takes a nanosecond, and a gate no time."""
    with tempfile.TemporaryDirectory() as scratch:
        return "`define UNIT_DELAY #1\n" + functional_verilog(Path(scratch)).read_text("utf-8")


def core_sources(
    parameters: DigitalParameters,
    netlists: Mapping[str, Path] | None = None,
    columns: Sequence[int] | None = None,
    rtl: Sources | None = None,
) -> Sources:
    """All that `digital_core` needs. `netlists` replaces macros, by name, with their gates."""
    sources = dict(rtl or rtl_sources(parameters))
    gates = {name: path.read_text(encoding="utf-8") for name, path in (netlists or {}).items()}
    if unknown := gates.keys() - {macro.name for macro in macros(parameters)}:
        raise InputError(f"there is no macro {unknown.pop()!r}")
    if gates:
        sources |= {f"{name}.v": text for name, text in gates.items()}
        sources["standard_cells.v"] = cell_models()
    return sources | {f"{TOP}.v": top_verilog(parameters, columns, mapped=gates)}


def write_sources(sources: Sources, folder: Path) -> list[str]:
    """Returns the files to compile. Tools run in `folder`, so no path reaches their scripts."""
    for name, text in sources.items():
        write_text(folder / name, text)
    return [name for name in sources if not name.endswith(".vh")]


def _cocotb_environment() -> tuple[str, dict[str, str]]:
    import find_libpython
    from cocotb_tools import config

    if (libpython := os.environ.get("LIBPYTHON_LOC") or find_libpython.find_libpython()) is None:
        version = f"{sys.version_info.major}.{sys.version_info.minor}"
        raise SetupError(f"cocotb needs Python's library: apt-get install libpython{version}")
    return config.lib_entry("vpi", "icarus"), {
        "GPI_USERS": f"{libpython};{config.pygpi_entry_point()}",
        "PYGPI_PYTHON_BIN": sys.executable,
        "TOPLEVEL_LANG": "verilog",
        "COCOTB_RANDOM_SEED": "1",
        "COCOTB_ANSI_OUTPUT": "0",
        "COCOTB_RESULTS_FILE": REPORT,
        # The user's own settings must not select cases away or hide an X.
        "COCOTB_TEST_FILTER": "",
        "COCOTB_TESTCASE": "",
        "COCOTB_RESOLVE_X": "",
        "COCOTB_MAX_FAILURES": "",
        "COCOTB_RANDOM_TEST_ORDER": "",
        "OPENBLAS_NUM_THREADS": "1",
    }


def _pattern(bench: str | Path) -> str:
    return f"{bench.stem if isinstance(bench, Path) else bench.rpartition('.')[2]}.py"


def simulate(
    sources: Sources,
    top: str,
    benches: Sequence[str | Path],
    folder: Path,
    *,
    parameters: Mapping[str, int] | None = None,
    env: Mapping[str, str] | None = None,
    beside: Sequence[str] = (),
    timeout_s: float = TIMEOUT_S,
    waves: bool = False,
) -> Outcome:
    """Run the cocotb cases of `benches`, which are module names or Python files, on `top`.

    `beside` names further top modules, which take the same `parameters`. A simulation that runs
    no case raises ToolError. With `waves`, every signal of `top` goes to a file in `folder`.
    """
    folder = folder.resolve()
    if waves:
        dump = f'$dumpfile("{WAVES}");\n    $dumpvars(0, {top});'
        dumper = f"module {_DUMPER};\n  initial begin\n    {dump}\n  end\nendmodule\n"
        sources = {**sources, f"{_DUMPER}.v": dumper}
    files = write_sources(sources, folder)
    write_text(folder / "options.txt", "+timescale+1ns/1ps\n")
    command = ["iverilog", "-g2012", "-o", "core.vvp", "-f", "options.txt", "-I."]
    for name in (top, *beside):
        command += [f"-s{name}", *(f"-P{name}.{n}={v}" for n, v in (parameters or {}).items())]
    run_tool(
        [*command, *[f"-s{_DUMPER}"] * waves, *files],
        cwd=folder,
        log=folder / "compile.log",
        timeout_s=timeout_s,
        env={"TMPDIR": ".", "TMP": "."},  # iverilog hands this path to a shell
    )

    library, environment = _cocotb_environment()
    scripts = [bench.resolve() for bench in benches if isinstance(bench, Path)]
    environment |= {
        "PYTHONPATH": os.pathsep.join([*(str(script.parent) for script in scripts), *sys.path]),
        "COCOTB_TOPLEVEL": top,
        "COCOTB_TEST_MODULES": ",".join(b.stem if isinstance(b, Path) else b for b in benches),
        # By default pytest rewrites every import, numpy included, which takes seconds.
        "COCOTB_REWRITE_ASSERTION_FILES": " ".join(["*/benches/*.py", *map(_pattern, benches)]),
        **(env or {}),
    }
    report, log = folder / REPORT, folder / "simulation.log"
    report.unlink(missing_ok=True)
    try:
        command = ["vvp", "-n", "-m", library, "core.vvp", *["-fst"] * waves]
        run_tool(command, cwd=folder, log=log, timeout_s=timeout_s, env=environment)
    finally:
        (folder / "core.vvp").unlink()
    if not (cases := read_cases(report)):
        raise ToolError("the simulation ran no case", log)
    passed = tuple(case.name for case in cases if case.failure is None)
    failed = tuple(case.name for case in cases if case.failure is not None)
    return Outcome(passed, failed, log, folder / WAVES if waves else None)


def read_cases(report: Path) -> list[Case]:
    """Module by module, in the order in which they ran."""
    cases = []
    for case in ElementTree.parse(report).iter("testcase") if report.is_file() else ():
        ends = [end for end in case if end.tag in ("failure", "error", "skipped")]
        kinds = (end.get("type", end.tag) if end.tag == "failure" else end.tag for end in ends)
        cases.append(Case(case.attrib["name"], next(kinds, None)))
    return cases


def bench_settings(chip: DigitalParameters, gates: bool) -> Settings:
    """What a user's bench is told."""
    modes = {name: fit_mode(mode, chip) for name, mode in benches_of(chip.converter).modes.items()}
    return Settings(parameters=chip, modes=modes, gates=gates)


def run_bench(
    bench: str | Path,
    folder: Path,
    parameters: DigitalParameters | None = None,
    netlists: Mapping[str, Path] | None = None,
    env: Mapping[str, str] | None = None,
    waves: bool | None = None,
) -> Outcome:
    """Run your own cocotb module, by name or by file, on `digital_core`.

    In the module, `Settings.load()` tells of the chip. `waves` follows the variable WAVES unless
    it is given.
    """
    chip = parameters or DigitalParameters()
    env = {**bench_settings(chip, bool(netlists)).environment, **(env or {})}
    if waves is None:
        asked = env.get("WAVES", os.environ.get("WAVES", ""))
        waves = asked.strip().lower() in ("1", "y", "yes", "on", "true", "enable")
    dump = folder.resolve() / WAVES
    if waves:
        ownership.require_free([dump])
    if ownership.is_ours(dump):  # an earlier run's would pass for this one's
        ownership.remove(dump)
    try:
        return simulate(core_sources(chip, netlists), TOP, [bench], folder, env=env, waves=waves)
    finally:
        if waves and dump.is_file():
            with ownership.Record(dump.parent).editing() as sums:
                sums[dump.name] = [file_sha256(dump)]
            print(f"Waves: {dump}")
