"""A tile with transistors in place of its capacitor, for the antenna rule.

The logic ties a few small gates straight to its rails, and a bank's plates collect more charge than
those may take while they are etched. These large gates and junctions share it.
"""

from neuro130.layout.decoupling.bank import ARM_METALS, ARM_NM, CELL_PREFIX, LANES_NM, PORTS, Tile
from neuro130.layout.devices.guard_ring import draw_taps, sides
from neuro130.layout.devices.sketch import Sketch
from neuro130.layout.devices.via import cuts, join
from neuro130.layout.rect import Rect
from neuro130.pdk_sky130.circuit import Circuit, Fet
from neuro130.pdk_sky130.process import layers, rules

_WIDTH, _LENGTH, _END = 12_000, 8000, 2000
_APART = 9500  # of each transistor from the tile's middle
_BAR, _RING = 9000, Rect.around(0, 0, 36_000, 26_000)

RELIEF = Circuit(
    f"{CELL_PREFIX}relief",
    PORTS,
    tuple(
        Fet(f"on_{gate}", "pfet_01v8", ends, gate, ends, PORTS[0], _WIDTH / 1000, _LENGTH / 1000)
        for gate, ends in (PORTS, PORTS[::-1])
    ),
)


def _lead(sketch: Sketch, contact: Rect, bar: Rect) -> None:
    sketch.add(layers.LI, contact)
    sketch.add(layers.MET1, contact.union(bar._replace(left=contact.left, right=contact.right)))
    for cut in (layers.LICON, layers.MCON):
        sketch.add(cut, *cuts(cut, contact.grown(-150), 1000))


def draw_relief(sketch: Sketch, tile: Tile) -> None:
    """All but the arms. The supply's met1 bar is below the transistors, the ground's above."""
    middle = tile.pitch_nm // 2
    ring = _RING.moved(middle, middle)
    draw_taps(sketch, sides(ring, 1000), "n")
    sketch.add(layers.NWELL, ring.grown(1000))
    low = Rect.around(middle, middle - _BAR, ring.width, _END)
    high = Rect.around(middle, middle + _BAR, ring.width - 2 * _END, _END)
    for bar, metal, lane in zip((low, high), ARM_METALS, LANES_NM, strict=True):
        sketch.add(layers.MET1, bar)
        join(sketch, Rect.around(middle + lane, bar.bottom + _END // 2, ARM_NM, _END), 1, metal)
    for side, gate_bar, ends_bar in ((1, high, low), (-1, low, high)):
        gate = Rect.around(middle - side * _APART, middle, _LENGTH, _WIDTH)
        diffusion = gate.grown(_END, 0)
        head = Rect.around(
            gate.left + _LENGTH // 2, middle + side * (_WIDTH + 1300) // 2, 7000, 500
        )
        sketch.add(layers.DIFF, diffusion)
        sketch.add(layers.PSDM, diffusion.grown(rules.IMPLANT_PAST_DIFF))
        sketch.add(layers.POLY, gate.grown(0, 200).union(head))
        sketch.add(layers.NPC, head)
        _lead(sketch, head, gate_bar)
        for end in (diffusion._replace(right=gate.left), diffusion._replace(left=gate.right)):
            _lead(sketch, end.grown(-200), ends_bar)
