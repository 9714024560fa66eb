"""The GDS layers of sky130."""

from typing import NamedTuple


class Layer(NamedTuple):
    number: int
    datatype: int

    @property
    def pin(self) -> "Layer":
        """The shapes that mark a port on this conductor."""
        return Layer(self.number, 16)

    @property
    def label(self) -> "Layer":
        """The texts that name a net on this conductor."""
        return Layer(self.number, 5)


DNWELL = Layer(64, 18)
NWELL = Layer(64, 20)
DIFF = Layer(65, 20)
TAP = Layer(65, 44)
POLY = Layer(66, 20)
POLY_RESISTOR = Layer(66, 13)

NSDM = Layer(93, 44)
PSDM = Layer(94, 20)
LVTN = Layer(125, 44)
HVTP = Layer(78, 44)
HVI = Layer(75, 20)
HVNTM = Layer(125, 20)
RPM = Layer(86, 20)
URPM = Layer(79, 20)
NPC = Layer(95, 20)

LICON = Layer(66, 44)
LI = Layer(67, 20)
MCON = Layer(67, 44)
MET1 = Layer(68, 20)
VIA1 = Layer(68, 44)
MET2 = Layer(69, 20)
VIA2 = Layer(69, 44)
MET3 = Layer(70, 20)
VIA3 = Layer(70, 44)
MET4 = Layer(71, 20)
VIA4 = Layer(71, 44)
MET5 = Layer(72, 20)
CAPM = Layer(89, 44)
CAP2M = Layer(97, 44)

DIODE = Layer(81, 23)
STANDARD_CELL = Layer(81, 4)
TEXT = Layer(83, 44)
BOUNDARY = Layer(235, 4)

SUBSTRATE = "substrate"  # its name among the layers and the nets: no mask draws it
# From the bottom up, so that METALS[n] is metal n. CUTS[n] joins METALS[n] to METALS[n + 1].
METALS = (LI, MET1, MET2, MET3, MET4, MET5)
CUTS = (MCON, VIA1, VIA2, VIA3, VIA4)
# What keeps the foundry's fill off met1 to met5. They are marks, and make no mask.
FILL_BLOCKS = dict(
    zip(
        METALS[1:],
        (Layer(62, 24), Layer(105, 52), Layer(107, 24), Layer(112, 4), Layer(117, 4)),
        strict=True,
    )
)

NAMES = {layer: name.lower() for name, layer in dict(globals()).items() if isinstance(layer, Layer)}
