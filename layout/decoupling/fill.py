"""Fill a finished cell with decoupling, wherever there is room and a rail within reach."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import klayout.db as db
import numpy as np
import scipy  # each of its parts loads when first used

from neuro130.layout.chip.canvas import MOAT_NM, Library
from neuro130.layout.chip.floorplan import PortShape, Region
from neuro130.layout.decoupling.bank import DOMAINS, PORTS, Bank, Tile
from neuro130.layout.decoupling.cells import draw_relief_tile, draw_square, squares
from neuro130.layout.decoupling.space import Mask, Space
from neuro130.layout.decoupling.straps import Strapper
from neuro130.layout.rect import Rect
from neuro130.pdk_sky130.circuit import Instance

CORE_TILE = Tile(19_000, 26_000)  # small, for the core's odd corners
FRAME_TILE = Tile(30_000, 43_000)  # 54% of met4, where the most in a window is 60%
_EDGE_NM = 1000
_DOMAIN_OF = {net: domain for domain, nets in DOMAINS.items() for net in nets}


class Decoupling(NamedTuple):
    banks: tuple[Bank, ...]
    instances: tuple[Instance, ...]


def supply_rails(space: Space, terminals: Iterable[PortShape]) -> list[PortShape]:
    return [space.upright_rail(each) for each in terminals if each.port in _DOMAIN_OF]


def _by_domain(free: Mask, area: Rect, tile: Tile, rails: Sequence[PortShape]) -> dict[str, Mask]:
    """Each column of sites goes to the nearest upright rail. An empty one parts two domains."""
    middles = area.left + tile.pitch_nm * (np.arange(len(free)) + 0.5)
    nearest = np.abs(middles[:, None] - [rail.rect.left for rail in rails]).argmin(axis=1)
    owners = np.array([_DOMAIN_OF[rails[index].port] for index in nearest])
    owners[1:][owners[1:] != owners[:-1]] = ""
    return {domain: free & (owners == domain)[:, None] for domain in DOMAINS}


def _islands(domain: str, mask: Mask, area: Rect, tile: Tile) -> Iterator[Bank]:
    numbers, count = scipy.ndimage.label(mask)
    for number in range(1, count + 1):
        sites = tuple((column, row) for column, row in np.argwhere(numbers == number).tolist())
        yield Bank(domain, tile, (area.left, area.bottom), sites)


def decouple(
    library: Library,
    space: Space,
    area: Rect,
    tile: Tile,
    rails: Sequence[PortShape],
    *,
    rings: Sequence[PortShape] = (),
    closed: Iterable[Rect] = (),
    nets: Mapping[str, str] | None = None,
    relieved: Collection[str] = (),
) -> Decoupling:
    """Draw into `space.cell`. Straps end on `rails` or `rings`, but only `rails` share out the
    area. `nets` are the cell's names for the core's supplies. Each bank of the domains in
    `relieved` gets a tile against the antenna rule, which needs the frame's pitch.
    """
    free = space.free_sites(area, tile.pitch_nm, closed)
    masks = _by_domain(free, area, tile, rails)
    strapper = Strapper(space, [*rails, *rings], area, np.any([*masks.values()], axis=0))
    islands = (bank for name, mask in masks.items() for bank in _islands(name, mask, area, tile))
    banks = tuple(replace(b, taps=taps) for b in islands if (taps := tuple(strapper.taps(b))))
    banks = tuple(replace(b, relief=b.taps[0].site) if b.domain in relieved else b for b in banks)
    strapper.sketch.draw_into(space.cell)
    instances = []
    for bank in banks:
        own = ((nets or {}).get(net, net) for net in DOMAINS[bank.domain])
        connections = dict(zip(PORTS, own, strict=True))
        cells = {site: draw_square(library, tile, size) for site, size in squares(bank.capacitors)}
        if bank.relief:
            cells[bank.relief] = draw_relief_tile(library, tile)
        for site, circuit in cells.items():
            corner = bank.outline(site)
            index = library.layout.cell(circuit.name).cell_index()
            space.cell.insert(db.CellInstArray(index, db.Trans(corner.left, corner.bottom)))
            instances.append(circuit.instance("decoupling_{}_{}".format(*site), connections))
    return Decoupling(banks, tuple(instances))


def decouple_core(
    library: Library,
    name: str,
    outline: Rect,
    terminals: Sequence[PortShape],
    regions: Iterable[Region],
) -> Decoupling:
    """It keeps off the blocks, and off the inputs that run to the top edge."""
    inputs = (t.rect for t in terminals if t.port.startswith("in_") and t.rect.top == outline.top)
    blocks = [each.rect.grown(MOAT_NM // 2) for each in regions]
    tracks = [rect._replace(bottom=outline.bottom) for rect in inputs]
    space = Space(library.layout.cell(name), [*blocks, *tracks])
    rails = supply_rails(space, terminals)
    return decouple(library, space, outline.grown(-_EDGE_NM), CORE_TILE, rails)
