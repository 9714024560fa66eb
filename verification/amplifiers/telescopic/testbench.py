"""What a low gain buys: recovery from a stimulation pulse, with no reset."""

import math
from collections.abc import Iterator
from dataclasses import replace

from neuro130.verification.amplifiers.campaign import Campaign
from neuro130.verification.amplifiers.telescopic.defaults import TelescopicLimits
from neuro130.verification.amplifiers.testbench import Testbench
from neuro130.verification.amplifiers.transients import SETTLED_V, Settling
from neuro130.verification.jobs import Job
from neuro130.verification.results_table import ResultsTable

PULSE_S = 1e-3
# At the input: one step of 8 bits over ±25 mV. A linear 0.2 Hz high-pass leaves 126 µV of 100 mV.
RECOVERED_V = 200e-6
_SIGNS = {"rising": 1, "falling": -1}


def recovered_s(settling: Settling) -> float:
    """When the output last came within RECOVERED_V of what it would have been."""
    return replace(settling, error_v=settling.error_v * SETTLED_V / RECOVERED_V).settled_s


class TelescopicTestbench(Testbench):
    def own_jobs(self, campaign: Campaign) -> Iterator[Job]:
        limits = campaign.limits_as(TelescopicLimits)
        found = campaign.value(f"{campaign.widest}.performance")
        if found and limits.unaided_recovery:
            for name, sign in _SIGNS.items():
                pulse = limits.unaided_recovery, sign * limits.artifact, PULSE_S, False
                arguments = campaign.front_end, found, *pulse
                yield Job(f"{campaign.widest}.unaided_{name}", self.recovery, arguments)

    def judge(self, campaign: Campaign, table: ResultsTable) -> None:
        if most_s := campaign.limits_as(TelescopicLimits).unaided_recovery:
            for name in _SIGNS:
                settling = campaign.value(f"{campaign.widest}.unaided_{name}")
                taken_s = recovered_s(settling) if settling else math.nan
                table.hold(f"unaided_recovery.{name}", taken_s, "ms", high=most_s)
