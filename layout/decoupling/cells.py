"""The tile, and squares of 2 × 2 smaller squares. The checkers then meet few instances."""

from collections.abc import Iterable, Iterator
from functools import cache

from neuro130.layout.chip.canvas import Canvas, Library
from neuro130.layout.chip.floorplan import PortShape
from neuro130.layout.decoupling.bank import (
    ARM_METALS,
    ARM_NM,
    CELL_PREFIX,
    LANES_NM,
    PORTS,
    Site,
    Tile,
)
from neuro130.layout.decoupling.relief import RELIEF, draw_relief
from neuro130.layout.devices.mim import draw_plates
from neuro130.layout.devices.via import cuts, join
from neuro130.layout.rect import Rect
from neuro130.pdk_sky130.circuit import Capacitor, Circuit
from neuro130.pdk_sky130.process import layers

_SIZES = (16, 8, 4, 2, 1)  # in tiles
_QUARTERS = ((0, 0), (1, 0), (0, 1), (1, 1))
_RISER_GAP_NM = _RISER_NM = 1500
_VIA_INSET_NM = _PIN_NM = 2000


@cache
def square_circuit(tile: Tile, size: int) -> Circuit:
    """The supply is the inner plate, so that the ground screens it."""
    name = f"{CELL_PREFIX}{tile.side_nm // 1000}um_{size}x{size}"
    if size == 1:
        return Circuit(name, PORTS, (Capacitor("unit", *PORTS, tile.side_nm / 1000),))
    quarter = square_circuit(tile, size // 2)
    return Circuit(name, PORTS, tuple(quarter.instance(f"at_{x}_{y}") for x, y in _QUARTERS))


def _across(tile: Tile, lane_nm: int) -> Rect:
    return Rect.around(tile.pitch_nm // 2, tile.pitch_nm // 2 + lane_nm, tile.pitch_nm, ARM_NM)


def _draw_arms(canvas: Canvas, tile: Tile) -> None:
    for metal, lane in zip(ARM_METALS, LANES_NM, strict=True):
        left, bottom, right, top = arm = _across(tile, lane)
        canvas.add(layers.METALS[metal], arm, Rect(bottom, left, top, right))


def _finish(canvas: Canvas, tile: Tile) -> None:
    for port, metal, lane in zip(PORTS, ARM_METALS, LANES_NM, strict=True):
        end = _across(tile, lane)._replace(right=_PIN_NM)
        canvas.pin(PortShape(port, layers.METALS[metal], end))
    canvas.finish()


def _draw_tile(canvas: Canvas, tile: Tile) -> None:
    unit = Rect.around(tile.pitch_nm // 2, tile.pitch_nm // 2, tile.side_nm, tile.side_nm)
    draw_plates(canvas, unit)
    _draw_arms(canvas, tile)
    for plate, via in ((layers.CAPM, layers.VIA3), (layers.CAP2M, layers.VIA4)):
        canvas.add(plate, unit)
        canvas.add(via, *cuts(via, unit.grown(-_VIA_INSET_NM), tile.side_nm // 2))
    start = unit.right + _RISER_GAP_NM
    riser = _across(tile, LANES_NM[1])._replace(left=start, right=start + _RISER_NM)
    join(canvas, riser, 3, 5)
    canvas.add(layers.MET3, riser._replace(left=unit.right))


def draw_square(library: Library, tile: Tile, size: int) -> Circuit:
    circuit = square_circuit(tile, size)
    if library.layout.has_cell(circuit.name):
        return circuit
    canvas = Canvas(library, circuit.name)
    if size == 1:
        _draw_tile(canvas, tile)
    else:
        quarter, step = draw_square(library, tile, size // 2), size // 2 * tile.pitch_nm
        for x, y in _QUARTERS:
            canvas.use(quarter.name, x * step, y * step)
    _finish(canvas, tile)
    return circuit


def draw_relief_tile(library: Library, tile: Tile) -> Circuit:
    if not library.layout.has_cell(RELIEF.name):
        canvas = Canvas(library, RELIEF.name)
        draw_relief(canvas, tile)
        _draw_arms(canvas, tile)
        _finish(canvas, tile)
    return RELIEF


def squares(sites: Iterable[Site]) -> Iterator[tuple[Site, int]]:
    """Cover the sites, the largest squares first. Yields each one's corner and size."""
    left = set(sites)
    for size in _SIZES:
        for column, row in sorted(left):
            if {(column, row), (column + size - 1, row + size - 1)} <= left:
                covered = {(column + x, row + y) for x in range(size) for y in range(size)}
                if covered <= left:
                    left -= covered
                    yield (column, row), size
