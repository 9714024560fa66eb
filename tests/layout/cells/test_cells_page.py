"""docs/cells.md: its code runs, and it shows every public name."""

import re
from pathlib import Path

import pytest

from neuro130.layout import cells

PAGE = Path(__file__).parents[3] / "docs" / "cells.md"
TEXT = PAGE.read_text(encoding="utf-8")


@pytest.fixture
def names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for code in re.findall(r"```python\n(.*?)```", TEXT, re.S):
        exec(code, names)
    return names


def test_its_code_runs(names):
    assert Path("fet.spice").read_text() == cells.netlist(names["fet"])
    assert tuple(port.name for port in names["stage"].ports) == names["circuit"].ports


def test_it_has_every_public_name_and_every_picture():
    assert [name for name in cells.__all__ if not re.search(rf"`(cells\.)?{name}\b", TEXT)] == []
    pictures = {PAGE.parent / path for path in re.findall(r"\]\((pictures/\S+)\)", TEXT)}
    assert pictures == set((PAGE.parent / "pictures" / "cells").iterdir())


@pytest.mark.slow
@pytest.mark.parametrize(
    "draw",
    [
        lambda names: names["fet"],
        lambda names: names["stage"],
        lambda _: cells.resistor(model="res_high_po", length=20, segments=4),
        lambda _: cells.mim_capacitor(side=10, units=4),
        lambda _: cells.capacitor_array(),
        lambda _: cells.differential_pair(model="pfet_01v8", w=10, length=1, fingers=8),
        lambda _: cells.current_mirror(model="nfet_01v8", w=2, length=4, ratios=(1, 4)),
        lambda _: cells.amplifier(topology="bandpass", gain_db=34),
    ],
    ids=["fet", "block", "resistor", "mim", "array", "pair", "mirror", "amplifier"],
)
def test_a_cell_by_itself_passes_check_with_its_netlist(draw, names, neuro130):
    cell = draw(names)
    cell.write_gds("cell.gds")
    Path("cell.spice").write_text(cells.netlist(cell))
    run = neuro130("check", "cell.gds", "--netlist", "cell.spice")
    assert run.returncode == 0, run.stdout + run.stderr
