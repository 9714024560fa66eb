"""Run ChipFoundry's own `cf-precheck`, unchanged, on a copy of the project."""

import json
import os
import re
import shlex
import shutil
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from neuro130.layout.frames.caravan.paths import PROJECT_FILE
from neuro130.pdk_sky130.caravan_frame import example_gds, precheck_package
from neuro130.pdk_sky130.errors import ToolError
from neuro130.pdk_sky130.tools import find_tool, run_tool, tool_version
from neuro130.pdk_sky130.tools.shuttle_pdk import PDK, minimal_pdk
from neuro130.pdk_sky130.tools.wheels import PRECHECK
from neuro130.verification.results import Check, Results
from neuro130.verification.shuttles.caravan.optional import (
    GOLDEN_FRAME,
    PROGRAMS,
    REQUIRED,
    golden_caravel,
    lacking,
)
from neuro130.verification.shuttles.caravan.shuttle_reports import reviewed
from neuro130.verification.verdicts import DEFAULT_TIMEOUT_S, no_answer

_NETGEN = Path(__file__).with_name("netgen_as_current.sh")
# Its scripts let the environment overrule the project's configuration.
_OVERRULING = re.compile(
    r"(LVS|EXTRACT|EXT|TOP|CIFIN)_\w+|(UPRJ|WORK|LOG|SIGNOFF)_ROOT|(LAYOUT|LOG)_FILE"
    r"|STD_CELL_LIBRARY|DESIGN_NAME|INCLUDE_CONFIGS|RUN_SOFTCHECK|NETGEN_COLUMNS"
)
_BULKY = shutil.ignore_patterns("*.gds", "*.ext", "*.ext.gz", "layout.txt*")


def _script(path: Path, text: str) -> None:
    path.write_text(text, encoding="utf-8")
    path.chmod(0o755)


def _tools(folder: Path, names: Sequence[str]) -> dict[str, str]:
    """Put our choice of tools under the names that it calls; return the environment for that."""
    folder.mkdir()
    env = {"PATH": f"{folder}{os.pathsep}{os.environ.get('PATH', os.defpath)}"}
    aliases = {"awk": shutil.which("gawk")}
    if PROGRAMS.keys() & set(names):
        aliases["magic"] = find_tool("magic")
    for name, program in aliases.items():
        if program:
            _script(folder / name, f'#!/bin/sh\nexec {shlex.quote(program)} "$@"\n')
    if "lvs" in names:
        _script(folder / "netgen", _NETGEN.read_text(encoding="utf-8"))
        env["NEURO130_NETGEN"] = find_tool("netgen-lvs")
    return env


def _furnish(root: Path, project: Path, names: Sequence[str]) -> dict[str, str]:
    """Lay out all that it reads under `root`, and return its environment."""
    shutil.copytree(project, root / "project")
    (root / "project" / PROJECT_FILE).unlink(missing_ok=True)  # the verdicts are written there
    (root / "package").symlink_to(precheck_package())
    shutil.copytree(minimal_pdk(), root / "pdk" / PDK)
    frame, golden = root / "project" / "caravel" / GOLDEN_FRAME, golden_caravel()
    frame.parent.mkdir(parents=True)
    frame.symlink_to(golden / GOLDEN_FRAME if golden else example_gds())
    (root / "reports").mkdir()
    return _tools(root / "bin", names) | {
        "PYTHONPATH": str(root / "package"),
        "PYTHONDONTWRITEBYTECODE": "1",
        "PDK_ROOT": str(root / "pdk"),
        "PDKPATH": str(root / "pdk" / PDK),
        "PDK": PDK,
    }


def _run(project: Path, names: Sequence[str], folder: Path, timeout_s: float) -> dict[str, Check]:
    log, reports = folder / "precheck.log", folder.resolve() / "reports"
    shutil.rmtree(reports, ignore_errors=True)
    # It writes into the project, and hands paths to shells, so it sees none of the user's.
    is_plain = re.fullmatch(r"[\w/.-]+", tempfile.gettempdir(), re.ASCII)
    with tempfile.TemporaryDirectory(
        prefix="neuro130-", dir=None if is_plain else "/tmp"
    ) as scratch:
        root = Path(scratch)
        env, copy = _furnish(root, project, names), root / "project"
        unset = (
            word for name in os.environ if _OVERRULING.fullmatch(name) for word in ("-u", name)
        )
        command: list[str | Path] = [
            "env",
            *unset,
            sys.executable,
            "-P",
            "-m",
            "cf_precheck",
            *names,
        ]
        command += ["-i", copy, "-o", root / "reports", "-p", root / "pdk" / PDK, "-c", "caravel"]
        record, crash = copy / PROJECT_FILE, ToolError("it gave no verdict", log)
        try:
            run_tool(command, cwd=copy, log=log, timeout_s=timeout_s, env=env)
        except ToolError as error:  # a failed check is a non-zero status too
            crash = ToolError(error.cause.replace("env", PRECHECK.project, 1), log)
        found: Mapping[str, Any] = {}
        if record.is_file():
            found = json.loads(record.read_bytes())["precheck"]["checks"]
        shutil.copytree(root / "reports", reports, ignore=_BULKY)

    def check(name: str) -> Check:
        if name not in found:
            return no_answer(crash)
        passed = found[name]["status"] == "pass"
        detail = found[name].get("details", f"{PRECHECK.requirement}: {found[name]['status']}")
        theirs = Check.of(passed, detail.replace(str(root / "reports"), str(reports)), log)
        return reviewed(name, theirs, project, reports)

    return {f"precheck.{name}": check(name) for name in names}


def precheck(
    project: Path,
    folder: Path,
    names: Sequence[str] = REQUIRED,
    timeout_s: float = DEFAULT_TIMEOUT_S,
) -> Results:
    """A check is "not run" where this machine lacks what it needs."""
    needs = {name: lacking(name) for name in names}
    checks = {
        f"precheck.{name}": Check("not run", f"it needs {'; '.join(missing)}")
        for name, missing in needs.items()
        if missing
    }
    notes = {"precheck": f"{PRECHECK.requirement}, {PRECHECK.sha256}"}
    if runnable := [name for name in names if not needs[name]]:
        checks |= _run(project, runnable, folder, timeout_s)
    if "xor" in runnable:
        notes["precheck.xor.frame"] = "GOLDEN_CARAVEL's" if golden_caravel() else "its example's"
    if "lvs" in runnable:
        cvc = "with CVC" if shutil.which("cvc_rv") else "without CVC, which only warns"
        versions = f"Magic {tool_version('magic')}, netgen {tool_version('netgen-lvs')}"
        notes["precheck.lvs.tools"] = f"{versions}, {cvc}"
    return Results(checks, notes=notes)
