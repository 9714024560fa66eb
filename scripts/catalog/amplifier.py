"""The interface of an amplifier topology. docs/adding-a-topology.md shows how to write one."""

from abc import abstractmethod
from collections.abc import Collection, Iterator, Mapping
from typing import Any, ClassVar

from neuro130.analog.access.channel import (
    BUSES,
    TEST_SHARE,
    access_devices,
    taken_names,
    with_access,
)
from neuro130.analog.amplifiers.hints import SimulationHints
from neuro130.analog.amplifiers.parameters import DEFAULT_TOPOLOGY, AmplifierParameters
from neuro130.analog.bias.generator import BiasParameters, bias_generator
from neuro130.analog.bias.reference import Reference
from neuro130.digital.modes import Mode
from neuro130.layout.analog.plan import Plan
from neuro130.layout.plans.access import plan_with_access
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.pdk_sky130.entry_points import AMPLIFIERS
from neuro130.scripts.catalog.part import Design, Part, design_faults
from neuro130.verification.amplifiers.bench import FrontEnd
from neuro130.verification.amplifiers.limits import AmplifierLimits
from neuro130.verification.amplifiers.published import ChipFigure, Paper
from neuro130.verification.amplifiers.testbench import Testbench

_PORTS = ("in_p", "in_n", "out_p", "out_n", "vdda", "vssa", "enable")
_CLOCK = "amplifier_clock"


class Amplifier(Part):
    group = AMPLIFIERS
    kind = "amplifier"
    key = "topology"
    default = DEFAULT_TOPOLOGY

    parameters: ClassVar[type[AmplifierParameters]]
    limits: ClassVar[type[AmplifierLimits]] = AmplifierLimits
    hints: ClassVar[SimulationHints]
    modes: ClassVar[Mapping[str, Mode]]
    """The default ones. The core's power is judged in the first."""
    testbench: ClassVar[type[Testbench]] = Testbench
    paper: ClassVar[Mapping[str, Paper]] = {}
    """Published figures, by the default mode that they are shown beside."""
    paper_is: ClassVar[str] = "measured on silicon"
    chip_figures: ClassVar[tuple[ChipFigure, ...]] = ()
    test_share: ClassVar[float] = TEST_SHARE
    """The test signal's capacitor, against the largest capacitor on a summing node."""

    @abstractmethod
    def circuit(self, parameters: Any) -> Circuit:
        """Flat, from an instance of `parameters`."""

    @abstractmethod
    def plan(self, circuit: Circuit) -> Plan: ...

    @property
    def compared_modes(self) -> list[str]:
        """Those that its paper reports, if it has one."""
        return [*(self.paper or self.modes)]

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        if not self.modes:
            yield "it has no default mode"
        if unknown := [name for name in self.paper if name not in self.modes]:
            yield f"its paper reports {', '.join(unknown)}, which is no default mode"

    def _hint_faults(self, circuit: Circuit) -> Iterator[str]:
        hints, devices = self.hints, {part.name for part in circuit.parts}
        gates = (gate for loop in hints.loops for gate in (*loop.gates, *loop.twin_gates))
        absent = [net for net in hints.summing_nodes if net not in circuit.nets]
        absent += [gate for gate in gates if gate not in devices]
        absent += [clock.port for clock in hints.clocks if clock.port not in circuit.ports]
        if absent:
            yield f"its hints name {', '.join(absent)}, which its circuit lacks"
        if _CLOCK in circuit.ports and not hints.clocks:
            yield f"its hints give no waveform for its port {_CLOCK}"

    def design(self, parameters: AmplifierParameters) -> Design:
        """The circuit and the plan, checked, and with the devices of test access."""
        with self.blamed("circuit"):
            circuit = self.circuit(parameters)
        with self.blamed("plan"):
            design = Design(circuit, self.plan(circuit))
        self.refuse(design_faults(design, "amplifier", _PORTS))
        with self.blamed("hints"):
            self.refuse(self._hint_faults(circuit))
        summing_nodes = self.hints.summing_nodes
        devices = access_devices(circuit, summing_nodes, parameters.gain, self.test_share)
        if taken := taken_names(circuit, devices):
            self.refuse([f"test access needs the name {', '.join(taken)}: take another"])
        return Design(with_access(circuit, devices), plan_with_access(design.plan, summing_nodes))

    def require_driven(self, circuit: Circuit, bias: Circuit, controls: Collection[str]) -> None:
        driven = (*_PORTS, *BUSES, *controls, *bias.ports)
        if loose := [port for port in circuit.ports if port not in driven]:
            self.refuse([f"nothing on the chip drives its port {', '.join(loose)}"])

    def front_end(
        self,
        parameters: AmplifierParameters,
        circuit: Circuit,
        bias: Circuit,
        reference: Reference,
    ) -> FrontEnd:
        """Of schematics, or of extracted circuits."""
        testbench = self.testbench(self.limits)
        return FrontEnd(parameters, circuit, bias, self.hints, testbench, reference)

    def schematic(
        self, parameters: AmplifierParameters, bias: BiasParameters, reference: Reference
    ) -> FrontEnd:
        circuits = self.design(parameters).circuit, bias_generator(bias, reference)
        return self.front_end(parameters, *circuits, reference)
