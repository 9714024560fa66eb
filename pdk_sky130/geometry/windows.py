"""The parts of a layout that differ from each other, so that a checker need see each only once.

No design rule looks further than `REACH_UM`. Two windows of a cell that hold the same shapes and
the same subcells in the same places, out to that reach, break the same rules.
"""

import itertools
from collections import Counter
from collections.abc import Hashable, Iterator

import klayout.db as db

REACH_UM = 20  # the longest rule is the 15 µm from a diffusion to its tap
_WIDEST_UM = 200
_LEAST_REPEATS = 3


def _most_repeated(top: db.Cell) -> int | None:
    """The cell whose copies cover the most area, if it has enough of them."""
    layout, copies = top.layout(), Counter({top.cell_index(): 1})
    for index in layout.each_cell_top_down():
        for instance in layout.cell(index).each_inst():
            copies[instance.cell_index] += copies[index] * instance.size()
    repeated = [index for index, count in copies.items() if count >= _LEAST_REPEATS]
    return max(repeated, key=lambda i: copies[i] * layout.cell(i).bbox().area(), default=None)


def _cuts(low: int, high: int, marks: set[int], widest: int) -> Iterator[tuple[int, int]]:
    """Stretches between the marks, with long ones in equal parts."""
    for start, end in itertools.pairwise(sorted({low, high, *marks})):
        parts = -(-(end - start) // widest)
        yield from itertools.pairwise(start + (end - start) * i // parts for i in range(parts + 1))


class _Contents:
    """Numbers that are equal for two boxes only if what is in them is equal."""

    def __init__(self, layout: db.Layout) -> None:
        self.layout = layout
        self.numbers: dict[Hashable, int] = {}
        self.known: dict[tuple[int, db.Box], int] = {}

    def __call__(self, cell: db.Cell, box: db.Box) -> int:
        if (key := (cell.cell_index(), box)) not in self.known:
            contents = (box.width(), box.height(), *self._list(cell, box))
            self.known[key] = self.numbers.setdefault(contents, len(self.numbers))
        return self.known[key]

    def _list(self, cell: db.Cell, box: db.Box) -> Iterator[Hashable]:
        home = db.Trans(-box.left, -box.bottom)
        if cell.is_leaf():
            yield cell.cell_index(), home
            return
        for layer in self.layout.layer_indexes():
            if not cell.shapes(layer).is_empty():
                near = cell.begin_shapes_rec_overlapping(layer, box)
                near.max_depth = 0
                if not near.at_end():
                    inside = (db.Region(near) & db.Region(box)).merged().transformed(home)
                    yield layer, frozenset(map(str, inside.each()))
        search = cell.begin_instances_rec_overlapping(box)
        search.max_depth = 0
        children: Counter[Hashable] = Counter()
        for at in search.each():
            placement, child = at.inst_trans(), at.inst_cell()
            seen = placement.inverted() * box
            outline = home * ((placement * child.bbox()) & box)
            if placement.is_complex():  # boxes do not map exactly, so nothing else is like it
                children[child.cell_index(), str(placement), box] += 1
            else:
                children[self(child, seen), placement.rot(), outline] += 1
        yield frozenset(children.items())


def distinct_windows(top: db.Cell) -> dict[str, list[db.Box]] | None:
    """For each cell, boxes that show all that its area does. None if too little repeats."""
    layout, repeated = top.layout(), _most_repeated(top)
    if repeated is None or layout.cell(repeated).dbbox().area() < (4 * REACH_UM) ** 2:
        return None
    reach, widest = (round(um / layout.dbu) for um in (REACH_UM, _WIDEST_UM))
    contents, windows = _Contents(layout), {}
    for cell in map(layout.cell, (top.cell_index(), *top.called_cells())):
        whole = cell.bbox().enlarged(reach)
        if repeated not in cell.called_cells():
            windows[cell.name] = [whole]
            continue
        # Cuts through the middle of each copy leave every seam in one window.
        search = cell.begin_instances_rec()
        search.targets = [repeated]
        middle = layout.cell(repeated).bbox().center()
        marks = [at.trans() * at.inst_trans() * middle for at in search.each()]
        columns = _cuts(whole.left, whole.right, {mark.x for mark in marks}, widest)
        rows = _cuts(whole.bottom, whole.top, {mark.y for mark in marks}, widest)
        first: dict[int, db.Box] = {}
        for (left, right), (bottom, upper) in itertools.product(columns, rows):
            box = db.Box(left, bottom, right, upper)
            first.setdefault(contents(cell, box.enlarged(reach)), box)
        windows[cell.name] = list(first.values())
    return windows
