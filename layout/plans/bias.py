"""The bias generator's plan: the references on the left, the DACs towards their controls."""

from neuro130.analog.bias.reference import Reference
from neuro130.layout.analog.plan import Plan


def plan(reference: Reference) -> Plan:
    return Plan(
        groups=(
            ("master_*",),
            ("converter_*",),
            ("common_*", "catch_*", "replica*", "reset_*", "floor_*", "limit_*", "*_decoupling"),
            ("range*", "shift_*", "lowpass*", "dac_unit_*", "bias_narrow_*"),
            ("trim*", "dac_trim*"),
            ("highpass*", "dac_highpass*"),
        ),
        matched=(
            ("master_narrow", "master_wide"),
            ("master_*_cascode",),
            *reference.matched,
            ("range?_diode",),
            ("shift_*_sink",),
        ),
        left=("vdda", "vssa", "bias_*"),
        sensitive=("bias_highpass",),
        spare_tracks=1,
        height_um=200,
    )
