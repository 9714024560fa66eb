"""A block that is placed many times is checked once, and no fault may hide in a copy."""

import klayout.db as db

from neuro130.pdk_sky130.geometry.windows import distinct_windows
from neuro130.pdk_sky130.process import layers as L
from neuro130.pdk_sky130.tools import magic
from neuro130.verification.physical import drc

WIDTH, PITCH = 420_000, 42_000
ROWS = 9


class Array:
    """Two columns of the sample's analog block, each with a wire along its top and bottom."""

    def __init__(self, sample, rows=ROWS):
        self.sample, self.layout, front = sample, sample.layout, sample.front
        for y in (-5000, PITCH - 7000):
            front.box(L.MET2, 0, y, WIDTH, y + 1000)
        self.column, self.top = map(self.layout.create_cell, ("column", "array"))
        for row in range(rows):
            self.column.insert(db.CellInstArray(front.cell, db.Trans(0, row * PITCH)))
        for x in (0, WIDTH + 1000):
            self.top.insert(db.CellInstArray(self.column, db.Trans(x, 0)))

    def box(self, cell, layer, *corners):
        cell.shapes(self.layout.layer(*layer)).insert(db.Box(*corners))

    def check(self):
        folder = self.sample.folder / "magic"
        result = drc.magic(self.sample.write(), "array", folder).checks["drc.magic"]
        assert (folder / "windows.txt").exists()
        return result


def test_a_taller_array_has_no_more_windows(draw):
    arrays = [Array(draw(), rows) for rows in (ROWS, 4 * ROWS)]
    short, tall = (distinct_windows(array.top) for array in arrays)
    assert [len(boxes) for boxes in short.values()] == [len(boxes) for boxes in tall.values()]


def test_a_shape_in_any_copy_is_in_a_window(draw):
    for row in range(ROWS):
        array, y = Array(draw()), row * PITCH + 4321 * row
        array.box(array.column, L.MET1, 50_000 * row, y, 50_000 * row + 5, y + 5)
        windows = distinct_windows(array.top)["column"]
        assert any(box.contains(50_000 * row, y) for box in windows)


def test_a_clean_array(sample):
    assert Array(sample).check().status == "pass"


def test_faults_in_the_block_in_one_seam_and_under_a_parents_wire(sample):
    array = Array(sample)
    sample.front.box(L.MET1, 400_000, 10_000, 401_000, 11_000)
    sample.front.box(L.MET1, 401_135, 10_000, 402_000, 11_000)
    moved = next(i for i in array.column.each_inst() if i.trans.disp.y == 6 * PITCH)
    moved.transform(db.Trans(0, -900))
    x, y = 2 * WIDTH - 9000, 3 * PITCH + 35_000
    array.box(array.top, L.MET2, x, y - 1000, x + 1000, y - 100)
    cells = magic.convert(sample.write(), "array", sample.folder, 60)
    found = magic.run_drc(cells, "array", sample.folder, 60)
    assert sum(v.cell == "front" and "met1.2" in v.rule for v in found) == 2  # its two sides
    assert any(v.cell == "column" and 245 < v.box_um[1] < 247 for v in found)
    assert any(v.cell == "array" and 830 < v.box_um[0] < 832 for v in found)


def test_a_missing_tap_counts_unless_the_parent_supplies_it(sample):
    array = Array(sample, rows=3)
    sample.front.box(L.NWELL, 300_000, 10_000, 304_000, 14_000)
    assert "nwell.4" in array.check().detail
    for row in range(3):
        for layer, half in ((L.TAP, 250), (L.NSDM, 375), (L.LICON, 85), (L.LI, 165)):
            x, y = 302_000, 12_000 + row * PITCH
            array.box(array.column, layer, x - half, y - half, x + half, y + half)
    array.column.shapes(array.layout.layer(*L.NWELL)).insert(
        db.Region([db.Box(300_000, 10_000, 304_000, 14_000).moved(0, n * PITCH) for n in range(3)])
    )
    assert "nwell.4" not in array.check().detail
