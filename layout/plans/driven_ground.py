"""The driven ground's plan, which a block that holds it takes into its own."""

from neuro130.layout.analog.plan import Plan

PLAN = Plan(
    groups=(
        ("ground_master_*", "ground_feed", "ground_sinks_*", "ground_switch", "ground_off_*"),
        ("ground_filter*",),
        ("ground_pair_*", "ground_error_*", "ground_lead", "ground_integrator"),
        ("ground_output_*", "ground_steer_*", "ground_push_*", "ground_turn_*", "ground_pull_*"),
    ),
    matched=(
        ("ground_master_narrow", "ground_master_wide"),
        ("ground_master_*_cascode",),
        ("ground_pair_*",),
        ("ground_steer_*",),
    ),
    left=("vdda", "vssa", "bias_*"),
    sensitive=("ground_target",),
    short=("ground_error", "ground_zero", "ground_sense"),
    stacked=("ground_filter", "ground_integrator", "ground_master_damping"),
    height_um=120,
)
