"""Read the Verilog into yosys at a chip's sizes, and run a script on it."""

from collections.abc import Sequence
from pathlib import Path

from neuro130.digital.design import DigitalParameters
from neuro130.pdk_sky130.files import write_text
from neuro130.pdk_sky130.tools import run_tool
from neuro130.verification.benches.hierarchy import Sources, file_of, modules_in, parameters_of
from neuro130.verification.benches.simulator import write_sources

TIMEOUT_S = 900


def run_yosys(name: str, commands: Sequence[str], folder: Path) -> tuple[str, Path]:
    """Returns the output, and the log that keeps it."""
    write_text(folder / f"{name}.ys", "\n".join(commands) + "\n")
    log = folder / f"{name}.log"
    return run_tool(["yosys", "-s", f"{name}.ys"], cwd=folder, log=log, timeout_s=TIMEOUT_S), log


def elaborate(
    sources: Sources,
    top: str,
    parameters: DigitalParameters,
    folder: Path,
    part: str = "source",
    *,
    flatten: bool = True,
) -> list[str]:
    """The commands that read `top`. Unless it is flattened, its instances stay as they are."""
    *below, own = (file_of(module, sources) for module in modules_in(top, sources))
    needed = {n: text for n, text in sources.items() if n in (*below, own) or n.endswith(".vh")}
    write_sources(needed, folder / part)
    read, values = f"read_verilog -sv -I{part}", parameters_of(top, sources, parameters)
    return [
        *(f"{read} {'-defer' if flatten else '-lib'} {part}/{file}" for file in below),
        f"{read} -defer {part}/{own}",
        f"hierarchy -check -top {top} {' '.join(f'-chparam {n} {v}' for n, v in values.items())}",
        f"rename -top {top}",
        "proc -norom",
        "setattr -mod -unset keep_hierarchy",
        "flatten",
        "opt_clean",
    ]
