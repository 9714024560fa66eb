"""The cells that stand alone: guard rings, via stacks and capacitor units."""

import pytest

from neuro130.layout.devices.guard_ring import guard_ring
from neuro130.layout.devices.mim import mim_unit
from neuro130.layout.devices.sketch import Rect, Sketch, write_cell
from neuro130.layout.devices.via import cuts, via_stack
from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.process import layers
from neuro130.verification.physical import drc


def test_cells_pass_the_design_rules(tmp_path):
    cells = [guard_ring(8000, 6000), guard_ring(8000, 6000, "n"), guard_ring(9000, 9000, "p", 1200)]
    cells += [via_stack(0, 2, 400, 400), via_stack(1, 4, 500, 500), via_stack(2, 5, 2000, 2000)]
    cells += [mim_unit(2600), mim_unit(9810)]  # a smaller one has its met5 area from its column
    sketch = Sketch()
    for index, cell in enumerate(cells):
        sketch.place(cell, index * 20_000, 0)
    write_cell(sketch.cell("cells"), "cells", tmp_path / "cells.gds")
    check = drc.magic(tmp_path / "cells.gds", "cells", tmp_path).checks["drc.magic"]
    assert check.status == "pass", check.detail


def test_a_cell_is_named_after_its_contents():
    assert guard_ring(5000, 5000) is guard_ring(5000, 5000)
    assert guard_ring(5000, 5000).name != guard_ring(5000, 5005).name


def test_cuts_are_centred_and_as_many_as_fit():
    assert cuts(layers.VIA2, Rect(0, 0, 900, 300)) == [
        Rect(150, 50, 350, 250),
        Rect(550, 50, 750, 250),
    ]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [((2, 2, 500, 500), "joins"), ((1, 2, 505, 500), "off the grid"), ((4, 5, 500, 500), "fits")],
)
def test_impossible_via_stacks_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        via_stack(*arguments)
