"""The second-order modulator in the co-simulation."""

from collections.abc import Mapping

from neuro130.analog.converters.second_order import modulator_starting_voltages
from neuro130.digital.conversion import Timing
from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import Mode
from neuro130.digital.second_order_timing import SecondOrderTiming
from neuro130.verification.converters.cosimulation_hooks import CosimulationHooks
from neuro130.verification.converters.second_order.bench import TRANSIENT_OPTIONS


class SecondOrderCosimulation(CosimulationHooks):
    controls = ("sample", "integrator_reset")
    strobe = "sample"
    decision_clocks = 0.45  # `sample` falls at 0.5
    conversion_reset = "integrator_reset"
    levels = ((1, -0.9),)  # a conversion behind the amplifier costs two minutes
    conversions = 2  # the second has only the two ticks of reset behind it
    most_error_lsb = 16.0  # 0.28% of the full scale, for offset, gain and distortion together
    options = TRANSIENT_OPTIONS
    commands = ("set xtrtol=7",)

    def starting_voltages(self, supply_v: float) -> dict[str, float]:
        return modulator_starting_voltages(supply_v)

    def timing(
        self, bits: int, gain: int, modes: Mapping[str, Mode], digital: DigitalParameters
    ) -> Timing:
        """It has only one."""
        return SecondOrderTiming(gain=1, prescale=1)
