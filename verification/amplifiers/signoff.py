"""The amplifier's sign-off: which simulations run, and what the report gets of them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from neuro130.digital.modes import Mode
from neuro130.digital.tuning import Tuning
from neuro130.pdk_sky130.process.models import Corner
from neuro130.verification.amplifiers.bench import NOMINAL, Codes, FrontEnd
from neuro130.verification.amplifiers.campaign import Campaign
from neuro130.verification.amplifiers.judge import judge
from neuro130.verification.amplifiers.limits import AmplifierLimits
from neuro130.verification.amplifiers.performance import Performance
from neuro130.verification.amplifiers.surroundings import BehindElectrode
from neuro130.verification.amplifiers.transients import Settling
from neuro130.verification.amplifiers.variation import Sample, chip_name
from neuro130.verification.amplifiers.warm_start import hinted
from neuro130.verification.jobs import Job
from neuro130.verification.results import Results

_PULSE_S = 5e-3
_SLOW_TONE = 1e-3, 10.0  # volts peak to peak, hertz


@dataclass(frozen=True)
class AmplifierReport:
    """Plain curves and samples. A job that failed is absent here, and named in the results."""

    limits: AmplifierLimits
    performances: dict[str, Performance]  # by mode
    electrodes: dict[str, dict[str, BehindElectrode]]  # by mode, then by electrode
    settling: dict[str, Settling]  # by "<mode>.<event>"
    corners: list[Sample]
    mismatch: list[Sample]


def _first_jobs(campaign: Campaign) -> Iterator[Job]:
    """Those whose values the others need."""
    front_end, limits = campaign.front_end, campaign.limits
    testbench = front_end.testbench
    for name, codes in campaign.settings.items():
        arguments = front_end, codes, NOMINAL, limits.of_mode(name).noise_band
        yield Job(f"{name}.performance", testbench.performance, arguments)
    codes, mode = campaign.settings[campaign.widest], campaign.modes[campaign.widest]
    for chip in campaign.chips:
        yield Job(
            f"trim.{chip_name(chip)}", testbench.pick_trim, (front_end, codes, mode.lowpass, chip)
        )


def _settling_jobs(campaign: Campaign, name: str, found: Performance) -> Iterator[Job]:
    limits, testbench = campaign.limits, campaign.front_end.testbench
    yield Job(f"{name}.start_up", testbench.start_up, (campaign.front_end, found, limits.settling))
    # One event for each of the two resets.
    for event, front_end, pulse_s in (
        ("step_recovery", campaign.front_end.with_own_reset(), None),
        ("pulse_recovery", campaign.front_end, _PULSE_S),
    ):
        artifact = limits.settling, limits.artifact, pulse_s, True
        yield Job(f"{name}.{event}", testbench.recovery, (front_end, found, *artifact))


def _typical_jobs(campaign: Campaign) -> Iterator[Job]:
    front_end, limits = campaign.front_end, campaign.limits
    testbench = front_end.testbench
    if limits.highpass_range:
        arguments = front_end, campaign.settings[campaign.widest], campaign.tuning
        yield Job("highpass_range", testbench.highpass_range, arguments)
    for name, codes in campaign.settings.items():
        setting = front_end, codes, NOMINAL
        yield Job(f"{name}.phase_margins", testbench.phase_margins, setting)
        tone = campaign.thd_tone(name)
        yield Job(f"{name}.thd", testbench.thd, (*setting, *tone))
    for name in campaign.extreme_modes:
        if found := campaign.value(f"{name}.performance"):
            yield Job(f"{name}.electrodes", testbench.electrodes, (front_end, found))
            sagging = front_end, found, campaign.supply_drop_v
            yield Job(f"{name}.corner_shift", testbench.corner_shift, sagging)
            yield from _settling_jobs(campaign, name, found)
    if found := campaign.value(f"{campaign.widest}.performance"):
        offset = front_end, found, limits.electrode_offset
        yield Job("offset_gain_change", testbench.offset_gain_change, offset)
        yield Job("leakage", testbench.leakage, (front_end, found))
        yield Job("common_leakage", testbench.common_leakage, (front_end, found))
        yield Job("powered_down", testbench.powered_down, (front_end, found))
        yield Job("crosstalk", testbench.crosstalk, (front_end, found))
        if found.response.highpass_hz < _SLOW_TONE[1]:
            slow = front_end, found.codes, NOMINAL, *_SLOW_TONE
            yield Job("slow_thd", testbench.thd, slow)


def _sample_job(campaign: Campaign, corner: Corner, names: Sequence[str], trim: int) -> Job:
    """The noise is that of the first mode."""
    settings = {name: campaign.settings[name]._replace(trim=trim) for name in names}
    band_hz = campaign.limits.of_mode(names[0]).noise_band
    front_end, typical = campaign.front_end, campaign.value(f"{names[0]}.performance")
    if corner.mismatch_seed is not None and typical and "vdd" in typical.voltages:
        front_end = hinted(front_end, typical.voltages)
    arguments = front_end, settings, corner, band_hz
    return Job(campaign.sample_job(corner, names[0]), front_end.testbench.sample, arguments)


def _variation_jobs(campaign: Campaign) -> Iterator[Job]:
    every_mode = list(dict.fromkeys((campaign.widest, *campaign.modes)))
    alone = [[name] for name in campaign.corner_noise_modes if name != campaign.widest]
    for corner in campaign.corners:
        if (trim := campaign.value(f"trim.{chip_name(corner)}")) is not None:
            for names in (every_mode, *alone):
                yield _sample_job(campaign, corner, names, trim)
    for corner in campaign.seeds:
        for names in (campaign.extreme_modes, *alone):
            yield _sample_job(campaign, corner, names, campaign.tuning.trim)


def _report(campaign: Campaign) -> AmplifierReport:
    def by_mode(job: str) -> dict[str, Any]:
        return {
            name: found for name in campaign.modes if (found := campaign.value(f"{name}.{job}"))
        }

    return AmplifierReport(
        campaign.limits,
        by_mode("performance"),
        by_mode("electrodes"),
        {name: value for name, value in campaign.values.items() if isinstance(value, Settling)},
        [sample for sample in campaign.samples(campaign.corners) if sample],
        [sample for sample in campaign.samples(campaign.seeds) if sample],
    )


def signoff(
    front_end: FrontEnd,
    tuning: Tuning,
    modes: Mapping[str, Mode],
    limits: AmplifierLimits | None,
    run: Callable[[Sequence[Job]], dict[str, Any]],
) -> tuple[AmplifierReport, Results]:
    """Measure the amplifier at the codes that the build found, and hold it to the limits."""
    testbench = front_end.testbench
    limits = testbench.limits.in_force(front_end.parameters, limits)
    settings = {name: Codes.of(tuning, name) for name in modes}
    campaign = Campaign(front_end, tuning, modes, settings, limits)

    def carry_out(jobs: list[Job]) -> None:
        jobs = [job for job in jobs if job.name not in testbench.left_out]
        values = run([replace(job, name=f"amplifier.{job.name}") for job in jobs])
        campaign.values.update({job.name: values[f"amplifier.{job.name}"] for job in jobs})

    carry_out([*_first_jobs(campaign)])
    carry_out([*_typical_jobs(campaign), *testbench.own_jobs(campaign), *_variation_jobs(campaign)])
    sheet = judge(campaign)
    testbench.judge(campaign, sheet)
    return _report(campaign), sheet.results
