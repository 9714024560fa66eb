"""The `autozero` amplifier's testbench. The tests against a steady tone run with its clock off."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import cast

from neuro130.digital.modes import Mode
from neuro130.digital.tuning import Tuning
from neuro130.pdk_sky130.process.models import Corner
from neuro130.verification.amplifiers import transients
from neuro130.verification.amplifiers.autozero import performance as zeroed
from neuro130.verification.amplifiers.autozero.hum import judge_hum, measure_under_hum
from neuro130.verification.amplifiers.bench import NEVER_S, NOMINAL, Codes, FrontEnd
from neuro130.verification.amplifiers.campaign import Campaign
from neuro130.verification.amplifiers.noise import NOISE_BAND_HZ
from neuro130.verification.amplifiers.performance import Performance
from neuro130.verification.amplifiers.testbench import Band, Testbench
from neuro130.verification.amplifiers.transients import CONFIGURED_S, Settling
from neuro130.verification.amplifiers.variation import Sample
from neuro130.verification.jobs import Job
from neuro130.verification.results_table import ResultsTable


class AutozeroTestbench(Testbench):
    def own_jobs(self, campaign: Campaign) -> Iterator[Job]:
        if found := campaign.value(f"{campaign.widest}.performance"):
            yield Job("hum", measure_under_hum, (campaign.front_end, found))

    def judge(self, campaign: Campaign, table: ResultsTable) -> None:
        judge_hum(campaign, table)

    def tune(self, front_end: FrontEnd, modes: Mapping[str, Mode], folder: Path) -> Tuning:
        return zeroed.tune(front_end, modes, folder)

    def performance(
        self,
        front_end: FrontEnd,
        codes: Codes,
        corner: Corner = NOMINAL,
        band_hz: Band = NOISE_BAND_HZ,
        *,
        folder: Path,
    ) -> Performance:
        return zeroed.performance(front_end, codes, corner, band_hz, folder=folder)

    def sample(
        self,
        front_end: FrontEnd,
        settings: Mapping[str, Codes],
        corner: Corner,
        band_hz: Band,
        folder: Path,
    ) -> Sample:
        return zeroed.sample(front_end, settings, corner, band_hz, folder)

    def start_up(
        self, front_end: FrontEnd, found: Performance, allowed_s: float, folder: Path
    ) -> Settling:
        """The driver starts the clock as it writes the mode."""
        late = front_end.with_clock_from(CONFIGURED_S)
        return transients.measure_start_up(late, found, allowed_s, folder)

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
        return transients.measure_recovery(
            front_end, found, allowed_s, artifact_v, pulse_s, with_reset, folder
        )

    def steady(self, front_end: FrontEnd) -> FrontEnd:
        return front_end.with_clock_from(NEVER_S)

    def steady_performance(self, found: Performance) -> Performance:
        return cast(zeroed.ZeroedPerformance, found).unclocked
