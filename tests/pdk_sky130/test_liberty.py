import csv
import re
from statistics import median

import numpy as np
import pytest

from neuro130.pdk_sky130.errors import ToolError
from neuro130.pdk_sky130.liberty import CORNERS, cell_tables, liberty_key, prepare_liberty
from neuro130.pdk_sky130.liberty import benches as liberty_benches
from neuro130.pdk_sky130.liberty.benches import characterise
from neuro130.pdk_sky130.liberty.extraction import extracted
from neuro130.pdk_sky130.liberty.tables import loads_pf, slews_ns
from neuro130.pdk_sky130.process.cells import CELLS, LIBRARY, LOGIC, REGISTERS, Cell, cell_named


@pytest.fixture(autouse=True)
def no_vendor(monkeypatch):
    monkeypatch.delenv("PDK_ROOT", raising=False)


def numbers(text):
    return np.array(re.findall(r"[-\d.e]+", text), dtype=float)


def written_delay(text, row):
    """Read back from the Liberty file, as a timer would."""
    cell = text.split(f"cell ({LIBRARY}__{row['cell']})")[1].split("\n  cell (")[0]
    (arc,) = (
        arc
        for arc in cell.split("timing ()")
        if f'"{row["from_pin"]}";' in arc and f": {row['timing_sense']};" in arc
    )
    slews, loads, values = map(numbers, re.findall(r'\((".*")\)', arc.split(row["table"])[1])[:3])
    at_load = [np.interp(float(row["load_pf"]), loads, r) for r in values.reshape(len(slews), -1)]
    return np.interp(float(row["input_slew_ns"]), slews, at_load)


@pytest.mark.parametrize("corner", ["slow", "typical"])
def test_delays_are_near_the_vendors_and_not_optimistic(shared, corner):
    with (shared / "reference/vendor_cell_delays.csv").open() as stream:
        rows = [row for row in csv.DictReader(stream) if row["corner"] == CORNERS[corner][0]]
    text = prepare_liberty()[corner].read_text()
    ratios = [
        written_delay(text, row) / float(row["delay_ns"])
        for row in rows
        if f"{LIBRARY}__{row['cell']}" in CELLS
    ]
    print(len(ratios), min(ratios), median(ratios), max(ratios))
    assert len(ratios) > 120
    assert 1.0 <= median(ratios) <= 1.15
    assert min(ratios) > 0.75 and max(ratios) < 1.4


def test_corners_are_in_order_and_delay_grows_with_load():
    slow, typical, fast = map(cell_tables, CORNERS)
    for cell in LOGIC:
        for arcs in zip(slow[cell].arcs, typical[cell].arcs, fast[cell].arcs, strict=True):
            for edge in ("rise", "fall") if arcs[0].rise and arcs[0].fall else ():
                delays = np.array([getattr(arc, edge) for arc in arcs])[:, :4, 0]
                assert (np.diff(delays, axis=0) < 0).all() and (np.diff(delays, axis=1) > 0).all()


@pytest.mark.parametrize("name", ["and2_1", "clkbuf_4"])
def test_the_tables_do_not_move_with_a_finer_time_step(name, tmp_path, monkeypatch):
    """For input edges up to 3 ns. The docs give the error of the buffers' row at 20 ns."""
    cell = cell_named(name)
    count = sum(slew <= 3 for slew in slews_ns(cell)) * len(loads_pf(cell))

    def points(tables):
        return np.array([edge[:count] for arc in tables.arcs for edge in (arc.rise, arc.fall)])

    stored = points(cell_tables("fast")[cell])
    monkeypatch.setattr(liberty_benches, "_TOLERANCES", "reltol=1e-4 trtol=1 chgtol=1e-18")
    fine = points(characterise(cell, CORNERS["fast"][1], tmp_path))
    assert stored == pytest.approx(fine, rel=0.06, abs=0.005)


@pytest.mark.parametrize("corner", CORNERS)
def test_each_register_has_a_window_in_which_its_inputs_must_be_still(corner):
    for cell in REGISTERS:
        constraints = cell_tables(corner)[cell].constraints
        assert {c.pin for c in constraints} == set(cell.inputs) - {cell.storage.clock}
        for constraint in constraints:
            window = np.add(constraint.setup, constraint.hold)
            assert (window > 0.08).all() and (window < 0.12).all()
            assert abs(constraint.hold[0]) < 0.8


def test_the_cells_as_drawn_have_the_vendors_transistors_and_more():
    for cell in LOGIC:
        drawn = extracted(cell)
        strength = [sum(f.w_um / f.l_um for f in c.parts) for c in (drawn, cell.circuit)]
        assert len(drawn.parts) == len(cell.circuit.parts)
        assert strength[0] == pytest.approx(strength[1], rel=0.01)
        assert all(fet.junctions.drain_area_um2 > 0 for fet in drawn.parts)
        assert 0.1e-15 < sum(wire.farads for wire in drawn.parasitics) / len(drawn.parts) < 1e-15


def test_a_cell_that_does_not_do_what_its_function_says_is_refused(tmp_path):
    wrong = Cell("nand2_1", "Y", cell_named("nor2_1").function)
    with pytest.raises(ToolError, match="does not switch"):
        characterise(wrong, CORNERS["typical"][1], tmp_path)


def test_the_vendors_files_are_used_when_all_are_there(tmp_path, monkeypatch):
    monkeypatch.setenv("NEURO130_CACHE", str(tmp_path / "cache"))
    own = liberty_key()
    monkeypatch.setenv("PDK_ROOT", str(tmp_path / "my pdk"))
    folder = tmp_path / "my pdk/sky130A/libs.ref" / LIBRARY / "lib"
    folder.mkdir(parents=True)
    files = {corner: folder / f"{LIBRARY}__{name}.lib" for corner, (name, _) in CORNERS.items()}
    for file in files.values():
        assert liberty_key() == own
        file.write_text("library (one) {}")
    first = liberty_key()
    assert prepare_liberty() == files
    files["fast"].write_text("library (two) {}")
    assert len({own, first, liberty_key()}) == 3
    assert not (tmp_path / "cache").exists()
