"""`neuro130 compare`: the amplifier topologies side by side, each against its paper."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.console import Console
from rich.table import Table
from rich.text import Text

from neuro130.pdk_sky130.machine import usable_cores
from neuro130.verification.results import Results, band_text

if TYPE_CHECKING:
    from neuro130.scripts.catalog import Amplifier
    from neuro130.scripts.engine.step import Step

FOLDER = "compare"
_CORES = usable_cores()
_ROWS = {
    "gain": "Gain, dB",
    "highpass": "High-pass, Hz",
    "lowpass": "Low-pass, Hz",
    "noise": "Noise, µVrms",
    "lfp_noise": "From 1 to 200 Hz, µVrms",
    "power": "Power, µW",
    "nef": "NEF",
    "pef": "PEF",
    "area": "Area, mm²",
    "input_impedance": "Input at 15 Hz, MΩ",
    "differential_impedance": "Between the inputs, MΩ",
    "largest_artifact": "Largest artifact, mV",
}
_CAPTION = (
    "Extracted layout at tt, 27 °C and 1.8 V; the paper's figure in brackets. Each noise is the"
    " amplifier's alone, input-referred, over its own paper's band. The largest artifact is the"
    " peak input at 1 dB of compression."
)


def _number(value: float) -> str:
    return f"{value:.0f}" if value >= 100 else f"{value:#.3g}"


def _cell(results: Results, part: "Amplifier", mode: str, row: str) -> Text:
    topology = part.name
    name = f"{topology}.area" if row == "area" else f"{topology}.{mode}.{row}"
    figure, check = results.figures.get(name), results.checks.get(name)

    measured = figure is not None and math.isfinite(figure.value)
    text = _number(figure.value) if figure and measured else "not measured"
    if (published := getattr(part.paper.get(mode), row, None)) is not None:
        text += f" ({round(published, 4):g})"
    missed = measured and check is not None and check.status != "pass"
    return Text(f"{text} missed", "bold red") if missed else Text(text)


def _noise_band(part: "Amplifier", mode: str) -> str:
    limits = part.limits.defaults_for(part.parameters_from({}))
    return band_text(limits.of_mode(mode).noise_band)


def comparison_table(results: Results, parts: Sequence["Amplifier"]) -> Table:
    columns = [(part, mode) for part in parts for mode in part.compared_modes]
    table = Table("", box=None, caption=_CAPTION, caption_justify="left")
    for part, mode in columns:
        table.add_column(f"{part.name}\n{mode}", overflow="fold")
    for row, label in _ROWS.items():
        if row == "noise":
            table.add_row("Noise band", *(_noise_band(*column) for column in columns))
        table.add_row(label, *(_cell(results, *column, row) for column in columns))
    return table


def _measure(columns: list["Step[Any]"], folder: Path, jobs: int, time_scale: float) -> Results:
    from neuro130.scripts.commands.console import StepProgress
    from neuro130.scripts.engine.runner import Runner
    from neuro130.scripts.engine.step import joined
    from neuro130.scripts.output.folder import RESULTS, OutputFolder
    from neuro130.scripts.output.logs import as_published, step_files

    output, runner = OutputFolder(folder, ()), Runner(time_scale=time_scale)
    output.require_free([RESULTS])
    with output.claimed(), StepProgress() as progress:
        output.publish({})
        runner.run(columns, jobs, progress)
        outcomes = runner.outcomes.items()
        results = joined(as_published(*each, folder.resolve()) for each in outcomes)
        logs = {name: file for each in outcomes for name, file in step_files(*each).items()}
        free = {name: logs[name] for name in output.is_free(logs)}
        output.publish({**free, RESULTS: results.to_json()})
    return results


def compare(
    topologies: Annotated[
        list[str] | None, typer.Argument(metavar="[TOPOLOGY]...", help="Default: all.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The output folder.")] = Path("out"),
    jobs: Annotated[
        int, typer.Option(metavar="N", min=1, help="Processes to run at once.")
    ] = _CORES,
    time_scale: Annotated[
        float, typer.Option(metavar="X", min=0.001, max=1000, help="Multiplies every time limit.")
    ] = 1,
    spec: Annotated[
        Path | None,
        typer.Option("--spec", metavar="SPEC", help="Adds the amplifiers in this spec's `parts`."),
    ] = None,
) -> None:
    """Draw, extract and measure each amplifier topology, and set it beside its paper."""
    from neuro130.scripts.catalog import Amplifier, Registry
    from neuro130.scripts.commands.console import print_checks
    from neuro130.scripts.flows.compare import column_step
    from neuro130.scripts.spec import load_spec

    files = load_spec(spec).parts if spec else ()
    registry = Registry(Amplifier, files)
    chosen = [registry[name] for name in dict.fromkeys(topologies or registry.listed)]
    columns = [column_step(part.name, files) for part in chosen]
    results = _measure(columns, out / FOLDER, jobs, time_scale)
    console = Console(markup=False, highlight=False)
    if not console.is_terminal:
        console.width = 160
    console.print("", comparison_table(results, chosen), sep="\n")
    if failed := {name: c for name, c in results.checks.items() if c.status != "pass"}:
        print_checks(Results(failed))
    print(f"Figures: {out / FOLDER / 'results.json'}")
    raise typer.Exit(0 if results.passed else 1)
