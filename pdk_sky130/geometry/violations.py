"""A broken rule at a place, as any checker reports it."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import klayout.db as db
import klayout.rdb as rdb

_RULES_SHOWN = 12
_PLACES_SHOWN = 3


class Violation(NamedTuple):
    rule: str
    cell: str
    box_um: tuple[float, float, float, float]  # left, bottom, right, top, in the cell's own frame

    @classmethod
    def at(cls, rule: str, cell: str, box: db.DBox) -> "Violation":
        return cls(rule, cell, (box.left, box.bottom, box.right, box.top))

    @property
    def place(self) -> str:
        left, bottom, right, top = self.box_um
        return f"{self.cell} ({(left + right) / 2:.3f}, {(bottom + top) / 2:.3f})"


def summary(violations: Sequence[Violation]) -> str:
    """The count, then a line for each rule with its first places in µm."""
    counts = Counter(violation.rule for violation in violations)
    lines = [f"{len(violations)} violation{'s' * (len(violations) != 1)}"]
    for rule, count in counts.most_common(_RULES_SHOWN):
        places = [found.place for found in violations if found.rule == rule][:_PLACES_SHOWN]
        lines.append(f"{count} × {rule}: in {', '.join(places)}{', …' * (count > len(places))}")
    if len(counts) > _RULES_SHOWN:
        lines.append(f"and {len(counts) - _RULES_SHOWN} more rules")
    return "\n".join(lines)


def write_markers(violations: Sequence[Violation], title: str, top: str, path: Path) -> None:
    """Write a marker database that KLayout can browse."""
    markers = rdb.ReportDatabase(title)
    markers.top_cell_name = top
    cells = {name: markers.create_cell(name) for name in sorted({v.cell for v in violations})}
    rules = {rule: markers.create_category(rule) for rule in sorted({v.rule for v in violations})}
    for rule, cell, box in violations:
        markers.create_item(cells[cell].rdb_id(), rules[rule].rdb_id()).add_value(db.DBox(*box))
    markers.save(str(path.resolve()))
