"""Each key under `limits`, in each topology, is judged or named as off.

Made-up measurements stand in for the simulator's, and the real judges read them.
"""

import re
from pathlib import Path
from types import SimpleNamespace as Bag

import numpy as np
import pytest

from neuro130.digital.tuning import Band, Tuning
from neuro130.scripts.catalog import Amplifier, Registry
from neuro130.scripts.spec import Spec
from neuro130.scripts.spec.limits import all_limits
from neuro130.verification.amplifiers import quick
from neuro130.verification.amplifiers.autozero.hum import UnderHum
from neuro130.verification.amplifiers.bandpass.imperfections import Leaky
from neuro130.verification.amplifiers.bench import NOMINAL, Codes, FrontEnd
from neuro130.verification.amplifiers.chopper.method_check import Errors
from neuro130.verification.amplifiers.chopper.performance import ChoppedPerformance
from neuro130.verification.amplifiers.chopper.settling import ServoSettling
from neuro130.verification.amplifiers.noise import Noise
from neuro130.verification.amplifiers.response import Response
from neuro130.verification.amplifiers.signoff import signoff
from neuro130.verification.amplifiers.variation import BandFigures
from neuro130.verification.area import check_area
from neuro130.verification.converters.first_order import quick as converter_quick
from neuro130.verification.converters.first_order import signoff as converter
from neuro130.verification.converters.first_order.chain import AmplifierOutput
from neuro130.verification.converters.first_order.conversions import Conversion
from neuro130.verification.converters.first_order.linearity import Linearity, Reading
from neuro130.verification.converters.first_order.measure import Characterised
from neuro130.verification.power import core_power
from neuro130.verification.results import Figure

AMPLIFIERS = Registry(Amplifier)
HZ = np.geomspace(1e-3, 1e6, 109)
RAMP = np.arange(1.0, 4.0)
TINY = 1e-15  # beyond reach of every limit that is not listed here
BEYOND_REACH = {
    **dict.fromkeys(("cmrr", "psrr", "hum_suppression"), 1e3),
    **dict.fromkeys(("crosstalk", "intermodulation"), -1e3),
    **dict.fromkeys(("least_yield", "folded_current"), 1),
    "phase_margin": 179,
    "input_impedance": 1e18,
    "highpass_range": (1e-9, 1e9),
}
# These bound nothing. They must change what is simulated.
CONDITIONS = {
    **dict.fromkeys(("thd_input", "electrode_offset", "artifact", "common_artifact"), 1.23e-3),
    "thd_frequency": 123,
    "noise_band": (3, 300),
    "processes": ["ff"],
    "supplies": [1.7],
    "temperatures": [37],
    "mismatch_runs": 3,
    "offset": 0.123,
}
FEW = {
    "amplifier": {
        "processes": ["ss"],
        "supplies": [1.8],
        "temperatures": [27],
        "mismatch_runs": 2,
        "least_yield": 0.5,
    },
    "converter": {"mismatch_runs": 2},
    "core": {},
}


def spec_of(topology, key=(), value=None, **others):
    limits = {name: dict(section) for name, section in FEW.items()}
    if key:
        for name in key[:2:-1]:
            value = {name: value}
        limits[key[1]][key[2]] = value
    return Spec(amplifier={"topology": topology}, limits=limits, **others)


def performance(spec, name, codes=None):
    mode, gain = spec.modes[name], 1.01 * spec.amplifier.gain
    shape = 1 / (1 + 1.05 * mode.highpass / (1j * HZ)) / (1 + 1j * HZ / mode.lowpass / 0.95)
    response = Response(HZ, gain * shape / np.abs(shape).max())
    density = np.full_like(HZ, 1e-9 * gain)
    noise = Noise(HZ, density, density, {}, {})
    admittance = Response(HZ, np.full_like(HZ, 1e-9) + 0j)
    parts = response, admittance, noise, 1e-7, 1e-5, {}
    return ChoppedPerformance(codes or Codes(2, 1), NOMINAL, *parts, -1, 0)


def sample(spec, job):
    """The second seed is always bad, so that the yield is a half."""
    gain_db = spec.amplifier.gain_db + (9 if "seed1" in job.name else 0.1)
    bands = {n: BandFigures(gain_db, 1, 1.01 * spec.modes[n].lowpass) for n in job.arguments[1]}
    rejection = {"50hz": 90, "1khz": 90}
    figures = {"noise_v": 1e-6, "nef": 2, "power_w": 1e-6, "offset_v": 0, "trim": 32}
    stable = {"growth_per_s": -1, "input_siemens": 1e-9}
    return Bag(bands=bands, cmrr_db=rejection, psrr_db=rejection, **figures, **stable)


def amplifier_value(spec, job, loops):
    time_s = np.linspace(0, 0.08, 81)
    first, _, last = job.name.removeprefix("amplifier.").partition(".")
    if last == "performance":
        return performance(spec, first)
    if first == "sample":
        return sample(spec, job)
    if re.search("start_up|recovery|unaided|falling_offset", last):
        return ServoSettling(time_s, time_s, 1.0 * (time_s < 4e-3), 0 * time_s, 0, 1e-4)
    values = {
        **dict.fromkeys(("thd", "slow_thd", "offset_gain_change", "common_leakage"), 1e-5),
        **dict.fromkeys(("electrodes", "leakage"), {}),
        "phase_margins": {loop.name: 80 for loop in loops},
        "highpass_range": (0.05, 500),
        "powered_down": 1e-12,
        "crosstalk": 1e-5,
        "corner_shift": 0.01,
        "artifact_residue": 1e-5,
        "leaky": Leaky(2e-6, 0.02, 0.2),
        "trim": 30,
        "settling": (0.04, 0.04),
        "folded_branch": dict.fromkeys(spec.modes, 0.05),
        "hum": UnderHum(1, 1.01 * spec.amplifier.gain, 0.01),
        "method_errors": Errors(0, 0, 0, 0),
        "two_tones": (1.001, 1e-3, 1e-3),
    }
    return values[last if first in spec.modes else first]


@pytest.fixture
def build_amplifier(monkeypatch):
    def build(spec):
        names = list(spec.modes)
        bands = {n: Band(1, 2, 1, code) for code, n in enumerate(names)}
        front_end = spec.amplifier_part.front_end(spec.amplifier, Bag(ports=()), Bag(), None)
        stand_ins = {
            "tune": lambda *_: Tuning(32, bands, {}, {}),
            "performance": lambda _, __, codes, *___, folder: performance(
                spec, names[codes.lowpass]
            ),
        }
        for name, stand_in in stand_ins.items():
            monkeypatch.setattr(type(front_end.testbench), name, stand_in)
        monkeypatch.setattr(quick, "write_front_end", lambda *_: None)
        monkeypatch.setattr(FrontEnd, "source", "schematic")
        tuned, results = quick.quick_check(front_end, spec.modes, spec.amplifier_limits, Path())
        return front_end, tuned.tuning, results

    return build


@pytest.fixture
def judge_amplifier(build_amplifier):
    def judge(spec):
        front_end, tuning, built = build_amplifier(spec)
        asked = []

        def run(jobs):
            plain = int | float | tuple | type(NOMINAL)
            asked.extend((j.name, [a for a in j.arguments if isinstance(a, plain)]) for j in jobs)
            return {job.name: amplifier_value(spec, job, front_end.hints.loops) for job in jobs}

        return built | signoff(front_end, tuning, spec.modes, spec.amplifier_limits, run)[1], asked

    return judge


MODEL = Bag(
    source="schematic",
    reference_trim=32,
    full_scale_v=0.501,
    store_v=RAMP,
    correction_v=RAMP,
    pump_step_v=lambda _: 1e-3,
    correction_range_v=lambda _: 0.3,
    lsb_v=lambda _: 1e-5,
)
LINEARITY = Linearity(RAMP, RAMP / 100, RAMP[1:] / 100, 0.5)


def readings(_, __, levels, *___):
    def reading(schedule, level):
        ideal = 64 * level
        fine = ideal * (1.001 if schedule.gain > 1 else 1) + level**2 / 100
        conversion = Conversion(schedule, level / schedule.gain)
        return Reading(conversion, ideal, ideal + 0.1, fine, 0.1, 7e-6)

    return [reading(*each) for each in levels]


@pytest.fixture
def judge_converter(monkeypatch):
    asked = []

    def spectrum(*given):
        asked.append(given[3:])
        return Bag(thd=1e-4, sndr_db=60, enob=9, power=RAMP, frequency_hz=RAMP)

    def settling(*given):
        asked.append(given[-1])
        return Bag(errors=RAMP, left=0.5)

    def value(job):
        asked.append(job.name)
        match job.function.__name__:
            case "characterise":
                return Characterised(job.arguments[0], None, MODEL)
            case "read_levels":
                return readings(*job.arguments)
            case "measure_power_cycle":
                return Bag(start_s=1e-4, wake_s=1e-4, powered_down=1e-3)
            case "measure_full_scales":
                return Bag(trimmed_once_v=0.5, untrimmed_v=0.5)
            case "circuit_settling":
                return settling(*job.arguments)
        return 0.01, 0.5

    stand_ins = {
        "model_linearity": lambda *_: LINEARITY,
        "shorted_noise": lambda *_: 0.5,
        "spectrum": spectrum,
        "large_tone": spectrum,
        "model_settling": settling,
        "drift_v_per_s": lambda _: 0,
        "bracketed_linearity": lambda _: (0.5, 0.5, 0),
        "ModelConverter": lambda *_, seed: Bag(convert=lambda v: np.round(64 * np.array(v)[0])),
    }
    for name, stand_in in stand_ins.items():
        monkeypatch.setattr(converter, name, stand_in)
    monkeypatch.setattr(converter_quick, "model_linearity", stand_ins["model_linearity"])

    def judge(spec):
        asked.clear()
        amplifiers = dict.fromkeys(spec.modes, AmplifierOutput(100, HZ, HZ))
        limits = spec.converter_limits
        chip = Bag(source="schematic"), spec.adc, amplifiers, spec.modes, spec.digital, limits
        _, results = converter.signoff(*chip, lambda jobs: {j.name: value(j) for j in jobs}, True)
        return results, list(asked)

    return judge


class AnyPower(dict):
    def get(self, *_):
        return Figure(1, "µW", "model")


def judge_core(spec):
    core = Bag(
        regions=[("a", "amplifier", Bag(width=1e5, height=1e5))], width_nm=1e6, height_nm=1e6
    )
    limits = spec.core_limits
    areas = check_area(core, limits.area_mm2, spec.amplifier_limits.area_mm2)
    return areas | core_power(AnyPower(), "mode", spec.chip.channels, limits.power), []


def missed(results):
    return {name for name, check in results.checks.items() if check.status != "pass"}


@pytest.mark.parametrize("topology", AMPLIFIERS.names)
def test_every_limit_is_judged_or_named_as_off(topology, judge_amplifier, judge_converter):
    judges = {"amplifier": judge_amplifier, "converter": judge_converter, "core": judge_core}
    usual = {section: judge(spec_of(topology)) for section, judge in judges.items()}
    unjudged = []
    # Those of the other topologies too, which must be named as off.
    every = {e.key: e for name in AMPLIFIERS.names for e in all_limits(spec_of(name)) if not e.mode}
    for limit in (every | {each.key: each for each in all_limits(spec_of(topology))}).values():
        if limit.key[1] == "harness":
            continue  # `tapeout` judges these, and its own tests plant their faults
        name, section = limit.key[-1], "core" if "area" in limit.key[-1] else limit.key[1]
        value = (CONDITIONS | BEYOND_REACH).get(name, TINY)
        spec = spec_of(topology, limit.key, value)
        results, asked = judges[section](spec)
        before, asked_before = usual[section]
        judged = asked != asked_before if name in CONDITIONS else missed(results) - missed(before)
        recorded = spec.as_judged()
        for part in limit.key:
            recorded = recorded[part]
        named = any(notice.startswith(f"{limit.name} is off") for notice in spec.notices)
        if bool(judged) == named or (limit.is_optional and (recorded is None) != named):
            unjudged.append(limit.name)
    assert unjudged == []


def test_a_mode_keeps_its_corner_checks_when_another_is_wider(judge_amplifier):
    tight = ("limits", "amplifier", "modes", "wideband", "corner_noise"), 0.9e-6
    results, asked = judge_amplifier(spec_of("bandpass", *tight, modes={"spike": {"lowpass": 9e3}}))
    assert missed(results) == {"amplifier.corners.noise", "amplifier.mismatch.yield"}
    assert "in wideband" in results.checks["amplifier.corners.noise"].detail
    assert "amplifier.sample.seed0.wideband" in dict(asked)


def test_a_mode_named_as_a_group_of_checks_hides_no_failure(judge_amplifier):
    mode = {"corners": Spec().modes["spike"]}
    tight = ("limits", "amplifier", "modes", "corners", "noise"), TINY
    assert "amplifier.corners.noise" in missed(
        judge_amplifier(spec_of("bandpass", *tight, modes=mode))[0]
    )


@pytest.mark.parametrize(
    ("key", "figure"),
    [
        *((("modes", "eeg", key), f"eeg.{key}") for key in ("noise", "power", "nef")),
        (("lowpass_tolerance",), "eeg.lowpass"),
        (("highpass_tolerance",), "eeg.highpass"),
    ],
)
def test_build_warns_of_an_amplifier_figure_that_signoff_will_fail(build_amplifier, key, figure):
    assert build_amplifier(spec_of("bandpass"))[2].warnings == []
    key = "limits", "amplifier", *key
    results = build_amplifier(spec_of("bandpass", key, TINY))[2]
    assert results.passed
    assert any(f"front_end.{figure} is beyond {'.'.join(key)}" in w for w in results.warnings)


@pytest.mark.parametrize(("most_w", "warned"), [(13e-6, False), (12e-6, True)])
def test_build_warns_of_a_modulator_over_its_power(monkeypatch, most_w, warned):
    monkeypatch.setattr(converter_quick, "characterise", lambda b, _: Characterised(b, None, MODEL))
    monkeypatch.setattr(converter_quick, "read_levels", readings)
    monkeypatch.setattr(converter_quick, "model_linearity", lambda *_: LINEARITY)
    spec = spec_of("bandpass", ("limits", "converter", "power"), most_w)
    chip = Bag(source="extracted"), spec.modes, spec.digital, spec.converter_limits
    warnings = converter_quick.quick_check(*chip, Path())[1].warnings
    assert ["12.6 µW (extracted); limit ≤ 12" in each for each in warnings] == [True] * warned


@pytest.mark.parametrize("topology", AMPLIFIERS.names)
def test_every_noise_says_of_what_and_over_which_band(topology, judge_amplifier, judge_converter):
    spec = spec_of(topology)
    results = judge_amplifier(spec)[0] | judge_converter(spec)[0]
    keys = {n: n.replace(".low_noise.", ".") for n in results.figures}  # that is a mode's name
    noises = [n for n, key in keys.items() if "noise" in key and "noise_method" not in key]
    assert len(noises) > 5
    for name in noises:
        assert re.search("(amplifier|converter).*Hz", of := results.figures[name].of), name
        assert name not in results.checks or of in results.checks[name].detail
