"""What a short artifact leaves behind when nobody resets the amplifier."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from neuro130.digital.tuning import nearest_code
from neuro130.verification.amplifiers.bandpass.defaults import BandpassLimits
from neuro130.verification.amplifiers.bench import TIMEOUT_S, Codes, FrontEnd, bench
from neuro130.verification.amplifiers.campaign import Campaign
from neuro130.verification.amplifiers.performance import Performance
from neuro130.verification.amplifiers.response import differential_output
from neuro130.verification.amplifiers.transients import artifact, run_transient
from neuro130.verification.jobs import Job
from neuro130.verification.results_table import ResultsTable

_JUDGED = "10mv"
PULSES_V = {_JUDGED: 10e-3, "20mv": 20e-3, "100mv": 100e-3}
_START_S, _END_S, _WAIT_S, _WATCH_S, _STEP_S = 1e-3, 2e-3, 20e-3, 3e-3, 200e-6
# Even a linear high-pass keeps a share of a pulse, in step with its corner: here 12 µV of 10 mV.
_JUDGED_HIGHPASS_HZ = 0.2
_OPTIONS = ".option method=gear\n.save v(out_p) v(out_n)"


def measure_residue(
    front_end: FrontEnd, found: Performance, codes: Codes, pulse_v: float, folder: Path
) -> float:
    """The most, at the input, from 20 ms after a pulse of 1 ms and of either sign on one input."""
    end_s, left_v = _END_S + _WAIT_S + _WATCH_S, []
    for name, volts in {"rising": pulse_v, "falling": -pulse_v}.items():
        stimulus = f"vin_p in_p 0 {artifact(volts, _START_S, _END_S)}\nvin_n in_n 0 0\n{_OPTIONS}"
        netlist = bench(front_end, codes, found.corner, stimulus)
        waves = run_transient(netlist, _STEP_S, end_s, found.corner, folder / name, TIMEOUT_S)
        output_v = differential_output(waves)
        left_v.append(np.abs(output_v[waves["time"] >= _END_S + _WAIT_S] - output_v[0]).max())
    return float(np.max(left_v)) / found.response.gain


def _judged_codes(campaign: Campaign) -> Codes:
    """The widest mode's, with the lower corner brought down if it is above 0.2 Hz."""
    codes, table = campaign.settings[campaign.widest], campaign.tuning.highpass_hz
    if table and campaign.modes[campaign.widest].highpass > _JUDGED_HIGHPASS_HZ:
        return codes._replace(highpass=nearest_code(table, _JUDGED_HIGHPASS_HZ))
    return codes


def artifact_jobs(campaign: Campaign) -> Iterator[Job]:
    if found := campaign.value(f"{campaign.widest}.performance"):
        for name, volts in PULSES_V.items():
            arguments = campaign.front_end, found, _judged_codes(campaign), volts
            yield Job(f"artifact_residue.{name}", measure_residue, arguments)


def judge_artifacts(campaign: Campaign, table: ResultsTable) -> None:
    most_v = campaign.limits_as(BandpassLimits).artifact_residue
    of = f"at the input, 20 ms after 1 ms, no reset, highpass {_judged_codes(campaign).highpass}"
    for name in PULSES_V:
        job = f"artifact_residue.{name}"
        high = most_v if name == _JUDGED else None
        table.hold(job, campaign.value(job, math.nan), "mV", high=high, of=of)
