"""Each amplifier topology, by the name that the spec gives it."""

from collections.abc import Callable
from typing import NamedTuple

from neuro130.analog import autozero, bandpass, chopper, folded_cascode, telescopic
from neuro130.analog.parameters import AmplifierParameters
from neuro130.analog.traits import Traits
from neuro130.pdk_sky130.circuit import Circuit


class Topology(NamedTuple):
    circuit: Callable[[AmplifierParameters], Circuit]
    traits: Traits


TOPOLOGIES = {
    "bandpass": Topology(bandpass.bandpass_amplifier, bandpass.TRAITS),
    "telescopic": Topology(telescopic.telescopic_amplifier, telescopic.TRAITS),
    "folded_cascode": Topology(folded_cascode.folded_cascode_amplifier, folded_cascode.TRAITS),
    "autozero": Topology(autozero.autozero_amplifier, autozero.TRAITS),
    "chopper": Topology(chopper.chopper_amplifier, chopper.TRAITS),
}


def amplifier_circuit(parameters: AmplifierParameters) -> Circuit:
    return TOPOLOGIES[parameters.topology].circuit(parameters)
