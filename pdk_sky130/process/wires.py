"""Wires as trees of resistance and capacitance, in ohms and farads, for the routers."""

from typing import NamedTuple

from neuro130.pdk_sky130.process import layers, rules
from neuro130.pdk_sky130.process.capacitance import crossing_af, over_plane_af, plates_af_per_um
from neuro130.pdk_sky130.process.layers import Layer
from neuro130.pdk_sky130.process.metal_stack import process


class Segment(NamedTuple):
    """A stretch of wire between two nodes. Half of its capacitance stands at each end."""

    a: str
    b: str
    ohms: float
    farads: float


def unit_ohms(layer: Layer) -> float:
    """Of a square of a metal, or of one cut."""
    return process().ohms[layers.NAMES[layer]]


def ground_farads(metal: Layer, area_um2: float, edge_um: float, plane: str = "li") -> float:
    """By default over standard cells, whose local interconnect counts as a plane."""
    return over_plane_af(layers.NAMES[metal], plane, area_um2, edge_um) / 1e18


def crossing_farads(lower: Layer, upper: Layer) -> float:
    """Between two wires of the least width, one across the other."""
    low_um, high_um = (rules.WIRES[metal].width / 1000 for metal in (lower, upper))
    return crossing_af(layers.NAMES[lower], layers.NAMES[upper], low_um, high_um) / 1e18


def sidewall_farads(metal: Layer, length_um: float, gap_um: float) -> float:
    """Between the facing walls of two wires."""
    return plates_af_per_um(process().films[layers.NAMES[metal]], gap_um) * length_um / 1e18
