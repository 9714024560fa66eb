"""`signoff`: the extracted circuits over modes, PVT corners and Monte Carlo runs."""

from typing import Any

from neuro130.scripts.engine.jobs import JobRunner
from neuro130.scripts.engine.step import FOLDER, Step, call, later, results_of, unkeyed
from neuro130.scripts.flows.build import SPICE, Build
from neuro130.scripts.spec import Spec
from neuro130.verification.access.signoff import sign_off_access
from neuro130.verification.amplifiers import signoff as amplifier_signoff
from neuro130.verification.amplifiers.placement import as_placed
from neuro130.verification.area import area_mm2
from neuro130.verification.converters.channel_signoff import sign_off_channel
from neuro130.verification.digital_power import digital_power
from neuro130.verification.mains.reference import Montage
from neuro130.verification.mains.signoff import sign_off_ground
from neuro130.verification.power import core_power
from neuro130.verification.results import Results

LONG_S = 6 * 3600


def montage_of(spec: Spec) -> Montage:
    electrode = spec.electrode
    return Montage(electrode.circuit, electrode.reference_area, electrode.ground_resistance)


def logic_power(build: Build) -> Step[Results]:
    """In the first mode, with the amplifier's clock as the driver sets it."""
    spec, wiring = build.spec, build.core.value.wiring
    name, mode = next(iter(spec.modes.items()))
    logic, clock = (
        (spec.digital, spec.columns, build.built),
        build.tuned.value.tuning.amplifier_clock,
    )
    work = call(digital_power, *logic, wiring, name, mode, FOLDER, clock)
    return build.on_routed_logic("digital_power", work, "iverilog", "sta")


def signoff_steps(build: Build, logic: Step[Results]) -> list[Step[Any]]:
    spec, settings, analog, tuned = build.spec, build.settings, build.analog, build.tuned.value
    run = JobRunner(FOLDER / "jobs", unkeyed(settings.jobs), unkeyed(settings.scheduler))
    placed = later(as_placed, analog.front_end, analog.drawn["amplifier"].value, build.core.value)
    amplifier = Step(
        "amplifier_signoff",
        call(
            amplifier_signoff.signoff, placed, tuned.tuning, spec.modes, spec.amplifier_limits, run
        ),
        SPICE,
        LONG_S,
        parallel=True,
    )
    testbench = spec.converter_part.testbench()
    digital = spec.digital.without_block()
    chip = spec.adc, tuned.performances, spec.modes, digital, spec.converter_limits
    behind = analog.front_end, spec.electrode.label, spec.electrode.circuit
    converter = Step(
        "converter_signoff",
        call(sign_off_channel, testbench, analog.converter, *chip, run, settings.full, *behind),
        SPICE,
        LONG_S,
        parallel=True,
    )
    figures, mode = results_of(converter, logic).figures, next(iter(spec.modes))
    total = call(core_power, figures, mode, spec.chip.channels, spec.core_limits.power)
    modulator_mm2 = later(area_mm2, analog.drawn["modulator"].value)
    channel = call(testbench.judge_channel, figures, modulator_mm2, mode, spec.converter_limits)
    driver = analog.extracted["support"], analog.front_end, tuned.performances, montage_of(spec)
    limits = spec.amplifier_limits, spec.limits.harness
    ground = Step(
        "ground_signoff",
        call(sign_off_ground, *driver, *limits, run, settings.full, FOLDER),
        SPICE,
        LONG_S,
        parallel=True,
    )
    tested = analog.front_end, analog.extracted["support"], tuned, build.access.value
    work = call(sign_off_access, *tested, run, settings.full)
    access = Step("access_signoff", work, SPICE, LONG_S, parallel=True)
    totals = Step("power", total), Step("channel", channel)
    return [logic, amplifier, converter, ground, access, *totals]
