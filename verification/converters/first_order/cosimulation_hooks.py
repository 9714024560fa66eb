"""The first-order modulator in the co-simulation."""

from collections.abc import Mapping

from neuro130.analog.converters.first_order import CONTROLS, modulator_starting_voltages
from neuro130.digital.conversion import Timing
from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import Mode
from neuro130.verification.converters.cosimulation_hooks import CosimulationHooks
from neuro130.verification.converters.first_order.quick import sweep_schedule


class FirstOrderCosimulation(CosimulationHooks):
    controls = tuple(name for name in CONTROLS if name != "enable")
    strobe = "sample"
    decision_clocks = 0.45  # `sample` falls at 0.5
    conversion_reset = "integrator_reset"

    def starting_voltages(self, supply_v: float) -> dict[str, float]:
        return modulator_starting_voltages(supply_v)

    def timing(
        self, bits: int, gain: int, modes: Mapping[str, Mode], digital: DigitalParameters
    ) -> Timing:
        return Timing(bits, gain, max(1, sweep_schedule(modes, digital).prescale // gain))
