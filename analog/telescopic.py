"""The `telescopic` amplifier: one stacked stage at low gain, which rides out an artifact."""

from neuro130.analog.parameters import AmplifierParameters
from neuro130.analog.parts import (
    bias_lines,
    capacitor,
    even,
    inverter,
    pseudo_resistor,
    reset_switch,
    supply_switch,
    tail_source,
)
from neuro130.analog.stages import (
    HALVES,
    PORTS,
    both,
    cascoded_input,
    common_mode_steering,
    gain_capacitors,
    limited_feedback,
    sink,
    strips,
)
from neuro130.analog.traits import Loop, Traits
from neuro130.pdk_sky130.circuit import Circuit, Device, Resistor

_BRANCH_UNITS = 16  # of current in each half, against one in the mirror's diode
_STRIP_UM = 50
_INPUT_UM_PER_F = 4000 / 45e-12
_INPUT_STRAY = 1.1  # the summing node's capacitance to ground, with the input capacitor's
_TRANSCONDUCTANCE_F = 780e-12  # gm / (2π · 8.6 kHz), at the current that the power limit allows
_MILLER_F = 3e-12
_OPEN_LOOP_GAIN = 400
_PUBLISHED_GAIN = 10


def _feedback(parameters: AmplifierParameters, side: str, output: str) -> tuple[Device, ...]:
    gate = f"gate_{side}"
    fingers = even(parameters.input_capacitance / parameters.gain / 4e-13)
    # The published ratio stands as it is; a higher gain makes up what more the loop loses.
    loss = (_OPEN_LOOP_GAIN + parameters.gain) / (_OPEN_LOOP_GAIN + _PUBLISHED_GAIN)
    return (
        *gain_capacitors(parameters, side, output, loss),
        *limited_feedback(side, pseudo_resistor(f"pseudo_resistor_{side}", gate, output, fingers)),
        reset_switch(f"reset_{side}", gate, output, even(parameters.input_capacitance / 1e-11)),
    )


def _load_farads(parameters: AmplifierParameters) -> float:
    """What each output must drive, beyond its other capacitors, for the low-pass corner."""
    feedback_share = 1 / (1 + parameters.gain * _INPUT_STRAY)
    feedback_f = parameters.input_capacitance / parameters.gain
    return _TRANSCONDUCTANCE_F * feedback_share - feedback_f - _MILLER_F


def _half(parameters: AmplifierParameters, side: str, other: str) -> tuple[Device, ...]:
    output, foot = f"out_{other}", f"foot_{side}"
    return (
        *_feedback(parameters, side, output),
        *cascoded_input(side, output, parameters.input_capacitance * _INPUT_UM_PER_F),
        sink(f"sink_{side}", output, foot, _BRANCH_UNITS, 4),
        strips(f"degeneration_{side}", foot, "vssa", _STRIP_UM, 2),
        # Across the outputs, where a farad counts twice, and each half holds one of two.
        capacitor(f"load_{side}", output, f"out_{side}", _load_farads(parameters) / 4),
        Resistor(f"sense_resistor_{side}", "res_xhigh_po", output, "common", "vssa", 50, 80),
        capacitor(f"sense_capacitor_{side}", "common", output, 300e-15),
        capacitor(f"miller_{side}", "sink_gate", output, _MILLER_F),
    )


def telescopic_amplifier(parameters: AmplifierParameters) -> Circuit:
    parts: list[Device] = [
        *inverter("disabled", "enable"),
        supply_switch("power_switch", "supply", "disabled", 4),
        tail_source("tail", "top", "supply", 2 * _BRANCH_UNITS),
        tail_source("error_source", "error_tail", "supply", 2),
        *common_mode_steering(),
        sink("sink_diode", "sink_gate", "diode_foot", 1, 4),
        strips("diode_degeneration", "diode_foot", "vssa", _STRIP_UM, 2 * _BRANCH_UNITS),
    ]
    for side, other in HALVES:
        parts += _half(parameters, side, other)
    return Circuit("amplifier", (*PORTS, *bias_lines(parts)), tuple(parts))


TRAITS = Traits(
    starting_voltages={
        **both(gate=0.68, out=0.68, limited=0.68),
        **{"common": 0.68, "sink_gate": 0.56, "top": 1.34},
    },
    summing_nodes=("gate_p", "gate_n"),
    loops=(
        Loop("differential", ("input_p", "cascode_p"), ("input_n", "cascode_n"), -1),
        # Both the Miller capacitors and the error amplifier act through this one cut.
        Loop("common_mode", ("sink_p",), ("sink_n",), 1),
    ),
)
