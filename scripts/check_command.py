"""`neuro130 check`: the sign-off's DRC and LVS on any sky130 layout."""

import shutil
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from filelock import FileLock, Timeout

from neuro130.pdk_sky130.errors import InputError, SetupError
from neuro130.pdk_sky130.files import atomic_path, write_text
from neuro130.pdk_sky130.layout_file import own_labels, read_layout, write_gds
from neuro130.pdk_sky130.user_netlist import read_netlist
from neuro130.scripts.view_command import BUILT, CHECKED
from neuro130.verification import drc, lvs
from neuro130.verification.results import Check, Results
from neuro130.verification.verdicts import DEFAULT_TIMEOUT_S, NO_ANSWER


def results_folder(out: Path) -> Path:
    """`out` itself, unless a build lives there, whose results must not be replaced."""
    is_built = (out / BUILT.layout).exists() or (out / BUILT.checks).exists()
    return out / "check" if is_built else out


def _answers(runs: dict[str, Callable[[Path], Results]], folder: Path) -> Results:
    """A checker that is missing, crashes or runs out of time leaves the others to answer."""
    results, missing = Results(), []
    for name, run in runs.items():
        try:
            results |= run(folder / name)
        except SetupError as error:
            missing.append(error)
            results |= Results({name.replace("_", "."): Check("not run", str(error))})
    if len(missing) == len(runs):
        raise missing[0]
    silent = {
        name: replace(check, status="not run")
        for name, check in results.checks.items()
        if check.detail.startswith(NO_ANSWER)
    }
    return replace(results, checks=results.checks | silent)


def check(
    gds: Path,
    top: str | None = None,
    netlist: Path | None = None,
    out: Path = Path("out"),
    timeout_s: float = DEFAULT_TIMEOUT_S,
) -> Results:
    """Both DRC decks, and both LVS runs if there is a netlist, each within the time limit.

    `results_folder(out)` gets results.json, the tools' logs, and the databases that `view` opens.
    """
    layout, cell = read_layout(gds, top)
    folder = results_folder(out)
    copy, work = folder / CHECKED.layout, folder / CHECKED.checks
    runs: dict[str, Callable[[Path], Results]] = {
        "drc_klayout": partial(
            drc.klayout, copy, cell.name, timeout_s=timeout_s, floating_metal=False
        ),
        "drc_magic": partial(drc.magic, copy, cell.name, timeout_s=timeout_s),
    }
    if netlist:
        labels = [text.string for _, text, _ in own_labels(cell)]
        schematic = read_netlist(netlist, cell.name, labels)
        for name, compare in (("lvs_klayout", lvs.klayout), ("lvs_netgen", lvs.netgen)):
            runs[name] = partial(compare, copy, schematic, timeout_s=timeout_s, top=cell.name)
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(folder / ".check.lock", timeout=0):
            (folder / "results.json").unlink(missing_ok=True)
            for name in ("drc_klayout", "drc_magic", "lvs_klayout", "lvs_netgen"):
                shutil.rmtree(work / name, ignore_errors=True)
            with atomic_path(copy) as draft:
                write_gds(cell, draft)
            results = _answers(runs, work)
            write_text(folder / "results.json", results.to_json(layout=gds, top=cell.name))
    except Timeout:
        raise InputError(f"another check is running in {folder}") from None
    return results
