"""Proofs by induction with yosys. Every clock and every reset is a free input."""

from pathlib import Path

from neuro130.digital.design import DigitalParameters, rtl_sources
from neuro130.digital.sources import Source
from neuro130.digital.verilog import generated
from neuro130.pdk_sky130.errors import ToolError
from neuro130.verification.benches.converters import benches_of
from neuro130.verification.benches.simulator import Sources
from neuro130.verification.benches.yosys import elaborate, run_yosys
from neuro130.verification.results import Check, Results

_SHARED_CLAIMS = {
    "whole_frames": "no frame is a mix or comes twice, and every overrun and pattern is flagged",
    "read_back": "a register holds and sends its last whole write",
}
_FORMAL = Path(__file__).resolve().parent / "formal"
_MOST_STEPS = 4


def claims_of(parameters: DigitalParameters) -> dict[str, str]:
    return {**_SHARED_CLAIMS, **benches_of(parameters.converter).claims}


def _properties(parameters: DigitalParameters) -> Sources:
    folders = (_FORMAL, benches_of(parameters.converter).formal)
    files = (path for folder in folders for kind in ("*.sv*", "*.vh") for path in folder.glob(kind))
    return dict(generated(Source.read(path), parameters) for path in sorted(files))


def prove(
    claim: str, parameters: DigitalParameters, folder: Path, rtl: Sources | None = None
) -> Check:
    """Prove that the output `holds` of CLAIM.sv is high at all times after a reset."""
    sources = (rtl or rtl_sources(parameters)) | _properties(parameters)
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
    detail = f"{'proved' if proved else 'not proved'}: {claims_of(parameters)[claim]}"
    return Check.of(proved, detail, log)


def verify_proofs(parameters: DigitalParameters, folder: Path) -> Results:
    checks = {}
    for claim in claims_of(parameters):
        print(f"progress: proof {claim}", flush=True)
        checks[f"proofs.{claim}"] = prove(claim, parameters, folder / claim)
    return Results(checks)
