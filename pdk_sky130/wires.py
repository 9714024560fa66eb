"""Wires as trees of resistance and capacitance, and the process figures that give them."""

import functools
import re
from typing import NamedTuple

from neuro130.pdk_sky130 import layers, rules
from neuro130.pdk_sky130.capacitance import crossing_af, over_plane_af, parallel_plates
from neuro130.pdk_sky130.cells import LIBRARY
from neuro130.pdk_sky130.files import pdk_sources
from neuro130.pdk_sky130.layers import Layer

_LEF_NAMES = {layers.LI: "li1", layers.VIA1: "via"}
_OXIDE_F_PER_UM = 4.5 * 8.854e-18  # the highest permittivity beside met1 to met3


class Segment(NamedTuple):
    """A stretch of wire between two nodes. Half of its capacitance stands at each end."""

    a: str
    b: str
    ohms: float
    farads: float


class Conductor(NamedTuple):
    ohms: float  # of a square of metal, or of one cut
    thickness_um: float
    area_f_per_um2: float
    edge_f_per_um: float


@functools.cache
def conductor(layer: Layer) -> Conductor:
    """The nominal figures of a metal or a cut, from the cell library's technology file."""
    name = _LEF_NAMES.get(layer, layers.NAMES[layer])
    text = (pdk_sources() / LIBRARY / "tech" / f"{LIBRARY}__nom.tlef").read_text(encoding="utf-8")
    body = re.findall(rf"^LAYER {name}$(.*?)^END {name}$", text, re.M | re.S)[0]

    def value(keyword: str) -> float:
        return sum(map(float, re.findall(rf"^\s*{keyword} (\S+) ;", body, re.M)))

    return Conductor(
        value("RESISTANCE(?: RPERSQ)?"),
        value("THICKNESS"),
        value("CAPACITANCE CPERSQDIST") * 1e-12,
        value("EDGECAPACITANCE") * 1e-12,
    )


def ground_farads(metal: Layer, area_um2: float, edge_um: float) -> float:
    """Over standard cells, whose local interconnect counts as a plane."""
    return over_plane_af(layers.NAMES[metal], "li", area_um2, edge_um) / 1e18


def crossing_farads(lower: Layer, upper: Layer) -> float:
    """Between two wires of the least width, one across the other."""
    low_um, high_um = (rules.WIRES[metal].width / 1000 for metal in (lower, upper))
    return crossing_af(layers.NAMES[lower], layers.NAMES[upper], low_um, high_um) / 1e18


def sidewall_farads(metal: Layer, length_um: float, gap_um: float) -> float:
    """Between the facing walls of two wires."""
    return parallel_plates(_OXIDE_F_PER_UM, conductor(metal).thickness_um, length_um, gap_um)
