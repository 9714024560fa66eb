"""The project as it is submitted: whole, with a manifest, and only when the checks allow."""

import json
import shutil
from collections.abc import Collection, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

from neuro130.pdk_sky130.files import atomic_path, file_sha256, write_text
from neuro130.pdk_sky130.tools import TOOLS, tool_version
from neuro130.pdk_sky130.tools.wheels import KLAYOUT_PEX, PRECHECK
from neuro130.verification.results import Check, Results, Status

MANIFEST, SUMS = "manifest.json", "SHA256SUMS"
NOT_RUN: Mapping[str, Status] = {"signoff": "not run", "verify": "not run"}
_NAME = "tapeout.bundle"
_PACKAGES = ("neuro130", "sky130", "gdsfactory", "klayout")


def _sums(folder: Path) -> dict[str, str]:
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): file_sha256(path) for path in files}


def write_bundle(
    project: Path,
    spec: Mapping[str, Any],
    results: Results,
    target: Path,
    earlier: Mapping[str, Status] = NOT_RUN,
    optional: Collection[str] = (),
) -> Results:
    """`earlier` says how `signoff` and `verify` stand for this spec. They hold nothing back.

    Nor does an `optional` check that was not run.
    """
    stages = {stage: earlier.get(stage, absent) for stage, absent in NOT_RUN.items()}
    open_checks = {n: check for n, check in results.checks.items() if check.status != "pass"}
    not_run = {
        name: check.detail
        for name, check in open_checks.items()
        if name in optional and check.status == "not run"
    }
    if not results.checks or open_checks.keys() - not_run.keys():
        names = ", ".join(name for name in open_checks if name not in not_run) or "no check ran"
        return Results({_NAME: Check("not run", f"nothing is bundled until these pass: {names}")})
    manifest = {
        "format": 1,
        "spec": spec,
        **stages,
        "packages": {name: version(name) for name in _PACKAGES},
        "tools": {name: tool_version(name) for name in TOOLS},
        "decks": {wheel.requirement: wheel.sha256 for wheel in (PRECHECK, KLAYOUT_PEX)},
        "notes": results.notes,
        "passed": sorted(results.checks.keys() - not_run.keys()),
        "not_run": not_run,
        "sha256": _sums(project),
    }
    with atomic_path(target) as draft:
        shutil.copytree(project, draft)
        write_text(draft / MANIFEST, json.dumps(manifest, indent=1, ensure_ascii=False) + "\n")
        sums = _sums(draft)
        write_text(draft / SUMS, "".join(f"{total}  {name}\n" for name, total in sums.items()))
    rest = f"; the shuttle will also run {', '.join(not_run)}" if not_run else ""
    rest += "".join(f"; {stage}: {status}" for stage, status in stages.items())
    return Results({_NAME: Check("pass", f"{len(sums) + 1} files in {target.name}/{rest}")})
