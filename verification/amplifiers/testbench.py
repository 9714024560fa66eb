"""How an amplifier is measured. A topology that needs something else overrides that method."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from neuro130.digital.modes import Mode
from neuro130.digital.tuning import Tuning
from neuro130.pdk_sky130.process.models import Corner
from neuro130.verification.amplifiers import surroundings, transients, tuner
from neuro130.verification.amplifiers.behaviour_curves import Behaviour, behaviour_of
from neuro130.verification.amplifiers.bench import NOMINAL, Codes, FrontEnd
from neuro130.verification.amplifiers.campaign import Campaign
from neuro130.verification.amplifiers.input_paths import LinearAmplifier, measure_two_port
from neuro130.verification.amplifiers.limits import AmplifierLimits
from neuro130.verification.amplifiers.noise import NOISE_BAND_HZ
from neuro130.verification.amplifiers.performance import Performance, measure_performance
from neuro130.verification.amplifiers.slow_signals import hold_slow_signals
from neuro130.verification.amplifiers.stability import measure_phase_margins
from neuro130.verification.amplifiers.supply_drop import measure_corner_shift
from neuro130.verification.amplifiers.surroundings import BehindElectrode
from neuro130.verification.amplifiers.tone_paths import Driven, measure_tone_paths
from neuro130.verification.amplifiers.transients import Settling
from neuro130.verification.amplifiers.variation import Sample, measure_sample
from neuro130.verification.jobs import Job
from neuro130.verification.results_table import ResultsTable

Band = tuple[float, float]


@dataclass(frozen=True)
class Testbench:
    """As it stands, it serves an amplifier that has no clock.

    Each method that takes a `folder` is one job, and runs in another process.
    """

    limits: type[AmplifierLimits]
    """The part's limit class."""
    left_out: ClassVar[tuple[str, ...]] = ()
    """Common jobs, by name, that would give a false figure. A limit that needs one then fails."""
    __test__: ClassVar[bool] = False  # for pytest, which goes by the name

    def own_jobs(self, campaign: Campaign) -> Iterable[Job]:
        """More jobs for the sign-off. They run once each mode's performance is known."""
        return ()

    def judge(self, campaign: Campaign, table: ResultsTable) -> None:
        """Adds the topology's own figures and checks. A value that is missing must fail."""

    def judge_build(
        self, table: ResultsTable, mode: str, found: Performance, limits: AmplifierLimits
    ) -> None:
        """Adds the topology's own figures and checks to those of `build`."""

    def hold_slow_signals(
        self, table: ResultsTable, mode: str, found: Performance | None, limits: AmplifierLimits
    ) -> None:
        """Two rows of `compare`, which the common limits do not bound."""
        hold_slow_signals(table, mode, found)

    def tune(self, front_end: FrontEnd, modes: Mapping[str, Mode], folder: Path) -> Tuning:
        """The register codes of each mode, and the amplifier's clock if it has one."""
        return tuner.tune(front_end, modes, folder)

    def performance(
        self,
        front_end: FrontEnd,
        codes: Codes,
        corner: Corner = NOMINAL,
        band_hz: Band = NOISE_BAND_HZ,
        *,
        folder: Path,
    ) -> Performance:
        """Response, input admittance, noise and power."""
        return measure_performance(front_end, codes, corner, band_hz, folder=folder)

    def sample(
        self,
        front_end: FrontEnd,
        settings: Mapping[str, Codes],
        corner: Corner,
        band_hz: Band,
        folder: Path,
    ) -> Sample:
        """One PVT corner or Monte Carlo run."""
        return measure_sample(front_end, settings, corner, band_hz, folder)

    def behaviour(self, front_end: FrontEnd, found: Performance, folder: Path) -> Behaviour:
        """The curves that `replay` and `compare` take."""
        return behaviour_of(self.steady(front_end), found, folder)

    def linear_model(
        self, front_end: FrontEnd, found: Performance, folder: Path
    ) -> LinearAmplifier:
        """What `tapeout` puts behind the pads and the electrodes."""
        return measure_two_port(front_end, found, folder)

    def tone_paths(
        self, front_end: FrontEnd, found: Performance, codes: Codes, hz: float, folder: Path
    ) -> tuple[Driven, Driven]:
        """From the input and from the test tone: what the constants of test access rest on."""
        return measure_tone_paths(front_end, codes, hz, folder)

    def steady(self, front_end: FrontEnd) -> FrontEnd:
        """The amplifier as the tests below run it. They compare with a steady tone."""
        return front_end

    def steady_performance(self, found: Performance) -> Performance:
        """That of the amplifier which `steady` gives."""
        return found

    def _steady(self, front_end: FrontEnd, found: Performance) -> tuple[FrontEnd, Performance]:
        return self.steady(front_end), self.steady_performance(found)

    def pick_trim(
        self, front_end: FrontEnd, codes: Codes, lowpass_hz: float, corner: Corner, folder: Path
    ) -> int:
        return tuner.pick_trim(self.steady(front_end), codes, lowpass_hz, corner, folder)

    def lowpass_hz(self, front_end: FrontEnd, codes: Codes, corner: Corner, folder: Path) -> float:
        """The upper corner alone."""
        responses = tuner.measure_responses(self.steady(front_end), [codes], corner, folder)
        return responses[codes].lowpass_hz

    def corner_shift(
        self, front_end: FrontEnd, found: Performance, drop_v: float, folder: Path
    ) -> float:
        return measure_corner_shift(self.lowpass_hz, front_end, found, drop_v, folder)

    def highpass_range(
        self, front_end: FrontEnd, codes: Codes, tuning: Tuning, folder: Path
    ) -> Band:
        return tuner.measure_highpass_range(self.steady(front_end), codes, tuning, folder)

    def phase_margins(
        self, front_end: FrontEnd, codes: Codes, corner: Corner, folder: Path
    ) -> dict[str, float]:
        return measure_phase_margins(self.steady(front_end), codes, corner, folder)

    def thd(
        self,
        front_end: FrontEnd,
        codes: Codes,
        corner: Corner,
        peak_to_peak_v: float,
        frequency_hz: float,
        folder: Path,
    ) -> float:
        tone = peak_to_peak_v, frequency_hz
        return transients.measure_thd(self.steady(front_end), codes, corner, *tone, folder)

    def start_up(
        self, front_end: FrontEnd, found: Performance, allowed_s: float, folder: Path
    ) -> Settling:
        return transients.measure_start_up(*self._steady(front_end, found), allowed_s, folder)

    def recovery(
        self,
        front_end: FrontEnd,
        found: Performance,
        allowed_s: float,
        artifact_v: float,
        pulse_s: float | None,
        with_reset: bool,
        folder: Path,
    ) -> Settling:
        steady = self._steady(front_end, found)
        return transients.measure_recovery(
            *steady, allowed_s, artifact_v, pulse_s, with_reset, folder
        )

    def electrodes(
        self, front_end: FrontEnd, found: Performance, folder: Path
    ) -> Mapping[str, BehindElectrode]:
        return surroundings.measure_electrodes(*self._steady(front_end, found), folder)

    def offset_gain_change(
        self, front_end: FrontEnd, found: Performance, offset_v: float, folder: Path
    ) -> float:
        steady = self._steady(front_end, found)
        return surroundings.measure_offset_gain_change(*steady, offset_v, folder)

    def leakage(self, front_end: FrontEnd, found: Performance, folder: Path) -> dict[str, float]:
        return surroundings.measure_leakage(*self._steady(front_end, found), folder)

    def common_leakage(self, front_end: FrontEnd, found: Performance, folder: Path) -> float:
        return surroundings.measure_common_leakage(*self._steady(front_end, found), folder)

    def powered_down(self, front_end: FrontEnd, found: Performance, folder: Path) -> float:
        return surroundings.measure_powered_down(*self._steady(front_end, found), folder)

    def crosstalk(self, front_end: FrontEnd, found: Performance, folder: Path) -> float:
        return surroundings.measure_crosstalk(*self._steady(front_end, found), folder)
