"""Channel labels as a file can hold them: distinct, and never a spreadsheet's formula."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

_EDF_WIDTH = 16
_EDF_RESERVED = ("edf annotations", "bdf annotations")
# In many locales a spreadsheet splits a CSV at semicolons, so a cell may start after one.
_FORMULA_START = re.compile(r"(^|;)(?=[\s\"]*[=+\-@])")


def _ascii(label: str, number: int) -> str:
    plain = unicodedata.normalize("NFKD", label).replace("μ", "u")
    kept = "".join(letter for letter in plain if " " <= letter <= "~").strip()
    lost = any(letter.isalnum() and not letter.isascii() for letter in plain)
    return f"ch{number} {kept}".strip() if lost or not kept else kept


def written_labels(path: Path, labels: Sequence[str]) -> list[str]:
    """What each label becomes in a file of this name. A clash gets `~` and the column's number."""
    suffix, width, reserved = path.suffix.lower(), None, set[str]()
    if suffix == ".npy":  # it holds none
        return list(labels)
    if suffix == ".edf":
        width, reserved = _EDF_WIDTH, set(_EDF_RESERVED)
        labels = [_ascii(label, number) for number, label in enumerate(labels, 1)]
    if suffix in (".csv", ".edf"):
        labels = [_FORMULA_START.sub(r"\1'", label) for label in labels]
    names = [label[:width].rstrip() for label in labels]
    while True:  # a numbered name may in turn be another's own
        uses = Counter([*map(str.casefold, names), *reserved])
        clashes = [at for at, name in enumerate(names) if uses[name.casefold()] > 1]
        if not clashes:
            return names
        for at in clashes:
            mark = f"~{at + 1}"
            names[at] = labels[at][: width and width - len(mark)].rstrip() + mark
