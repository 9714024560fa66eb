"""What a user may set in every converter. Each architecture has a subclass of its own."""

from abc import abstractmethod
from typing import ClassVar

from pydantic import Field

from neuro130.pdk_sky130.parameters import Parameters

DEFAULT_ARCHITECTURE = "first_order"
MOST_BITS = 16


class ConverterParameters(Parameters):
    architecture: str = ""
    """The converter's architecture. Each brings its own parameters and limits."""
    max_bits: int = Field(12, ge=7, le=MOST_BITS, strict=True)
    """The converter's highest resolution, in bits. A default mode that needs more is cut down to
    it."""

    TICK_KEY: ClassVar[str | None] = None
    """The key that lengthens `longest_tick_s`, for messages."""

    @property
    def shortest_tick_s(self) -> float:
        """The shortest that it takes: 0 if only the logic bounds the clock."""
        return 0.0

    @property
    @abstractmethod
    def longest_tick_s(self) -> float:
        """The longest reference pulse that the modulator takes."""
