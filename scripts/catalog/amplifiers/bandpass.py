"""The `bandpass` amplifier."""

from neuro130.analog.amplifiers.bandpass import HINTS, BandpassParameters, bandpass_amplifier
from neuro130.digital.modes import DEFAULT_MODES
from neuro130.layout.analog.plan import Plan
from neuro130.layout.plans.bandpass import PLAN
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.scripts.catalog import Amplifier
from neuro130.verification.amplifiers.bandpass import defaults
from neuro130.verification.amplifiers.bandpass.testbench import BandpassTestbench


class Bandpass(Amplifier):
    name = "bandpass"
    rank = 1
    parameters = BandpassParameters
    limits = defaults.BandpassLimits
    hints = HINTS
    modes = DEFAULT_MODES
    testbench = BandpassTestbench
    paper = defaults.PAPER
    paper_is = "measured on silicon, in 0.5 µm CMOS at 3.3 V"
    chip_figures = defaults.CHIP_FIGURES

    def circuit(self, parameters: BandpassParameters) -> Circuit:
        return bandpass_amplifier(parameters)

    def plan(self, circuit: Circuit) -> Plan:
        return PLAN
