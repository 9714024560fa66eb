"""The `autozero` amplifier: two telescopic stages in a row, with the clock at the far end."""

from dataclasses import replace

from neuro130.layout.analog.plan import Patterns
from neuro130.layout.plans.telescopic import PLAN as STAGE


def _second(patterns: Patterns) -> Patterns:
    return tuple(f"second_{pattern}" for pattern in patterns)


# A name belongs to the first set that it matches, so no pattern of a stage begins with a star.
PLAN = replace(
    STAGE,
    groups=(*STAGE.groups, *map(_second, STAGE.groups), ("zero_switch_*", "output_switch_*")),
    matched=(*STAGE.matched, *map(_second, STAGE.matched)),
    sensitive=(*STAGE.sensitive, "second_gate_?"),
    shaded=(*STAGE.shaded, *_second(STAGE.shaded), "second_gate_?"),
    short=(*STAGE.short, *_second(STAGE.short)),
    stacked=(*STAGE.stacked, *_second(STAGE.stacked)),
)
