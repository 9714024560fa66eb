"""The circuit that each cell was drawn from."""

from dataclasses import replace

import gdsfactory as gf

from neuro130.pdk_sky130.circuit import Circuit
from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.files import digest
from neuro130.pdk_sky130.netlist.schematic import netgen_netlist

# A component's `info` holds only plain values, so it holds a key to this.
_CIRCUITS: dict[str, Circuit] = {}
_KEY = "neuro130_circuit"


def attach(cell: gf.Component, circuit: Circuit) -> None:
    key = digest(repr(circuit))
    _CIRCUITS[key] = circuit
    cell.info[_KEY] = key


def circuit_of(cell: gf.Component) -> Circuit:
    """What one of our cells holds, dummies included, under the cell's own name."""
    if not isinstance(cell, gf.Component):
        raise InputError(f"expected a gf.Component, not {type(cell).__name__}")
    if (circuit := _CIRCUITS.get(cell.info.get(_KEY))) is None:
        raise InputError(
            f"{cell.name} was not drawn by neuro130.layout.cells, so its circuit is not known: "
            "write it as a Circuit, with an instance of circuit_of(cell) for each of our cells"
        )
    return replace(circuit, name=cell.name)


def netlist(cell: gf.Component | Circuit) -> str:
    """The SPICE text of one of our cells, or of a circuit, for `neuro130 check --netlist`."""
    return netgen_netlist(cell if isinstance(cell, Circuit) else circuit_of(cell))
