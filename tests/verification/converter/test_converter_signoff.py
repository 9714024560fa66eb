"""The judging alone: made-up measurements stand in for the simulator's."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from neuro130.analog.converters.first_order import ModulatorParameters
from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import Mode
from neuro130.scripts.catalog.converters.first_order import FirstOrder
from neuro130.verification.converters.first_order.calibration import FullScales
from neuro130.verification.converters.first_order.chain import AmplifierOutput
from neuro130.verification.converters.first_order.conversions import Conversion
from neuro130.verification.converters.first_order.limits import FirstOrderLimits
from neuro130.verification.converters.first_order.linearity import Reading
from neuro130.verification.converters.first_order.measure import Characterised
from neuro130.verification.converters.first_order.offset_loop import Settling
from neuro130.verification.converters.first_order.signoff import signoff
from neuro130.verification.converters.first_order.statics import Statics
from neuro130.verification.converters.limits import ChainLimits
from neuro130.verification.converters.noise import NoiseLaw
from neuro130.verification.converters.power_cycle import PowerCycle
from neuro130.verification.jobs import JobFailure

MODES = {"slow": Mode(highpass=0.2, lowpass=200, bits=9, gain=4, rate=1000)}
LIMITS = FirstOrderLimits(modes={"slow": ChainLimits(noise=3e-6, noise_lsb=0.9, thd=0.003)})
AMPLIFIERS = {"slow": AmplifierOutput(100, np.array([0.01, 1e6]), np.full(2, 1e-6))}
RAMP = np.arange(1.0, 4.0)
STATICS = Statics(RAMP - 2, RAMP, 1, 1, RAMP, RAMP, RAMP, RAMP, 1e-15, 1)


def readings(model, levels, faulty):
    for schedule, level in levels:
        conversion = Conversion(schedule, level * model.full_scale_v / schedule.gain)
        ideal = float(model.ideal_codes(schedule, conversion.input_v))
        # Bent, and with a gain that falls short where it is not 1.
        code = ideal + faulty * schedule.decisions * (level**2 - (schedule.gain > 1) * level) / 20
        yield Reading(conversion, ideal, round(code), code, float(faulty), 7e-6 + faulty * 7e-6)


def sign_off(model, faulty=False, lost=(), limits=LIMITS, drift_v=0.004):
    def value(job):
        bench, *others = job.arguments
        match job.function.__name__:
            case _ if job.name in lost:
                return JobFailure("ngspice did not converge", Path("job.log"))
            case "characterise":
                return Characterised(bench, STATICS, model)
            case "read_levels":
                return list(readings(*others, faulty))
            case "measure_power_cycle":
                return PowerCycle(np.inf, 1e-4, 0.5) if faulty else PowerCycle(1e-4, 1e-4, 1e-3)
            case "measure_full_scales":
                return FullScales(0.5 + (bench.corner.process == "ff") * drift_v, 0.52)
            case "circuit_settling":
                return Settling(RAMP, 0.5 + faulty)
        return 0.01 * (-1) ** others[0] + faulty, 0.5

    parameters, digital = ModulatorParameters(), DigitalParameters(max_bits=9)
    return signoff(
        *(FirstOrder().schematic(parameters), parameters, AMPLIFIERS, MODES, digital, limits),
        run=lambda jobs: {job.name: value(job) for job in jobs},
        full=True,
    )


@pytest.fixture(scope="module")
def good(perfect):
    return sign_off(perfect)


def test_a_good_converter_passes_and_each_figure_names_its_source(good):
    data, results = good
    assert results.passed, {n: c for n, c in results.checks.items() if c.status != "pass"}
    assert results.figures["converter.slow.enob"].source == "model"
    assert results.figures["converter.gain16"].source == "schematic"
    assert results.figures["converter.gain16"].value == pytest.approx(16)
    assert len(data.inl["7 bits"][0]) == 127
    assert len(data.sweep[0]) == 128
    assert data.offset_loop.keys() == {"model", "transistors"}


def test_a_drift_after_one_trim_is_reported_and_warned_of(good, perfect):
    assert good[1].warnings == []
    results, at = sign_off(perfect, drift_v=-0.006)[1], "converter.corner.ff_hot.full_scale"
    assert "trimmed at this supply and temperature" in results.checks[at].detail
    assert results.figures[f"{at}_trimmed_once"].value == pytest.approx(494)
    assert results.figures[f"{at}_untrimmed"].value == pytest.approx(520)
    (warning,) = results.warnings
    assert "off by -1.20% at ff_hot (schematic)" in warning


def test_every_check_fails_on_a_bad_converter(good, perfect):
    volts = np.linspace(-0.75, 0.75, 121)
    bad = replace(
        perfect,
        full_scale_v=0.45,
        input_v=tuple(volts),
        effective_v=tuple(volts + 0.6 * volts * np.abs(volts) + 0.4 * volts**2),
        leak_s=4e-6,
        pump_loss=0.05,
        noise=NoiseLaw(white=1e-6),
    )
    checks = sign_off(bad, faulty=True)[1].checks
    assert checks.keys() == good[1].checks.keys()
    assert [name for name, check in checks.items() if check.status != "fail"] == []


@pytest.mark.parametrize("job", ["converter.model.tt", "converter.mismatch.3"])
def test_a_lost_job_is_a_named_failure(perfect, job):
    results = sign_off(perfect, lost=(job,))[1]
    assert not results.passed
    assert results.checks[f"{job}.run"].detail == "ngspice did not converge"
    assert "converter.mismatch.offset_sigma" not in results.figures


def test_a_thd_limit_outside_the_band_is_not_passed(perfect):
    limits = LIMITS.model_copy(update={"thd_frequency": 300})
    assert sign_off(perfect, limits=limits)[1].checks["converter.slow.thd"].status == "not run"
