"""The `telescopic` amplifier: one stacked stage at low gain, which rides out an artifact."""

from typing import NamedTuple

from pydantic import Field

from neuro130.analog.amplifiers.hints import Loop, SimulationHints
from neuro130.analog.amplifiers.parameters import AmplifierParameters, Gain, InputCapacitance
from neuro130.analog.amplifiers.stages import (
    COMMON_MODE,
    FEEDBACK_NETWORK,
    GAIN_STAGE,
    HALVES,
    both,
    cascoded_input,
    common_mode_steering,
    gain_capacitors,
    limited_feedback,
    powered_amplifier,
    sink,
    strips,
)
from neuro130.analog.parts import capacitor, even, pseudo_resistor, reset_switch, tail_source
from neuro130.pdk_sky130.circuit import Circuit, Device, Resistor
from neuro130.pdk_sky130.circuit import stage as titled

INPUT_UM_PER_F = 4000 / 45e-12
_BRANCH_UNITS = 16  # of current in each half, against one in the mirror's diode
_STRIP_UM = 50
_SENSE_UM, _SENSE_STRIPS = 150, 24  # 20 MΩ, in few strips because each is slow to simulate
_INPUT_STRAY = 1.1  # the summing node's capacitance to ground, with the input capacitor's
_TRANSCONDUCTANCE_F = 780e-12  # gm / (2π · 8.6 kHz), at the current that the power limit allows
_MILLER_F = 3e-12
_OPEN_LOOP_GAIN = 400
_PUBLISHED_GAIN = 10


class TelescopicParameters(AmplifierParameters):
    topology: str = "telescopic"
    gain_db: Gain = Field(20.0, ge=14, le=26)
    input_capacitance: InputCapacitance = Field(45e-12, ge=20e-12, le=80e-12)


class Stage(NamedTuple):
    """A telescopic OTA in capacitive feedback, from `in_*` to `out_*`."""

    gain: float
    input_f: float
    input_um: float
    load_f: float  # on each output
    current: int = 1  # fingers of `tail_source` in a unit


def load_farads(gain: float, input_f: float, transconductance_f: float) -> float:
    """The load, beyond a stage's own capacitors, that gives the corner in gm / (2π · corner)."""
    return transconductance_f / (1 + gain * _INPUT_STRAY) - input_f / gain - _MILLER_F


def _feedback(stage: Stage, side: str, output: str) -> tuple[Device, ...]:
    gate, fingers = f"gate_{side}", even(stage.input_f / stage.gain / 4e-13)
    # The published ratio stands as it is; a higher gain makes up what more the loop loses.
    loss = (_OPEN_LOOP_GAIN + stage.gain) / (_OPEN_LOOP_GAIN + _PUBLISHED_GAIN)
    return (
        *gain_capacitors(stage.input_f, stage.gain * max(1, loss), side, output),
        *limited_feedback(side, pseudo_resistor(f"pseudo_resistor_{side}", gate, output, fingers)),
        reset_switch(f"reset_{side}", gate, output, even(stage.input_f / 1e-11)),
    )


def telescopic_stage(stage: Stage) -> list[Device]:
    strip_um = round(_STRIP_UM / stage.current, 1)
    sense = _SENSE_UM, even(_SENSE_STRIPS / stage.current)
    tail = tail_source("tail", "top", "supply", 2 * _BRANCH_UNITS * stage.current)
    steering: tuple[Device, ...] = (
        tail_source("error_source", "error_tail", "supply", 2 * stage.current),
        *common_mode_steering(),
        sink("sink_diode", "sink_gate", "diode_foot", 1, 4),
        strips("diode_degeneration", "diode_foot", "vssa", strip_um, 2 * _BRANCH_UNITS),
    )
    parts = [*titled(GAIN_STAGE, [tail]), *titled(COMMON_MODE, steering)]
    for side, other in HALVES:
        output, foot = f"out_{other}", f"foot_{side}"
        stack: tuple[Device, ...] = (
            *cascoded_input(side, output, stage.input_um),
            sink(f"sink_{side}", output, foot, _BRANCH_UNITS, 4),
            strips(f"degeneration_{side}", foot, "vssa", strip_um, 2),
        )
        sensing: tuple[Device, ...] = (
            Resistor(f"sense_resistor_{side}", "res_xhigh_po", output, "common", "vssa", *sense),
            capacitor(f"sense_capacitor_{side}", "common", output, 300e-15),
            capacitor(f"miller_{side}", "sink_gate", output, _MILLER_F),
        )
        parts += titled(FEEDBACK_NETWORK, _feedback(stage, side, output))
        parts += (*titled(GAIN_STAGE, stack), *titled(COMMON_MODE, sensing))
        if stage.load_f:
            # Across the outputs, where a farad counts twice, and each half holds one of two.
            load = capacitor(f"load_{side}", output, f"out_{side}", stage.load_f / 4)
            parts += titled(GAIN_STAGE, [load])
    return parts


def telescopic_amplifier(parameters: AmplifierParameters) -> Circuit:
    gain, input_f = parameters.gain, parameters.input_capacitance
    load_f = load_farads(gain, input_f, _TRANSCONDUCTANCE_F)
    stage = Stage(gain, input_f, input_f * INPUT_UM_PER_F, load_f)
    return powered_amplifier(telescopic_stage(stage))


HINTS = SimulationHints(
    starting_voltages={
        **both(gate=0.68, out=0.68, limited=0.68),
        **{"common": 0.68, "sink_gate": 0.56, "top": 1.34},
    },
    summing_nodes=("gate_p", "gate_n"),
    loops=(
        Loop("differential", ("input_p", "cascode_p"), ("input_n", "cascode_n"), -1),
        # Both the Miller capacitors and the CMFB amplifier act through this one cut.
        Loop("common_mode", ("sink_p",), ("sink_n",), 1),
    ),
)
