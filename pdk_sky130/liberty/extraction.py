"""A standard cell as drawn: its transistors with their junctions, and its own wiring.

The vendor's SPICE has neither, and cells timed from it come out about 15% too fast.
"""

import functools
from collections import defaultdict
from itertools import combinations

import klayout.db as db

from neuro130.pdk_sky130.circuit import Circuit, Fet, FetModel, Junctions, Parasitic
from neuro130.pdk_sky130.geometry.tracer import JOINTS, Tracer
from neuro130.pdk_sky130.process import layers, rules
from neuro130.pdk_sky130.process.capacitance import (
    area_af_per_um2,
    over_plane_af,
    sidewall_af_per_um,
)
from neuro130.pdk_sky130.process.cells import Cell
from neuro130.pdk_sky130.process.layers import SUBSTRATE
from neuro130.pdk_sky130.process.metal_stack import process

POWER, GROUND = "VPWR", "VGND"
_BULKS: dict[FetModel, str] = {"nfet_01v8": GROUND, "pfet_01v8_hvt": POWER}
_FILMS = ("poly", "li", "met1")
_NEIGHBOUR_NM = 500


def _wiring(shapes: dict[str, dict[str, db.Region]], active: db.Region) -> tuple[Parasitic, ...]:
    """Area and fringe to ground, and sidewalls and overlaps between nets."""
    attofarads: dict[tuple[str, str], float] = defaultdict(float)
    for level, film in enumerate(_FILMS):
        for net, region in shapes[film].items():
            # The transistor's model holds the gate itself.
            bare = region - active if film == "poly" else region
            area_um2, edge_um = bare.area() / 1e6, bare.perimeter() / 1e3
            attofarads[net, GROUND] += over_plane_af(film, SUBSTRATE, area_um2, edge_um)
            for other, below in shapes[_FILMS[level - 1]].items() if level else ():
                density = area_af_per_um2(film, _FILMS[level - 1])
                attofarads[net, other] += (region & below).area() / 1e6 * density
        wall = process().films[film]
        for (net, one), (other, two) in combinations(shapes[film].items(), 2):
            for pair in one.separation_check(two, _NEIGHBOUR_NM, False, db.Metrics.Projection):
                af_per_um = sidewall_af_per_um(wall, pair.distance() / 1000)
                attofarads[net, other] += af_per_um * pair.first.length() / 1000
    return tuple(
        Parasitic(a, b, value * 1e-18)
        for (a, b), value in sorted(attofarads.items())
        if a != b and value and {a, b} != {POWER, GROUND}
    )


@functools.cache
def extracted(cell: Cell) -> Circuit:
    """Ports are the cell's signal pins, VPWR and VGND. The wells are on the supplies."""
    layout = db.Layout()
    layout.read(str(cell.file("gds")))
    top = layout.cell(cell.name)
    top.flatten(True)
    tracer = Tracer(top)
    for model in _BULKS:
        terminals = {"SD": tracer.regions["diff"], "tG": tracer.regions["poly"]}
        transistor = db.DeviceExtractorMOS3Transistor(model)
        tracer.nets.extract_devices(transistor, {**terminals, "G": tracer.gates_of(model)})
    tracer.join_wires(JOINTS[:2])  # a cell ends at met1
    tracer.join_labels()
    tracer.nets.extract_netlist()
    circuit = tracer.nets.netlist().circuit_by_name(cell.name)

    def name(net: db.Net) -> str:
        return net.name or f"inner{net.cluster_id}"

    fets = []
    for index, device in enumerate(circuit.each_device()):
        model = next(model for model in _BULKS if model == device.device_class().name)
        d, g, s = (name(device.net_for_terminal(terminal)) for terminal in "DGS")
        w_um, l_um, *diffusion = map(device.parameter, ("W", "L", "AD", "AS", "PD", "PS"))
        # No model covers the flip-flops' narrowest FETs: take the nearest with the same W/L.
        scale = max(rules.FET_WIDTH / 1000 / w_um, 1)
        w_um, l_um = round(w_um * scale, 3), round(l_um * scale, 3)
        junctions = Junctions(*diffusion)
        fets.append(Fet(f"m{index}", model, d, g, s, _BULKS[model], w_um, l_um, 1, junctions))
    shapes = {
        film: {name(net): tracer.shapes_of(net, film).merged() for net in circuit.each_net()}
        for film in _FILMS
    }
    active = db.Region(top.begin_shapes_rec(layout.layer(*layers.DIFF)))
    ports = (*cell.inputs, str(cell.output), POWER, GROUND)
    return Circuit(cell.name, ports, tuple(fets), _wiring(shapes, active))
