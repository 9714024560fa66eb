"""The driven ground and the shared reference, on schematics, against ngspice and planted faults."""

import math
from dataclasses import replace

import numpy as np
import pytest

from neuro130.analog.amplifiers.bandpass import BandpassParameters
from neuro130.analog.driven_ground import driven_ground_alone, ground_starting_voltages
from neuro130.layout.analog.draw import draw_block
from neuro130.layout.plans.driven_ground import PLAN
from neuro130.pdk_sky130.circuit import rewired
from neuro130.verification.amplifiers.bandpass.defaults import BandpassLimits
from neuro130.verification.amplifiers.bench import (
    NOMINAL,
    Codes,
    FrontEnd,
    bench,
    instance,
    nodesets,
    run,
    subcircuit,
)
from neuro130.verification.amplifiers.electrodes import MICROELECTRODE
from neuro130.verification.amplifiers.response import decibels, differential_output
from neuro130.verification.extraction import extract
from neuro130.verification.jobs import JobFailure
from neuro130.verification.mains.body import BODY_F, MAINS_A, Body, hum_v, two_port
from neuro130.verification.mains.driver import driver_in, measure_driver
from neuro130.verification.mains.limits import HarnessLimits
from neuro130.verification.mains.reference import (
    Montage,
    crosstalk,
    mains_rejection_db,
    paths,
    typical_pads,
)
from neuro130.verification.mains.signoff import judge_drivers, settings, sign_off_ground
from neuro130.verification.physical import check_block, describe
from neuro130.verification.shuttles.caravan.mains import Inputs, judge_crosstalk

CODES, PADS = Codes(240, 40), typical_pads(16)
MONTAGE = Montage(MICROELECTRODE, 1000, 10e3)
GOOD = driven_ground_alone()


@pytest.fixture(scope="module")
def front_end():
    return FrontEnd.schematic(BandpassParameters())


@pytest.fixture(scope="module")
def found(front_end, tmp_path_factory):
    return front_end.testbench.performance(front_end, CODES, folder=tmp_path_factory.mktemp("run"))


@pytest.fixture(scope="module")
def amplifier(front_end, found, tmp_path_factory):
    return front_end.testbench.linear_model(front_end, found, tmp_path_factory.mktemp("ports"))


@pytest.fixture(scope="module")
def driver(front_end, tmp_path_factory):
    return measure_driver(GOOD, front_end, CODES, NOMINAL, tmp_path_factory.mktemp("driver"))


def failed(driver, amplifier, **limits):
    results = judge_drivers(
        {"tt": driver}, amplifier, PADS, MONTAGE, HarnessLimits(**limits), "model"
    )
    return {name.split(".")[1] for name, check in results.checks.items() if check.status != "pass"}


def changed(**changes):
    parts = (replace(p, **changes.get(p.name.removeprefix("ground_"), {})) for p in GOOD.parts)
    return replace(GOOD, parts=tuple(parts))


def test_the_driver_passes_and_each_limit_of_the_spec_is_read(driver, amplifier):
    assert failed(driver, amplifier) == set()
    assert failed(driver, amplifier, hum=1e-6) == {"hum"}
    assert failed(driver, amplifier, ground_current=5e-6) == {"current"}
    assert failed(driver, amplifier, ground_off_current=1e-13) == {"off_current"}
    assert failed(driver, amplifier, ground_phase_margin=80) == {"phase_margin"}


SWAP = {"ground_sense": "ground_target", "ground_target": "ground_sense"}
BACKWARDS = [rewired(p, lambda n: SWAP.get(n, n)) if "_pair_" in p.name else p for p in GOOD.parts]


@pytest.mark.parametrize(
    ("circuit", "checks"),
    [
        (
            changed(
                lead={"segments": 1},
                integrator={"units": 6},
                pull_output={"fingers": 26},
                push_output={"fingers": 26},
                switch={"g": "vssa"},
            ),
            {"phase_margin", "current", "off_current"},
        ),
        (changed(output_sink={"fingers": 2}), {"hum", "least_current"}),
        pytest.param(
            replace(GOOD, parts=tuple(BACKWARDS)), {"error", "phase_margin"}, marks=pytest.mark.slow
        ),
    ],
    ids=["fast, strong and never off", "starved", "positive feedback"],
)
def test_a_faulty_driver_fails(front_end, amplifier, circuit, checks, tmp_path):
    assert failed(measure_driver(circuit, front_end, CODES, NOMINAL, tmp_path), amplifier) >= checks


def path_cards(name, path, tissue, pin):
    farads, parallel, series = path.electrode
    return f"""rs{name} {tissue} tip{name} {series}
rp{name} tip{name} pad{name} {parallel}
cp{name} tip{name} pad{name} {farads}
cpad{name} pad{name} 0 {path.pad_farads}
rpad{name} pad{name} 0 {1 / path.pad_siemens}
rw{name} pad{name} {pin} {path.series_ohms}
cw{name} {pin} 0 {path.wire_farads}"""


def test_the_hum_is_what_ngspice_gives_for_the_whole_loop(front_end, amplifier, driver, tmp_path):
    own, shared = paths(PADS, MONTAGE, 1 / 1.15)
    ground = PADS.ground._replace(electrode=(1e-6, 1e6, MONTAGE.ground_ohms))
    cards = (
        subcircuit(GOOD, nodesets(GOOD, ground_starting_voltages(1.8))),
        instance("xg", GOOD, {"vdda": "vdd", "driven_ground": "vdd", "vssa": "0"}),
        f"imains 0 body dc 0 ac {MAINS_A}\ncbody body 0 {BODY_F}",
        "vsite body site 0\nfsites body 0 vsite 15\nvown ground_sense in_n 0",
        "fothers ground_sense 0 vown 15\n.nodeset v(body)=0.69 v(ground_sense)=0.69",
        path_cards("p", own, "site", "in_p"),
        path_cards("n", shared, "body", "ground_sense"),
        path_cards("g", ground, "body", "ground_drive"),
    )
    netlist = bench(front_end, CODES, NOMINAL, "\n".join(cards))
    sweep = run(netlist, {"ac": "ac lin 1 50 50"}, NOMINAL, tmp_path)["ac"]
    gain = abs(amplifier.gains(own, shared, np.array([50.0]))[0][0])
    hum = hum_v(amplifier, PADS, MONTAGE, driver)
    assert abs(differential_output(sweep)[0]) / gain == pytest.approx(hum, rel=0.05)
    assert hum_v(amplifier, PADS, MONTAGE) > 50 * hum


def test_crosstalk_is_the_divider_of_an_input_and_the_reference(amplifier, found):
    area, hz = 100, np.array([50.0])
    reference_f = area * MICROELECTRODE.capacitance_f
    share = crosstalk(
        amplifier, typical_pads(16, "bare"), MONTAGE._replace(reference_area=area), hz
    )
    assert share[0] == pytest.approx(found.input_capacitance_f / 2 / reference_f, rel=0.2)


def test_a_small_reference_or_coupled_wires_fail_the_crosstalk_limit(amplifier, found):
    inputs = Inputs(amplifier, found, PADS, 1e-15, np.geomspace(0.2, 8e3, 9), True)
    assert judge_crosstalk(inputs, MONTAGE, "1 MΩ", -60).passed
    small = judge_crosstalk(inputs, MONTAGE._replace(reference_area=16), "1 MΩ", -60)
    assert not small.passed and "electrode.reference_area" in describe(small)
    assert not judge_crosstalk(inputs._replace(coupling_f=1e-12), MONTAGE, "1 MΩ", -60).passed


def test_rejection_is_that_of_the_pads_divider(amplifier):
    pads = typical_pads(16, "bare")
    stray_f = pads.channel.pad_farads + pads.channel.wire_farads + 2.2e-12
    expected = -decibels(1.15 * stray_f / MICROELECTRODE.capacitance_f)
    assert mains_rejection_db(amplifier, pads, MONTAGE) == pytest.approx(expected, abs=1)


def test_an_amplifier_known_only_by_its_gains_loads_the_body_alike(amplifier, driver):
    class Opaque:
        gains = staticmethod(amplifier.gains)

    small = MONTAGE._replace(reference_area=1, ground_ohms=100e3)
    margins = [Body(two_port(a), PADS, small).phase_margin(driver) for a in (amplifier, Opaque())]
    assert math.isclose(*margins, abs_tol=2)


def test_every_corner_is_run_in_full_and_a_lost_one_fails(front_end, found, driver, tmp_path):
    limits = BandpassLimits()
    assert [len({*settings(limits, ["a", "b"], full)}) for full in (False, True)] == [11, 81]

    def lose_one(jobs):
        return {job.name: driver for job in jobs} | {jobs[3].name: JobFailure("lost", tmp_path)}

    chip = GOOD, front_end, {"wideband": found}, MONTAGE, limits, HarnessLimits()
    results = sign_off_ground(*chip, lose_one, False, tmp_path)
    assert [n for n, c in results.checks.items() if c.status != "pass"] == ["driven_ground.runs"]


@pytest.mark.slow
def test_it_draws_clean_and_passes_as_extracted(front_end, amplifier, tmp_path):
    block = draw_block(GOOD, PLAN, tmp_path)
    assert (results := check_block(block, tmp_path / "checks")).passed, describe(results)
    extracted = driver_in(extract(block, tmp_path))
    assert (
        failed(measure_driver(extracted, front_end, CODES, NOMINAL, tmp_path), amplifier) == set()
    )
