"""The design rules that the drawing code reads, in nm: of the two DRC decks, the stricter."""

from typing import NamedTuple

from neuro130.pdk_sky130.process import layers
from neuro130.pdk_sky130.process.layers import Layer

GRID = 5


class Wire(NamedTuple):
    width: int
    space: int
    area: int  # nm²
    wide_space: int  # beside metal that is wider than 3 µm


class Enclosure(NamedTuple):
    """Metal past a cut: `sides` all round, and `ends` on two opposite sides."""

    sides: int
    ends: int


class Via(NamedTuple):
    below: Layer
    above: Layer
    size: int
    space: int
    enclosure_below: Enclosure
    enclosure_above: Enclosure

    @property
    def pitch(self) -> int:
        return self.size + self.space


WIRES = {
    layers.POLY: Wire(150, 210, 0, 210),
    layers.LI: Wire(170, 170, 56_100, 170),
    layers.MET1: Wire(140, 140, 83_000, 280),
    layers.MET2: Wire(140, 140, 67_600, 280),
    layers.MET3: Wire(300, 300, 240_000, 400),
    layers.MET4: Wire(300, 300, 240_000, 400),
    layers.MET5: Wire(1600, 1600, 4_000_000, 1600),
}
VIAS = {
    layers.LICON: Via(layers.POLY, layers.LI, 170, 170, Enclosure(50, 80), Enclosure(0, 80)),
    layers.MCON: Via(layers.LI, layers.MET1, 170, 190, Enclosure(0, 0), Enclosure(30, 60)),
    layers.VIA1: Via(layers.MET1, layers.MET2, 150, 170, Enclosure(55, 85), Enclosure(55, 85)),
    layers.VIA2: Via(layers.MET2, layers.MET3, 200, 200, Enclosure(40, 85), Enclosure(65, 65)),
    layers.VIA3: Via(layers.MET3, layers.MET4, 200, 200, Enclosure(60, 90), Enclosure(65, 65)),
    layers.VIA4: Via(layers.MET4, layers.MET5, 800, 800, Enclosure(190, 190), Enclosure(310, 310)),
}

# Wells
NWELL_WIDTH = 840
NWELL_SPACE = 1270
NWELL_PAST_DIFF = 180  # p diffusion and n taps
NWELL_PAST_DIFF_5V = 330
NWELL_RING_OUTSIDE_DNWELL = 400
NWELL_RING_INSIDE_DNWELL = 1030
TAP_REACH = 15_000  # from any diffusion to a tap of its well

# Diffusion, taps and gates
DIFF_SPACE = 270
DIFF_SPACE_5V = 370
DIFF_PAST_LICON = Enclosure(40, 60)
FET_WIDTH = 420
GATE_LENGTH = 150
GATE_LENGTH_PMOS_LVT = 350
GATE_LENGTH_5V = 500
POLY_PAST_DIFF = 130
POLY_TO_DIFF = 75
NPC_PAST_LICON = 100

# Implants and oxides
IMPLANT_PAST_DIFF = 125
IMPLANT_SPACE = 380  # nsdm, psdm, lvtn and hvtp; also their least width
THRESHOLD_PAST_GATE = 180  # lvtn and hvtp
HVI_PAST_DIFF = 185
HVI_SPACE = 700  # hvi and hvntm, and hvi to a 1.8 V well

# Poly resistors
RESISTOR_WIDTHS = (350, 690, 1410, 2850, 5730)
RESISTOR_LENGTH = 660
RESISTOR_HEAD = 2160
RESISTOR_SLOT = (190, 2000)  # the contact in a head
RESISTOR_SLOT_SPACE = 510
RESISTOR_TO_RESISTOR = 380  # keeps the slots of neighbours apart
RPM_PAST_POLY = 200

# MIM capacitors: capm on met3, cap2m on met4
MIM_SPACE = 840
PLATE_PAST_MIM = 140
MIM_TO_OTHER_METAL = 1340  # on the layer of its bottom plate

# Sidewall area of one layer's metal over the gate area that it reaches, with no diode.
ANTENNA_RATIOS = {layers.POLY: 50, layers.LI: 75} | dict.fromkeys(layers.METALS[1:], 400)
THICKNESS = dict(zip(layers.METALS, (100, 360, 360, 845, 845, 1260), strict=True))


def antenna_ratio(metal: Layer, diffusion_um2: float) -> float:
    """The limit for met1 to met5, which any diffusion on the same piece of metal raises."""
    return 2200 + 400 * diffusion_um2 if diffusion_um2 else ANTENNA_RATIOS[metal]


def snap(nm: float, grid: int = GRID) -> int:
    """The nearest point of the grid."""
    return round(nm / grid) * grid


def snap_up(nm: float, grid: int = GRID) -> int:
    return -int(-nm // grid) * grid
