"""What the benches and proofs must know of a converter. Each has a package, which holds `BENCHES`.

A module of that package which is named after a suite or a Verilog module adds cases to its bench.
"""

import importlib
from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from neuro130.digital.converter_logic import ConverterLogic
from neuro130.digital.modes import Mode
from neuro130.digital.timing import Timing
from neuro130.pdk_sky130.errors import InputError

if TYPE_CHECKING:
    from neuro130.verification.benches.stand_ins import StandIns


class ConverterBenches(ABC):
    modes: ClassVar[Mapping[str, Mode]]
    """For a bench that is given none."""
    high_at_rest: ClassVar[tuple[str, ...]]
    """The modulator's controls that are high after a reset."""
    chained: ClassVar[tuple[Timing, ...]]
    """Three of one rate, whose frames differ as much as they can. The second is the usual one."""
    claims: ClassVar[Mapping[str, str]]
    """What each of its own proofs shows, by the name of its file."""
    formal: ClassVar[Path]
    """The folder of those files, and of `sequencer_facts.vh` for the proof of `whole_frames`."""

    @abstractmethod
    def modulators(self, pins: Any, clock_hz: float) -> "StandIns":
        """In a simulation, the model of every channel's modulator."""

    @abstractmethod
    def timing(self, bits: int, clocks: float, gain: int = 1) -> Timing:
        """The nearest that the converter has to these, and the shortest of at least `clocks`."""

    @abstractmethod
    def extreme_timings(self, max_bits: int) -> list[Timing]:
        """Four, in which each bit of TIMING that can change is both 0 and 1."""


def package_of(converter: ConverterLogic) -> str:
    name = converter.benches
    return name if "." in name else f"{__package__}.{name}"


def benches_of(converter: ConverterLogic) -> ConverterBenches:
    try:
        found = importlib.import_module(package_of(converter)).BENCHES
    except (ImportError, AttributeError) as error:
        raise InputError(f"{converter.decimator.module} has no benches: {error}") from None
    assert isinstance(found, ConverterBenches)
    return found
