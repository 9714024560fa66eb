"""The place in the bias generator that a converter fills with its voltage reference."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from neuro130.analog.parts import bias_lines
from neuro130.pdk_sky130.circuit import Circuit, Device, bus

REFERENCE_TRIM_BITS = 6
REFERENCE_TRIM_RESET = 32
REFERENCE_TRIM = bus("reference_trim", REFERENCE_TRIM_BITS)


@dataclass(frozen=True)
class Reference(ABC):
    """Begin its devices' and inner nets' names with `converter_`, and its outputs' with `bias_`."""

    trims: ClassVar[tuple[str, ...]] = REFERENCE_TRIM
    """The register bits that it takes."""
    matched: ClassVar[tuple[tuple[str, ...], ...]] = ()
    """As in a `Plan`."""

    @abstractmethod
    def devices(self) -> tuple[Device, ...]: ...

    @abstractmethod
    def starting_voltages(self, supply_v: float) -> dict[str, float]:
        """Rough voltages of its inner nets, for a testbench of the whole bias generator."""

    def alone(self) -> Circuit:
        """A bias generator that holds nothing else."""
        devices = self.devices()
        return Circuit("bias", ("vdda", "vssa", *bias_lines(devices), *self.trims), devices)
