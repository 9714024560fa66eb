"""The `folded_cascode` amplifier: capacitors by the electrodes, the gain stage, then the filter."""

from neuro130.layout.analog.plan import Plan
from neuro130.layout.plans.channel import CHANNEL_HEIGHT_UM

_GAIN_CAPACITORS = ("input_capacitor_*", "feedback_capacitor_*")

PLAN = Plan(
    groups=(
        _GAIN_CAPACITORS,
        ("pseudo_resistor_*", "limiter_*", "reset_*", "floor_*"),
        ("input_*", "cascode_*"),
        ("tail*", "*_source*", "power_switch", "narrow_switch", "disabled_*", "local_*"),
        ("sink_*", "*degeneration*", "wide_switch_*"),
        ("folded_*", "load_*", "miller_*", "sense_*", "error_*"),
        ("highpass_*", "filter_*", "lowpass_*"),
    ),
    matched=(_GAIN_CAPACITORS, ("error_sense", "error_reference"), ("*degeneration*",)),
    left=("in_p", "in_n"),
    sensitive=("in_?", "gate_?"),
    shaded=("limited_?",),
    short=("top", "upper_?", "fold_?", "foot_?", "passed_?"),
    stacked=("miller_*", "sense_capacitor_*", "sense_divider"),
    height_um=CHANNEL_HEIGHT_UM,
)
