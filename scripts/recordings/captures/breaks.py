"""The breaks in a capture, told one by one, or summed up where they crowd."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

HARMLESS = frozenset({"partial", "restart", "pattern"})
_QUIET_FRAMES = 100  # this many whole frames end a run of damage
_TOLD_SINGLY = 6  # breaks in one run
_MOST_LINES = 40  # after these, all that follows is one run
_SUMS = {
    "partial": "bit(s) of cut frames",
    "damaged": "damaged bit(s)",
    "overrun": "frame(s) dropped by a chip that was read too slowly",
    "dropped": "missing frame(s)",
    "doubled": "doubled frame(s)",
    "restart": "restart(s)",
    "stale": "stale frame(s)",
    "jump": "unexplained jump(s) of the counter",
    "absent": "silent chip(s)",
    "pattern": "frame(s) of the test pattern",
    "wrong_pattern": "frame(s) with a wrong test pattern",
}


class Break(NamedTuple):
    kind: str  # a key of _SUMS
    bit: int
    amount: int  # of what _SUMS names
    text: str


class BreakLog:
    """Its output and its memory are bounded, however many breaks there are."""

    def __init__(self, report: Callable[[str], None]) -> None:
        self._report = report
        self.kinds: Counter[str] = Counter()
        self._lines = self._quiet = self._size = self._last_bit = 0
        self._first: list[Break] = []
        self._sums: Counter[str] = Counter()

    def add(self, found: Break) -> None:
        self.kinds[found.kind] += 1
        self._sums[found.kind] += found.amount
        self._size, self._quiet = self._size + 1, 0
        self._last_bit = max(self._last_bit, found.bit)
        if self._size <= _TOLD_SINGLY:
            self._first.append(found)

    def passed(self, frames: int) -> None:
        self._quiet += frames
        if self._quiet >= _QUIET_FRAMES and self._lines < _MOST_LINES:
            self.flush()

    def flush(self) -> None:
        lines = [f"bit {found.bit}: {found.text}" for found in self._first]
        if self._size > _TOLD_SINGLY:
            sums = ", ".join(f"{count} {_SUMS[kind]}" for kind, count in self._sums.items())
            span = f"bits {min(found.bit for found in self._first)} to {self._last_bit}"
            lines = [f"{span}: {self._size} breaks, with {sums}. The first is at {lines[0]}"]
        for line in lines:
            self._report(line)
        self._lines += len(lines)
        self._first, self._sums, self._size, self._last_bit = [], Counter(), 0, 0
