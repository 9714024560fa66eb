"""Run a deck in ngspice and read its vectors."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from neuro130.pdk_sky130.errors import ToolError
from neuro130.pdk_sky130.process.models import Corner, corner_cards, model_text
from neuro130.pdk_sky130.tools import run_tool

Vectors = dict[str, NDArray[Any]]

SPICEINIT = "set ngbehavior=hsa\nset ng_nomodcheck\nset num_threads=1\n"
# The default gmin is a teraohm, which would swamp the pseudo-resistors.
TERAOHM_OPTIONS = ".option gmin=1e-16 abstol=1e-15 reltol=1e-4"
_GAVE_UP = re.compile(r"^.*(simulation\(s\) aborted|timestep too small).*$", re.I | re.M)


def write_deck(netlist: str, corner: Corner, folder: Path) -> Path:
    """Write `deck.spice` with its models beside it. The parameter `supply` is in volts."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / ".spiceinit").write_text(SPICEINIT)
    (folder / "models.spice").unlink(missing_ok=True)
    (folder / "models.spice").write_text(model_text(corner, netlist), encoding="utf-8")
    deck = folder / "deck.spice"
    deck.write_text(f"neuro130\n{corner_cards(corner)}\n.include models.spice\n{netlist}\n.end\n")
    return deck


def read_raw(path: Path) -> Vectors:
    """The vectors of a binary raw file, by lower-case name, such as "v(out_p)" or "time"."""
    header, _, data = path.read_bytes().partition(b"Binary:\n")
    text = header.decode(errors="replace")
    names = re.findall(r"^\t\d+\t(\S+)", text, re.M)
    kind = np.complex128 if "Flags: complex" in text else np.float64
    table = np.frombuffer(data, dtype=kind).reshape(-1, len(names))
    return {name.lower(): table[:, column] for column, name in enumerate(names)}


def simulate(
    netlist: str,
    analyses: Mapping[str, str],
    corner: Corner,
    folder: Path,
    timeout_s: float = 600,
) -> dict[str, Vectors]:
    """Run each analysis (control lines, such as "ac dec 10 1 1k") and return its current plot.

    An analysis that aborts or writes nothing raises ToolError.
    """
    control = [".control", "set filetype=binary"]
    for name, commands in analyses.items():
        (folder / f"{name}.raw").unlink(missing_ok=True)
        control += [commands, f"write {name}.raw", "destroy all"]
    deck = write_deck("\n".join([netlist, *control, "quit 0", ".endc"]), corner, folder)
    log = folder / "ngspice.log"
    output = run_tool(["ngspice", "-b", deck.name], cwd=folder, log=log, timeout_s=timeout_s)
    if gave_up := _GAVE_UP.search(output):
        raise ToolError(f"ngspice did not converge: {gave_up[0].strip()}", log)
    results = {}
    for name in analyses:
        raw = folder / f"{name}.raw"
        # With no plot to write, ngspice writes its table of constants.
        if not raw.exists() or "boltz" in (vectors := read_raw(raw)):
            raise ToolError(f"ngspice gave no result for the analysis {name!r}", log)
        results[name] = vectors
    return results
