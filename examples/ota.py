"""A five-transistor OTA with its load, placed and routed by gdsfactory from neuro130's cells.

python ota.py
neuro130 check ota.gds --netlist ota.spice
"""

from pathlib import Path

import gdsfactory as gf

from neuro130.layout import cells

cells.PDK.activate()

PAIR = cells.differential_pair(model="nfet_01v8", w=4, length=1, fingers=8)
LOAD = cells.current_mirror(model="pfet_01v8", w=3, length=2, ratios=(1, 1), fingers=4)
TAIL = cells.current_mirror(model="nfet_01v8", w=2, length=2, ratios=(1, 2), fingers=4)
CAPACITOR = cells.mim_capacitor(side=11, units=2, rows=2)  # 1 pF
GAP = 5  # µm between cells, for the wires


def schematic() -> cells.Circuit:
    """Written apart from the layout, so that LVS has something to compare it with."""

    def use(name: str, cell: gf.Component, **nets: str) -> cells.Instance:
        return cells.circuit_of(cell).instance(name, nets)

    parts = (
        use("pair", PAIR, g_p="in_p", g_n="in_n", d_p="mirror", d_n="out", s="common", b="vssa"),
        use("load", LOAD, ref="mirror", out1="out", s="vdda", b="vdda"),
        use("tail", TAIL, ref="bias", out1="common", s="vssa", b="vssa"),
        use("capacitor", CAPACITOR, top="out", bottom="vssa"),
    )
    return cells.Circuit("ota", ("in_p", "in_n", "out", "bias", "vdda", "vssa"), parts)


def layout() -> gf.Component:
    ota = gf.Component("ota")

    def point(x: float, y: float, facing: int, metal: str = "met2") -> gf.Port:
        layer = gf.get_layer(metal)
        return gf.Port(
            "", center=(x, y), width=0.4, orientation=facing, layer=layer, port_type="electrical"
        )

    def route(start: gf.Port, end: gf.Port, metal: str = "met2") -> None:
        """A via is inserted wherever a port is not on the route's metal."""
        gf.routing.route_bundle(ota, [start], [end], metal, separation=0.5, raise_on_error=True)

    # From the bottom up: the tail, the pair with its drains on top, and the load facing down.
    tail = ota.add_ref(TAIL)
    pair = ota.add_ref(PAIR).rotate(90)
    pair.movex(tail.ports["out1"].x - pair.ports["s"].x)
    pair.ymin = tail.ymax + 2 * GAP
    load = ota.add_ref(LOAD).mirror_y()
    load.movex(pair.ports["d_p"].x - load.ports["ref"].x)
    load.ymin = pair.ymax + 2 * GAP
    capacitor = ota.add_ref(CAPACITOR).mirror_y()
    capacitor.move(capacitor.ports["top"].center, (tail.xmax + GAP, pair.ymax + GAP))

    left, right = round(ota.xmin - GAP), round(ota.xmax + GAP)
    low, high = ota.ymin - GAP, ota.ymax + GAP
    rail = gf.components.rectangle(size=(right - left, 2), layer="met2", port_type=None)
    for name, bottom in (("vssa", low - 2), ("vdda", high)):
        ota.add_ref(rail).move((left, bottom))
        ota.add_port(name, port=point(left, bottom + 1, 180))
    for port, x in (
        (tail.ports["s"], tail.ports["s"].x),
        (tail.ports["b"], tail.xmax + 2),
        (pair.ports["b"], left + 2),
        (capacitor.ports["bottom"], capacitor.xmax + 2),
    ):
        route(port, point(x, low, 90))
    route(load.ports["s"], point(load.ports["s"].x, high, 270))
    route(load.ports["b"], point(load.xmax + 2, high, 270))

    route(tail.ports["out1"], pair.ports["s"])
    route(pair.ports["d_p"], load.ports["ref"])
    # A via stack has a port on every side, so it also serves as a junction.
    junction = ota.add_ref(cells.via_stack("met2", "met3"))
    junction.move((pair.ports["d_n"].x, pair.ymax + GAP))
    route(pair.ports["d_n"], junction.ports["met2_bottom"])
    route(junction.ports["met2_top"], load.ports["out1"])
    route(junction.ports["met2_right"], capacitor.ports["top"])

    # Signals leave on met3, over the supplies.
    for name, port, y in (
        ("in_p", pair.ports["g_p"], pair.ymin - 2.5),
        ("in_n", pair.ports["g_n"], pair.ymin - 4.5),
        ("bias", tail.ports["ref"], tail.ymax + 2.5),
        ("out", junction.ports["met3_left"], junction.y),
    ):
        route(port, point(left, y, 0, "met3"), "met3")
        ota.add_port(name, port=point(left, y, 180, "met3"))
    cells.add_pins(ota)
    return ota


if __name__ == "__main__":
    # KLayout 0.28 cannot read gdsfactory's metadata.
    layout().write_gds("ota.gds", with_metadata=False)
    Path("ota.spice").write_text(cells.netlist(schematic()), encoding="utf-8")
