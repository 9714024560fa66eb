"""The `telescopic` amplifier: capacitors by the electrodes, then the stack from top to bottom."""

from neuro130.layout.analog.plan import Plan
from neuro130.layout.plans.channel import CHANNEL_HEIGHT_UM

_GAIN_CAPACITORS = ("input_capacitor_*", "feedback_capacitor_*")
_DEGENERATION = ("degeneration_*", "diode_degeneration")

PLAN = Plan(
    groups=(
        _GAIN_CAPACITORS,
        ("pseudo_resistor_*", "limiter_*", "reset_*"),
        ("input_*", "cascode_*"),
        ("tail", "error_source", "power_switch", "disabled_*", "local_*"),
        ("sink_*", *_DEGENERATION, "error_*", "miller_*"),
        ("sense_*", "load_*"),
    ),
    matched=(_GAIN_CAPACITORS, ("error_sense", "error_reference"), _DEGENERATION),
    left=("in_p", "in_n"),
    sensitive=("in_?", "gate_?"),
    shaded=("limited_?",),
    short=("top", "upper_?", "foot_?"),
    stacked=("load_*", "miller_*", "sense_capacitor_*"),
    height_um=CHANNEL_HEIGHT_UM,
)
