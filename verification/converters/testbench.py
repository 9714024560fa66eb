"""How a converter is measured. Each architecture has a subclass."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import Mode
from neuro130.verification.amplifiers.bench import FrontEnd
from neuro130.verification.amplifiers.performance import Performance
from neuro130.verification.converters.circuits import ConverterCircuits
from neuro130.verification.converters.model import BehaviouralModel
from neuro130.verification.converters.noise import Floats
from neuro130.verification.jobs import RunJobs
from neuro130.verification.results import Figure, Results

Curve = tuple[Floats, Floats]


@dataclass
class ConverterData:
    """Curves for the report, each as x and y. What could not be measured is absent."""

    model: BehaviouralModel | None = None
    inl: dict[str, Curve] = field(default_factory=dict)
    """Code, and LSB, on the model: "7 bits" and each mode."""
    dnl: dict[str, Curve] = field(default_factory=dict)
    sweep: Curve | None = None
    """Ideal code, and the error in LSB of the transistors' count and residue."""
    offset_loop: dict[str, Curve] = field(default_factory=dict)
    """Step, and the LSB that are left: "transistors" and "model"."""
    spectra: dict[str, Curve] = field(default_factory=dict)
    """Hertz, and dB against a full-scale sine, with the THD test's input: by mode."""


@dataclass(frozen=True)
class ConverterTestbench(ABC):
    """`parameters` and `limits` are of the part's own classes. Each method runs as a step."""

    @abstractmethod
    def measure_model(self, circuits: ConverterCircuits, folder: Path) -> BehaviouralModel:
        """Trim the reference and measure the model, at the typical corner. `replay` plays it."""

    @abstractmethod
    def quick_check(
        self,
        circuits: ConverterCircuits,
        modes: Mapping[str, Mode],
        digital: DigitalParameters,
        limits: Any,
        folder: Path,
    ) -> tuple[BehaviouralModel, Results]:
        """For `build`: the model, and the checks that hold it to the transistors."""

    @abstractmethod
    def sign_off(
        self,
        circuits: ConverterCircuits,
        parameters: Any,
        amplifier: Mapping[str, Performance],
        modes: Mapping[str, Mode],
        digital: DigitalParameters,
        limits: Any,
        run: RunJobs,
        full: bool,
        front_end: FrontEnd | None = None,
    ) -> tuple[ConverterData, Results]:
        """Judge every limit, behind the amplifier's typical performance in each mode.

        The core's power takes the figure `converter.<mode>.power`, and fails without it.
        `front_end` is that amplifier, for a converter that simulates the two together.
        """

    def judge_channel(
        self, figures: Mapping[str, Figure], modulator_mm2: float, mode: str, limits: Any
    ) -> Results:
        """Limits that take other steps' figures, such as a whole channel's power in `mode`."""
        return Results()

    def supply_current(
        self,
        circuits: ConverterCircuits,
        reference_trim: int,
        mode: Mode,
        digital: DigitalParameters,
        inputs_v: Sequence[float],
        folder: Path,
    ) -> Curve | None:
        """Seconds and amperes from `vdda`, over an equal stretch of converting each input.

        Without it, `tapeout` bounds the supply noise from the mean current, which errs high.
        """
        return None
