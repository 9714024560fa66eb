"""Each check of test access passes on the schematic, and fails on a planted fault."""

import cmath
import math
from dataclasses import replace
from types import SimpleNamespace

import pytest

from neuro130.analog.access.leakage_monitor import leakage_monitor
from neuro130.analog.access.support import support
from neuro130.digital.access_constants import AccessConstants
from neuro130.digital.tuning import Band, Tuning
from neuro130.layout.chip.floorplan import Region
from neuro130.layout.rect import Rect
from neuro130.pdk_sky130.circuit import Fet, Resistor
from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.spec import Spec
from neuro130.verification.access import signoff
from neuro130.verification.access.channel import Setup
from neuro130.verification.access.constants import Access, measure_constants
from neuro130.verification.access.distance import check_distance
from neuro130.verification.access.monitor import measure_monitor
from neuro130.verification.amplifiers.bench import Codes, FrontEnd
from neuro130.verification.amplifiers.quick import Tuned
from neuro130.verification.jobs import JobFailure

CODES = Codes(lowpass=240, highpass=42)
CONSTANTS = AccessConstants(
    1e3,
    1e-13,
    1.6e-3,
    -5.0,
    21e-12,
    15e-9,
    (100.0, -8e3),
    (0.0, 1.0),
    (0.3, 0.4),
    0.0,
    ("nothing",),
)
FRONT_END = FrontEnd.schematic(Spec().amplifier)
SHARED = Setup(FRONT_END, support(FRONT_END.bias), Access(CONSTANTS, 100, CODES))


def changed(circuit, *added, **edits):
    """With these fields of the named devices changed, and more devices."""
    assert edits.keys() <= {part.name for part in circuit.parts}
    parts = (replace(part, **edits.get(part.name, {})) for part in circuit.parts)
    return replace(circuit, parts=(*parts, *added))


def failures(results):
    return {name.partition(".")[2] for name, c in results.checks.items() if c.status != "pass"}


def judged(setup, folder, shared):
    chosen = (job for job in signoff.jobs(setup, False) if ("shared" in job.name) == shared)
    values = {job.name: job.function(*job.arguments, folder=folder / job.name) for job in chosen}
    return signoff.judge(setup, values)


@pytest.mark.parametrize("ohms", [5e4, -5e6j, cmath.rect(1e6, -1)])
def test_the_impedance_is_that_which_gave_the_reading(ohms):
    turning = 2j * math.pi * 1e3
    whole = 1 / (1 / ohms + 15e-9 + turning * (21e-12 + 4e-12)) + (100 - 8e3j)
    reading = whole * turning * 1e-13 / cmath.rect(1.6e-3, math.radians(-5))
    assert CONSTANTS.impedance(reading, 4e-12) == pytest.approx(ohms)


def test_tuning_json_keeps_the_constants_and_refuses_impossible_ones():
    tuning = Tuning(32, {}, {}, {}, test_access=CONSTANTS)
    assert Tuning.from_json(tuning.to_json()) == tuning
    broken = replace(tuning, test_access=replace(CONSTANTS, injector_farads=0.0))
    with pytest.raises(InputError, match=r"test_access\.injector_farads"):
        Tuning.from_json(broken.to_json())


@pytest.mark.parametrize(("left_um", "status"), [(450, "pass"), (449, "fail")])
def test_a_bias_generator_beside_the_controller_fails(left_um, status):
    boxes = {"bias": Rect(0, 0, 300_000, 200_000), "controller": Rect(1000 * left_um, 0, 10**6, 9)}
    core = SimpleNamespace(regions=[Region(name, name, box) for name, box in boxes.items()])
    assert check_distance(core).checks["layout.bias_distance"].status == status


def test_a_job_that_gave_no_value_fails(tmp_path):
    assert failures(signoff.judge(SHARED, {"signal": JobFailure("no", tmp_path)})) == {"signal"}


@pytest.mark.slow
def test_the_pads_the_tone_and_the_override_work(tmp_path):
    results = judged(SHARED, tmp_path, shared=True)
    assert len(results.checks) == 6 and not failures(results)


@pytest.mark.slow
def test_each_fault_of_the_shared_circuits_is_found(tmp_path):
    faulty = changed(
        SHARED.support,
        Resistor("leak", "res_xhigh_po", "vdda", "vssa", "vssa", 500),
        pad_choice0_3_low={"s": "bias_reference"},
        pad_choice0_3_high={"s": "bias_reference"},
        buffer_watch_n={"s": "watch_p"},
        tone_switch2={"s": "ladder_tap5"},
        drive_master={"w_um": 0.42, "l_um": 20, "g": "vssa", "s": "vssa"},
    )
    assert len(failures(judged(SHARED._replace(support=faulty), tmp_path, shared=True))) == 6


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("constants")
    found = FRONT_END.testbench.performance(FRONT_END, CODES, folder=folder / "rest")
    tuned = Tuned(
        Tuning(32, {"wideband": Band(0.2, 8200, 42, 240)}, {}, {}), {"wideband": found}, {}
    )
    access, _ = measure_constants(FRONT_END, SHARED.support, tuned, folder)
    return signoff.setup_of(FRONT_END, SHARED.support, tuned, access)


@pytest.mark.slow
def test_a_channel_reads_its_signal_its_electrode_and_the_drive(whole, tmp_path):
    constants = whole.access.constants
    assert constants.injector_farads == pytest.approx(1e-13, rel=0.1)
    assert constants.signal_ratio == pytest.approx(1 / 625, rel=0.1)
    results = judged(whole, tmp_path, shared=False)
    assert len(results.checks) == 5 and not failures(results)


@pytest.mark.slow
def test_each_fault_of_a_channel_is_found(whole, tmp_path):
    amplifier = changed(
        whole.front_end.amplifier,
        test_signal_capacitor_n={"units": 2},
        test_powered_down1={"g": "vssa"},
        test_powered_up1={"g": "vssa"},
    )
    block = changed(whole.support, buffer_watch_n={"g": "vssa"}, drive_tap7_p={"s": "ladder_tap6"})
    faulty = Setup(replace(whole.front_end, amplifier=amplifier), block, whole.access)
    assert len(failures(judged(faulty, tmp_path, shared=False))) == 5


def test_the_monitor_shows_a_leak_and_its_faults_are_found(tmp_path):
    monitor = leakage_monitor()
    results = measure_monitor(monitor, tmp_path / "sound")
    assert len(results.checks) == 6 and not failures(results)
    # 10 fA into 40 pF, through a follower
    assert results.figures["tapeout.leakage_mim.drift"].value == pytest.approx(0.25, rel=0.1)
    leaky = Fet("leaky", "nfet_01v8", "leakage_gate_node", "vssa", "vssa", "vssa", 1, 1)
    edits = {"tested_capacitor": {"units": 1000}, "leakage_mim_switch": {"s": "bottom"}}
    found = failures(measure_monitor(changed(monitor, leaky, **edits), tmp_path / "faulty"))
    assert found >= {"leakage_mim.level", "leakage_mim.drift", "leakage_gate.floor"}
