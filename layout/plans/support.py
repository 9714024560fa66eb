"""The support block: the test circuits lie at its two ends, by their many pins."""

from dataclasses import replace

from neuro130.analog.access.pad_buffer import PAD_SOURCE
from neuro130.analog.access.support import CORE_PINS
from neuro130.layout.plans.driven_ground import PLAN as GROUND

_HEIGHT_UM = 80  # about that of a column's driver, beside which it lies

PLAN = replace(
    GROUND,
    groups=(
        ("pad_*",),
        ("buffer_*",),
        *GROUND.groups,
        ("ladder_*", "tone_*", "drive_*", "raised_*", "resting_*", "from_ladder_*"),
    ),
    matched=(
        *GROUND.matched,
        ("buffer_upper_input_?", "buffer_upper_feedback_?"),
        ("buffer_lower_input_?", "buffer_lower_feedback_?"),
        ("ladder_rung*",),
    ),
    left=(*GROUND.left, *PAD_SOURCE, *CORE_PINS),
    spare_tracks=1,
    height_um=_HEIGHT_UM,
)
