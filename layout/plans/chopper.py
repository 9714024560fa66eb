"""The `chopper` amplifier: the chopped path from left to right, then the servo."""

from neuro130.layout.analog.plan import Plan
from neuro130.layout.plans.channel import CHANNEL_HEIGHT_UM

_GAIN_CAPACITORS = ("input_capacitor_*", "feedback_capacitor_*")

PLAN = Plan(
    groups=(
        ("modulator_*", "clock_*", "trim*"),
        ("boost_capacitor_*", "feedback_chopper_*", "servo_chopper_*"),
        (*_GAIN_CAPACITORS, "servo_capacitor_*"),
        ("gate_*", "input_*"),
        ("sink_*", "degeneration_*", "tail", "power_switch", "disabled_*", "ripple_block_*"),
        ("local_*",),
        ("demodulator_*", "sum_*", "driver_*", "second_tail", "nulling_*"),
        ("load*", "sense_*", "miller_*"),
        ("servo_*", "level_*", "integrator_*"),
    ),
    matched=(_GAIN_CAPACITORS, ("sink_*",), ("degeneration_*",)),
    left=("in_p", "in_n"),
    sensitive=("in_?", "gate_?", "slow_?"),
    short=("chopped_?", "top", "first_?", "foot_?", "blocked_?", "sum_?", "trim?_?"),
    stacked=("ripple_block_*", "miller_*", "integrator_*", "level_capacitor_*"),
    spare_tracks=1,
    height_um=CHANNEL_HEIGHT_UM,
)
