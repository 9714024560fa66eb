"""The resistance of the drawn supplies between the blocks, the decoupling and the frame's pins."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import klayout.db as db
import numpy as np
import scipy  # each of its parts loads when first used

from neuro130.layout.chip.floorplan import Region
from neuro130.layout.decoupling.bank import CELL_PREFIX, DOMAINS, Bank
from neuro130.pdk_sky130.errors import Neuro130Error
from neuro130.pdk_sky130.geometry.layout_file import own_labels, read_layout
from neuro130.pdk_sky130.geometry.tracer import Tracer, anchor_pins
from neuro130.pdk_sky130.process import layers
from neuro130.verification.extraction.outlines import NOTHING, Floats, Integers
from neuro130.verification.extraction.resistance import CUTS, METALS, Mesh

_AT_EDGE_NM = 100
_CASES_AT_ONCE = 16

Point = tuple[str, float, float]  # on that metal
Port = str | tuple[int, int]  # a block's path, or a bank's number and its tap's


class Rail(NamedTuple):
    """One net: the volts at each port for an ampere into each, with its pins held."""

    ports: tuple[Port, ...]
    ohms: Floats


class _PortMesh(Mesh):
    def ohms(self, held: Integers, ports: Sequence[Integers]) -> tuple[list[int], Floats]:
        """Of the ports that metal joins to `held`. A port's nodes share its current equally."""
        one, other, siemens = (np.concatenate(column) for column in zip(*self._ends, strict=True))
        links = scipy.sparse.csr_array((siemens, (one, other)), shape=(self.size, self.size))
        _, island = scipy.sparse.csgraph.connected_components(links, directed=False)
        free = np.isin(island, island[held])
        free[held] = False
        reached = {n: nodes[free[nodes]] for n, nodes in enumerate(ports) if free[nodes].any()}
        shares = scipy.sparse.lil_array((self.size, len(reached)))
        for column, nodes in enumerate(reached.values()):
            shares[nodes, column] = 1 / len(nodes)
        shares = shares.tocsr()[free]
        system = scipy.sparse.csgraph.laplacian(links + links.T).tocsr()[free][:, free]
        solve = scipy.sparse.linalg.splu(system.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0).solve
        batches = range(0, len(reached), _CASES_AT_ONCE)
        volts = (shares.T @ solve(shares[:, n : n + _CASES_AT_ONCE].toarray()) for n in batches)
        return [*reached], np.hstack([*volts])


def clear_cells(layout: db.Layout, names: Collection[str] = ()) -> None:
    """Empty these and the decoupling, whose plates would make a mesh of millions of nodes."""
    for cell in layout.each_cell():
        if cell.name in names or cell.name.startswith(CELL_PREFIX):
            cell.clear()


def _feeds(met3: db.Region, block: Region) -> Iterator[Point]:
    """Where the net's wires end on the block's edge."""
    for end in (met3 & db.Region(db.Box(*block.rect.grown(_AT_EDGE_NM, 0)))).each():
        yield "met3", end.bbox().center().x, end.bbox().center().y


def _rail(tracer: Tracer, pin: str, blocks: Sequence[Region], taps: Mapping[Port, Point]) -> Rail:
    labels = [
        (layer, text.position())
        for layer, text, is_pin in own_labels(tracer.cell)
        if is_pin and text.string == pin and layer in layers.METALS
    ]
    nets = {net.cluster_id: net for at in labels if (net := tracer.net_at(*at))}
    if not nets:
        raise Neuro130Error(f"{tracer.cell.name} has no pin {pin} on a metal")
    shapes = {name: db.Region() for name in (*METALS, *CUTS)}
    for net in nets.values():
        for name, region in shapes.items():
            region.insert(tracer.shapes_of(net, name))
    ports: dict[Port, list[Point]] = {b.path: [*_feeds(shapes["met3"], b)] for b in blocks}
    ports |= {port: [point] for port, point in taps.items()}
    pins = [(layers.NAMES[layer], at.x, at.y) for layer, at in labels]
    points = sorted({*pins, *(point for each in ports.values() for point in each)})
    on_metal = {metal: [point for point in points if point[0] == metal] for metal in METALS}
    places = {m: np.reshape([p[1:] for p in own], (-1, 2)) + 0.25 for m, own in on_metal.items()}
    mesh = _PortMesh(shapes, places)
    node = {p: n for m, own in on_metal.items() for p, n in zip(own, mesh.nodes[m], strict=True)}

    def nodes(of: Sequence[Point]) -> Integers:
        return np.array(sorted({node[point] for point in of} - {NOTHING}), dtype=np.int64)

    reached, ohms = mesh.ohms(nodes(pins), [nodes(each) for each in ports.values()])
    names = [*ports]
    return Rail(tuple(names[index] for index in reached), ohms)


def measure_rails(
    gds: Path, top: str, pins: Mapping[str, str], blocks: Sequence[Region], banks: Sequence[Bank]
) -> dict[str, Rail]:
    """By the core's name for each supply, which `pins` maps to that of the top cell's pin."""
    layout, cell = read_layout(gds, top)
    clear_cells(layout, {block.cell for block in blocks})
    anchor_pins(cell)
    tracer = Tracer(cell)
    tracer.join_wires()
    tracer.join_pins()
    tracer.nets.extract_netlist()
    taps: dict[str, dict[Port, Point]] = {net: {} for net in pins}
    for number, bank in enumerate(banks):
        for index, tap in enumerate(bank.taps):
            for net, strap in zip(DOMAINS[bank.domain], tap.straps, strict=True):
                taps[net][number, index] = layers.NAMES[strap.layer], strap.x, strap.y
    return {net: _rail(tracer, pin, blocks, taps[net]) for net, pin in pins.items()}
