"""The capacitance formulas that every extractor and estimate shares. Lengths are in µm.

Each caller decides which shapes face each other, and how others screen them.
"""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from neuro130.pdk_sky130.process.layers import SUBSTRATE
from neuro130.pdk_sky130.process.metal_stack import Film, process

_Gaps = TypeVar("_Gaps", float, NDArray[np.float64])
# The junction under an n-well at zero bias, where it is largest: from the model `diode_ps2nw`.
_NWELL_AF_PER_UM2, _NWELL_AF_PER_UM = 91.55, 582.2


def _coefficient(table: Mapping[tuple[str, str], float], film: str, other: str) -> float:
    """A part of the silicon for which the table has no row counts as the substrate."""
    return table.get((film, other), table[film, SUBSTRATE])


def area_af_per_um2(film: str, below: str) -> float:
    return _coefficient(process().area_af_per_um2, film, below)


def fringe_af_per_um(film: str, plane: str) -> float:
    """From an edge of `film` to a plane above or below it."""
    return _coefficient(process().fringe_af_per_um, film, plane)


def over_plane_af(film: str, plane: str, area_um2: float, edge_um: float) -> float:
    """From a shape with no neighbours to a plane under it."""
    return area_um2 * area_af_per_um2(film, plane) + edge_um * fringe_af_per_um(film, plane)


def crossing_af(lower: str, upper: str, lower_width_um: float, upper_width_um: float) -> float:
    """Between two wires, one across the other."""
    downwards = lower_width_um * fringe_af_per_um(upper, lower)
    upwards = upper_width_um * fringe_af_per_um(lower, upper)
    overlap = lower_width_um * upper_width_um * area_af_per_um2(upper, lower)
    return overlap + 2 * (downwards + upwards)


def sidewall_af_per_um(film: Film, gap_um: _Gaps) -> _Gaps:
    """Between two wires over bare substrate, by the tables. It runs low for thick, close ones."""
    return film.sidewall_af / (gap_um + film.offset_um)


def plates_af_per_um(film: Film, gap_um: _Gaps) -> _Gaps:
    """Between the facing walls of two wires, with no field beyond them."""
    return film.oxide_af_per_um * film.thickness_um / gap_um


def nwell_junction_af(area_um2: float, edge_um: float) -> float:
    return area_um2 * _NWELL_AF_PER_UM2 + edge_um * _NWELL_AF_PER_UM
