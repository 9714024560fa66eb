"""The `folded_cascode` amplifier."""

from neuro130.analog.amplifiers.folded_cascode import (
    HINTS,
    FoldedCascodeParameters,
    folded_cascode_amplifier,
)
from neuro130.layout.analog.plan import Plan
from neuro130.layout.plans.folded_cascode import PLAN
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.scripts.catalog import Amplifier
from neuro130.verification.amplifiers.folded_cascode import defaults
from neuro130.verification.amplifiers.folded_cascode.testbench import FoldedCascodeTestbench


class FoldedCascode(Amplifier):
    name = "folded_cascode"
    rank = 3
    parameters = FoldedCascodeParameters
    limits = defaults.FoldedCascodeLimits
    hints = HINTS
    modes = defaults.MODES
    testbench = FoldedCascodeTestbench
    paper = defaults.PAPER

    def circuit(self, parameters: FoldedCascodeParameters) -> Circuit:
        return folded_cascode_amplifier(parameters)

    def plan(self, circuit: Circuit) -> Plan:
        return PLAN
