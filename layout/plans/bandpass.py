"""The `bandpass` amplifier: electrodes on the left, then capacitors, input pairs and the rest."""

from neuro130.layout.analog.plan import Plan
from neuro130.layout.plans.channel import CHANNEL_HEIGHT_UM

PLAN = Plan(
    groups=(
        ("input_capacitor_*", "feedback_capacitor_*"),
        ("pseudo_resistor_*", "limiter_*", "reset_*", "floor_*"),
        ("input_*",),
        ("cascode_*", "bypass*", "*_gate_*", "narrow_*"),
        ("tail*", "power_switch", "disabled_*", "local_*"),
        ("driver_*", "load_*", "compensation_*", "sense_*", "error_*"),
    ),
    matched=(
        ("input_capacitor_*", "feedback_capacitor_*"),
        ("cascode_*",),
        ("error_sense", "error_reference"),
    ),
    left=("in_p", "in_n"),
    sensitive=("in_?", "gate_?", "common"),
    shaded=("limited_?",),
    short=("top", "bottom", "upper_?", "lower_?", "first_?"),
    stacked=("compensation_*", "damping_*", "input_capacitor_*", "feedback_capacitor_*"),
    height_um=CHANNEL_HEIGHT_UM,
)
