"""What each channel makes for itself of the shared bias lines."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from neuro130.analog.parts import inverter, level_shifter, pass_gate
from neuro130.pdk_sky130.circuit import Device, Fet, stage

CHANNEL_RESET = "channel_reset"
_SHIFTER_UM, _SHIFTER_FINGERS = 8, 4  # their mismatch adds 1% to that of the upper corner


def _tail_gate() -> tuple[Fet, ...]:
    """Holds `local_tail` as far below `supply` as `bias_tail_lower` is below `bias_tail_upper`.

    The two share a current, and so a gate-source voltage. Neither line carries any, so a drop
    along the supply moves no corner, however many channels there are.
    """
    size = _SHIFTER_UM, _SHIFTER_FINGERS
    return (
        level_shifter("local_tail_source", "local_tail", "bias_tail_upper", "supply", *size),
        level_shifter("local_tail_follower", "vssa", "bias_tail_lower", "local_tail", *size),
    )


def _reset_gate() -> Iterator[Fet]:
    """`local_reset` follows the chip's reset, but is held on while the channel's own bit is set."""
    own, shared = CHANNEL_RESET, "local_reset_shared"
    yield from inverter(shared, own)
    yield from pass_gate("local_reset_chip", "local_reset", "bias_reset", shared, own)
    # An NMOS here would leak from the line to ground in every channel.
    _, pmos = pass_gate("local_reset_own", "local_reset", "bias_channel_reset", own, shared)
    yield pmos


def with_local_bias(parts: Iterable[Device]) -> tuple[Device, ...]:
    """The parts, with each gate on `bias_tail` or `bias_reset` moved to the channel's own copy."""
    parts = tuple(parts)
    for line, local, title, makers in (
        ("bias_tail", "local_tail", "Local tail bias", _tail_gate()),
        ("bias_reset", "local_reset", "Reset select", _reset_gate()),
    ):
        moved = tuple(
            replace(p, g=local) if isinstance(p, Fet) and p.g == line else p for p in parts
        )
        if moved != parts:
            parts = (*moved, *stage(title, makers))
    return parts
