"""What a testbench must know of an amplifier, beyond its circuit."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple


class Loop(NamedTuple):
    """A feedback loop, which is cut in front of the gates of the named transistors."""

    name: str
    gates: tuple[str, ...]
    twin_gates: tuple[str, ...] = ()  # the other half's, when the cut is in both
    twin_sign: int = 1  # -1 for a differential loop


class Clock(NamedTuple):
    """A port that the sequencer drives. It is low at the operating point, and until `delay_s`."""

    port: str
    period_s: float
    high_s: float
    delay_s: float = 0.0


@dataclass(frozen=True)
class SimulationHints:
    starting_voltages: Mapping[str, float]
    """Rough, above vssa. Name the high-impedance nodes only: more hints converge worse."""
    summing_nodes: tuple[str, str]
    """Where leakage would hurt."""
    loops: tuple[Loop, ...]
    starting_drops: Mapping[str, float] = field(default_factory=dict)
    """As `starting_voltages`, but below vdda."""
    clocks: tuple[Clock, ...] = ()
    gives_changes: bool = False
    """Each pulse of the clock zeroes the output, so the host must accumulate."""
