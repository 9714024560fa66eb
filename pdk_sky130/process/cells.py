"""The sky130_fd_sc_hd cells that the flow may use: their logic, outlines, transistors and files.

The list is short on purpose. Each cell on it is clean in both DRC decks and both LVS runs, can be
reached by the router, and is characterised. Delay cells are left out: the open models of their long
transistors run faster at the slow corner than at the typical one, so hold must not rest on them.
"""

import functools
import itertools
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, cast

from neuro130.pdk_sky130.circuit import Circuit, Device, Diode, Fet, FetModel
from neuro130.pdk_sky130.files import pdk_sources, write_text

LIBRARY = "sky130_fd_sc_hd"
SITE_NM = 460
ROW_NM = 2720
RAIL_NM = 480
POWER_PINS = ("VPWR", "VPB")
GROUND_PINS = ("VGND", "VNB")

Rectangle = tuple[int, int, int, int]  # left, bottom, right, top in nm


class Storage(NamedTuple):
    """The pins of a flip-flop, besides D and Q."""

    clock: str
    rising: bool = True
    reset: str | None = None  # asynchronous and active low
    reset_value: bool = False


class Outline(NamedTuple):
    """What the placer and the router see of a cell."""

    sites: int
    li_pins: dict[str, list[Rectangle]]
    met1_pins: dict[str, list[Rectangle]]
    met1_obstacles: list[Rectangle]
    contacts: list[Rectangle]  # mcon
    gate_um2: dict[str, float]
    diffusion_um2: dict[str, float]


@dataclass(frozen=True)
class Cell:
    """`function` is a sum of products, which `!( )` may enclose as a whole."""

    short_name: str
    output: str | None = None
    function: str | None = None
    storage: Storage | None = None

    @property
    def name(self) -> str:
        return f"{LIBRARY}__{self.short_name}"

    def file(self, suffix: str) -> Path:
        family = self.short_name.rpartition("_")[0]
        return pdk_sources() / LIBRARY / "cells" / family / f"{self.name}.{suffix}"

    @functools.cached_property
    def inputs(self) -> tuple[str, ...]:
        others = (self.output, *POWER_PINS, *GROUND_PINS)
        return tuple(port for port in self.circuit.ports if port not in others)

    @property
    def outline(self) -> Outline:
        return _read_lef(self)

    @property
    def circuit(self) -> Circuit:
        return _read_spice(self)

    @property
    def area_um2(self) -> float:
        return self.outline.sites * SITE_NM * ROW_NM / 1e6

    @property
    def is_weak(self) -> bool:
        """Whether its output rises through transistors in series, which is slow."""
        return "|" in str(self.function) and (self.output == "Y" or "xor" in self.short_name)

    def evaluate(self, levels: Mapping[str, bool]) -> bool:
        """The output of a combinational cell."""
        assert self.function is not None
        inverted = self.function.startswith("!(")
        terms = (self.function[2:-1] if inverted else self.function).split(" | ")
        return inverted != any(
            all(levels[pin.lstrip("!")] != pin.startswith("!") for pin in term.split(" & "))
            for term in terms
        )

    def sensitising(self, pin: str) -> list[tuple[dict[str, bool], bool]]:
        """Each state of the other inputs in which `pin` decides, and whether the output follows."""
        others = [other for other in self.inputs if other != pin]
        found = []
        for levels in itertools.product((False, True), repeat=len(others)):
            state = dict(zip(others, levels, strict=True))
            low, high = (self.evaluate(state | {pin: level}) for level in (False, True))
            if low != high:
                found.append((state, high))
        return found


TAP = Cell("tapvpwrvgnd_1")
DIODE = Cell("diode_2")
FILLS = tuple(Cell(f"fill_{sites}") for sites in (8, 4, 2, 1))
BUFFERS = {1: Cell("buf_1", "X", "A")} | {
    drive: Cell(f"clkbuf_{drive}", "X", "A") for drive in (2, 4, 8, 16)
}
GATES = (
    Cell("inv_1", "Y", "!(A)"),
    Cell("nand2_1", "Y", "!(A & B)"),
    Cell("nand2b_1", "Y", "!(!A_N & B)"),
    Cell("nand3_1", "Y", "!(A & B & C)"),
    Cell("nand4_1", "Y", "!(A & B & C & D)"),
    Cell("nor2_1", "Y", "!(A | B)"),
    Cell("nor2b_1", "Y", "!(A | !B_N)"),
    Cell("nor3_1", "Y", "!(A | B | C)"),
    Cell("and2_1", "X", "A & B"),
    Cell("and3_1", "X", "A & B & C"),
    Cell("or2_1", "X", "A | B"),
    Cell("xor2_1", "X", "A & !B | !A & B"),
    Cell("xnor2_1", "Y", "A & B | !A & !B"),
    Cell("a21oi_1", "Y", "!(A1 & A2 | B1)"),
    Cell("a22oi_1", "Y", "!(A1 & A2 | B1 & B2)"),
    Cell("o21ai_1", "Y", "!(A1 & B1 | A2 & B1)"),
    Cell("mux2_1", "X", "A0 & !S | A1 & S"),
)
REGISTERS = (
    Cell("dfxtp_1", "Q", storage=Storage("CLK")),
    Cell("dfrtp_1", "Q", storage=Storage("CLK", True, "RESET_B")),
    Cell("dfrtn_1", "Q", storage=Storage("CLK_N", False, "RESET_B")),
    Cell("dfstp_1", "Q", storage=Storage("CLK", True, "SET_B", True)),
)
LOGIC = (*GATES, *BUFFERS.values(), *REGISTERS)
CELLS = {cell.name: cell for cell in (*LOGIC, DIODE, TAP, *FILLS)}


def cell_named(short_name: str) -> Cell:
    return CELLS[f"{LIBRARY}__{short_name}"]


def _rectangles(lef: str, layer: str) -> list[Rectangle]:
    found = []
    for body in re.findall(rf"LAYER {layer} ;((?:\s+RECT[^;]*;)+)", lef):
        for numbers in re.findall(r"RECT([^;]*);", body):
            left, bottom, right, top = (round(float(um) * 1000) for um in numbers.split())
            found.append((left, bottom, right, top))
    return found


@functools.cache
def _read_lef(cell: Cell) -> Outline:
    lef = cell.file("magic.lef").read_text(encoding="utf-8")
    pins = {
        name: body
        for name, body in re.findall(r"^\s*PIN (\w+)$(.*?)END \1$", lef, re.M | re.S)
        if name not in POWER_PINS + GROUND_PINS
    }

    def areas(keyword: str) -> dict[str, float]:
        return {
            pin: sum(map(float, re.findall(rf"{keyword}\s+(\S+)", body)))
            for pin, body in pins.items()
        }

    return Outline(
        sites=round(float(re.findall(r"SIZE\s+(\S+)", lef)[0]) * 1000 / SITE_NM),
        li_pins={pin: _rectangles(body, "li1") for pin, body in pins.items()},
        met1_pins={pin: _rectangles(body, "met1") for pin, body in pins.items()},
        met1_obstacles=_rectangles(lef.partition("  OBS")[2], "met1"),
        contacts=_rectangles(lef, "mcon"),
        gate_um2=areas("ANTENNAGATEAREA"),
        diffusion_um2=areas("ANTENNADIFFAREA"),
    )


@functools.cache
def _read_spice(cell: Cell) -> Circuit:
    ports: list[str] = []
    parts: list[Device] = []
    for line in cell.file("spice").read_text(encoding="utf-8").replace("#", "").splitlines():
        if line.startswith(".subckt"):
            ports = line.split()[2:]
        elif line.startswith("X"):
            name, *nets, model = (word for word in line.split() if "=" not in word)
            sizes = {
                key: float(value.removesuffix("u"))
                for key, value in re.findall(r"(\w+)=(\S+)", line)
            }
            # The narrow FETs of the flip-flops are called special, and simulate as ordinary ones.
            model = model.removeprefix("sky130_fd_pr__").removeprefix("special_")
            if model.startswith("diode"):
                area_um2, perimeter_um = sizes["area"] / 1e12, sizes["perim"] / 1e6
                parts.append(Diode("antenna", nets[0], nets[1], area_um2, perimeter_um))
            else:
                d, g, s, b = nets
                w_um, l_um = sizes["w"] / 1e6, sizes["l"] / 1e6
                parts.append(Fet(f"m{name[1:]}", cast(FetModel, model), d, g, s, b, w_um, l_um))
    return Circuit(cell.name, tuple(ports), tuple(parts))


def functional_verilog(folder: Path) -> Path:
    """Write the vendor's zero-delay models of all the cells as one file, without supply pins."""
    included: set[Path] = set()

    def expand(path: Path) -> str:
        if path in included:
            return ""
        included.add(path)
        return re.sub(
            r'^\s*`include "(.*)"',
            lambda found: "\n" + expand((path.parent / found[1]).resolve()),
            path.read_text(encoding="utf-8"),
            flags=re.M,
        )

    header = "`ifndef UNIT_DELAY\n`define UNIT_DELAY\n`endif\n"
    models = (expand(cell.file("functional.v")) for cell in (*LOGIC, DIODE))
    path = folder / f"{LIBRARY}.v"
    write_text(path, header + "\n".join(models) + "\n")
    return path
