"""Poly resistors: horizontal strips, each with a slot contact at both ends."""

from neuro130.layout.devices.sketch import Rect, Sketch
from neuro130.layout.devices.via import cuts
from neuro130.pdk_sky130.circuit import ResistorModel
from neuro130.pdk_sky130.process import layers, rules

_IMPLANTS = {"res_high_po": layers.RPM, "res_xhigh_po": layers.URPM}


def draw_resistor(sketch: Sketch, body: Rect) -> tuple[Rect, Rect]:
    """Draw one strip whose resistive part is `body`. Returns the li of its left and right ends."""
    poly = body.grown(rules.RESISTOR_HEAD, 0)
    sketch.add(layers.POLY, poly)
    sketch.add(layers.POLY_RESISTOR, body)
    heads = poly._replace(right=body.left), poly._replace(left=body.right)
    slot_width, slot_length = rules.RESISTOR_SLOT
    margin = (rules.RESISTOR_HEAD - slot_length) // 2
    pitch = slot_width + rules.RESISTOR_SLOT_SPACE
    count = (body.height - 2 * margin - slot_width) // pitch + 1
    first = rules.snap((body.bottom + body.top - (count - 1) * pitch - slot_width) / 2)
    for head in heads:
        sketch.add(layers.LI, head)
        for bottom in range(first, first + count * pitch, pitch):
            slot = Rect(head.left + margin, bottom, head.right - margin, bottom + slot_width)
            sketch.add(layers.LICON, slot)
    return heads


def draw_head_vias(sketch: Sketch, head: Rect, strap: Rect) -> None:
    """Join a strip's end to the met1 strap that runs along it."""
    via = rules.VIAS[layers.MCON]
    shared = strap._replace(left=max(head.left, strap.left), right=min(head.right, strap.right))
    sketch.add(layers.MCON, *cuts(layers.MCON, shared.grown(-via.enclosure_above.ends)))


def draw_resistor_implants(sketch: Sketch, model: ResistorModel, poly: Rect) -> None:
    """The masks over all the strips within `poly`."""
    for layer in (_IMPLANTS[model], layers.PSDM, layers.NPC):
        sketch.add(layer, poly.grown(rules.RPM_PAST_POLY))
