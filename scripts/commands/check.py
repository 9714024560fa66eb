"""`neuro130 check`: the shuttle's DRC and LVS on any sky130 layout."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import klayout.db as db

from neuro130.pdk_sky130.errors import InputError, SetupError
from neuro130.pdk_sky130.geometry.layout_file import write_gds
from neuro130.pdk_sky130.geometry.layout_limits import read_user_layout, unknown_layers
from neuro130.pdk_sky130.geometry.port_labels import labels_of
from neuro130.pdk_sky130.limits import TooLarge
from neuro130.pdk_sky130.netlist.user_netlist import UserSchematic, read_netlist
from neuro130.pdk_sky130.process.cell_libraries import MissingLibrary
from neuro130.pdk_sky130.tools.child import ChildEnded, in_child
from neuro130.scripts.commands.console import print_checks
from neuro130.scripts.commands.view import CHECKED
from neuro130.scripts.output.check_folder import publish, results_folder, scratch_in
from neuro130.verification.physical import drc, user_lvs
from neuro130.verification.results import Check, Results
from neuro130.verification.verdicts import DEFAULT_TIMEOUT_S, NO_ANSWER, warned

_Runs = dict[str, Callable[[Path], Results]]
_LVS = ("lvs.klayout", "lvs.connectivity", "lvs.netgen")
_TOOLS_IN_A_CHECK = 3
_READING_S = 60  # at least, whatever the time limit


def _answers(runs: _Runs, folder: Path, timeout_s: float) -> Results:
    """A checker that is missing, crashes or runs out of time leaves the others to answer."""
    results, missing = Results(), {}
    for name, run in runs.items():
        work = partial(run, folder / name.replace(".", "_"))
        try:
            results |= in_child(work, _TOOLS_IN_A_CHECK * timeout_s)
        except ChildEnded as error:
            results |= Results({name: Check("not run", f"{NO_ANSWER}the check {error}")})
        except SetupError as error:
            missing[name] = error
            results |= Results({name: Check("not run", str(error))})
    if missing.keys() >= runs.keys() - {"lvs.connectivity"}:
        raise next(iter(missing.values()))
    silent = {
        name: replace(check, status="not run")
        for name, check in results.checks.items()
        if check.detail.startswith(NO_ANSWER)
    }
    return replace(results, checks=results.checks | silent)


def _read(netlist: Path, cell: db.Cell) -> UserSchematic | InputError | SetupError:
    """The schematic, or why there is none. Only a netlist past a limit stops the command."""
    labels = [label.text.string for label in labels_of(cell)]
    drawn = [cell.layout().cell_name(index) for index in cell.called_cells()]
    try:
        return read_netlist(netlist, cell.name, labels, drawn)
    except TooLarge:
        raise
    except (InputError, SetupError) as error:
        return error


def _runs(gds: Path, top: str, schematic: UserSchematic | None, timeout_s: float) -> _Runs:
    runs: _Runs = {
        "drc.klayout": partial(drc.klayout, gds, top, timeout_s=timeout_s, floating_metal=False),
        "drc.magic": partial(drc.magic, gds, top, timeout_s=timeout_s),
    }
    if schematic:
        runs |= {
            "lvs.klayout": partial(user_lvs.klayout, gds, schematic, timeout_s=timeout_s, top=top),
            "lvs.connectivity": lambda _: user_lvs.connectivity(gds, schematic, top),
            "lvs.netgen": partial(user_lvs.netgen, gds, schematic, timeout_s=timeout_s, top=top),
        }
    return runs


def check(
    gds: Path,
    top: str | None = None,
    netlist: Path | None = None,
    out: Path = Path("out"),
    timeout_s: float = DEFAULT_TIMEOUT_S,
) -> Results:
    """Both DRC decks, and LVS if there is a netlist. Each tool has the time limit.

    `results_folder(out)` gets results.json, the tools' logs, and the databases that `view` opens.
    A faulty netlist raises InputError, but only once the DRC verdicts are written and printed.
    """
    layout, cell = read_user_layout(gds, top, max(timeout_s, _READING_S))
    read = _read(netlist, cell) if netlist else None
    schematic = read if isinstance(read, UserSchematic) else None
    inputs = (gds, *(schematic.files if schematic else filter(None, [netlist])))
    folder = results_folder(out)
    with scratch_in(folder, [path for path in inputs if path.exists()]) as scratch:
        write_gds(cell, copy := scratch / CHECKED.layout)
        runs = _runs(copy, cell.name, schematic, timeout_s)
        results = _answers(runs, scratch / CHECKED.checks, timeout_s)
        if schematic:
            results = user_lvs.with_the_shuttles_verdict(results)
        elif read:
            results |= Results(dict.fromkeys(_LVS, Check("not run", str(read))))
        if unknown := unknown_layers(cell):
            warning = f"no deck reads these layers, which sky130 lacks: {', '.join(unknown)}"
            results.checks["drc.klayout"] = warned(results.checks["drc.klayout"], [warning])
        results = publish(scratch, folder, results, layout=gds, top=cell.name)
    if isinstance(read, InputError) and not isinstance(read, MissingLibrary):
        print_checks(results)
        raise read
    return results
