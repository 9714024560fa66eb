"""An amplifier of one's own: a single OTA stage for field potentials, with a check of its own.

flow.yaml, beside this file, builds a chip with it. docs/adding-a-topology.md explains each piece.
"""

import math
from collections.abc import Iterator

from pydantic import Field

from neuro130.analog.amplifiers import stages
from neuro130.analog.amplifiers.hints import Loop, SimulationHints
from neuro130.analog.amplifiers.parameters import AmplifierParameters, Gain, InputCapacitance
from neuro130.analog.parts import capacitor, pseudo_resistor, reset_switch, tail_source
from neuro130.digital.modes import Mode
from neuro130.layout.analog.plan import Plan
from neuro130.layout.plans.channel import CHANNEL_HEIGHT_UM
from neuro130.pdk_sky130.circuit import Circuit, Device, Resistor
from neuro130.scripts.catalog import Amplifier
from neuro130.verification.amplifiers.campaign import Campaign
from neuro130.verification.amplifiers.limits import AmplifierLimits, PositiveVolts
from neuro130.verification.amplifiers.testbench import Testbench
from neuro130.verification.results_table import ResultsTable

BRANCH_UNITS = 16  # of current in each half, against one in the mirror's diode
COMMON_MODE_V = 0.68
LOOP_LOSS = 1.08  # to the OTA's finite gain, which the capacitors make up for


class LfpParameters(AmplifierParameters):
    gain_db: Gain = Field(20.0, ge=18, le=22)
    input_capacitance: InputCapacitance = Field(30e-12, ge=20e-12, le=40e-12)
    input_width_um: float = Field(2000, ge=1000, le=4000)
    """Total width of each input transistor, in µm. More lowers the 1/f noise."""


class LfpLimits(AmplifierLimits):
    common_mode_error: PositiveVolts = 0.1
    """Largest distance of the outputs' common mode from 0.68 V, at the typical corner."""

    DEFAULTS = {
        "modes": {"lfp": {"noise_band": (1, 1e3), "noise": 4.5e-6, "build_noise": 4.5e-6}},
        "thd": 0.01,
    }


class LfpTestbench(Testbench):
    def judge(self, campaign: Campaign, table: ResultsTable) -> None:
        most_v = campaign.limits_as(LfpLimits).common_mode_error
        for mode in campaign.modes:
            error_v = math.nan  # which fails, should the simulation have failed
            if found := campaign.value(f"{mode}.performance"):
                error_v = abs(found.voltages["out_p"] - COMMON_MODE_V)
            table.hold(f"{mode}.common_mode_error", error_v, "mV", high=most_v)


def half_circuit(parameters: LfpParameters, side: str, other: str) -> Iterator[Device]:
    gate, output, foot = f"gate_{side}", f"out_{other}", f"foot_{side}"
    ratio = parameters.gain * LOOP_LOSS
    yield from stages.gain_capacitors(parameters.input_capacitance, ratio, side, output)
    feedback = pseudo_resistor(f"pseudo_resistor_{side}", gate, output, 8)
    yield from stages.limited_feedback(side, feedback)
    yield reset_switch(f"reset_{side}", gate, output, 4)
    yield from stages.cascoded_input(side, output, parameters.input_width_um)
    yield stages.sink(f"sink_{side}", output, foot, BRANCH_UNITS, 4)
    yield stages.strips(f"degeneration_{side}", foot, "vssa", 50, 2)
    # The CMFB senses the outputs through these.
    yield Resistor(f"sense_resistor_{side}", "res_xhigh_po", output, "common", "vssa", 150, 24)
    yield capacitor(f"sense_capacitor_{side}", "common", output, 300e-15)
    yield capacitor(f"miller_{side}", "sink_gate", output, 3e-12)
    # With the tail current, which the `lowpass` code sets, this gives the low-pass corner.
    yield capacitor(f"load_{side}", output, f"out_{side}", 40e-12)


class LfpOta(Amplifier):
    name = "lfp_ota"
    parameters = LfpParameters
    limits = LfpLimits
    testbench = LfpTestbench
    modes = {"lfp": Mode(highpass=0.5, lowpass=1000, bits=9, gain=4, rate=4000)}
    hints = SimulationHints(
        starting_voltages={
            **stages.both(gate=COMMON_MODE_V, out=COMMON_MODE_V, limited=COMMON_MODE_V),
            **{"common": COMMON_MODE_V, "sink_gate": 0.56, "top": 1.34},
        },
        summing_nodes=("gate_p", "gate_n"),
        loops=(
            Loop("differential", ("input_p", "cascode_p"), ("input_n", "cascode_n"), -1),
            Loop("common_mode", ("sink_p",), ("sink_n",), 1),
        ),
    )

    def circuit(self, parameters: LfpParameters) -> Circuit:
        devices: list[Device] = [
            tail_source("tail", "top", "supply", 2 * BRANCH_UNITS),
            tail_source("error_source", "error_tail", "supply", 2),
            *stages.common_mode_steering(),
            stages.sink("sink_diode", "sink_gate", "diode_foot", 1, 4),
            stages.strips("diode_degeneration", "diode_foot", "vssa", 50, 2 * BRANCH_UNITS),
        ]
        for side, other in stages.HALVES:
            devices += half_circuit(parameters, side, other)
        return stages.powered_amplifier(devices)

    def plan(self, circuit: Circuit) -> Plan:
        gain_capacitors = "input_capacitor_*", "feedback_capacitor_*"
        degeneration = "degeneration_*", "diode_degeneration"
        return Plan(
            groups=(
                gain_capacitors,
                ("pseudo_resistor_*", "limiter_*", "reset_*"),
                ("input_*", "cascode_*"),
                ("tail", "error_source", "power_switch", "disabled_*"),
                ("sink_*", *degeneration, "error_*", "miller_*"),
                ("sense_*", "load_*"),
            ),
            matched=(gain_capacitors, ("error_sense", "error_reference"), degeneration),
            left=("in_p", "in_n"),
            sensitive=("in_?", "gate_?"),
            short=("top", "upper_?", "foot_?"),
            stacked=("load_*", "miller_*", "sense_capacitor_*"),
            height_um=CHANNEL_HEIGHT_UM,
        )
