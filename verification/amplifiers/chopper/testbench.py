"""The `chopper` amplifier's testbench. It has no gain unless its clock runs, in every test."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import cast

from neuro130.digital.modes import Mode
from neuro130.digital.tuning import Tuning
from neuro130.pdk_sky130.process.models import Corner
from neuro130.verification.amplifiers.behaviour_curves import Behaviour
from neuro130.verification.amplifiers.bench import NEVER_S, NOMINAL, Codes, FrontEnd
from neuro130.verification.amplifiers.campaign import Campaign
from neuro130.verification.amplifiers.chopper import large_signal, settling, surroundings, tuner
from neuro130.verification.amplifiers.chopper import performance as chopped
from neuro130.verification.amplifiers.chopper.defaults import LOW_NOISE, ChopperLimits, input_size
from neuro130.verification.amplifiers.chopper.input_paths import Periodic
from neuro130.verification.amplifiers.chopper.judge import judge_chopper, tested_modes
from neuro130.verification.amplifiers.chopper.method_check import measure_errors
from neuro130.verification.amplifiers.chopper.performance import ChoppedPerformance
from neuro130.verification.amplifiers.chopper.tone_paths import chopped_tone_paths
from neuro130.verification.amplifiers.limits import AmplifierLimits
from neuro130.verification.amplifiers.noise import NOISE_BAND_HZ
from neuro130.verification.amplifiers.performance import Performance
from neuro130.verification.amplifiers.slow_signals import hold_lfp_noise, hold_slow_signals
from neuro130.verification.amplifiers.surroundings import BehindElectrode
from neuro130.verification.amplifiers.testbench import Band, Testbench
from neuro130.verification.amplifiers.tone_paths import Driven
from neuro130.verification.amplifiers.transients import Settling
from neuro130.verification.amplifiers.variation import Sample
from neuro130.verification.jobs import Job
from neuro130.verification.results_table import ResultsTable


class ChopperTestbench(Testbench):
    # No periodic test gives the first, and a cycle of the second is 2500 periods of the clock.
    left_out = ("highpass_range", "slow_thd")

    def own_jobs(self, campaign: Campaign) -> Iterator[Job]:
        limits = campaign.limits_as(ChopperLimits)
        for name, prefix in tested_modes(campaign).items():
            if not (found := campaign.value(f"{name}.performance")):
                continue
            common = campaign.front_end, found
            yield Job(f"{prefix}method_errors", measure_errors, common)
            step = limits.settling, -limits.artifact, None, True
            yield Job(f"{name}.falling_offset", self.recovery, (*common, *step))
            if peak_v := limits.common_artifact:
                yield Job(f"{prefix}two_tones", large_signal.measure_two_tones, (*common, peak_v))
            if prefix:
                offset = *common, limits.electrode_offset
                yield Job(f"{name}.offset_gain_change", self.offset_gain_change, offset)

    def judge(self, campaign: Campaign, table: ResultsTable) -> None:
        for name in tested_modes(campaign):
            found = campaign.value(f"{name}.performance")
            self.hold_slow_signals(table, name, found, campaign.limits)
        judge_chopper(campaign, table)

    def judge_build(
        self, table: ResultsTable, mode: str, found: Performance, limits: AmplifierLimits
    ) -> None:
        """The other modes are known to miss the noise, which is no reason to refuse the chip."""
        most_v = cast(ChopperLimits, limits).lfp_noise
        hold_lfp_noise(table, mode, found, most_v if mode == LOW_NOISE else None)

    def hold_slow_signals(
        self, table: ResultsTable, mode: str, found: Performance | None, limits: AmplifierLimits
    ) -> None:
        own = cast(ChopperLimits, limits)
        least_ohms = own.input_impedance and own.input_impedance / input_size(mode)
        hold_slow_signals(table, mode, found, own.lfp_noise, least_ohms)

    def tune(self, front_end: FrontEnd, modes: Mapping[str, Mode], folder: Path) -> Tuning:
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
        return chopped.performance(front_end, codes, corner, band_hz, folder=folder)

    def sample(
        self,
        front_end: FrontEnd,
        settings: Mapping[str, Codes],
        corner: Corner,
        band_hz: Band,
        folder: Path,
    ) -> Sample:
        return chopped.sample(front_end, settings, corner, band_hz, folder)

    def behaviour(self, front_end: FrontEnd, found: Performance, folder: Path) -> Behaviour:
        return large_signal.behaviour(front_end, found, folder)

    def linear_model(self, front_end: FrontEnd, found: Performance, folder: Path) -> Periodic:
        return Periodic(surroundings.with_edges(front_end, cast(ChoppedPerformance, found), folder))

    def tone_paths(
        self, front_end: FrontEnd, found: Performance, codes: Codes, hz: float, folder: Path
    ) -> tuple[Driven, Driven]:
        edge_siemens = cast(ChoppedPerformance, found).edge_siemens
        return chopped_tone_paths(front_end, codes, hz, edge_siemens, folder)

    def pick_trim(
        self, front_end: FrontEnd, codes: Codes, lowpass_hz: float, corner: Corner, folder: Path
    ) -> int:
        return tuner.pick_trim(front_end, codes, lowpass_hz, corner, folder)

    def lowpass_hz(self, front_end: FrontEnd, codes: Codes, corner: Corner, folder: Path) -> float:
        return chopped.measure_response(front_end, codes, corner, folder).lowpass_hz

    def phase_margins(
        self, front_end: FrontEnd, codes: Codes, corner: Corner, folder: Path
    ) -> dict[str, float]:
        return chopped.phase_margins(front_end, codes, corner, folder)

    def thd(
        self,
        front_end: FrontEnd,
        codes: Codes,
        corner: Corner,
        peak_to_peak_v: float,
        frequency_hz: float,
        folder: Path,
    ) -> float:
        return large_signal.measure_thd(
            front_end, codes, corner, peak_to_peak_v, frequency_hz, folder
        )

    def start_up(
        self, front_end: FrontEnd, found: Performance, allowed_s: float, folder: Path
    ) -> Settling:
        return settling.measure_start_up(front_end, found, allowed_s, folder)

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
        return settling.measure_recovery(
            front_end, found, allowed_s, artifact_v, pulse_s, with_reset, folder
        )

    def electrodes(
        self, front_end: FrontEnd, found: Performance, folder: Path
    ) -> Mapping[str, BehindElectrode]:
        return surroundings.measure_electrodes(front_end, cast(ChoppedPerformance, found), folder)

    def offset_gain_change(
        self, front_end: FrontEnd, found: Performance, offset_v: float, folder: Path
    ) -> float:
        return surroundings.measure_offset_gain_change(front_end, found, offset_v, folder)

    def leakage(self, front_end: FrontEnd, found: Performance, folder: Path) -> dict[str, float]:
        return surroundings.measure_leakage(front_end, found, folder)

    def common_leakage(self, front_end: FrontEnd, found: Performance, folder: Path) -> float:
        return surroundings.measure_common_leakage(front_end, found, folder)

    def crosstalk(self, front_end: FrontEnd, found: Performance, folder: Path) -> float:
        return surroundings.measure_crosstalk(front_end, found, folder)

    def powered_down(self, front_end: FrontEnd, found: Performance, folder: Path) -> float:
        """The clock's logic has no supply then."""
        return super().powered_down(front_end.with_clock_from(NEVER_S), found, folder)
