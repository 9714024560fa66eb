"""The `chopper` amplifier."""

from neuro130.analog.amplifiers.chopper import HINTS, ChopperParameters, chopper_amplifier
from neuro130.layout.analog.plan import Plan
from neuro130.layout.plans.chopper import PLAN
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.scripts.catalog import Amplifier
from neuro130.verification.amplifiers.chopper import defaults
from neuro130.verification.amplifiers.chopper.testbench import ChopperTestbench


class Chopper(Amplifier):
    name = "chopper"
    rank = 5
    parameters = ChopperParameters
    limits = defaults.ChopperLimits
    hints = HINTS
    modes = defaults.MODES
    testbench = ChopperTestbench
    paper = defaults.PAPER
    paper_is = "simulated in another process"

    # Its summing nodes are the servo's, so the same signal takes a larger test capacitor.
    test_share = 1 / 45

    def circuit(self, parameters: ChopperParameters) -> Circuit:
        return chopper_amplifier(parameters)

    def plan(self, circuit: Circuit) -> Plan:
        return PLAN
