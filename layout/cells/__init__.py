"""Parametric gdsfactory cells for sky130, drawn by the code that draws the chip. Sizes are in µm.

Importing this activates `PDK` if no other PDK is active. See docs/cells.md.
"""

from neuro130.layout.analog.plan import Plan
from neuro130.layout.cells.blocks import amplifier, bias, block, modulator
from neuro130.layout.cells.components import add_pins
from neuro130.layout.cells.interconnect import guard_ring, via_stack
from neuro130.layout.cells.passives import capacitor_array, mim_capacitor, resistor
from neuro130.layout.cells.pdk import LAYER, PDK, activate_if_none
from neuro130.layout.cells.schematics import circuit_of, netlist
from neuro130.layout.cells.transistors import current_mirror, differential_pair, fet
from neuro130.pdk_sky130.circuit import Capacitor, Circuit, Fet, Instance, Resistor, bus
from neuro130.pdk_sky130.errors import InputError

__all__ = [
    "LAYER",
    "PDK",
    "Capacitor",
    "Circuit",
    "Fet",
    "InputError",
    "Instance",
    "Plan",
    "Resistor",
    "add_pins",
    "amplifier",
    "bias",
    "block",
    "bus",
    "capacitor_array",
    "circuit_of",
    "current_mirror",
    "differential_pair",
    "fet",
    "guard_ring",
    "mim_capacitor",
    "modulator",
    "netlist",
    "resistor",
    "via_stack",
]

activate_if_none()
