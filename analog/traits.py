"""What a bench must know of a topology, beyond its circuit."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple


class Loop(NamedTuple):
    """A feedback loop, which is cut in front of the gates of the named transistors."""

    name: str
    gates: tuple[str, ...]
    twin_gates: tuple[str, ...] = ()  # the other half's, when the cut is in both
    twin_sign: int = 1  # -1 for a differential loop


@dataclass(frozen=True)
class Traits:
    starting_voltages: Mapping[str, float]  # rough, above vssa
    starting_drops: Mapping[str, float]  # rough, below vdda
    summing_nodes: tuple[str, str]  # where leakage would hurt
    loops: tuple[Loop, ...]
