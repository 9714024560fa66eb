"""The `bandpass` amplifier's own tests: the slow corners' start-up, artifacts and leakage."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from neuro130.pdk_sky130.process.models import Corner
from neuro130.verification.amplifiers.bandpass.artifacts import artifact_jobs, judge_artifacts
from neuro130.verification.amplifiers.bandpass.imperfections import leakage_jobs, note_imperfections
from neuro130.verification.amplifiers.bench import Codes, FrontEnd
from neuro130.verification.amplifiers.campaign import Campaign
from neuro130.verification.amplifiers.limits import AmplifierLimits
from neuro130.verification.amplifiers.performance import measure_performance
from neuro130.verification.amplifiers.testbench import Testbench
from neuro130.verification.amplifiers.transients import measure_recovery, measure_start_up
from neuro130.verification.amplifiers.variation import chip_name, corner_name
from neuro130.verification.amplifiers.warm_start import solved
from neuro130.verification.jobs import Job
from neuro130.verification.results_table import ResultsTable


def _slow_corners(limits: AmplifierLimits) -> list[Corner]:
    """Where the currents are least: a circuit that only starts at tt is dead."""
    slow = Corner("tt", "high", "high", min(limits.supplies), min(limits.temperatures))
    return [replace(slow, process=process) for process in dict.fromkeys(limits.processes)]


def measure_corner_settling(
    front_end: FrontEnd, codes: Codes, corner: Corner, limits: AmplifierLimits, folder: Path
) -> tuple[float, float]:
    """The seconds that start-up takes, and recovery from a step."""
    front_end = solved(front_end, codes, corner, folder)
    found = measure_performance(front_end, codes, corner, folder=folder / "steady")
    start_up = measure_start_up(front_end, found, limits.settling, folder / "start_up")
    artifact = limits.settling, limits.artifact, None, True
    recovery = measure_recovery(front_end, found, *artifact, folder / "recovery")
    return start_up.settled_s, recovery.settled_s


class BandpassTestbench(Testbench):
    def own_jobs(self, campaign: Campaign) -> Iterator[Job]:
        yield from artifact_jobs(campaign)
        yield from leakage_jobs(campaign)
        # In the narrowest mode, which is the slowest.
        for corner in _slow_corners(campaign.limits):
            if (trim := campaign.value(f"trim.{chip_name(corner)}")) is not None:
                codes = campaign.settings[campaign.extreme_modes[-1]]._replace(trim=trim)
                arguments = campaign.front_end, codes, corner, campaign.limits
                yield Job(f"settling.{corner_name(corner)}", measure_corner_settling, arguments)

    def judge(self, campaign: Campaign, table: ResultsTable) -> None:
        judge_artifacts(campaign, table)
        note_imperfections(campaign, table)
        names = [corner_name(corner) for corner in _slow_corners(campaign.limits)]
        times = np.array([campaign.value(f"settling.{name}", (math.nan,) * 2) for name in names])
        for event, column in zip(("start_up", "step_recovery"), times.T, strict=True):
            worst = int(np.argmax(column))
            most_s = campaign.limits.settling
            table.hold(f"corners.{event}", column[worst], "ms", high=most_s, at=names[worst])
