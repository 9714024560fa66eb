"""Which files the first release wrote in an output folder: only its steps kept sums."""

import json
from pathlib import Path

from neuro130.pdk_sky130.files import file_sha256

_SUMS = "contents.sha256"
_PUBLISHERS = {
    "core": ("chip.gds", "chip.spice"),
    "picture": ("chip.png",),
    "front_end": ("spice", "tuning.json"),
    "bundle": ("tapeout",),
    "report": ("report",),
}
_IN_EVERY_STEP = ("inputs.key", "call.pickle", "error.pickle", "step.log", _SUMS)


def _listed(step: Path) -> dict[str, str]:
    """Nothing for a step that did not finish."""
    text = (step / _SUMS).read_text("utf-8", "replace") if (step / _SUMS).is_file() else ""
    lines = (line.partition("  ") for line in text.splitlines())
    return {name: total for total, _, name in lines if name and ".." not in Path(name).parts}


def _is_results(path: Path) -> bool:
    try:
        found = json.loads(path.read_bytes())
        return bool(found["format"] == 1) and {"checks", "figures", "notes"} <= set(found)
    except (OSError, ValueError, KeyError, TypeError):
        return False


def written_without_a_record(out: Path) -> dict[str, list[str]]:
    """Each file's SHA-256 as it was written, by its path in `out`."""
    steps = [key.parent for key in out.glob("steps/*/inputs.key")]
    written: dict[str, str] = {}
    for step in steps:
        listed = _listed(step)
        own = (name for name in _IN_EVERY_STEP if (step / name).is_file())
        files = {name: file_sha256(step / name) for name in own} | listed
        written |= {f"steps/{step.name}/{name}": total for name, total in files.items()}
        products = _PUBLISHERS.get(step.name, ())
        written |= {name: total for name, total in listed.items() if name.split("/")[0] in products}
    was_used = steps or any((out / lock).is_file() for lock in (".lock", ".check.lock"))
    if was_used and _is_results(out / "results.json"):
        written["results.json"] = file_sha256(out / "results.json")
    return {name: [total] for name, total in written.items()}
