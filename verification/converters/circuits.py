"""A converter's two circuits, and what a simulation can leave out of them."""

from dataclasses import dataclass, replace

from neuro130.pdk_sky130.circuit import Circuit, Part, Resistor
from neuro130.verification.couplings import grounded_couplings
from neuro130.verification.results import Source

_RAILS = ("vdda", "vssa")
# Rounding in the supplies' currents would else stall a transient. Charges keep their tolerance.
TRANSIENT_OPTIONS = ".option abstol=1e-9 vntol=1e-4"
_FAINTEST_F = 0.05e-15


@dataclass(frozen=True)
class ConverterCircuits:
    """A modulator, and a bias generator that holds its reference: schematics, or as extracted."""

    modulator: Circuit
    bias: Circuit

    @property
    def simulated(self) -> tuple[Circuit, Circuit]:
        return without_dummies(self.modulator), reference_part(self.bias)

    @property
    def source(self) -> Source:
        return "extracted" if self.modulator.parasitics and self.bias.parasitics else "schematic"


def inner_nets(circuit: Circuit) -> list[str]:
    chains = (part.nodes for part in circuit.parts if isinstance(part, Resistor))
    nets = dict.fromkeys((*circuit.nets, *(net for chain in chains for net in chain)))
    return [net for net in nets if net not in circuit.ports]


def _reduced(circuit: Circuit, parts: tuple[Part, ...], ports: tuple[str, ...]) -> Circuit:
    """What is left out holds still, so wiring capacitance to it counts as to ground.

    So do the faintest couplings, and those of nodes within a resistor. They would fill the matrix.
    """
    kept = Circuit(circuit.name, ports, parts)
    named, nodes = set(kept.nets), {*ports, *inner_nets(kept)}
    wiring = grounded_couplings(
        circuit.parasitics, lambda c: {c.a, c.b} <= named and c.farads >= _FAINTEST_F, nodes
    )
    return replace(
        kept,
        parasitics=tuple(each for each in wiring if {each.a, each.b} - set(_RAILS)),
        port_ohms=tuple(entry for entry in circuit.port_ohms if entry[0] in ports),
    )


def without_dummies(circuit: Circuit) -> Circuit:
    """Devices that touch only the supplies cost time, and change nothing."""
    parts = tuple(part for part in circuit.parts if not set(part.nets) <= set(_RAILS))
    return _reduced(circuit, parts, circuit.ports)


def reference_part(bias: Circuit) -> Circuit:
    """The devices that reach `bias_reference` other than through the supplies."""
    reached = {"bias_reference"}
    while True:
        parts = tuple(part for part in bias.parts if not reached.isdisjoint(part.nets))
        found = {net for part in parts for net in part.nets}.difference(_RAILS)
        if found <= reached:
            return _reduced(bias, parts, tuple(p for p in bias.ports if p in {*reached, *_RAILS}))
        reached |= found
