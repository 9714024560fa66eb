"""What characterisation measures of a cell. Units are ns, pF, pJ and µW."""

from itertools import starmap
from typing import Any, NamedTuple

from neuro130.pdk_sky130.process.cells import BUFFERS, Cell

SLEW_LEVELS = (0.2, 0.8)
CONSTRAINT_SLEWS_NS = (0.05, 1.5)
_DRIVES = {cell: drive for drive, cell in BUFFERS.items()}


def slews_ns(cell: Cell) -> tuple[float, ...]:
    """Only buffers meet the long wires between macros, so only their tables reach so far."""
    if cell.storage:  # a much slower clock can lose the data
        return 0.02, 0.2, 0.6, CONSTRAINT_SLEWS_NS[-1]
    return (0.02, 0.2, 0.8, 3.0) + (20.0,) * (cell in _DRIVES)


def loads_pf(cell: Cell) -> tuple[float, ...]:
    units = (0.0005, 0.007, 0.03, 0.12) + (0.8,) * (cell in _DRIVES)
    return tuple(_DRIVES.get(cell, 1) * load for load in units)


class Arc(NamedTuple):
    """Delay and output slew for each input slew and, within it, each load."""

    pin: str
    kind: str  # Liberty's timing_sense for a gate, and its timing_type for a flip-flop
    rise: tuple[tuple[float, float], ...]
    fall: tuple[tuple[float, float], ...]


class Constraint(NamedTuple):
    """For each clock slew and, within it, each slew of the pin."""

    pin: str
    rising: bool
    setup: tuple[float, ...]
    hold: tuple[float, ...]


class CellTables(NamedTuple):
    arcs: tuple[Arc, ...]
    constraints: tuple[Constraint, ...]
    pin_pf: dict[str, float]
    pin_pj: dict[str, float]  # inside the cell, for each toggle of an input
    output_pj: float  # more, for each toggle of the output, its load apart
    leakage_uw: float

    @classmethod
    def from_json(cls, fields: list[Any]) -> "CellTables":
        arcs, constraints, *rest = fields
        return cls(tuple(starmap(Arc, arcs)), tuple(starmap(Constraint, constraints)), *rest)
