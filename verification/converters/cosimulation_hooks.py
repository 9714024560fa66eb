"""What the co-simulation must know of a modulator, to run it between the amplifier and the RTL."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from neuro130.digital.conversion import Timing
from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import Mode


@dataclass(frozen=True)
class CosimulationHooks(ABC):
    """The logic drives the modulator's `controls`, and takes back its port `decision`."""

    controls: ClassVar[tuple[str, ...]]
    """The ports that switch during a conversion. `enable` stays high."""
    strobe: ClassVar[str]
    """The control whose rise starts a comparison."""
    decision_clocks: ClassVar[float]
    """From that rise until the decision is read, in core clocks."""
    conversion_reset: ClassVar[str]
    """The control that changes once as a conversion starts, and once as it ends."""
    # Fine steps come first: a large one leaves charge behind.
    levels: ClassVar[tuple[tuple[int, float], ...]] = ((4, 0.3), (4, -0.55), (1, 0.55), (1, -0.3))
    """Each step of the electrodes: a gain, and a share of its full scale."""
    conversions: ClassVar[int] = 1
    """That are read at each level. Stopping the chip takes 530 clocks, in which they must end."""
    most_error_lsb: ClassVar[float] = 1.0
    options: ClassVar[str] = ""
    """ngspice's cards for the transient, if the modulator needs any."""
    commands: ClassVar[tuple[str, ...]] = ()
    """ngspice's commands, ahead of the deck."""

    @abstractmethod
    def starting_voltages(self, supply_v: float) -> dict[str, float]:
        """Rough voltages of the modulator's nets, while it is enabled and idle."""

    @abstractmethod
    def timing(
        self, bits: int, gain: int, modes: Mapping[str, Mode], digital: DigitalParameters
    ) -> Timing:
        """A short conversion that is as hard on the modulator as any of `modes`."""
