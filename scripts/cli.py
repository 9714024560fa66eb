"""The command line. Each command imports what it needs, so that --help is quick."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from neuro130.pdk_sky130.machine import usable_cores
from neuro130.scripts.commands.compare import compare
from neuro130.scripts.commands.console import exit_status_for_errors, print_checks
from neuro130.scripts.commands.decode import decode
from neuro130.scripts.commands.replay import replay


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        # Outside this, Typer would take Ctrl-C itself, and then wait for the running steps.
        with exit_status_for_errors():
            return super().invoke(ctx)


app = typer.Typer(
    cls=_Commands,
    help="Generate, verify and sign off a multi-channel neural recording chip in sky130.",
    epilog="Exit status: 0 all passed, 1 a check failed or could not run, 2 bad input or set-up.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)

_DEFAULT_OUT = Path("out")
_CORES = usable_cores()
SpecPath = Annotated[
    Path | None,
    typer.Argument(metavar="[SPEC]", help="Default: ./flow.yaml, else our own."),
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The output folder.")]
Jobs = Annotated[int, typer.Option(metavar="N", min=1, help="Processes to run at once.")]
TimeScale = Annotated[
    float, typer.Option(metavar="X", min=0.001, max=1000, help="Multiplies every time limit.")
]


def _run(command: str, spec: Path | None, out: Path, **settings: Any) -> None:
    from neuro130.scripts.commands.run import run_command
    from neuro130.scripts.flows.settings import Settings

    raise typer.Exit(run_command(command, spec, out, Settings(**settings)))


@app.command()
def estimate(
    spec: SpecPath = None,
    out: Out = _DEFAULT_OUT,
    sweep: Annotated[
        str | None,
        typer.Option(metavar="KEY=A,B,...", help="Also a table and a plot over one key's values."),
    ] = None,
    electrode: Annotated[
        str | None,
        typer.Option(metavar="NAME|OHMS", help="In place of the spec's: a name, or such as 500k."),
    ] = None,
    jobs: Jobs = _CORES,
    time_scale: TimeScale = 1,
) -> None:
    """Noise, range, power and area in seconds, from the schematic."""
    from neuro130.scripts.commands import estimate as command

    raise typer.Exit(command.estimate(spec, out, sweep, electrode, jobs, time_scale))


@app.command()
def build(
    spec: SpecPath = None,
    out: Out = _DEFAULT_OUT,
    jobs: Jobs = _CORES,
    time_scale: TimeScale = 1,
    only: Annotated[
        str | None, typer.Option(metavar="STEP", help="Run that step and what it needs.")
    ] = None,
) -> None:
    """Spec to GDS, with DRC, LVS, timing and extraction."""
    _run("build", spec, out, jobs=jobs, time_scale=time_scale, only=only)


@app.command()
def signoff(
    spec: SpecPath = None,
    out: Out = _DEFAULT_OUT,
    jobs: Jobs = _CORES,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run the jobs on this Dask cluster.")
    ] = None,
    full: Annotated[
        bool, typer.Option("--full", help="Add the code-by-code and 12-bit transistor runs.")
    ] = False,
    time_scale: TimeScale = 1,
) -> None:
    """Analog performance over modes, corners and mismatch."""
    _run("signoff", spec, out, jobs=jobs, time_scale=time_scale, scheduler=scheduler, full=full)


@app.command()
def verify(
    spec: SpecPath = None,
    out: Out = _DEFAULT_OUT,
    jobs: Jobs = _CORES,
    full: Annotated[
        bool, typer.Option("--full", help="Try all the mutants, and not only a sample.")
    ] = False,
    time_scale: TimeScale = 1,
) -> None:
    """cocotb benches on RTL and gates, proofs, mutants and co-simulation."""
    _run("verify", spec, out, jobs=jobs, time_scale=time_scale, full=full)


@app.command()
def tapeout(
    spec: SpecPath = None, out: Out = _DEFAULT_OUT, jobs: Jobs = _CORES, time_scale: TimeScale = 1
) -> None:
    """The core in the shuttle's frame, prechecked and bundled."""
    _run("tapeout", spec, out, jobs=jobs, time_scale=time_scale)


app.command()(replay)
app.command()(decode)
app.command()(compare)


@app.command()
def check(
    gds: Annotated[Path, typer.Argument(help="GDS or OASIS, gzipped or not.")],
    top: Annotated[str | None, typer.Option(metavar="CELL", help="The cell to check.")] = None,
    netlist: Annotated[
        Path | None,
        typer.Option(metavar="SPICE", help="SPICE, CDL or gate-level Verilog, for LVS."),
    ] = None,
    out: Out = _DEFAULT_OUT,
    time_scale: TimeScale = 1,
) -> None:
    """DRC, and LVS if given a netlist, on any sky130 layout."""
    from neuro130.scripts.commands import check as check_command
    from neuro130.verification.verdicts import DEFAULT_TIMEOUT_S

    results = check_command.check(gds, top, netlist, out, DEFAULT_TIMEOUT_S * time_scale)
    print_checks(results)
    raise typer.Exit(0 if results.passed else 1)


@app.command()
def view(
    out: Out = _DEFAULT_OUT,
    wrapper: Annotated[
        bool, typer.Option("--wrapper", help="The wrapper of `tapeout`, in place of the core.")
    ] = False,
) -> None:
    """Open KLayout with the layers, the DRC markers and the LVS database."""
    from neuro130.scripts.commands.view import view as open_klayout

    open_klayout(out, wrapper)


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write.")] = Path(),
    example: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Start from an example, such as spikes_and_lfp or eeg."),
    ] = None,
) -> None:
    """Write a commented flow.yaml, and its JSON Schema for editors."""
    from neuro130.scripts.spec.text import write_starter

    print(f"Wrote {write_starter(folder, example)}. Next: neuro130 build")


@app.command()
def doctor() -> None:
    """Report the tools and the PDK."""
    from neuro130.scripts.commands.doctor import report_setup

    raise typer.Exit(report_setup())


def main() -> None:
    app()
