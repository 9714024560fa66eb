"""How large a layout or a netlist may be. A few bytes of either can stand for endless work."""

from typing import NamedTuple

from neuro130.pdk_sky130.errors import InputError


class TooLarge(InputError):
    """An input is past one of the limits."""


class Limit(NamedTuple):
    most: int
    what: str

    def error(self, where: object) -> TooLarge:
        return TooLarge(f"{where} is past the limit of {self.most:,} {self.what}")

    def hold(self, count: float, where: object) -> None:
        if count > self.most:
            raise self.error(where)


DEPTH = Limit(100, "levels of hierarchy")
ARRAY = Limit(10_000_000, "copies in one array")
PLACEMENTS = Limit(200_000_000, "placed cells, with every array and level expanded")
SIDE_MM = Limit(100, "mm on a side")
UNPACKED_MB = Limit(500, "MB in memory, plus 500 times the size of its file")
NETLIST_BYTES = Limit(200_000_000, "bytes of netlist")
NETLIST_LINES = Limit(2_000_000, "lines of netlist")
INCLUDES = Limit(1000, "included files")
VARIANTS = Limit(10_000, "copies of subcircuits with other values of their parameters")
REPEATED_CARDS = Limit(100_000, "cards added by subcircuit parameters and by m on subcircuits")
DEVICES = Limit(20_000_000, "devices, with every level expanded")
