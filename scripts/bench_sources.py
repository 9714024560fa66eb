"""`python -m neuro130.scripts.bench_sources FOLDER`, for a user's own cocotb Makefile."""

from pathlib import Path
from typing import Annotated

import typer

from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.commands.console import exit_status_for_errors
from neuro130.scripts.commands.decode import SpecFile
from neuro130.scripts.spec import load_spec
from neuro130.verification.benches.own_runner import makefile_fragment


def main(
    folder: Annotated[Path, typer.Argument(help="Where the Verilog goes.")],
    spec: SpecFile = None,
    netlist: Annotated[
        list[str] | None,
        typer.Option(metavar="MACRO=FILE", help="Gates in place of a macro's RTL. Once for each."),
    ] = None,
) -> None:
    """Write the core's Verilog, and print the name of a file for a cocotb Makefile to include."""
    with exit_status_for_errors():
        netlists = {}
        for given in netlist or ():
            macro, _, file = given.partition("=")
            if not Path(file).is_file():
                raise InputError(f"--netlist {given}: expected MACRO=FILE, of a file that exists")
            netlists[macro] = Path(file)
        print(makefile_fragment(folder, load_spec(spec).digital, netlists))


if __name__ == "__main__":
    typer.run(main)
