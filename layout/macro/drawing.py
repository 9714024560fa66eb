"""Write a routed macro as GDS, with its taps, fill, supply straps and deep n-well."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import klayout.db as db

from neuro130.digital.netlist import GROUND, POWER
from neuro130.layout.block import Block, Pin
from neuro130.layout.macro.access import around, pin_access
from neuro130.layout.macro.floor import PIN_WIDTH_NM, Floor, Placement, Spot
from neuro130.layout.macro.grid import CUTS, METALS, PADS, Grid, rails
from neuro130.layout.macro.router import Edge
from neuro130.layout.macro.rows import TooDense
from neuro130.pdk_sky130.files import atomic_path
from neuro130.pdk_sky130.geometry.layout_file import region
from neuro130.pdk_sky130.process import layers, rules
from neuro130.pdk_sky130.process.cells import FILLS, RAIL_NM, TAP, Cell
from neuro130.pdk_sky130.process.layers import Layer

Shapes = dict[Layer, db.Region]

_RING_NM = rules.NWELL_RING_OUTSIDE_DNWELL + rules.NWELL_RING_INSIDE_DNWELL
_RING_TAP = (450, 980)  # from the outline
_STRAPS = {POWER: (100, 1500), GROUND: (1700, 3100)}  # met2, from each side
_SUPPLY_BAR = (300, 2500)  # met3: vssd from the bottom, vccd from the top
_LEAST_HOLE_NM2 = 200_000


def _ring(outline: db.Box, outer: int, inner: int) -> db.Region:
    return db.Region(outline.enlarged(-outer)) - db.Region(outline.enlarged(-inner))


def _cuts(cut: Layer, overlap: db.Box, pitch: int = 0) -> list[db.Box]:
    via = rules.VIAS[cut]
    area = overlap.enlarged(-max(*via.enclosure_below, *via.enclosure_above))
    return [
        db.Box(x, y, x + via.size, y + via.size)
        for x in range(area.left, area.right - via.size + 1, pitch or via.pitch)
        for y in range(area.bottom, area.top - via.size + 1, pitch or via.pitch)
    ]


def _draw_well(shapes: Shapes, outline: db.Box) -> None:
    shapes[layers.DNWELL].insert(outline.enlarged(-rules.NWELL_RING_OUTSIDE_DNWELL))
    shapes[layers.NWELL].insert(_ring(outline, 0, _RING_NM))
    outer, inner = _RING_TAP
    for layer in (layers.TAP, layers.LI, layers.MET1):
        shapes[layer].insert(_ring(outline, outer, inner))
    past = rules.IMPLANT_PAST_DIFF
    shapes[layers.NSDM].insert(_ring(outline, outer - past, inner + past))
    line, half = outline.enlarged(-(outer + inner) // 2), rules.VIAS[layers.LICON].size // 2
    pitch = 1000
    centres = [
        (x, y) for x in range(line.left, line.right, pitch) for y in (line.bottom, line.top)
    ] + [
        (x, y)
        for y in range(line.bottom + pitch, line.top - pitch // 2, pitch)
        for x in (line.left, line.right)
    ]
    for x, y in centres:
        for layer in (layers.LICON, layers.MCON):
            shapes[layer].insert(db.Box(*around(x, y, half, half)))


def _supply_bar(floor: Floor, net: str) -> db.Box:
    low, high = _SUPPLY_BAR if net == GROUND else (floor.height_nm - y for y in _SUPPLY_BAR)
    return db.Box(_STRAPS[net][0], low, floor.width_nm, high)


def _draw_supplies(shapes: Shapes, floor: Floor) -> None:
    """Each rail is fed at both ends, from met2 straps that a met3 bar joins."""
    for net, (near, far) in _STRAPS.items():
        bar = _supply_bar(floor, net)
        shapes[layers.MET3].insert(bar)
        heights = [y for rail, y in rails(floor) if rail == net]
        bars = [
            db.Box(near, y, floor.width_nm - near, y).enlarged(0, RAIL_NM // 2) for y in heights
        ]
        shapes[layers.MET1].insert(region(bars))
        for left in (near, floor.width_nm - far):
            strap = db.Box(
                left, _SUPPLY_BAR[0], left + far - near, floor.height_nm - _SUPPLY_BAR[0]
            )
            shapes[layers.MET2].insert(strap)
            shapes[layers.VIA2].insert(region(_cuts(layers.VIA2, strap & bar)))
            for rail in bars:
                shapes[layers.VIA1].insert(region(_cuts(layers.VIA1, strap & rail)))


def _without_notches(metal: db.Region, space: int) -> db.Region:
    """Fill the gaps and pinholes between the shapes of one net."""
    while True:
        metal.merge()
        gaps = [pair.bbox() for pair in metal.space_check(space, False, db.Metrics.Projection)]
        gaps += [hole.bbox() for hole in metal.holes().with_area(0, _LEAST_HOLE_NM2, False)]
        gaps = gaps or [pair.bbox() for pair in metal.space_check(space)]
        patches = db.Region()
        for gap in gaps:
            left, bottom = (side // rules.GRID * rules.GRID for side in (gap.left, gap.bottom))
            patches.insert(db.Box(left, bottom, rules.snap_up(gap.right), rules.snap_up(gap.top)))
        if (patches - metal).is_empty():
            return metal
        metal += patches


def wire_shapes(grid: Grid, routes: Sequence[Sequence[Edge]]) -> Shapes:
    shapes: Shapes = defaultdict(db.Region)
    by_net: dict[str, list[Edge]] = {net: [] for net in grid.fixed}
    for net, edges in zip(grid.nets, routes, strict=True):
        by_net[net.name] += edges
    drawn = [db.Region() for _ in METALS]
    pieces = [0] * len(METALS)
    for name, edges in by_net.items():
        metals = [db.Region() for _ in METALS]
        for level, shape in grid.fixed[name]:
            metals[level].insert(db.Box(*shape))
        for a, b in edges:
            level, point = a // grid.plane, grid.point(a)
            if b - a == grid.plane:
                half = rules.VIAS[CUTS[level]].size // 2
                shapes[CUTS[level]].insert(db.Box(*around(*point, half, half)))
                for metal, pad in zip(metals[level:], PADS[level], strict=False):
                    metal.insert(db.Box(*around(*point, *pad)))
            else:
                half = rules.WIRES[METALS[level]].width // 2
                metals[level].insert(db.Box(*point, *grid.point(b)).enlarged(half))
        for level, metal in enumerate(metals):
            space = rules.WIRES[METALS[level]].space
            whole = _without_notches(metal, space) if edges else metal.merged()
            drawn[level].insert(whole)
            pieces[level] += whole.count()
    for layer, metal, count in zip(METALS, drawn, pieces, strict=True):
        # A patch can come too near another net, and another attempt is the simplest cure.
        wire = rules.WIRES[layer]
        faults = metal.space_check(wire.space) + metal.width_check(wire.width)
        if metal.merged().count() != count or not faults.is_empty():
            places = " ".join(str(fault.bbox()) for fault in faults)
            raise TooDense(f"a patch on {layers.NAMES[layer]} breaks a rule {places:.80}")
        shapes[layer].insert(metal)
    return shapes


def _cell_spots(placement: Placement) -> Iterator[tuple[Cell, Spot]]:
    """Every cell in the rows: gates, taps, and fill in what is left."""
    floor = placement.floor
    rows = [{site: (TAP, Spot(site, row)) for site in floor.taps(row)} for row in range(floor.rows)]
    for gate in placement.netlist.gates:
        spot = placement.spots[gate.name]
        rows[spot.row][spot.site] = gate.cell, spot
    for row, cells in enumerate(rows):
        site = 0
        for start in (*sorted(cells), floor.sites):
            while site < start:
                fill = next(cell for cell in FILLS if cell.outline.sites <= start - site)
                yield fill, Spot(site, row)
                site += fill.outline.sites
            if start in cells:
                yield cells[start]
                site += cells[start][0].outline.sites


def _place_cells(layout: db.Layout, top: db.Cell, placement: Placement) -> None:
    for cell, spot in _cell_spots(placement):
        if not layout.has_cell(cell.name):
            source = db.Layout()
            source.read(str(cell.file("gds")))
            layout.create_cell(cell.name).copy_tree(source.cell(cell.name))
        x, y, _, _ = spot.moved((0, 0, 0, 0), cell.outline.sites)
        flipped = spot.mirrored != bool(spot.row % 2)
        origin = db.Trans(2 * spot.mirrored, flipped, x, y)
        top.insert(db.CellInstArray(layout.cell(cell.name).cell_index(), origin))


def draw(placement: Placement, wires: Shapes, gds: Path) -> Block:
    floor, netlist = placement.floor, placement.netlist
    shapes: Shapes = defaultdict(db.Region, {layer: metal.dup() for layer, metal in wires.items()})
    _draw_well(shapes, db.Box(0, 0, floor.width_nm, floor.height_nm))
    _draw_supplies(shapes, floor)
    for gate in netlist.gates:
        for access in pin_access(gate.cell).values():
            if access.contact:
                shapes[layers.MCON].insert(db.Box(*placement.moved(gate, access.contact)))

    layout = db.Layout()
    top = layout.create_cell(netlist.name)
    _place_cells(layout, top, placement)
    for layer, drawn in sorted(shapes.items()):
        top.shapes(layout.layer(*layer)).insert(drawn)
    pins = [Pin(port, side, y, PIN_WIDTH_NM) for port, (side, y) in placement.pins.items()]
    for net in _STRAPS:
        bar = _supply_bar(floor, net)
        pins.append(Pin(net, "right", bar.center().y, bar.height()))
    for port, side, y, width in pins:
        half = PIN_WIDTH_NM // 2
        x = half if side == "left" else floor.width_nm - half
        top.shapes(layout.layer(*layers.MET3.pin)).insert(db.Box(*around(x, y, half, width // 2)))
        top.shapes(layout.layer(*layers.MET3.label)).insert(db.Text(port, x, y))

    options = db.SaveLayoutOptions()
    options.format = "GDS2"
    options.gds2_write_timestamps = False
    options.write_context_info = False
    with atomic_path(gds) as draft:
        layout.write(str(draft), options)
    return Block(netlist.circuit(), gds, floor.width_nm, floor.height_nm, tuple(pins))
