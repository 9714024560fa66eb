"""Judge a routed macro's netlist and its density."""

from pathlib import Path

from neuro130.digital.design import Macro
from neuro130.digital.synthesis import prove_equivalent
from neuro130.layout.macro.build import BuiltMacro, build_macro
from neuro130.layout.macro.plan import MacroPlan
from neuro130.pdk_sky130.errors import ToolError
from neuro130.verification.results import Check, Figure, Results, within

LEAST_UTILISATION_PERCENT = 70


def check_macro(macro: Macro, built: BuiltMacro, folder: Path) -> Results:
    """The netlist that is proved is the one that LVS holds the layout to."""
    try:
        signals = prove_equivalent(macro, built.netlist, folder)
        equivalence = Check("pass", f"{signals} registers and outputs equal the Verilog's")
    except ToolError as error:
        equivalence = Check("fail", str(error), error.log)
    name, block = f"digital.{macro.name}", built.block
    utilisation = Figure(100 * built.utilisation, "%", "layout")
    return Results(
        {
            f"{name}.equivalence": equivalence,
            f"{name}.utilisation": within(utilisation, low=LEAST_UTILISATION_PERCENT),
        },
        {
            f"{name}.utilisation": utilisation,
            f"{name}.cells": Figure(len(built.netlist.gates), "", "layout"),
            f"{name}.wire_length": Figure(built.wire_um, "µm", "layout"),
            f"{name}.area": Figure(block.width_nm * block.height_nm / 1e12, "mm²", "layout"),
        },
    )


def implement(macro: Macro, plan: MacroPlan, folder: Path) -> tuple[BuiltMacro, Results]:
    """A released shorthand for `build_macro`, then `check_macro`."""
    built = build_macro(macro, plan, folder)
    return built, check_macro(macro, built, folder / "equivalence")
