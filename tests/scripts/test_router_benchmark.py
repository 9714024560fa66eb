import shutil

import klayout.db as db
import pytest

from neuro130.digital.design import DigitalParameters, macros
from neuro130.layout.macro.build import build_macro
from neuro130.layout.macro.drawing import draw, wire_shapes
from neuro130.layout.macro.grid import routing_grid
from neuro130.layout.macro.plan import MacroPlan
from neuro130.layout.macro.router import route
from neuro130.pdk_sky130.process import layers
from neuro130.scripts.benchmarks.router import compare, opens_and_shorts


@pytest.fixture(scope="module")
def placement(tmp_path_factory):
    driver = macros(DigitalParameters()).column_driver
    return build_macro(driver, MacroPlan(80), tmp_path_factory.mktemp("driver")).placement


def test_the_judge_counts_a_planted_open_and_a_planted_short(placement, tmp_path):
    grid = routing_grid(placement)
    routes = route(grid)

    def judged(shapes):
        return opens_and_shorts(draw(placement, shapes, tmp_path / "driver.gds").gds, grid)

    assert judged(wire_shapes(grid, routes)) == (0, 0)
    assert judged(wire_shapes(grid, [[], *routes[1:]])) == (1, 0)
    bridged = wire_shapes(grid, routes)
    low, high = sorted(y for _, y in placement.pins.values())[:2]
    right = placement.floor.width_nm
    bridged[layers.MET3].insert(db.Box(right - 400, low, right, high))
    assert judged(bridged) == (0, 2)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("qrouter"), reason="qrouter is not installed")
def test_both_routers_are_measured(placement, tmp_path):
    rows = {row.name: row for row in compare(placement, tmp_path)}
    assert len(rows) == 10 and all(row.is_met for row in rows.values())
    assert rows["column_driver, qrouter: wire"].value > 0
