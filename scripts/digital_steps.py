"""The steps that judge the routed digital macros."""

from collections.abc import Mapping
from pathlib import Path

from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import Mode
from neuro130.layout.chip.floorplan import Core
from neuro130.layout.macro.build import BuiltMacro
from neuro130.pdk_sky130.liberty import prepare_liberty
from neuro130.verification.benches.suites import verify_gates
from neuro130.verification.digital_power import digital_power
from neuro130.verification.results import Results
from neuro130.verification.timing import check_timing


def bench_gates(
    parameters: DigitalParameters, modes: Mapping[str, Mode], folder: Path, **built: BuiltMacro
) -> Results:
    netlists = {name: macro.verilog for name, macro in built.items()}
    return verify_gates(parameters, modes, netlists, folder)


def characterise_cells(folder: Path) -> Results:
    prepare_liberty()
    return Results()


def time_core(
    parameters: DigitalParameters,
    columns: tuple[int, ...],
    core: Core,
    cells: None,
    folder: Path,
    **built: BuiltMacro,
) -> Results:
    return check_timing(parameters, columns, built, core.wiring, folder)


def measure_power(
    parameters: DigitalParameters,
    columns: tuple[int, ...],
    core: Core,
    cells: None,
    mode: tuple[str, Mode],
    folder: Path,
    **built: BuiltMacro,
) -> Results:
    return digital_power(parameters, columns, built, core.wiring, *mode, folder)
