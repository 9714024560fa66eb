"""Prove that two versions of a module give the same outputs for all time after a reset."""

from pathlib import Path

from neuro130.digital.design import DigitalParameters
from neuro130.pdk_sky130.files import write_text
from neuro130.pdk_sky130.tools import run_tool
from neuro130.verification.benches.hierarchy import Sources
from neuro130.verification.benches.yosys import TIMEOUT_S, elaborate, run_yosys

_POWER_ON = """
module power_on (input pin, output reset_n);
  reg begun = 0;
  always @($global_clock) begun <= 1;
  assign reset_n = pin && begun;
endmodule
"""
_PDR_S = 60
# Induction merges the registers that agree, and property-directed reachability settles the rest.
_ABC = f"read miter.aig; strash; scorr; pdr -T {_PDR_S}"


def are_equivalent(
    module: str, first: Sources, second: Sources, parameters: DigitalParameters, folder: Path
) -> bool:
    """True only with an unbounded proof.

    Every clock is a free input, and so is the reset after the first step. Each version's registers
    start at any values. A bit that is selected out of range is 0 in both.
    """
    commands = []
    for name, sources in (("first", first), ("second", second)):
        commands += elaborate(sources, module, parameters, folder, name)
        commands += [f"rename {module} {name}", f"design -stash {name}"]
    write_text(folder / "power_on.v", _POWER_ON)
    commands += [
        *(f"design -copy-from {name} {name}" for name in ("first", "second")),
        "clk2fflogic",
        "miter -equiv -flatten first second miter",
        "read_verilog -formal power_on.v",
        "iopadmap -inpad power_on reset_n:pin miter/i:*reset_n",
        "hierarchy -top miter",
        "proc",
        "flatten",
        "techmap",
        "setundef -undriven -zero",
        "aigmap",
        "opt_clean",
        "write_aiger -zinit miter.aig",
    ]
    run_yosys("miter", commands, folder)
    log = folder / "proof.log"
    output = run_tool(["yosys-abc", "-c", _ABC], cwd=folder, log=log, timeout_s=TIMEOUT_S)
    return "Property proved." in output
