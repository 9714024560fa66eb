"""Simulate the project's own Verilog on a board that is wired from the pinout table."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import Mode
from neuro130.layout.frames.caravan.paths import DEFINES, GATES
from neuro130.layout.frames.caravan.pinout import Assignment
from neuro130.verification.benches.settings import Settings
from neuro130.verification.benches.simulator import cell_models, simulate
from neuro130.verification.results import Results
from neuro130.verification.verdicts import verdict

_BOARD = "caravan_board"
_HARNESS = Path(__file__).with_name("caravan_harness.v")


def _board(assignments: Sequence[Assignment]) -> str:
    ports = (f"{'output' if e.kind == 'output' else 'input'} wire {e.signal}" for e in assignments)
    traces = (
        f"  assign {signal} = mprj_io[{pad}];"
        if kind == "output"
        else f"  assign mprj_io[{pad}] = {signal};"
        for signal, pad, kind in assignments
    )
    heading = f"module {_BOARD} ({', '.join(ports)});\n  wire [37:0] mprj_io;"
    return "\n".join((heading, *traces, "  caravan_harness chip (.mprj_io(mprj_io));\nendmodule\n"))


def bench_wrapper(
    project: Path,
    assignments: Sequence[Assignment],
    digital: DigitalParameters,
    modes: Mapping[str, Mode],
    folder: Path,
) -> Results:
    files = (project / DEFINES, *sorted((project / GATES).glob("*.v")), _HARNESS)
    sources = {path.name: path.read_text("utf-8") for path in files}
    sources["standard_cells.v"] = cell_models()
    sources[f"{_BOARD}.v"] = _board(assignments)
    settings = Settings(parameters=digital, modes=dict(modes))
    outcome = simulate(sources, _BOARD, [f"{__package__}.cases"], folder, env=settings.environment)
    faults = [f"{name} failed" for name in outcome.failed]
    success = f"{len(outcome.passed)} cases pass through the pads, at gate level"
    return Results({"tapeout.bench": verdict(faults, success, outcome.log)})
