"""The paper's converter: a first-order Gm-C incremental ΔΣ, with a counter."""

from neuro130.analog.converters.brokaw_reference import BrokawReference
from neuro130.analog.converters.first_order import FULL_SCALE_V, ModulatorParameters, modulator
from neuro130.digital.first_order import FIRST_ORDER
from neuro130.layout.analog.plan import Plan
from neuro130.layout.plans.first_order import PLAN
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.scripts.catalog import Converter
from neuro130.verification.converters.first_order.cosimulation_hooks import FirstOrderCosimulation
from neuro130.verification.converters.first_order.limits import FirstOrderLimits
from neuro130.verification.converters.first_order.testbench import FirstOrderTestbench


class FirstOrder(Converter):
    name = "first_order"
    rank = 1
    parameters = ModulatorParameters
    limits = FirstOrderLimits
    full_scale_v = FULL_SCALE_V
    reference = BrokawReference()
    logic = FIRST_ORDER
    testbench = FirstOrderTestbench
    cosimulation = FirstOrderCosimulation()

    def circuit(self, parameters: ModulatorParameters) -> Circuit:
        return modulator(parameters)

    def plan(self, circuit: Circuit) -> Plan:
        return PLAN
