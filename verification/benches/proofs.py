"""Proofs by induction with yosys. Every clock and every reset is a free input."""

import re
from collections.abc import Sequence
from pathlib import Path

from neuro130.digital.design import DigitalParameters
from neuro130.pdk_sky130.errors import ToolError
from neuro130.pdk_sky130.files import write_text
from neuro130.pdk_sky130.tools import run_tool
from neuro130.verification.benches.simulator import Sources, rtl_sources, write_sources
from neuro130.verification.results import Check, Results

CLAIMS = {
    "whole_frames": "no frame is a mix or comes twice, and every overrun is flagged",
    "saturation": "the count is exact until it saturates, and never wraps",
    "read_back": "a register holds and sends its last whole write",
    "exact_rate": "every resolution, gain and prescale gives its exact waveforms",
}
_FORMAL = Path(__file__).resolve().parent / "formal"
_TIMEOUT_S = 900
_MOST_STEPS = 4


def _yosys(commands: Sequence[str], folder: Path) -> tuple[str, Path]:
    write_text(folder / "proof.ys", "\n".join(commands) + "\n")
    log = folder / "proof.log"
    return run_tool(["yosys", "-s", "proof.ys"], cwd=folder, log=log, timeout_s=_TIMEOUT_S), log


def _elaborate(
    sources: Sources, top: str, parameters: DigitalParameters, folder: Path, part: str = "source"
) -> list[str]:
    files = [f"{part}/{name}" for name in write_sources(sources, folder / part)]
    text = next(text for name, text in sources.items() if Path(name).stem == top)
    values = {"CHANNELS": parameters.channels, "MAX_BITS": parameters.max_bits}
    taken = re.findall(r"\bparameter (\w+)", text)
    return [
        f"read_verilog -defer -sv -I{part} {' '.join(files)}",
        f"hierarchy -check -top {top} {' '.join(f'-chparam {n} {values[n]}' for n in taken)}",
        f"rename -top {top}",
        "proc -norom",
        "flatten",
        "opt_clean",
    ]


def prove(
    claim: str, parameters: DigitalParameters, folder: Path, rtl: Sources | None = None
) -> Check:
    """Prove that the output `holds` of formal/CLAIM.sv is high at all times after a reset."""
    name = f"{claim}.sv"
    sources = (rtl or rtl_sources()) | {name: (_FORMAL / name).read_text(encoding="utf-8")}
    commands = [
        *_elaborate(sources, claim, parameters, folder),
        "clk2fflogic",
        "opt_clean -purge",
        f"sat -tempinduct -maxsteps {_MOST_STEPS} -set-at 1 reset_n 0 -prove holds 1 -show-ports",
    ]
    try:
        output, log = _yosys(commands, folder)
    except ToolError as error:
        return Check("not run", error.cause, error.log)
    proved = "Induction step proven: SUCCESS!" in output
    return Check.of(proved, f"{'proved' if proved else 'not proved'}: {CLAIMS[claim]}", log)


def verify_proofs(parameters: DigitalParameters, folder: Path) -> Results:
    checks = {}
    for claim in CLAIMS:
        print(f"progress: proof {claim}", flush=True)
        checks[f"proofs.{claim}"] = prove(claim, parameters, folder / claim)
    return Results(checks)


def are_equivalent(
    module: str, first: Sources, second: Sources, parameters: DigitalParameters, folder: Path
) -> bool:
    """Whether two versions of a module provably keep the same registers and outputs."""
    commands = []
    for name, sources in (("first", first), ("second", second)):
        commands += [
            *_elaborate(sources, module, parameters, folder, name),
            "clk2fflogic",
            f"rename {module} {name}",
            f"design -stash {name}",
        ]
    commands += [
        *(f"design -copy-from {name} {name}" for name in ("first", "second")),
        "equiv_make first second proof",
        "hierarchy -top proof",
        "equiv_induct -seq 2",
        "equiv_status",
    ]
    output, _ = _yosys(commands, folder)
    return "Equivalence successfully proven!" in output
