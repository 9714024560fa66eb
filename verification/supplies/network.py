"""The supplies as one linear network: rails, decoupling, bond wires and the deep n-wells."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import scipy  # each of its parts loads when first used

from neuro130.layout.chip.floorplan import Region
from neuro130.layout.decoupling.bank import ARM_METALS, ARM_NM, DOMAINS, Bank
from neuro130.pdk_sky130.errors import Neuro130Error
from neuro130.pdk_sky130.process import layers
from neuro130.pdk_sky130.process.wires import unit_ohms
from neuro130.verification.amplifiers.response import Curve
from neuro130.verification.supplies.rails import Port, Rail

_BOARD = "board"
_WELL_F_PER_NM2 = (
    0.1e-15 / 1e6
)  # from a deep n-well to the substrate: assumed, and on the high side
_VIAS_OHMS = 1.0  # in series with a tile's plates


class Package(NamedTuple):
    """All assumed. Beyond it, the board holds each supply and the ground still."""

    pin_ohms: float = 1.0  # of each supply and ground: its lead, bond wire, pad and harness metal
    pin_henries: float = 5e-9
    shared_ohms: float = 0.01  # that both grounds then pass through: the paddle and its vias
    shared_henries: float = 0.2e-9

    def __str__(self) -> str:
        return (
            f"{self.pin_ohms:g} Ω and {1e9 * self.pin_henries:g} nH in each supply and ground, and"
            f" {self.shared_ohms:g} Ω and {1e9 * self.shared_henries:g} nH that the grounds share"
        )


class Network:
    """A node is a net and a port of its rail. Voltages are against the board's ground."""

    def __init__(
        self,
        rails: Mapping[str, Rail],
        blocks: Sequence[Region],
        banks: Sequence[Bank],
        package: Package,
    ) -> None:
        self._rails = rails
        self._nodes: dict[Hashable, int] = defaultdict(lambda: len(self._nodes), {_BOARD: 0})
        # Each is two nodes, and the ohms, henries and 1/farads in series between them.
        self._branches: list[tuple[int, int, float, float, float]] = []
        self._add("paddle", _BOARD, package.shared_ohms, package.shared_henries)
        for supply, ground in DOMAINS.values():
            self._add(supply, _BOARD, package.pin_ohms, package.pin_henries)
            self._add(ground, "paddle", package.pin_ohms, package.pin_henries)
        for net, rail in rails.items():
            self._add_rail(net, rail)
        for number, bank in enumerate(banks):
            self._add_bank(number, bank)
        self._add_wells(blocks)

    def _add(
        self,
        one: Hashable,
        other: Hashable,
        ohms: float,
        henries: float = 0,
        farads: float = np.inf,
    ) -> None:
        self._branches.append((self._nodes[one], self._nodes[other], ohms, henries, 1 / farads))

    def _add_rail(self, net: str, rail: Rail) -> None:
        """As a resistor between each two of its ports, and from each to its pin."""
        siemens = np.linalg.inv(rail.ohms)
        for row, port in enumerate(rail.ports):
            links: dict[Hashable, float] = {net: siemens[row].sum()}
            links |= {(net, other): -siemens[row, n] for n, other in enumerate(rail.ports[:row])}
            for other, conductance in links.items():
                if conductance:
                    self._add((net, port), other, 1 / conductance)

    def _add_bank(self, number: int, bank: Bank) -> None:
        """From one tile to the next the metal is taken to be as narrow as an arm."""
        nets, sites = DOMAINS[bank.domain], set(bank.sites)
        for site in bank.capacitors:
            inner, outer = ((net, number, site) for net in nets)
            self._add(inner, outer, _VIAS_OHMS, 0, bank.tile.farads)
        for site in bank.sites:
            for beside in sites & {(site[0] + 1, site[1]), (site[0], site[1] + 1)}:
                for net, metal in zip(nets, ARM_METALS, strict=True):
                    ohms = unit_ohms(layers.METALS[metal]) * bank.tile.pitch_nm / ARM_NM
                    self._add((net, number, site), (net, number, beside), ohms)
        for index, tap in enumerate(bank.taps):
            for net, strap in zip(nets, tap.straps, strict=True):
                self._require(net, (number, index))
                self._add((net, (number, index)), (net, number, tap.site), strap.ohms)

    def _add_wells(self, blocks: Sequence[Region]) -> None:
        """Each macro's well is on its supply. It couples to the nearest analog block's ground."""
        analog, digital = (
            [block for block in blocks if block.path in self._rails[supply].ports]
            for supply, _ in DOMAINS.values()
        )
        for macro in digital:
            nearest = min(
                analog, key=lambda block: np.abs(np.subtract(block.rect, macro.rect)).sum()
            )
            farads = _WELL_F_PER_NM2 * macro.rect.width * macro.rect.height
            self._add(("vccd", macro.path), ("vssa", nearest.path), 0, 0, farads)

    def _require(self, net: str, port: Port) -> None:
        if port not in self._rails[net].ports:
            what = port if isinstance(port, str) else "a bank of decoupling"
            raise Neuro130Error(f"no metal leads from {net} to {what}")

    def node(self, net: str, path: str) -> int:
        self._require(net, path)
        return self._nodes[net, path]

    def volts(self, loads: Sequence[Mapping[int, float]], hz: Curve) -> Curve:
        """[frequency, node, load], where each load gives the amperes that it draws from nodes."""
        one, other, ohms, henries, elastance = map(np.array, zip(*self._branches, strict=True))
        size = len(self._nodes)
        amperes = np.zeros((size, len(loads)), complex)
        for column, load in enumerate(loads):
            amperes[[*load], column] -= [*load.values()]
        found = np.zeros((len(hz), *amperes.shape), complex)
        ends = np.r_[one, other, one, other], np.r_[one, other, other, one]
        for row, jw in enumerate(2j * np.pi * hz):
            y = 1 / (ohms + jw * henries + elastance / jw)
            system = scipy.sparse.csc_array((np.r_[y, y, -y, -y], ends), shape=(size, size))[1:, 1:]
            found[row, 1:] = scipy.sparse.linalg.splu(system, "MMD_AT_PLUS_A").solve(amperes[1:])
        return found
