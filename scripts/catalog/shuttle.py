"""The interface of a shuttle. docs/adding-a-topology.md shows how to write one."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import Mode
from neuro130.layout.chip.floorplan import Core
from neuro130.layout.frames.parameters import DEFAULT_SHUTTLE, ShuttleParameters
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.pdk_sky130.entry_points import SHUTTLES
from neuro130.pdk_sky130.pad_delays import PadDelays
from neuro130.pdk_sky130.parameters import Parameters
from neuro130.scripts.catalog.part import Part
from neuro130.scripts.engine.step import Call, Step, call
from neuro130.scripts.output.bundle import MANIFEST, SUMS, write_bundle
from neuro130.verification.amplifiers.bench import FrontEnd
from neuro130.verification.amplifiers.quick import Tuned
from neuro130.verification.mains.limits import HarnessLimits
from neuro130.verification.mains.reference import Montage
from neuro130.verification.results import Results, Status
from neuro130.verification.supplies.currents import Current
from neuro130.verification.timing_pads import pad_notices

PinoutFault = tuple[tuple[str | int, ...], str]  # a key below `tapeout`, and the cause


@dataclass(frozen=True)
class Electrodes:
    """The spec's, and what the chip must achieve behind them."""

    montage: Montage
    label: str
    crosstalk_db: float
    limits: HarnessLimits


@dataclass(frozen=True)
class BuiltChip:
    """What a shuttle's steps may take.

    From `core` to `modulator_current`, these are values of earlier steps.
    """

    digital: DigitalParameters
    modes: Mapping[str, Mode]
    time_scale: float  # of every tool's time limit
    core: Core
    gates: Mapping[str, Path]  # each macro's Verilog netlist
    front_end: FrontEnd  # extracted
    tuned: Tuned
    measured: Results  # with the power of the modulator, and of the logic in the first mode
    support: Circuit  # extracted; it holds the driven ground
    modulator_current: Current | None  # in the first mode; None if its converter cannot say
    electrodes: Electrodes


class Submission(NamedTuple):
    project: Path  # the folder to be submitted, from the value of the step that writes it
    checks: Sequence[Step[Any]]


class Shuttle(Part):
    group = SHUTTLES
    kind = "shuttle"
    key = "shuttle"
    default = DEFAULT_SHUTTLE

    parameters: ClassVar[type[ShuttleParameters]]
    """Its pinout. Each `pinout` below is an instance of this."""
    limits = Parameters
    pad_delays: ClassVar[PadDelays]
    optional_checks: ClassVar[tuple[str, ...]] = ()
    """Those that may be "not run", since the shuttle runs them too. None may fail."""
    programs: ClassVar[Mapping[str, str]] = {}
    """For `doctor`: what its checks need beyond our tools, and what is lost without each."""

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        if self.limits.model_fields:
            yield "it has `limits`, for which a spec has no section: put them in its `parameters`"

    def pinout_faults(self, pinout: Any, digital: DigitalParameters) -> Sequence[PinoutFault]:
        """Every command refuses a spec that has one."""
        return ()

    @abstractmethod
    def obstacles(
        self, pinout: Any, digital: DigitalParameters, columns: Sequence[int]
    ) -> Sequence[str]:
        """Why the frame cannot take this chip. `tapeout` refuses it, and other commands say so."""

    def notices(self, digital: DigitalParameters) -> Sequence[str]:
        """What its pads cannot carry."""
        return pad_notices(digital, self.pad_delays)

    def pinout_svg(self, pinout: Any, digital: DigitalParameters) -> str | None:
        """For the report, of a chip with no obstacle."""
        return None

    def pin_table(self, pinout: Any, digital: DigitalParameters) -> str | None:
        """For the report: pads and supplies with their levels, as CSV."""
        return None

    def pinout_notices(self, pinout: Any, digital: DigitalParameters) -> Sequence[str]:
        """The pins that it leaves out, of a chip with no obstacle."""
        return ()

    def room_um(self, pinout: Any, digital: DigitalParameters) -> tuple[float, float] | None:
        """The width and height of the largest core that the frame holds, with no obstacle."""
        return None

    @abstractmethod
    def submission(self, pinout: Any, chip: BuiltChip) -> Submission:
        """The steps that draw the project and check it. Every command asks, obstacles or not."""

    @abstractmethod
    def project_files(self, chip: str, macros: Iterable[str]) -> Sequence[str]:
        """The paths in the project, from the names of the core and of its macros."""

    def bundle_files(self, chip: str, macros: Iterable[str]) -> Sequence[str]:
        return [*self.project_files(chip, macros), MANIFEST, SUMS]

    def bundle(
        self,
        project: Path,
        spec: Mapping[str, Any],
        results: Results,
        target: Path,
        earlier: Mapping[str, Status],
    ) -> Call[Results]:
        """The project with a manifest and checksums, written only if `results` allow."""
        return call(write_bundle, project, spec, results, target, earlier, self.optional_checks)
