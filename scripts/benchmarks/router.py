"""Our router against qrouter: the same placement, pin pads, metals and judges."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import klayout.db as db

from neuro130.digital.design import DigitalParameters, macros
from neuro130.digital.netlist import CONSTANTS, Names
from neuro130.layout.chip.loads import macro_plans
from neuro130.layout.macro.access import around, pin_access
from neuro130.layout.macro.build import build_macro
from neuro130.layout.macro.drawing import Shapes, draw, wire_shapes
from neuro130.layout.macro.floor import PIN_WIDTH_NM, TRACK_NM, Placement
from neuro130.layout.macro.grid import CUTS, METALS, PADS, Grid, routing_grid
from neuro130.layout.macro.parasitics import wire_length_um
from neuro130.layout.macro.router import route
from neuro130.pdk_sky130.errors import ToolError
from neuro130.pdk_sky130.files import write_text
from neuro130.pdk_sky130.geometry.layout_file import read_layout
from neuro130.pdk_sky130.geometry.tracer import Tracer
from neuro130.pdk_sky130.process import layers, rules
from neuro130.pdk_sky130.process.cells import RAIL_NM, ROW_NM, SITE_NM, Cell, Rectangle
from neuro130.pdk_sky130.tools import run_tool
from neuro130.scripts.benchmarks.rows import Row
from neuro130.verification.physical import drc

_TIMEOUT_S = 1800
_PITCHES_NM = (TRACK_NM, SITE_NM, 2 * TRACK_NM)
_SCRIPT = """\
read_lef cells.lef
layers 3
via stack all
read_def placed.def
qrouter::standard_route routed.def false
quit
"""


def _rects(layer: layers.Layer, rectangles: Sequence[Rectangle]) -> str:
    shapes = ("RECT " + " ".join(f"{nm / 1000:.3f}" for nm in sides) + " ;" for sides in rectangles)
    return "\n".join((f"LAYER {layers.NAMES[layer]} ;", *shapes))


def _lef(cells: Sequence[Cell]) -> Iterator[str]:
    yield "VERSION 5.7 ;\nUNITS\nDATABASE MICRONS 1000 ;\nEND UNITS\nMANUFACTURINGGRID 0.005 ;"
    for level, metal in enumerate(METALS):
        name, wire = layers.NAMES[metal], rules.WIRES[metal]
        yield f"LAYER {name}\nTYPE ROUTING ;\nDIRECTION {('HORIZONTAL', 'VERTICAL')[level % 2]} ;"
        yield f"PITCH {_PITCHES_NM[level] / 1000} ;\nOFFSET {_PITCHES_NM[level % 2] / 2000} ;"
        yield f"WIDTH {wire.width / 1000} ;\nSPACING {wire.space / 1000} ;"
        yield f"AREA {wire.area / 1e6} ;\nEND {name}"
        for cut in CUTS[level : level + 1]:
            yield f"LAYER {layers.NAMES[cut]}\nTYPE CUT ;\nEND {layers.NAMES[cut]}"
    for level, cut in enumerate(CUTS):
        halves = ((rules.VIAS[cut].size // 2,) * 2, *PADS[level])
        yield f"VIA up{level} DEFAULT"
        for layer, half in zip((cut, *METALS[level:]), halves, strict=False):
            yield _rects(layer, [around(0, 0, *half)])
        yield f"END up{level}"
    for cell in cells:
        width = cell.outline.sites * SITE_NM
        yield f"MACRO {cell.name}\nCLASS CORE ;\nORIGIN 0 0 ;"
        yield f"SIZE {width / 1000} BY {ROW_NM / 1000} ;"
        for pin, access in pin_access(cell).items():
            yield f"PIN {pin}\nDIRECTION {'OUTPUT' if pin == cell.output else 'INPUT'} ;"
            yield f"PORT\n{_rects(layers.MET1, access.metal)}\nEND\nEND {pin}"
        if cell.outline.met1_obstacles:
            yield f"OBS\n{_rects(layers.MET1, cell.outline.met1_obstacles)}\nEND"
        yield f"END {cell.name}"
    yield "END LIBRARY\n"


def _signal_nets(grid: Grid) -> list[int]:
    """Ties to the rails are left out for both routers."""
    return [index for index, net in enumerate(grid.nets) if net.name not in CONSTANTS]


def _def(placement: Placement, grid: Grid) -> Iterator[str]:
    floor, gates = placement.floor, placement.netlist.gates
    (left, bottom), (right, top) = grid.point(grid.columns + 1), grid.point(-grid.columns - 2)
    yield "VERSION 5.6 ;\nDESIGN placed ;\nUNITS DISTANCE MICRONS 1000 ;"
    yield f"DIEAREA ( {left} {bottom} ) ( {right} {top} ) ;"
    for metal, pitch in zip(METALS, _PITCHES_NM, strict=True):
        axis, first, last = ("X", left, right) if metal == layers.MET2 else ("Y", bottom, top)
        first += TRACK_NM * (metal == layers.MET3)
        count = (last - first) // pitch + 1
        yield f"TRACKS {axis} {first} DO {count} STEP {pitch} LAYER {layers.NAMES[metal]} ;"
    yield f"COMPONENTS {len(gates)} ;"
    for gate in gates:
        spot = placement.spots[gate.name]
        x, y, _, _ = placement.moved(gate, (0, 0, gate.cell.outline.sites * SITE_NM, ROW_NM))
        facing = (("N", "FN"), ("FS", "S"))[spot.row % 2][spot.mirrored]
        yield f"- {gate.name} {gate.cell.name} + PLACED ( {x} {y} ) {facing} ;"
    yield f"END COMPONENTS\nPINS {len(placement.pins)} ;"
    half = PIN_WIDTH_NM // 2
    for port, (side, y) in placement.pins.items():
        yield f"- {Names.plain(port)} + NET {Names.plain(port)}"
        yield f"+ LAYER met3 ( -{half} -{half} ) ( {half} {half} )"
        yield f"+ PLACED ( {floor.pin_x(side)} {y} ) N ;"
    nets = [grid.nets[index] for index in _signal_nets(grid)]
    yield f"END PINS\nNETS {len(nets)} ;"
    for net in nets:
        yield f"- {Names.plain(net.name)}"
        for name, *_ in net.terminals:
            yield f"( {name.replace('/', ' ') if '/' in name else f'PIN {Names.plain(name)}'} )"
        yield ";"
    yield "END NETS\nEND DESIGN\n"


def _fixed_shapes(grid: Grid) -> Shapes:
    shapes: Shapes = defaultdict(db.Region)
    for level, rectangle in (shape for own in grid.fixed.values() for shape in own):
        shapes[METALS[level]].insert(db.Box(*rectangle))
    return shapes


def _qrouter(placement: Placement, grid: Grid, folder: Path) -> tuple[Shapes, float]:
    """Its metal, and the length of its wires in µm."""
    cells = list(dict.fromkeys(gate.cell for gate in placement.netlist.gates))
    write_text(folder / "cells.lef", "\n".join(_lef(cells)))
    write_text(folder / "placed.def", "\n".join(_def(placement, grid)))
    rails = (r for net in CONSTANTS for _, r in grid.fixed[net] if r[3] - r[1] == RAIL_NM)
    blocked = "".join(f"obstruction {' '.join(str(nm / 1000) for nm in r)} met1\n" for r in rails)
    write_text(folder / "run.tcl", _SCRIPT.replace("read_def", f"{blocked}read_def"))
    log, routed = folder / "qrouter.log", folder / "routed.def"
    run_tool(["qrouter", "-nog", "-s", "run.tcl"], cwd=folder, log=log, timeout_s=_TIMEOUT_S)
    if not routed.is_file():
        raise ToolError("qrouter wrote no result", log)

    options = db.LoadLayoutOptions()
    options.warn_level = 0
    reader = options.lefdef_config
    reader.produce_pins = reader.produce_lef_pins = reader.produce_obstructions = False
    layout = db.Layout()
    layout.read(str(routed), options)
    shapes = _fixed_shapes(grid)
    for index, info in zip(layout.layer_indexes(), layout.layer_infos(), strict=True):
        for layer in (*METALS, *CUTS):
            if info.name == layers.NAMES[layer]:
                shapes[layer].insert(db.Region(layout.cell("placed").begin_shapes_rec(index)))
    length_nm = 0
    nets = routed.read_text(encoding="utf-8").partition("\nNETS")[2].partition("END NETS")[0]
    for path in re.findall(r"(?:ROUTED|NEW) met\d((?: \( \S+ \S+ \))+)", nets):
        for axis in zip(*re.findall(r"\( (\S+) (\S+) \)", path), strict=True):
            length_nm += sum(abs(b - a) for a, b in pairwise(int(nm) for nm in axis if nm != "*"))
    return shapes, length_nm / 1000


def opens_and_shorts(gds: Path, grid: Grid) -> tuple[int, int]:
    """The nets that are in pieces, and those that touch another, traced in the written layout."""
    _layout, cell = read_layout(gds, None)
    cell.flatten(True)
    tracer = Tracer(cell)
    tracer.join_wires()
    tracer.nets.extract_netlist()
    pieces: dict[str, set[int]] = defaultdict(set)
    for net in grid.nets:
        for terminal in net.terminals[: 1 if net.name in CONSTANTS else None]:
            node = terminal.nodes[0]
            found = tracer.net_at(METALS[node // grid.plane], db.Point(*grid.point(node)))
            pieces[net.name].add(found.cluster_id if found else -node)
    users = Counter(piece for own in pieces.values() for piece in own)
    return (
        sum(len(own) > 1 for own in pieces.values()),
        sum(any(users[piece] > 1 for piece in own) for own in pieces.values()),
    )


def _cpu_s() -> float:
    return sum(os.times()[:4])


def compare(placement: Placement, folder: Path) -> Iterator[Row]:
    name, grid = placement.netlist.name, routing_grid(placement)

    def ours() -> tuple[Shapes, float]:
        own = routing_grid(placement)
        routes = route(own)
        return wire_shapes(own, routes), wire_length_um(own, [routes[i] for i in _signal_nets(own)])

    for router in ("ours", "qrouter"):
        start = _cpu_s()
        shapes, um = ours() if router == "ours" else _qrouter(placement, grid, folder / router)
        seconds = _cpu_s() - start
        gds = draw(placement, shapes, folder / router / f"{name}.gds").gds
        opens, shorts = opens_and_shorts(gds, grid)
        judged = drc.klayout(gds, name, folder / router / "drc")
        if (violations := judged.figures.get("drc.klayout.violations")) is None:
            raise ToolError("the DRC gave no answer", judged.checks["drc.klayout"].log or folder)
        most = 0 if router == "ours" else None
        yield Row(f"{name}, {router}: time", seconds, "CPU s")
        yield Row(f"{name}, {router}: wire", um / 1000, "mm")
        yield Row(f"{name}, {router}: opens", opens, "nets", most=most)
        yield Row(f"{name}, {router}: shorts", shorts, "nets", most=most)
        yield Row(f"{name}, {router}: violations", violations.value, "markers", most=most)


def against_qrouter(folder: Path) -> Iterator[Row]:
    parameters = DigitalParameters()
    plans, designs = macro_plans((parameters.channels,)), macros(parameters)
    for macro in (designs.column_driver, designs.channel_logic):
        built = build_macro(macro, plans[macro.name], folder / macro.name)
        yield from compare(built.placement, folder / macro.name)
