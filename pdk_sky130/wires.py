"""Wires as trees of resistance and capacitance, and the process figures that give them."""

import functools
import re
from typing import NamedTuple

from neuro130.pdk_sky130 import layers, rules
from neuro130.pdk_sky130.cells import LIBRARY
from neuro130.pdk_sky130.files import pdk_sources
from neuro130.pdk_sky130.layers import Layer
from neuro130.pdk_sky130.process import process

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
    tables, pair = process(), (layers.NAMES[metal], "li")
    return (
        area_um2 * tables.area_af_per_um2[pair] + edge_um * tables.fringe_af_per_um[pair]
    ) / 1e18


def crossing_farads(lower: Layer, upper: Layer) -> float:
    """Between two wires of the least width, one across the other."""
    tables, low, high = process(), layers.NAMES[lower], layers.NAMES[upper]
    low_um, high_um = (rules.WIRES[metal].width / 1000 for metal in (lower, upper))
    fringes = (
        low_um * tables.fringe_af_per_um[high, low] + high_um * tables.fringe_af_per_um[low, high]
    )
    return (low_um * high_um * tables.area_af_per_um2[high, low] + 2 * fringes) / 1e18


def sidewall_farads(metal: Layer, length_um: float, gap_um: float) -> float:
    """Between the facing walls of two wires."""
    return _OXIDE_F_PER_UM * conductor(metal).thickness_um * length_um / gap_um
