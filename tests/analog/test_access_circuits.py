"""What the catalog adds to every amplifier, and the block that serves it."""

from dataclasses import replace

import pytest

from neuro130.analog.access.channel import BUSES, CONTROLS
from neuro130.analog.access.support import CORE_PINS, OUTPUTS, pad_sources, support
from neuro130.digital.registers import TEST_PADS
from neuro130.layout.analog.halves import Mirror
from neuro130.pdk_sky130.circuit import Capacitor, Circuit, rewired
from neuro130.pdk_sky130.entry_points import BrokenPart
from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.catalog.amplifiers.bandpass import Bandpass
from neuro130.scripts.spec import Spec

TOPOLOGIES = "bandpass", "telescopic", "folded_cascode", "autozero", "chopper"


@pytest.mark.parametrize("topology", TOPOLOGIES)
def test_every_amplifier_gains_balanced_devices_and_no_junction_on_its_inputs(topology):
    spec = Spec(amplifier={"topology": topology})
    part = spec.amplifier_part
    bare, (circuit, plan) = part.circuit(spec.amplifier), spec.designs["amplifier"]
    assert circuit.ports == (*bare.ports, *CONTROLS, *BUSES)
    added = circuit.parts[len(bare.parts) :]
    quiet = {"in_p", "in_n", *part.hints.summing_nodes}
    touching = [device for device in added if quiet & set(device.nets)]
    assert len(touching) == 4 and all(isinstance(device, Capacitor) for device in touching)
    mirror = Mirror(circuit.parts, circuit.nets)
    halves = [device for device in added if device.name.endswith(("_p", "_n"))]
    assert len(halves) == 18 and all(map(mirror.twin, halves))
    assert not any("enable" in device.nets for device in circuit.parts[: len(bare.parts)])
    assert set(part.hints.summing_nodes) <= set(plan.shaded)


@pytest.mark.parametrize("taken", ["test_p", "watch", "test_powered"])
def test_an_amplifier_whose_net_would_be_joined_by_accident_is_refused(taken):
    class Clashing(Bandpass):
        def circuit(self, parameters):
            circuit = super().circuit(parameters)
            parts = (rewired(p, lambda net: taken if net == "top" else net) for p in circuit.parts)
            return replace(circuit, parts=tuple(parts))

    with pytest.raises(BrokenPart, match=f"test access needs the name {taken}"):
        Clashing().design(Spec().amplifier)


def test_the_chip_drives_every_port_of_the_support_block():
    spec = Spec()
    bias = spec.designs["bias"].circuit
    block = support(bias)
    assert set(block.ports) <= {*bias.ports, *spec.digital.control_nets, *OUTPUTS, *CORE_PINS}
    assert {port for port in bias.ports if port.startswith("bias_")} == set(pad_sources(bias)[3:])
    assert len(pad_sources(bias)) <= TEST_PADS["pad_source"].most + 1


def test_more_bias_lines_than_the_pad_has_codes_are_refused():
    with pytest.raises(InputError, match="shows 13 bias lines, not 14"):
        support(Circuit("bias", tuple(f"bias_{k}" for k in range(14)), ()))
