"""The `telescopic` amplifier."""

from neuro130.analog.amplifiers.telescopic import HINTS, TelescopicParameters, telescopic_amplifier
from neuro130.layout.analog.plan import Plan
from neuro130.layout.plans.telescopic import PLAN
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.scripts.catalog import Amplifier
from neuro130.verification.amplifiers.telescopic import defaults
from neuro130.verification.amplifiers.telescopic.testbench import TelescopicTestbench


class Telescopic(Amplifier):
    name = "telescopic"
    rank = 2
    parameters = TelescopicParameters
    limits = defaults.TelescopicLimits
    hints = HINTS
    modes = defaults.MODES
    testbench = TelescopicTestbench
    paper = defaults.PAPER

    def circuit(self, parameters: TelescopicParameters) -> Circuit:
        return telescopic_amplifier(parameters)

    def plan(self, circuit: Circuit) -> Plan:
        return PLAN
