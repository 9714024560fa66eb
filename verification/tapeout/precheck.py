"""Run ChipFoundry's own `cf-precheck`, unchanged, on a copy of the project."""

import json
import shutil
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from neuro130.pdk_sky130.caravan_frame import precheck_package
from neuro130.pdk_sky130.errors import ToolError
from neuro130.pdk_sky130.tools import run_tool
from neuro130.pdk_sky130.wheels import PRECHECK
from neuro130.verification.results import Check, Results
from neuro130.verification.tapeout.optional import (
    OPTIONAL,
    PDK,
    REQUIRED,
    full_pdk,
    golden_caravel,
    lacking,
)
from neuro130.verification.verdicts import DEFAULT_TIMEOUT_S, no_answer


def _stand_in(path: Path, real: Path | None) -> None:
    if real:
        path.symlink_to(real)
    else:
        path.mkdir()


def _run(project: Path, names: Sequence[str], folder: Path, timeout_s: float) -> dict[str, Check]:
    log, reports = folder / "precheck.log", folder.resolve() / "reports"
    shutil.rmtree(reports, ignore_errors=True)
    reports.mkdir(parents=True)
    # It writes into the project, and hands paths to shells, so it sees none of the user's.
    with tempfile.TemporaryDirectory(prefix="neuro130-") as scratch:
        root = Path(scratch)
        copy = shutil.copytree(project, root / "project")
        (root / "reports").symlink_to(reports)
        pdk = full_pdk()
        _stand_in(root / "pdk", pdk and pdk.parent)
        _stand_in(copy / "caravel", golden_caravel())
        command: list[str | Path] = [sys.executable, "-P", "-m", "cf_precheck", *names]
        command += ["-i", copy, "-o", root / "reports", "-p", root / "pdk" / PDK, "-c", "caravel"]
        env = {
            "PYTHONPATH": str(precheck_package()),
            "PYTHONDONTWRITEBYTECODE": "1",
            "PDK_ROOT": str(root / "pdk"),
            "PDK": PDK,
        }
        record, crash = copy / ".cf" / "project.json", ToolError("it gave no verdict", log)
        record.unlink(missing_ok=True)
        try:
            run_tool(command, cwd=copy, log=log, timeout_s=timeout_s, env=env)
        except ToolError as error:  # a failed check is a non-zero status too
            crash = error
        found = json.loads(record.read_text())["precheck"]["checks"] if record.is_file() else {}
    for layout in reports.rglob("*.gds"):
        layout.unlink()

    def check(name: str) -> Check:
        if name not in found:
            return no_answer(crash)
        passed = found[name]["status"] == "pass"
        detail = found[name].get("details", f"{PRECHECK.requirement}: {found[name]['status']}")
        return Check.of(passed, detail.replace(str(root / "reports"), str(reports)), log)

    return {f"precheck.{name}": check(name) for name in names}


def precheck(
    project: Path,
    folder: Path,
    names: Sequence[str] = REQUIRED,
    timeout_s: float = DEFAULT_TIMEOUT_S,
) -> Results:
    """One of OPTIONAL is "not run" where this machine lacks what it needs."""
    needs = {name: lacking(name) if name in OPTIONAL else [] for name in names}
    checks = {
        f"precheck.{name}": Check("not run", f"it needs {'; '.join(missing)}")
        for name, missing in needs.items()
        if missing
    }
    if runnable := [name for name in names if not needs[name]]:
        checks |= _run(project, runnable, folder, timeout_s)
    return Results(checks, notes={"precheck": f"{PRECHECK.requirement}, {PRECHECK.sha256}"})
