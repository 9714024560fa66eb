"""The `chopper` amplifier: the chopped path from left to right, then the servo."""

from neuro130.layout.analog.plan import Plan
from neuro130.layout.plans.channel import CHANNEL_HEIGHT_UM

_GAIN_CAPACITORS = ("input_capacitor_*", "feedback_capacitor_*")
_MATCHED = (_GAIN_CAPACITORS, ("sink_*",), ("degeneration_*",))
_SHORT = ("chopped_?", "top", "first_?", "foot_?", "blocked_?", "sum_?", "trim?_?")


def _added(*patterns: str) -> tuple[str, ...]:
    return tuple(f"added_{pattern}" for pattern in patterns)


PLAN = Plan(
    groups=(
        _added("ripple_block_*", "sink_*", "degeneration_*", "tail", "tail_switch"),
        _added("gate_*", "input_?"),
        _added(*_GAIN_CAPACITORS, "servo_capacitor_*"),
        _added("boost_capacitor_*", "trim*", "chopped_*", "fed_*", "cancel_*"),
        ("modulator_*", "clock_*", "trim*"),
        ("boost_capacitor_*", "feedback_chopper_*", "servo_chopper_*"),
        (*_GAIN_CAPACITORS, "servo_capacitor_*"),
        ("gate_*", "input_*"),
        ("sink_*", "degeneration_*", "tail", "power_switch", "disabled_*", "ripple_block_*"),
        ("local_*", "low_noise_*"),
        ("demodulator_*", "sum_*", "driver_*", "second_tail", "nulling_*", *_added("blocked_*")),
        ("load*", "sense_*", "miller_*"),
        _added("sum_*", "out_*", "second_tail*", "nulling_*", "load*", "miller_*"),
        ("servo_*", "level_*", "integrator_*", *_added("servo_tail*")),
    ),
    matched=(*_MATCHED, *(_added(*each) for each in _MATCHED)),
    left=("in_p", "in_n"),
    sensitive=("in_?", "gate_?", "added_gate_?", "slow_?"),
    short=(*_SHORT, *_added(*_SHORT)),
    # Only at the ends: in the middle, too many wires pass for the metals under a capacitor.
    stacked=("added_ripple_block_*", "integrator_*", "level_capacitor_*"),
    shaded=("gate_?", "added_gate_?"),
    spare_tracks=2,
    height_um=CHANNEL_HEIGHT_UM,
)
