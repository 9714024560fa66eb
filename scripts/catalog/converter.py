"""The interface of a converter architecture. docs/adding-a-topology.md shows how to write one."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from neuro130.analog.bias.generator import BiasParameters, bias_generator
from neuro130.analog.bias.reference import Reference
from neuro130.analog.converters.parameters import DEFAULT_ARCHITECTURE, ConverterParameters
from neuro130.digital.converter_logic import ConverterLogic
from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import Mode
from neuro130.layout.analog.plan import Plan
from neuro130.layout.plans import bias as bias_plan
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.pdk_sky130.entry_points import CONVERTERS
from neuro130.scripts.catalog.part import Design, Part, design_faults
from neuro130.verification.amplifiers.published import ChipFigure
from neuro130.verification.converters.circuits import ConverterCircuits
from neuro130.verification.converters.cosimulation_hooks import CosimulationHooks
from neuro130.verification.converters.limits import ConverterLimits
from neuro130.verification.converters.testbench import ConverterTestbench

_PORTS = ("in_p", "in_n", "vdda", "vssa", "enable", "decision")


class Converter(Part):
    group = CONVERTERS
    kind = "converter"
    key = "architecture"
    default = DEFAULT_ARCHITECTURE

    parameters: ClassVar[type[ConverterParameters]]
    limits: ClassVar[type[ConverterLimits]]
    full_scale_v: ClassVar[float]
    """The nominal peak differential input, at a gain of 1."""
    clock_hz: ClassVar[float] = DigitalParameters().clock
    """The core clock of a spec that gives none."""
    takes_clocked_amplifiers: ClassVar[bool] = True
    """If not, a spec that puts it behind an amplifier with a clock is refused."""
    reference: ClassVar[Reference]
    """With its trims. It is built into the bias generator."""
    logic: ClassVar[ConverterLogic]
    """Its decimator's and sequencer's Verilog, its control ports and its timing law."""
    testbench: ClassVar[type[ConverterTestbench]]
    """It gives the quick check, the sign-off, and the model that `replay` plays."""
    cosimulation: ClassVar[CosimulationHooks]
    modes: ClassVar[Mapping[str, Mode]] = {}
    """Default modes that take the place of the amplifier's, if there are any."""
    chip_figures: ClassVar[tuple[ChipFigure, ...]] = ()
    """Published figures, which the report shows beside ours."""

    @abstractmethod
    def circuit(self, parameters: Any) -> Circuit:
        """One channel's modulator, flat, from an instance of `parameters`."""

    @abstractmethod
    def plan(self, circuit: Circuit) -> Plan: ...

    def design(self, parameters: ConverterParameters) -> Design:
        """The modulator's circuit and plan, checked."""
        with self.blamed("circuit"):
            circuit = self.circuit(parameters)
        with self.blamed("plan"):
            design = Design(circuit, self.plan(circuit))
        with self.blamed("cosimulation"):
            driven = (
                *(port.name for port in self.logic.modulator_ports),
                *self.cosimulation.controls,
            )
        self.refuse(design_faults(design, "modulator", dict.fromkeys((*_PORTS, *driven))))
        return design

    def bias_design(self, parameters: BiasParameters) -> Design:
        with self.blamed("reference"):
            circuit = bias_generator(parameters, self.reference)
            return Design(circuit, bias_plan.plan(self.reference))

    def require_driven(self, circuit: Circuit, bias: Circuit) -> None:
        if loose := [p for p in circuit.ports if p.startswith("bias_") and p not in bias.ports]:
            self.refuse([f"nothing on the chip drives its port {', '.join(loose)}"])

    def schematic(self, parameters: ConverterParameters) -> ConverterCircuits:
        return ConverterCircuits(self.design(parameters).circuit, self.reference.alone())
