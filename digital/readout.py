"""How the codes leave the channels. Either way the controller takes one bit in each shift clock."""

from dataclasses import dataclass

from neuro130.digital.ports import Port
from neuro130.digital.sources import RTL, Source

CLOCK_GATE = Source.read(RTL / "control" / "channel_clock_gate.v")
_BUSES = tuple(Port(name, "output") for name in ("capture_clk", "shift_clk", "shift_load"))


@dataclass(frozen=True)
class Readout:
    link: Source
    """In each channel. It takes the parameter MAX_BITS. Its ports are `column_reset_n`, `count`,
    `column_NAME` for each of `buses`, `data_in` and `data_out`."""
    buses: tuple[Port, ...]
    """Those of the controller's `capture_clk`, `shift_clk`, `shift_load` and `shift_top` that it
    takes."""
    has_token: bool = False
    """Whether `token_in` and `token_out` make a chain that runs against the data."""
    parts: tuple[Source, ...] = ()
    """The modules that the link holds."""


# All the words shift for as long as any is sent. A word may have any length.
SHIFT_READOUT = Readout(
    Source.read(RTL / "readout" / "channel_readout.v"), (*_BUSES, Port("shift_top", "output", 4))
)
# A word shifts only while it is sent. It always has `max_bits` bits.
TOKEN_READOUT = Readout(
    Source.read(RTL / "readout" / "token_readout.v"), _BUSES, has_token=True, parts=(CLOCK_GATE,)
)
