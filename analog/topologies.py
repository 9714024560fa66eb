"""Each amplifier topology, by the name that the spec gives it."""

from collections.abc import Callable
from typing import NamedTuple

from neuro130.analog.amplifiers import autozero, bandpass, chopper, folded_cascode, telescopic
from neuro130.analog.amplifiers.hints import SimulationHints
from neuro130.analog.amplifiers.parameters import AmplifierParameters
from neuro130.pdk_sky130.circuit import Circuit


class Topology(NamedTuple):
    circuit: Callable[[AmplifierParameters], Circuit]
    traits: SimulationHints


TOPOLOGIES = {
    "bandpass": Topology(bandpass.bandpass_amplifier, bandpass.HINTS),
    "telescopic": Topology(telescopic.telescopic_amplifier, telescopic.HINTS),
    "folded_cascode": Topology(folded_cascode.folded_cascode_amplifier, folded_cascode.HINTS),
    "autozero": Topology(autozero.autozero_amplifier, autozero.HINTS),
    "chopper": Topology(chopper.chopper_amplifier, chopper.HINTS),
}


def amplifier_circuit(parameters: AmplifierParameters) -> Circuit:
    return TOPOLOGIES[parameters.topology].circuit(parameters)
