"""Cells that hold no device: guard rings, via stacks, and the pieces of gdsfactory's routes."""

import gdsfactory as gf
from gdsfactory.typings import CrossSectionSpec

from neuro130.layout.analog.drawable import choice_faults, refuse, size_faults
from neuro130.layout.analog.halves import nm
from neuro130.layout.analog.rim import PIN_WIDTH
from neuro130.layout.cells.components import EDGES, add_port
from neuro130.layout.cells.schematics import attach
from neuro130.layout.devices import guard_ring as rings
from neuro130.layout.devices import via
from neuro130.layout.devices.sketch import Sketch
from neuro130.layout.rect import Rect
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.pdk_sky130.process import layers, rules
from neuro130.pdk_sky130.process.layers import Layer

METALS = {layers.NAMES[metal]: metal for metal in layers.METALS}
_EVEN_GRID = 2 * rules.GRID  # for a size that is halved
_WIDEST_TAP_NM = 5000
_LARGEST_STACK_NM = 100_000


def _component(sketch: Sketch) -> gf.Component:
    cell = gf.Component()
    sketch.draw_into(cell.kdb_cell)
    return cell


@gf.cell
def guard_ring(
    width: float = 10.0, height: float = 10.0, doping: rings.Doping = "p", tap_width: float = 0.4
) -> gf.Component:
    """A ring of taps, contacted to met1 all the way round. Its centre line starts at the origin.

    Ports on met1, all on the net `ring`: left, right, bottom, top.

    Args:
        width: from centre line to centre line, in µm.
        height: the same.
        doping: "p" ties the substrate. "n" lies in a ring of n-well, and collects electrons.
        tap_width: of the tap and its metal, 0.33 to 5 µm.
    """
    tap = size_faults("tap_width", tap_width, rings.TAP_WIDTH, _WIDEST_TAP_NM, _EVEN_GRID)
    refuse("guard_ring", choice_faults("doping", doping, ("p", "n")), tap)
    tap_nm = nm(tap_width)
    least = rings.ring_width(doping, tap_nm) + rules.NWELL_SPACE
    refuse(
        "guard_ring",
        size_faults("width", width, least, grid=_EVEN_GRID),
        size_faults("height", height, least, grid=_EVEN_GRID),
    )
    label = Sketch()
    label.add(layers.MET1.pin, Rect.around(0, 0, tap_nm, tap_nm))
    label.label(layers.MET1.label, "ring", 0, 0)
    cell = _component(label)
    cell.kdb_cell.copy_shapes(rings.guard_ring(nm(width), nm(height), doping, tap_nm).kdb_cell)
    outside = Rect(0, 0, nm(width), nm(height)).grown(tap_nm // 2)
    for edge in EDGES:
        add_port(cell, edge, layers.MET1, outside, edge, PIN_WIDTH)
    attach(cell, Circuit("guard_ring", ("ring",), ()))
    return cell


def _levels(cell: str, **metals: str) -> list[int]:
    refuse(cell, *(choice_faults(what, name, tuple(METALS)) for what, name in metals.items()))
    return [list(METALS).index(name) for name in metals.values()]


@gf.cell
def via_stack(
    bottom: str = "met2", top: str = "met3", width: float = 0.4, height: float = 0.4
) -> gf.Component:
    """Metals joined by all the cuts that fit, centred on the origin.

    The lowest and the highest metal each have four ports, such as met2_left and met3_top, as wide
    as the stack. A metal is enlarged if it would be under its least width or area.

    Args:
        bottom: li, met1, met2, met3 or met4.
        top: a higher one, up to met5.
        width: in µm. It must hold a cut: 0.4 does up to met4, and met5 needs 1.42.
        height: the same.
    """
    low, high = _levels("via_stack", bottom=bottom, top=top)
    if low >= high:
        refuse("via_stack", [f"its top, {top}, is not above its bottom, {bottom}"])
    sizes = via.least_pad(low, high), _LARGEST_STACK_NM, _EVEN_GRID
    refuse("via_stack", size_faults("width", width, *sizes), size_faults("height", height, *sizes))
    cell = gf.Component()
    cell.kdb_cell.copy_shapes(via.via_stack(low, high, nm(width), nm(height)).kdb_cell)
    for name in (bottom, top):
        pad = via.legal_pad(METALS[name], nm(width), nm(height))
        for edge in EDGES:
            side = height if edge in ("left", "right") else width
            add_port(cell, f"{name}_{edge}", METALS[name], pad, edge, nm(side))
    attach(cell, Circuit("via_stack", (), ()))
    return cell


@gf.cell
def transition(
    metal1: str = "met2", metal2: str = "met3", width1: float = 0.4, width2: float = 0.4
) -> gf.Component:
    """What a route inserts where its metal or width is not the port's. Ports: e1 and e2.

    Args:
        metal1: of e1, on the left.
        metal2: of e2, on the right.
        width1: of e1, in µm.
        width2: of e2, in µm.
    """
    low, high = sorted(_levels("transition", metal1=metal1, metal2=metal2))
    sizes = _EVEN_GRID, _LARGEST_STACK_NM, _EVEN_GRID
    widths = size_faults("width1", width1, *sizes), size_faults("width2", width2, *sizes)
    refuse("transition", *widths)
    side = max(nm(width1), nm(width2), via.least_pad(low, high))
    side = max(via.legal_pad(metal, side, side).width for metal in layers.METALS[low : high + 1])
    sketch, pad = Sketch(), Rect.around(0, 0, side, side)
    via.join(sketch, pad, low, high)
    cell = _component(sketch)
    add_port(cell, "e1", METALS[metal1], pad, "left", nm(width1))
    add_port(cell, "e2", METALS[metal2], pad, "right", nm(width2))
    return cell


def _wire(cross_section: CrossSectionSpec, width: float | None) -> tuple[Layer, int]:
    section = gf.get_cross_section(cross_section)
    return Layer(*gf.get_layer_tuple(section.layer)), nm(width or section.width)


@gf.cell(basename="sky130_straight")
def straight(
    length: float = 10.0, cross_section: CrossSectionSpec = "met2", width: float | None = None
) -> gf.Component:
    """A wire from the origin to the right. Ports: e1 and e2.

    Args:
        length: in µm.
        cross_section: its metal and width.
        width: in µm, in place of the cross-section's.
    """
    metal, width_nm = _wire(cross_section, width)
    sketch, rect = Sketch(), Rect(0, 0, nm(length), 0).grown(0, width_nm // 2)
    sketch.add(metal, rect)
    cell = _component(sketch)
    add_port(cell, "e1", metal, rect, "left")
    add_port(cell, "e2", metal, rect, "right")
    cell.info["length"] = length
    return cell


@gf.cell(basename="sky130_wire_corner")
def wire_corner(
    cross_section: CrossSectionSpec = "met2",
    width: float | None = None,
    radius: float | None = None,
) -> gf.Component:
    """A square corner. Ports: e1 (left) and e2 (top).

    Args:
        cross_section: its metal and width.
        width: in µm, in place of the cross-section's.
        radius: ignored. gdsfactory's routers pass it to every bend.
    """
    metal, width_nm = _wire(cross_section, width)
    sketch, rect = Sketch(), Rect.around(0, 0, width_nm, width_nm)
    sketch.add(metal, rect)
    cell = _component(sketch)
    add_port(cell, "e1", metal, rect, "left")
    add_port(cell, "e2", metal, rect, "top")
    cell.info["length"] = width_nm / 1000
    return cell
