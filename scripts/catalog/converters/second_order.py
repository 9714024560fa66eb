"""A second-order Gm-C incremental ΔΣ: 14 bits at 30 kS/s, for spikes and LFP together."""

from neuro130.analog.converters.brokaw_reference import BrokawReference
from neuro130.analog.converters.second_order import FULL_SCALE_V, SecondOrderParameters, modulator
from neuro130.digital.modes import SECOND_ORDER_MODES
from neuro130.digital.second_order import SECOND_ORDER
from neuro130.digital.second_order_timing import CLOCK_HZ
from neuro130.layout.analog.plan import Plan
from neuro130.layout.plans.second_order import PLAN
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.scripts.catalog import Converter
from neuro130.verification.converters.second_order.cosimulation_hooks import SecondOrderCosimulation
from neuro130.verification.converters.second_order.limits import SecondOrderLimits
from neuro130.verification.converters.second_order.testbench import SecondOrderTestbench


class SecondOrder(Converter):
    name = "second_order"
    rank = 2
    parameters = SecondOrderParameters
    limits = SecondOrderLimits
    full_scale_v = FULL_SCALE_V
    clock_hz = CLOCK_HZ
    # Its weights fall along a conversion and have no notch, so a clock's ripple would alias.
    takes_clocked_amplifiers = False
    reference = BrokawReference()
    logic = SECOND_ORDER
    testbench = SecondOrderTestbench
    cosimulation = SecondOrderCosimulation()
    modes = SECOND_ORDER_MODES

    def circuit(self, parameters: SecondOrderParameters) -> Circuit:
        return modulator(parameters)

    def plan(self, circuit: Circuit) -> Plan:
        return PLAN
