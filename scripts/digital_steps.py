"""The steps that judge the routed digital macros."""

from collections.abc import Mapping
from pathlib import Path

from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import Mode
from neuro130.layout.macro.build import BuiltMacro
from neuro130.verification.benches.suites import verify_gates
from neuro130.verification.results import Results


def bench_gates(
    parameters: DigitalParameters, modes: Mapping[str, Mode], folder: Path, **built: BuiltMacro
) -> Results:
    netlists = {name: macro.verilog for name, macro in built.items()}
    return verify_gates(parameters, modes, netlists, folder)
