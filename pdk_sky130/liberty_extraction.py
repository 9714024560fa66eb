"""A standard cell as drawn: its transistors with their junctions, and its own wiring.

The vendor's SPICE has neither, and cells timed from it come out about 15% too fast.
"""

import functools
from collections import defaultdict
from itertools import combinations

import klayout.db as db

from neuro130.pdk_sky130 import layers, rules
from neuro130.pdk_sky130.cells import Cell
from neuro130.pdk_sky130.circuit import Circuit, Fet, FetModel, Junctions, Parasitic
from neuro130.pdk_sky130.process import SUBSTRATE, process

POWER, GROUND = "VPWR", "VGND"
_BULKS: dict[FetModel, str] = {"nfet_01v8": GROUND, "pfet_01v8_hvt": POWER}
_FILMS = ("poly", "li", "met1")
_NEIGHBOUR_NM = 500


def _wiring(shapes: dict[str, dict[str, db.Region]], active: db.Region) -> tuple[Parasitic, ...]:
    """Area and fringe to ground, and sidewalls and overlaps between nets."""
    tables = process()
    attofarads: dict[tuple[str, str], float] = defaultdict(float)
    for level, film in enumerate(_FILMS):
        for net, region in shapes[film].items():
            # The transistor's model holds the gate itself.
            bare = region - active if film == "poly" else region
            attofarads[net, GROUND] += (
                bare.area() / 1e6 * tables.area_af_per_um2[film, SUBSTRATE]
                + bare.perimeter() / 1e3 * tables.fringe_af_per_um[film, SUBSTRATE]
            )
            for other, below in shapes[_FILMS[level - 1]].items() if level else ():
                density = tables.area_af_per_um2[film, _FILMS[level - 1]]
                attofarads[net, other] += (region & below).area() / 1e6 * density
        wall = tables.films[film]
        for (net, one), (other, two) in combinations(shapes[film].items(), 2):
            for pair in one.separation_check(two, _NEIGHBOUR_NM, False, db.Metrics.Projection):
                gap_um = pair.distance() / 1000 + wall.offset_um
                attofarads[net, other] += wall.sidewall_af / gap_um * pair.first.length() / 1000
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
    nets = db.LayoutToNetlist(db.RecursiveShapeIterator(layout, top, []))
    drawn = {
        name: nets.make_polygon_layer(layout.layer(*layer), name)
        for layer, name in layers.NAMES.items()
        if name in (*_FILMS, "diff", "nwell", "licon", "mcon")
    }
    gates, ends = drawn["diff"] & drawn["poly"], drawn["diff"] - drawn["poly"]
    for model, inside in zip(_BULKS, (gates - drawn["nwell"], gates & drawn["nwell"]), strict=True):
        terminals = {"SD": ends, "G": inside, "tG": drawn["poly"]}
        nets.extract_devices(db.DeviceExtractorMOS3Transistor(model), {**terminals})
    for cut, joined in (
        ("licon", (ends, drawn["poly"], drawn["li"])),
        ("mcon", (drawn["li"], drawn["met1"])),
    ):
        for conductor in joined:
            nets.connect(conductor)
            nets.connect(drawn[cut], conductor)
    for film, layer in (("li", layers.LI), ("met1", layers.MET1)):
        nets.connect(drawn[film], nets.make_text_layer(layout.layer(*layer.label)))
    nets.extract_netlist()
    circuit = nets.netlist().circuit_by_name(cell.name)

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
        film: {
            name(net): nets.shapes_of_net(net, drawn[film]).merged() for net in circuit.each_net()
        }
        for film in _FILMS
    }
    active = db.Region(top.begin_shapes_rec(layout.layer(*layers.DIFF)))
    ports = (*cell.inputs, str(cell.output), POWER, GROUND)
    return Circuit(cell.name, ports, tuple(fets), _wiring(shapes, active))
