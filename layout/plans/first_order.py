"""The first-order modulator: the quiet transconductor on the left, clocked logic on the right."""

from neuro130.layout.analog.plan import Plan
from neuro130.layout.plans.channel import CHANNEL_HEIGHT_UM

_PASSAGE_UM = 6  # for the wires that pass the modulator

PLAN = Plan(
    groups=(
        ("input_*", "degeneration", "reference_resistor", "servo_*", "master*"),
        (
            "load_*",
            "fold_*",
            "sink_*",
            "sense_*",
            "integrator_*",
            "replica_*",
            "rest_source",
            "rest_diode",
            "pump_source",
        ),
        ("rise_*", "fall_*", "*_rise_*", "*_fall_*", "compare_*", "*_switch*", "pump_sink"),
    ),
    matched=(
        ("servo_wanted", "servo_found"),
        ("compare_?",),
        ("sense_?", "replica_sense"),
        ("sink_?", "replica_sink"),
        # Out of their mirrors' arrays, whose long straps would load the pump.
        ("pump_source", "pump_sink"),
    ),
    left=("in_p", "in_n", "vdda", "vssa", "bias_*"),
    sensitive=("in_?", "sum_?", "store_?", "pump_high", "pump_low"),
    short=("steer_?", "race_?", "compare_drain_?", "resting_?", "pushing_?"),
    stacked=("integrator_?", "offset_?"),
    height_um=CHANNEL_HEIGHT_UM - _PASSAGE_UM,
)
