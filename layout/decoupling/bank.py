"""Decoupling as it was drawn: what LVS, the fill marks and the supplies' model need of it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from neuro130.analog.parts import mim_farads
from neuro130.layout.rect import Rect
from neuro130.pdk_sky130.process.layers import Layer

CELL_PREFIX = "decoupling_"
PORTS = ("supply", "ground")
DOMAINS = {"analog": ("vdda", "vssa"), "digital": ("vccd", "vssd")}
ARM_NM, LANE_NM = 3000, 3500
ARM_METALS = (4, 5)  # of the supply, and of the ground
LANES_NM = (-LANE_NM, LANE_NM)  # the same two, from the tile's centre lines

Site = tuple[int, int]  # a column and a row


class Tile(NamedTuple):
    """One MIM unit, with arms that meet those of its four neighbours."""

    side_nm: int
    pitch_nm: int

    @property
    def farads(self) -> float:
        return mim_farads(self.side_nm / 1000)


class Strap(NamedTuple):
    """A wire from a tile's arm to the point (x, y) of a rail on `layer`."""

    layer: Layer
    x: int
    y: int
    ohms: float


class Tap(NamedTuple):
    site: Site
    straps: tuple[Strap, ...]  # to the supply, and to the ground


@dataclass(frozen=True)
class Bank:
    """Tiles of one domain that are joined to each other. `origin` is the corner of site (0, 0)."""

    domain: str
    tile: Tile
    origin: tuple[int, int]
    sites: tuple[Site, ...]
    taps: tuple[Tap, ...] = ()
    relief: Site | None = None  # the one that holds transistors instead

    @property
    def capacitors(self) -> list[Site]:
        return [site for site in self.sites if site != self.relief]

    @property
    def farads(self) -> float:
        return len(self.capacitors) * self.tile.farads

    def outline(self, site: Site) -> Rect:
        pitch = self.tile.pitch_nm
        return Rect(0, 0, pitch, pitch).moved(*self.origin).moved(site[0] * pitch, site[1] * pitch)

    def moved(self, x: int, y: int) -> "Bank":
        taps = tuple(
            Tap(site, tuple(each._replace(x=each.x + x, y=each.y + y) for each in straps))
            for site, straps in self.taps
        )
        origin = self.origin[0] + x, self.origin[1] + y
        return replace(self, origin=origin, taps=taps)
