"""Proofs by induction with yosys. Every clock and every reset is a free input."""

from pathlib import Path

from neuro130.digital.design import DigitalParameters, rtl_sources
from neuro130.digital.sources import Source
from neuro130.digital.verilog import generated
from neuro130.pdk_sky130.errors import ToolError
from neuro130.verification.benches.simulator import Sources
from neuro130.verification.benches.yosys import elaborate, run_yosys
from neuro130.verification.results import Check, Results

CLAIMS = {
    "whole_frames": "no frame is a mix or comes twice, and every overrun is flagged",
    "saturation": "the count is exact until it saturates, and never wraps",
    "read_back": "a register holds and sends its last whole write",
    "exact_rate": "every resolution, gain and prescale gives its exact waveforms",
}
_FORMAL = Path(__file__).resolve().parent / "formal"
_MOST_STEPS = 4


def prove(
    claim: str, parameters: DigitalParameters, folder: Path, rtl: Sources | None = None
) -> Check:
    """Prove that the output `holds` of formal/CLAIM.sv is high at all times after a reset."""
    (path,) = _FORMAL.glob(f"{claim}.sv*")
    sources = (rtl or rtl_sources(parameters)) | dict([generated(Source.read(path), parameters)])
    commands = [
        *elaborate(sources, claim, parameters, folder),
        "clk2fflogic",
        "opt_clean -purge",
        f"sat -tempinduct -maxsteps {_MOST_STEPS} -set-at 1 reset_n 0 -prove holds 1 -show-ports",
    ]
    try:
        output, log = run_yosys("proof", commands, folder)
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
