import math
from dataclasses import replace

import numpy as np
import pytest

from neuro130.analog.parameters import AmplifierParameters
from neuro130.layout.frames.caravan.protection import protection_circuit
from neuro130.pdk_sky130.circuit import Circuit, Diode
from neuro130.pdk_sky130.netlist.spice import simulation_netlist
from neuro130.pdk_sky130.tools.ngspice import simulate
from neuro130.verification.amplifiers.bench import NOMINAL, Codes, FrontEnd, bench, drive, run
from neuro130.verification.amplifiers.chopper.input_paths import Periodic
from neuro130.verification.amplifiers.electrodes import MICROELECTRODE
from neuro130.verification.amplifiers.input_paths import InputPath
from neuro130.verification.amplifiers.performance import measure_performance
from neuro130.verification.amplifiers.response import differential_output
from neuro130.verification.periodic.elements import GROUND, Element, capacitor, resistor
from neuro130.verification.shuttles.caravan import inputs
from neuro130.verification.shuttles.caravan.leakage import LoadedPad, measure_protection
from neuro130.verification.shuttles.caravan.wires import Wire

KT = 1.38e-23 * 300


def test_a_diode_has_its_size_in_every_analysis_of_any_deck(tmp_path):
    junction = Circuit("probe", ("a", "b"), (Diode("junction", "a", "b", 100, 40),))
    deck = f"{simulation_netlist(junction)}\nxprobe 0 top probe\nvtop top 0 dc 0 ac 1"
    sweeps = simulate(deck, dict.fromkeys("abc", "ac lin 1 1k 1k"), NOMINAL, tmp_path)
    farads = [abs(each["i(vtop)"][0].imag) / (2e3 * math.pi) for each in sweeps.values()]
    assert farads == pytest.approx([100 * 1.35e-15] * 3, rel=0.1, abs=0)


@pytest.fixture(scope="module")
def networks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("protection")
    return [measure_protection(protection_circuit(), at, folder) for at in (NOMINAL, inputs.HOT)]


def test_a_bare_pad_accepts_an_electrodes_offset(networks):
    typical, hot = (LoadedPad("bare", each) for each in networks)
    assert 150 < typical.protection.ohms < 400
    assert 5.1e-12 < typical.farads < 5.5e-12
    assert -0.5 < typical.accepted_v[0] < hot.accepted_v[0] < -0.1
    assert hot.accepted_v[1] > NOMINAL.supply_v
    assert 0 < typical.leakage_a(0.05) < 10e-12 < -typical.leakage_a(-0.3)


@pytest.mark.parametrize(
    ("is_hot", "picoamperes", "lowest_v"),
    [(False, [-272, 122, 196], -0.09), (True, [-1100, 550, 867], -0.05)],
)
def test_a_gpio_pad_leaks_as_its_transistors_do(networks, is_hot, picoamperes, lowest_v):
    pad = LoadedPad("gpio", networks[is_hot])
    found = [1e12 * pad.leakage_a(volts) for volts in (-0.05, 0.3, 0.9)]
    assert found == pytest.approx(picoamperes, rel=0.03)
    assert pad.accepted_v[0] == pytest.approx(lowest_v, abs=0.005)


def test_at_rest_a_gpio_pad_is_a_resistor_with_its_noise(networks):
    gpio, bare = (LoadedPad(kind, networks[0]) for kind in ("gpio", "bare"))
    assert 1 / gpio.siemens == pytest.approx(370e6, rel=0.02)
    assert 1e12 * (gpio.farads - bare.farads) == pytest.approx(1.1)
    assert gpio.noise_a2_per_hz(0) / (4 * KT * gpio.siemens) == pytest.approx(1, abs=0.02)
    assert gpio.offset_v(0.9, 1e6) == pytest.approx(196e-6, rel=0.02)
    assert 0.89 < gpio.offset_v(0.9, 100e9) < 0.9


@pytest.fixture(scope="module")
def amplifier(tmp_path_factory):
    front_end = FrontEnd.schematic(AmplifierParameters())
    folder = tmp_path_factory.mktemp("amplifier")
    return front_end, measure_performance(front_end, Codes(230, 32), folder=folder)


def test_added_noise_is_that_of_a_resistor_in_the_noise_bandwidth(amplifier):
    _, found = amplifier
    expected = math.sqrt(4 * KT * 1000 * found.response.lowpass_hz * math.pi / 2)
    assert inputs.added_noise_v(found, 1000) == pytest.approx(expected, rel=0.15)


def path_cards(side, path):
    farads, parallel, series = path.electrode
    return f"""\
vin_{side} tissue_{side} 0 dc 0 ac 0
rs{side} tissue_{side} tip_{side} {series}
rp{side} tip_{side} pad_{side} {parallel}
cp{side} tip_{side} pad_{side} {farads}
rpad{side} pad_{side} 0 {1 / path.pad_siemens}
cpad{side} pad_{side} 0 {path.pad_farads}
rw{side} pad_{side} far_{side} {path.series_ohms}
cw{side} far_{side} 0 {path.wire_farads}
vs{side} far_{side} in_{side} 0
fo{side} far_{side} 0 vs{side} {path.copies - 1}
"""


def test_the_two_port_gives_what_ngspice_does_for_the_whole_path(amplifier, tmp_path):
    front_end, found = amplifier
    own = InputPath(MICROELECTRODE, 6e-12, 1 / 300e6, 400, 0.6e-12)
    shared = InputPath(MICROELECTRODE, 5e-12, 1 / 10e9, 300, 2e-12, 16)
    netlist = bench(front_end, found.codes, NOMINAL, path_cards("p", own) + path_cards("n", shared))
    sweep = "ac dec 1 0.5 5k"
    analyses = {"p": f"{drive(in_p=1)}\n{sweep}", "n": f"{drive(in_n=1)}\n{sweep}"}
    whole = list(run(netlist, analyses, NOMINAL, tmp_path / "whole").values())
    ours = front_end.testbench.linear_model(front_end, found, tmp_path).gains(
        own, shared, whole[0]["frequency"].real
    )
    assert np.array(ours) == pytest.approx(np.array([*map(differential_output, whole)]), rel=0.01)


def test_each_kind_of_pad_has_its_figures_and_the_worse_is_the_headline(amplifier, tmp_path):
    front_end, found = amplifier
    bare, gpio = Wire(100, 0.6e-12, "bare"), Wire(100, 0.6e-12, "gpio")

    def figures(channels, **wires):
        chip = replace(front_end, channels=channels)
        results = inputs.measure_inputs(chip, {"m": found}, protection_circuit(), wires, tmp_path)
        assert "m 0.5 to 50000 Hz" in results.notes["tapeout.inputs"]
        return {name.removeprefix("tapeout."): f.value for name, f in results.figures.items()}

    mixed = figures(16, electrode_0=gpio, electrode_1=bare, reference=gpio)
    alone = figures(1, electrode_0=bare, reference=bare)
    assert mixed["esd.27c.leakage.minus_50mv"] > 250 > 2 > alone["esd.27c.leakage.minus_50mv"]
    assert not any(".gpio." in name for name in alone)
    same, wire = (f"cmrr.microelectrode_1m.{kind}.50hz" for kind in ("same", "wire"))
    assert alone[same] > 100 and mixed[same] < 30
    assert mixed[wire] == mixed[f"pad.gpio.{wire}"] < mixed[f"pad.bare.{wire}"] - 2
    # The pad's resistance on all the capacitance that it sees sets a corner, and kT/C of noise.
    farads = MICROELECTRODE.capacitance_f + 6.9e-12 + found.input_capacitance_f / 2
    behind = "pad.gpio.m.microelectrode_1m"
    corner_hz = 1 / (2 * math.pi * 370e6 * farads)
    assert mixed[f"{behind}.highpass"] == pytest.approx(corner_hz, rel=0.1)
    in_band = 1 - math.atan(0.5 / corner_hz) / (math.pi / 2)
    at_tissue_uv = 1e6 * math.sqrt(KT / farads * in_band) * farads / MICROELECTRODE.capacitance_f
    assert mixed[f"{behind}.added_noise"] == pytest.approx(at_tissue_uv, rel=0.1)
    assert mixed["pad.bare.m.microelectrode_1m.added_noise"] < 1


def test_behind_the_pads_a_periodic_amplifier_rejects_as_two_dividers_do():
    farads, channels = 10e-12, 16
    gm = np.zeros((1, 4, 4))
    gm[0, :2, 2:] = [[-1, 1], [1, -1]]
    ideal = [
        Element("gm", ("out_p", "out_n", "in_p", "in_n"), gm, 0 * gm),
        *(resistor("load", net, GROUND, 1) for net in ("out_p", "out_n")),
        *(capacitor("input", net, GROUND, farads) for net in ("in_p", "in_n")),
    ]
    own = InputPath(MICROELECTRODE, 6e-12, 1 / 100e6, 1, 0)
    found = inputs.measure_cmrr(Periodic(ideal), own, own._replace(copies=channels))

    s, (tip, parallel, series) = 2j * math.pi * 50, MICROELECTRODE
    ohms, pad = series + 1 / (1 / parallel + s * tip), 1 / 100e6 + s * 6e-12
    for kind, area in (("same", 1), ("scaled", 1.1 * channels), ("wire", math.inf)):
        plus = 1 / (1 + ohms * (pad + s * farads))
        minus = 1 / (1 + ohms * (1 / area) * (pad + channels * s * farads))
        expected_db = 20 * math.log10(abs((plus + minus) / 2 / (plus - minus)))
        assert found[f"{kind}.50hz"] == pytest.approx(expected_db, abs=0.05)
