"""How long a frame's digital pads take."""

from typing import NamedTuple


class PadDelays(NamedTuple):
    """At the slow corner."""

    input_ns: float
    output_ns: float
    load_pf: float  # that the output drives
