"""How each topology is measured, where the common benches do not serve it."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from neuro130.analog.amplifiers.parameters import AmplifierParameters
from neuro130.digital.tuning import Tuning
from neuro130.verification.amplifiers.autozero import performance as zeroed
from neuro130.verification.amplifiers.autozero.hum import hum_jobs, judge_hum, with_clock_off
from neuro130.verification.amplifiers.bandpass import corner_settling
from neuro130.verification.amplifiers.behaviour_curves import Behaviour, behaviour_of
from neuro130.verification.amplifiers.campaign import Campaign
from neuro130.verification.amplifiers.chopper import performance as chopped
from neuro130.verification.amplifiers.chopper.large_signal import behaviour as chopped_behaviour
from neuro130.verification.amplifiers.chopper.signoff import (
    chopper_jobs,
    judge_chopper,
    with_clock_running,
)
from neuro130.verification.amplifiers.chopper.tuner import tune as tune_chopper
from neuro130.verification.amplifiers.folded_cascode.folded_branch import (
    folded_branch_jobs,
    judge_folded_branch,
)
from neuro130.verification.amplifiers.performance import Performance, measure_performance
from neuro130.verification.amplifiers.telescopic.artifact import artifact_jobs, judge_artifact
from neuro130.verification.amplifiers.tuner import tune
from neuro130.verification.amplifiers.variation import Sample, measure_sample
from neuro130.verification.jobs import Job
from neuro130.verification.results_table import ResultsTable


class Method(NamedTuple):
    """The first four are replaced by functions of the same signature, as a clock demands."""

    tune: Callable[..., Tuning] = tune
    performance: Callable[..., Performance] = measure_performance
    sample: Callable[..., Sample] = measure_sample
    behaviour: Callable[..., Behaviour] = behaviour_of
    jobs: Callable[[Campaign], Iterable[Job]] = lambda campaign: ()
    """More jobs for the sign-off. They run once each mode's performance is known."""
    adapt: Callable[[Campaign, list[Job]], list[Job]] = lambda campaign, jobs: jobs
    """Swaps common jobs for others of the same name. A check whose job is taken out fails."""
    judge: Callable[[Campaign, ResultsTable], None] = lambda campaign, table: None
    """Adds the topology's own figures and checks."""


METHODS = {
    "bandpass": Method(jobs=corner_settling.jobs, judge=corner_settling.judge),
    "telescopic": Method(jobs=artifact_jobs, judge=judge_artifact),
    "folded_cascode": Method(jobs=folded_branch_jobs, judge=judge_folded_branch),
    "autozero": Method(
        zeroed.tune,
        zeroed.performance,
        zeroed.sample,
        zeroed.behaviour,
        hum_jobs,
        with_clock_off,
        judge_hum,
    ),
    "chopper": Method(
        tune_chopper,
        chopped.performance,
        chopped.sample,
        chopped_behaviour,
        chopper_jobs,
        with_clock_running,
        judge_chopper,
    ),
}


def method_for(parameters: AmplifierParameters) -> Method:
    return METHODS.get(parameters.topology, Method())
