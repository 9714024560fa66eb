"""The second-order modulator: from the quiet transconductor on the left to the latches."""

from neuro130.layout.analog.plan import Plan
from neuro130.layout.plans.channel import CHANNEL_HEIGHT_UM

_PASSAGE_UM = 6  # for the wires that pass the modulator

PLAN = Plan(
    groups=(
        ("input_?", "degeneration", "reference_resistor", "servo_*", "tail_?"),
        (
            "master*",
            "feedback_source",
            "steer_?",
            "load_*",
            "fold_*",
            "sink_*",
            "sense_?",
            "replica_*",
            "lead_?",
            "first_capacitor_?",
            "first_reset",
        ),
        (
            "second_tail_?",
            "second_input_?",
            "second_diode_?",
            "second_cross_?",
            "second_forward_?",
            "second_capacitor_?",
            "second_degeneration",
            "second_reset",
        ),
        (
            "compare_*",
            "force_?",
            "state_clear",
            "precharge_*",
            "rise_*",
            "fall_*",
            "*_rise_*",
            "*_fall_*",
        ),
    ),
    matched=(
        ("servo_wanted", "servo_found"),
        # Out of the mirror's array: its long straps on `steer` would make the edges unequal.
        ("feedback_source", "master"),
        ("sense_?", "replica_sense"),
        ("sink_?", "replica_sink"),
    ),
    left=("in_p", "in_n", "vdda", "vssa", "bias_*"),
    sensitive=("steer", "in_?", "sum_?", "one_?", "seen_?"),
    # Where `decision` crosses `source_gate` it modulates the feedback, by 0.05% a femtofarad.
    short=("race_?", "compare_drain_?", "bit_?", "load_?", "source_gate", "decision", "take_?"),
    stacked=("first_capacitor_?", "second_capacitor_?", "fold_gate_filter"),
    height_um=CHANNEL_HEIGHT_UM - _PASSAGE_UM,
)
