"""The second-order converter's judge, on made-up simulations with and without planted faults."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from neuro130.analog.converters.second_order import SecondOrderParameters
from neuro130.digital.design import DigitalParameters
from neuro130.pdk_sky130.process.models import Corner
from neuro130.scripts.catalog.converters.second_order import SecondOrder
from neuro130.verification.amplifiers.noise import Noise as AmplifierNoise
from neuro130.verification.amplifiers.performance import Performance
from neuro130.verification.benches.simulator import run_bench
from neuro130.verification.converters.bench import inside
from neuro130.verification.converters.power_cycle import PowerCycle
from neuro130.verification.converters.second_order import plan, signoff, spectra
from neuro130.verification.converters.second_order.bench import Bench
from neuro130.verification.converters.second_order.conversions import Conversion
from neuro130.verification.converters.second_order.edges import Edges
from neuro130.verification.converters.second_order.injection import Injection
from neuro130.verification.converters.second_order.limits import SecondOrderLimits
from neuro130.verification.converters.second_order.measure import Characterised
from neuro130.verification.converters.second_order.noise import Noise
from neuro130.verification.converters.second_order.statics import LoopFilter, Statics
from neuro130.verification.jobs import JobFailure
from neuro130.verification.results import Figure

PART, LIMITS = SecondOrder(), SecondOrderLimits.in_force()
CIRCUITS = PART.schematic(SecondOrderParameters())
DIGITAL = DigitalParameters(converter=PART.logic, max_bits=14, clock=PART.clock_hz)
HZ = np.geomspace(0.1, 4e6, 24)
AMPLIFIER = Performance(
    None, Corner(), None, None, AmplifierNoise(HZ, HZ, HZ, {}, {}), 0, 0, voltages={}
)
TURN = 2 * np.pi * np.arange(32) / 32


def made_up(faulty):
    volts = np.linspace(-0.9, 0.9, 91)
    statics = Statics(volts, 1.44e-6 * volts, 1.06e-6 if faulty else 1.03e-6, 3e-6, 0.33)
    leaks_s = (2e-6, 2e-6) if faulty else (8e-4, 1.4e-5)
    density = (6e-13 if faulty else 2.5e-13) + 1.8e-10 / HZ
    at_rest = (inside("one_p"), 0.73), (inside("one_n"), 0.73)
    return Characterised(
        Bench(CIRCUITS, voltages=at_rest),
        DIGITAL.clock,
        statics,
        LoopFilter(2.7e-12, 0.62, 9e-8, 4e-7, 4e-9, leaks_s),
        Edges(0.0, 2e-9, 0.0, 0.715, 0.73),
        Noise(HZ, density, density, density, density, {}, ()),
    )


def converted(found, level, faulty):
    """A fault adds to the input, and scrambles what the comparator sees."""
    seen = found.model.follow(level.input_v + 0.02 * faulty).seen[: level.ticks - 2]
    scrambled = seen + 0.4 * faulty * (-1) ** np.arange(len(seen))
    seen_v = scrambled * found.loop.gain * found.unit_v
    return Conversion(level.input_v, seen > 0, seen_v, 31e-6 if faulty else 23e-6)


def value_of(job, found, faulty):
    rng, group = np.random.default_rng(list(job.name.encode())), job.name.split(".")[1]
    if group in ("loop", "overload", "clock", "sweep"):
        _, levels, clock_hz = job.arguments
        return [converted(replace(found, clock_hz=clock_hz), each, faulty) for each in levels]
    predicted, (late, offset, gain) = rng.normal(size=50), rng.normal(size=3) * (1 + 2 * faulty)
    return {
        "amplifier": AMPLIFIER,
        "model": plan.Channel(AMPLIFIER, found),
        "tone": 0.47 * (np.sin(TURN) + (0.0011 if faulty else 0.0003) * np.sin(3 * TURN)),
        "power": PowerCycle(1e-4, np.inf, 0.5) if faulty else PowerCycle(1e-4, 1e-4, 1e-4),
        "injection": Injection(predicted * (1 + 0.5 * faulty), predicted, found.noise.idle[-1]),
        "mismatch": Edges(6e-11 * late, 2e-9, 5e-3 * offset, 0.715 * (1 + 0.006 * gain), 0.73),
    }[group]


@pytest.fixture
def sign_off(monkeypatch):
    """At two corners, on short records."""
    for name in list(plan.CORNERS)[2:]:
        monkeypatch.delitem(plan.CORNERS, name)
    monkeypatch.setattr(spectra, "_CONVERSIONS", 1 << 13)
    monkeypatch.setattr(spectra, "figures", lambda *_: signoff.Results())

    def judged(faulty=False, lost=None, limits=LIMITS, full=False):
        found, modes = made_up(faulty), {"wideband": PART.modes["wideband"]}
        monkeypatch.setattr(signoff, "recorded_noise_v", lambda *_: 2.5e-6 if faulty else 2e-6)

        def run(jobs):
            failure = JobFailure("it crashed", Path("log"))
            return {j.name: failure if j.name == lost else value_of(j, found, faulty) for j in jobs}

        chip = CIRCUITS, SecondOrderParameters(), None, {"wideband": AMPLIFIER}, modes, DIGITAL
        return signoff.signoff(plan.Plan(*chip, limits, full), run)[1]

    return judged


def with_status(results, status):
    return {name for name, check in results.checks.items() if check.status == status}


def test_every_check_passes_a_sound_converter_and_fails_a_faulty_one(sign_off):
    sound, faulty = sign_off(), sign_off(faulty=True)
    assert with_status(sound, "pass") == set(sound.checks)
    assert with_status(faulty, "fail") == set(sound.checks)
    ends = {name.rpartition(".")[2] for name in sound.checks}
    assert ends >= {"noise", "thd", "power", "second_code", "ratio", "asymmetry_sigma", "start_up"}
    assert sound.figures["converter.mismatch.runs"].value == 40


def test_a_lost_monte_carlo_run_is_not_dropped(sign_off):
    results = sign_off(lost="converter.mismatch.7")
    assert with_status(results, "not run") == {"converter.mismatch.7.run"}
    assert "converter.mismatch.offset_sigma" not in results.figures


def test_a_tone_outside_the_band_passes_no_thd(sign_off):
    results = sign_off(limits=LIMITS.model_copy(update={"thd_frequency": 9e3}))
    corners = {f"converter.corner.{name}.thd" for name in plan.CORNERS}
    assert with_status(results, "not run") == {"converter.wideband.thd", *corners}


@pytest.mark.slow
def test_a_full_sign_off_holds_whole_conversions_at_every_corner(sign_off):
    sound = sign_off(full=True)
    assert sound.passed
    assert "converter.corner.ss_cold.sweep.model_error" in sound.checks
    assert with_status(sign_off(faulty=True, full=True), "fail") >= {
        f"converter.corner.ss_cold.{key}" for key in ("sweep.model_error", "overload.second_code")
    }


@pytest.mark.parametrize(
    ("amplifier_uw", "logic_w", "area_mm2", "failed"),
    [
        (17, 14e-6, 0.028, set()),
        (23, 14e-6, 0.028, {"channel.power"}),
        (17, 16e-6, 0.031, {"channel.power.logic", "modulator.area"}),
        (17, None, 0.028, {"channel.power", "channel.power.logic"}),
    ],
)
def test_a_channels_power_and_area_are_judged(amplifier_uw, logic_w, area_mm2, failed):
    figures = {
        "front_end.wideband.power": Figure(amplifier_uw, "µW", "extracted"),
        "converter.wideband.power": Figure(24, "µW", "extracted"),
    }
    if logic_w:
        figures["power.digital.wideband.channel"] = Figure(logic_w, "W", "model")
    results = PART.testbench().judge_channel(figures, area_mm2, "wideband", LIMITS)
    assert with_status(results, "fail") == failed
    assert len(results.checks) == 3


@pytest.mark.parametrize("slip", [0, 2])
def test_the_second_order_benchs_waveforms_are_those_of_the_rtl(slip, tmp_path):
    case = Path(__file__).with_name("second_order_waveform_case.py")
    digital = DIGITAL.model_copy(update={"channels": 1})
    outcome = run_bench(case, tmp_path, digital, env={"SLIP": str(slip)})
    assert bool(outcome.failed) == bool(slip), outcome.log.read_text()
