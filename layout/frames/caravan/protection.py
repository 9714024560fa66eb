"""The ESD network of an analog pad, and the resistor that ties a pin. x runs in from the edge."""

from collections.abc import Iterator

from neuro130.layout.chip.canvas import Canvas, Library
from neuro130.layout.chip.floorplan import PortShape
from neuro130.layout.devices.guard_ring import Doping, draw_taps, sides
from neuro130.layout.devices.resistor import draw_head_vias, draw_resistor, draw_resistor_implants
from neuro130.layout.devices.sketch import Sketch
from neuro130.layout.devices.via import cuts, join
from neuro130.layout.frames.caravan.edges import RINGS
from neuro130.layout.frames.caravan.framed import PROTECTION
from neuro130.layout.rect import Rect
from neuro130.pdk_sky130.circuit import Circuit, Device, Diode, Fet, Resistor
from neuro130.pdk_sky130.process import layers, rules

TIE = "pin_tie"
ENTRY_NM, PAD_WIRE_NM = 14_000, 6000  # the depth at which the pad's met3 arrives, and its width
EXIT_NM = 110_000  # where the protected met3 leaves, over the start of its met2 floor
TIE_END_NM = 10_000  # where a tie's met1 leaves

_STAGES = (("pad", 68_000, 4), ("core", 100_000, 1))  # the net, its depth and its fingers
_PITCH, _TAP = 4400, 1000
_JUNCTION, _LENGTH = 1000, 16_000
_GATE, _SOURCE = 500, 600
_NEAR, _FAR = 3000, 23_000  # the centre lines of a tap ring, from the cell's axis
_STRAP = 6000
_SERIES = Rect(91_500, -2865, 94_500, 2865)
_TIE_BODY = Rect(5500, -705, 7500, 705)
_TIE_PIN_NM = 560


def _resistor(name: str, a: str, b: str, bulk: str, body: Rect) -> Resistor:
    return Resistor(name, "res_high_po", a, b, bulk, body.width / 1000, w_um=body.height / 1000)


def tie(name: str, pin: str, source: str, substrate: str) -> Resistor:
    """A pin cannot be drawn as part of another, so a resistor joins the two."""
    return _resistor(name, pin, source, substrate, _TIE_BODY)


def protection_circuit() -> Circuit:
    """Junctions to both rails, a series resistor, and smaller junctions behind it.

    The upper junction is the drain of a thick-oxide PMOS that is held off.
    """
    short, long = _JUNCTION / 1000, _LENGTH / 1000
    parts: list[Device] = [_resistor("series", "pad", "core", "vssa", _SERIES)]
    for net, _, fingers in _STAGES:
        for index in range(fingers):
            parts.append(Diode(f"{net}_low{index}", "vssa", net, short * long, 2 * (short + long)))
        rail = ("vdda",) * 3
        parts.append(Fet(f"{net}_high", "pfet_g5v0d10v5", net, *rail, long, _GATE / 1000, fingers))
    return Circuit(PROTECTION, ("pad", "core", "vdda", "vssa"), tuple(parts))


def _contact(sketch: Sketch, diffusion: Rect) -> None:
    metal = diffusion.grown(-100)
    for layer in (layers.LI, layers.MET1):
        sketch.add(layer, metal)
    for cut in (layers.LICON, layers.MCON):
        sketch.add(cut, *cuts(cut, metal.grown(-90), 400))


def _fingers(sketch: Sketch, left: int, count: int, doping: Doping) -> Iterator[Rect]:
    """Draw a ring of taps with a bar between each two fingers, and yield the bays."""
    low, high = (_NEAR, _FAR) if doping == "p" else (-_FAR, -_NEAR)
    ring = Rect(left, low, left + count * _PITCH, high)
    bars = sides(ring, _TAP)
    draw_taps(sketch, [*bars, *(bars[2].moved(k * _PITCH, 0) for k in range(1, count))], doping)
    if doping == "n":
        for layer in (layers.NWELL, layers.HVI):
            sketch.add(layer, ring.grown(_TAP // 2 + 500))
    for index in range(count):
        yield ring._replace(right=left + _PITCH).moved(index * _PITCH, 0)


def _diode(sketch: Sketch, bay: Rect) -> Rect:
    cathode = Rect.around(bay.left + _PITCH // 2, (_NEAR + _FAR) // 2, _JUNCTION, _LENGTH)
    sketch.add(layers.DIFF, cathode)
    sketch.add(layers.DIODE, cathode)
    sketch.add(layers.NSDM, cathode.grown(rules.IMPLANT_PAST_DIFF))
    _contact(sketch, cathode)
    return cathode


def _pmos(sketch: Sketch, bay: Rect) -> Rect:
    span = _SOURCE + _GATE + _JUNCTION
    diffusion = Rect.around(bay.left + _PITCH // 2, -(_NEAR + _FAR) // 2, span, _LENGTH)
    source = diffusion._replace(right=diffusion.left + _SOURCE)
    drain = diffusion._replace(left=diffusion.right - _JUNCTION)
    head = Rect(source.right, diffusion.bottom - 900, drain.left, diffusion.bottom - 400)
    sketch.add(layers.DIFF, diffusion)
    sketch.add(layers.PSDM, diffusion.grown(rules.IMPLANT_PAST_DIFF))
    sketch.add(layers.POLY, head._replace(top=diffusion.top + 200))
    sketch.add(layers.LICON, *cuts(layers.LICON, head.grown(-150)))
    sketch.add(layers.NPC, head)
    sketch.add(layers.LI, head._replace(bottom=bay.bottom))
    for end in (source, drain):
        _contact(sketch, end)
    sketch.add(layers.MET1, source.grown(-100)._replace(left=bay.left))
    return drain


def _strip(sketch: Sketch, body: Rect) -> tuple[Rect, Rect]:
    """A resistor, with met1 on its two ends."""
    heads = draw_resistor(sketch, body)
    draw_resistor_implants(sketch, "res_high_po", body.grown(rules.RESISTOR_HEAD, 0))
    for head in heads:
        sketch.add(layers.MET1, head)
        draw_head_vias(sketch, head, head)
    return heads


def draw_protection(library: Library) -> None:
    canvas = Canvas(library, PROTECTION)
    heads = _strip(canvas, _SERIES)
    for (_, left, count), head in zip(_STAGES, heads, strict=True):
        junctions = [_diode(canvas, bay) for bay in _fingers(canvas, left, count, "p")]
        junctions += [_pmos(canvas, bay) for bay in _fingers(canvas, left, count, "n")]
        for junction in junctions:
            join(canvas, junction.grown(-100), 1, 3)
        reach = max(junction.top for junction in junctions)
        canvas.add(layers.MET3, Rect(left, -reach, left + count * _PITCH, reach))
        join(canvas, head, 1, 3)
    entry = Rect(ENTRY_NM, -PAD_WIRE_NM // 2, heads[0].right, PAD_WIRE_NM // 2)
    leaving = heads[1]._replace(right=EXIT_NM)
    canvas.add(layers.MET3, entry, leaving)
    canvas.pin(PortShape("pad", layers.MET3, entry._replace(right=ENTRY_NM + PAD_WIRE_NM)))
    canvas.pin(PortShape("core", layers.MET3, leaving._replace(left=EXIT_NM - 1000)))

    floor = Rect(EXIT_NM - 3000, -3000, EXIT_NM, 3000)
    canvas.add(layers.MET1, floor._replace(top=_FAR))
    join(canvas, floor, 1, 2)
    for supply in ("vssa", "vdda"):
        near, far = RINGS[supply]
        strap = Rect(near + 2000, _FAR, EXIT_NM, _FAR + _STRAP)
        strap = strap if supply == "vssa" else strap.mirrored()
        landing = strap._replace(right=far - 2000)
        canvas.add(layers.MET1, strap)
        join(canvas, landing, 1, 5)
        canvas.pin(PortShape(supply, layers.MET5, landing))
    canvas.finish()


def draw_tie(library: Library) -> None:
    canvas = Canvas(library, TIE)
    pin_end, far_end = _strip(canvas, _TIE_BODY)
    join(canvas, pin_end, 1, 3)
    canvas.add(layers.MET3, Rect(0, -_TIE_PIN_NM // 2, pin_end.right, _TIE_PIN_NM // 2))
    canvas.add(layers.MET1, far_end._replace(right=TIE_END_NM))
    canvas.finish()
