"""What the digital macros must drive, estimated from counts alone.

They are then not rebuilt when an analog block changes. Timing is checked with the true wires.
"""

from collections.abc import Sequence

from neuro130.digital.design import CHAINS, COLUMN, CORE_OUTPUTS, TOKEN, TRUNK
from neuro130.layout.macro.plan import MacroPlan

_PER_CHANNEL_F = 35e-15  # a pitch of track, a pin's wire and its gate
_PER_COLUMN_F = 200e-15  # a column's width of trunk, a pin's wire and its gate
_CORE_PORT_F = 1e-12
_SHORT_COLUMN = 16
_TO_EVERY_AMPLIFIER = ("amplifier_clock", "direct_drive")
# These cross the trunk to the first column's corner.
_TO_SUPPORT = (
    *("tone_*", "test_tone", "pad_source"),
    *("drive_from_pads", "master_override", "driven_ground"),
)


def macro_plans(columns: Sequence[int]) -> dict[str, MacroPlan]:
    column_f, trunk_f = _PER_CHANNEL_F * max(columns), _PER_COLUMN_F * len(columns)
    climbing = tuple((f"{chain}_to_top", column_f) for chain in CHAINS)

    def chain_outputs(farads: float) -> tuple[tuple[str, float], ...]:
        return tuple((f"{chain}_out", farads) for chain in (*CHAINS, TOKEN))

    ports = tuple((port, _CORE_PORT_F) for port in CORE_OUTPUTS)
    # The first driver reaches the controller, which stands under the middle column.
    return_f = max(trunk_f / 2, _PER_COLUMN_F)
    everywhere = tuple((port, trunk_f + column_f * len(columns)) for port in _TO_EVERY_AMPLIFIER)
    across = tuple((port, trunk_f) for port in (f"{TRUNK}*", *_TO_SUPPORT))
    # A long column takes the widest buffers, which pack well only with a row each.
    driver_um = 80 if max(columns) <= _SHORT_COLUMN else 100
    return {
        "controller": MacroPlan(200, (*across, *chain_outputs(return_f), *ports, *everywhere)),
        # The top channel's token comes down the whole column.
        "channel_logic": MacroPlan(104, ((f"{TOKEN}_out", column_f),)),
        "column_driver": MacroPlan(
            driver_um, ((f"{COLUMN}*", column_f), *climbing, *chain_outputs(return_f))
        ),
    }
