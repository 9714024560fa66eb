"""The nominal capacitances, resistances and heights of the process, from its published tables.

They are `sky130A_tech.pb.json` in the klayout-pex wheel: the one source of every wire's parasitics.
"""

import functools
import json
from dataclasses import dataclass
from typing import NamedTuple

from neuro130.pdk_sky130.process.layers import SUBSTRATE
from neuro130.pdk_sky130.tools import decks

EPSILON_0_AF_PER_UM = 8.854
# The tables' names for what `layers.NAMES` calls otherwise.
_RENAMED = {
    "li1": "li",
    "nsdm": "diff",
    "capm2": "cap2m",
    "via": "via1",
    "met3_ncap": "met3",
    "met4_ncap": "met4",
}


class Film(NamedTuple):
    """A conducting layer. Two edges `gap` apart have `sidewall / (gap + offset)` between them."""

    bottom_um: float
    thickness_um: float
    permittivity: float  # relative, of the dielectric that fills the space between its wires
    sidewall_af: float
    offset_um: float

    @property
    def top_um(self) -> float:
        return self.bottom_um + self.thickness_um

    @property
    def oxide_af_per_um(self) -> float:
        """The absolute permittivity beside it."""
        return self.permittivity * EPSILON_0_AF_PER_UM


@dataclass(frozen=True)
class Process:
    films: dict[str, Film]
    area_af_per_um2: dict[tuple[str, str], float]  # upper layer, lower layer
    fringe_af_per_um: dict[tuple[str, str], float]  # layer of the edge, layer of the plane
    ohms: dict[str, float]  # of a square of a film, or of one cut
    halo_um: float  # edges further apart than this do not couple


def _name(name: str) -> str:
    return _RENAMED.get(name, name)


@functools.cache
def process() -> Process:
    tables = json.loads(decks.parasitic_tables().path.read_text(encoding="utf-8"))
    parasitics = tables["process_parasitics"]
    farads, milliohms = parasitics["capacitance"], parasitics["resistance"]
    walls = {_name(row["layer_name"]): row for row in farads["sidewalls"]}
    stack = tables["process_stack"]["layers"]
    films = {}
    for index, layer in enumerate(stack):
        if (name := _name(layer["name"])) in walls:
            oxide = next(o for row in stack[index:] if (o := row.get("simple_dielectric_layer")))
            metal, wall = layer["metal_layer"], walls[name]
            films[name] = Film(
                metal["z"],
                metal["thickness"],
                oxide["dielectric_k"],
                wall["capacitance"],
                wall.get("offset", 0.0),
            )

    def pairs(table: str, first: str, second: str) -> dict[tuple[str, str], float]:
        rows = (row for row in farads[table] if "capacitance" in row)
        return {(_name(row[first]), _name(row[second])): row["capacitance"] for row in rows}

    area = pairs("overlaps", "top_layer_name", "bottom_layer_name")
    fringe = pairs("sideoverlaps", "in_layer_name", "out_layer_name")
    for row in farads["substrates"]:
        area[_name(row["layer_name"]), SUBSTRATE] = row["area_capacitance"]
        fringe[_name(row["layer_name"]), SUBSTRATE] = row.get("perimeter_capacitance", 0.0)
    ohms = {
        _name(row.get("layer_name") or row["via_name"]): row["resistance"] / 1000
        for row in (*milliohms["layers"], *milliohms["vias"])
    }
    return Process(films, area, fringe, ohms, parasitics["side_halo"])
