"""The leakage monitor: its pads on the left, and its supplies on the right."""

from neuro130.analog.access.leakage_monitor import MONITOR_PADS
from neuro130.layout.analog.plan import Plan

PLAN = Plan(
    groups=(("leakage_*", "divider_*"), ("tested_?mos",), ("tested_capacitor",)),
    left=MONITOR_PADS,
    sensitive=("*_node",),
    shaded=("*_node",),
    height_um=180,
)
