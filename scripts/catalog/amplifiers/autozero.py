"""The `autozero` amplifier."""

from neuro130.analog.amplifiers.autozero import HINTS, AutozeroParameters, autozero_amplifier
from neuro130.layout.analog.plan import Plan
from neuro130.layout.plans.autozero import PLAN
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.scripts.catalog import Amplifier
from neuro130.verification.amplifiers.autozero import defaults
from neuro130.verification.amplifiers.autozero.testbench import AutozeroTestbench


class Autozero(Amplifier):
    name = "autozero"
    rank = 4
    parameters = AutozeroParameters
    limits = defaults.AutozeroLimits
    hints = HINTS
    modes = defaults.MODES
    testbench = AutozeroTestbench
    paper = defaults.PAPER

    def circuit(self, parameters: AutozeroParameters) -> Circuit:
        return autozero_amplifier(parameters)

    def plan(self, circuit: Circuit) -> Plan:
        return PLAN
